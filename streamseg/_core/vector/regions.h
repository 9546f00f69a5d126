/* What the costs share: passes over tables, a logarithm, and the search for a rival.
 *
 * A cost prunes candidate j by keeping a region g <= 0 of the parameters at which j might still
 * win, with depth R = -min g. Each round mixes in h, the lead of one rival over j, as
 * (1 - lambda a) g + lambda h. Once R <= 0 the region is empty. Any rival and any lambda up to
 * 1 / a are valid, so those choices affect only speed.
 */
#include <math.h>

#include "logarithm.h"
#include "seam.h"

#define ROUNDS 64
/* A region that keeps this share of its size through a round is unlikely to vanish. */
#define STALLED 0.975
#define HALVINGS 4
/* Taken off each lead, as a share of the terms that made it, so that rounding only keeps. */
#define ALLOWANCE 1e-13

#define GET(row, column) load(&CELL(row, column))
#define SET(row, column, x) store(&CELL(row, column), x)
#define ADD(row, column, x) SET(row, column, GET(row, column) + (x))

/* A fit is perfect if it leaves no more than rounding would. These are shares of squares: of a
 * value, for its last digit; of what the fit explains, for the arithmetic; and of that again, for
 * the most that last digits can excuse, since values that differ only in them may be all there is. */
#define LAST_DIGIT 0x1p-104
#define ROUNDING_OF_FIT 0x1p-76
#define MOST_ROUNDING 0x1p-30

/* Split a positive normal number into a power of two, and a fraction near 1. */
INLINE Lanes fraction_of(Lanes x, Lanes *exponent) {
    Bits bits = to_bits(x) + (ONE_BITS - SQRT_HALF_BITS);
    /* Set into the fraction of 2^52, an integer becomes a double. */
    *exponent = from_bits((bits >> 52) | to_bits(all(0x1p52))) - (0x1p52 + 1023);
    return from_bits((bits & FRACTION_MASK) + SQRT_HALF_BITS);
}

/* Of a positive normal number. The C library's differs between machines. */
INLINE Lanes logarithm(Lanes x) {
    Lanes exponent, fraction = fraction_of(x, &exponent);
    Lanes s = (fraction - 1.0) / (fraction + 1.0), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
#define PAIR(term) (LOG_SERIES[term] + LOG_SERIES[term + 1] * s2)
    Lanes series = (PAIR(0) + PAIR(2) * s4) + s8 * ((PAIR(4) + PAIR(6) * s4) + s8 * PAIR(8));
    return exponent * LOG_TWO + s * series;
}

/* The greatest merit so far in each lane, and the latest row that has it. */
typedef struct {
    Lanes merit, row;
} Leader;

INLINE int64_t leading_row(Leader leader, double *merit) {
    double merits[LANES], rows[LANES];
    store(merits, leader.merit);
    store(rows, leader.row);
    double best = merits[0], row = -1;
    for (int lane = 1; lane < LANES; lane++) best = merits[lane] > best ? merits[lane] : best;
    for (int lane = 0; lane < LANES; lane++) {
        double here = merits[lane] == best ? rows[lane] : -1;
        row = here > row ? here : row;
    }
    *merit = best;
    return (int64_t)row;
}

INLINE Leader no_rival(void) { return (Leader){all(0), all(0)}; }

/* Rank rivals by their lead over the region's rim, squared, for the points that lie between them
 * and j. Rows past the end have an infinite prior and score, and so no lead. */
INLINE void consider(Leader *leader, Lanes rows, Lanes lead, Lanes weight_between) {
    Lanes merit = lead * magnitude(lead) / magnitude(weight_between);
    leader->row = pick(at_most(leader->merit, merit), rows, leader->row);
    leader->merit = greater(merit, leader->merit);
}

/* The strongest rival, or null if none leads. */
INLINE const double *strongest(Leader leader, const Table *rivals) {
    double merit;
    int64_t row = leading_row(leader, &merit);
    return merit > 0 ? row_of(rivals, row) : 0;
}

/* `stretch` times the step that shrinks the region most: overshooting takes fewer rounds. */
INLINE double step_length(double stretch, double lead, double curvature, double depth, double a) {
    double lambda = 2 * depth / lead;
    if (stretch * lead < lambda * curvature) lambda = stretch * lead / curvature;
    return lambda * a > 1 ? 1 / a : lambda;
}

LOOP double nothing_left_out(const Model *model) {
    (void)model;
    return 0;
}
