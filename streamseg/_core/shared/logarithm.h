/* The constants of the solvers' own logarithm. The C library's differs between machines. */
#ifndef STREAMSEG_LOGARITHM_H
#define STREAMSEG_LOGARITHM_H

/* log(f) = 2s(1 + s^2/3 + s^4/5 + ...) with s = (f-1)/(f+1); ten terms suffice for f near 1. */
#define LOG_TERMS 10
static const double LOG_SERIES[LOG_TERMS] = {
    2.0 / 1, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19};
#define LOG_TWO 0.6931471805599453
#define SQRT_HALF_BITS 0x3FE6A09E667F3BCDull
#define ONE_BITS 0x3FF0000000000000ull
#define FRACTION_MASK 0x000FFFFFFFFFFFFFull

#endif
