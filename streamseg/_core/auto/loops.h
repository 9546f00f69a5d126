/* One point of one signal, added to every candidate's fit.
 *
 * `fits` holds rows of `stride` entries, one entry a candidate. The compiler vectorises the
 * same loop for AVX2 or NEON, and without fused multiply-add both forms give the same bits.
 */
#ifndef STREAMSEG_MIXED_LOOPS_H
#define STREAMSEG_MIXED_LOOPS_H

#include <math.h>
#include <stdint.h>

enum { WEIGHT, MEAN, MISFIT, LEVEL_ROWS, TIME = LEVEL_ROWS, SPAN, SLOPE, LINE_ROWS };

#define TINY 1e-300 /* makes 0 / 0 zero */

#if defined(__x86_64__) && defined(__GNUC__)
#define TARGET __attribute__((target("avx2")))
#else
#define TARGET /* NEON needs no asking for */
#endif

#if defined(__GNUC__)
#define LOOP static inline __attribute__((always_inline))
#else
#define LOOP static inline
#endif

#if defined(__GNUC__) && !defined(__clang__)
#define VECTORISED static inline TARGET __attribute__((optimize("O3", "fp-contract=off")))
#else
#define VECTORISED static inline TARGET
#endif

typedef double *__restrict Row;

LOOP void level_loop(int64_t size, Row weight, Row mean, Row misfit, Row score, double y, double w) {
    for (int64_t i = 0; i < size; i++) {
        double share = w / (weight[i] + w + TINY), rise = y - mean[i];
        misfit[i] += share * weight[i] * rise * rise;
        mean[i] += share * rise;
        weight[i] += w;
        score[i] += misfit[i];
    }
}

/* The misfit grows by the prediction error, so a steep line costs no precision. A level's
 * misfit is the line's plus span * slope^2, and the cheaper of the two counts. */
LOOP void line_loop(int64_t size, Row weight, Row mean, Row misfit, Row time, Row span, Row slope,
                    Row slope_price, Row score, double t, double y, double w) {
    for (int64_t i = 0; i < size; i++) {
        double share = w / (weight[i] + w + TINY), pull = share * weight[i];
        double rise = y - mean[i], run = t - time[i], error = rise - slope[i] * run;
        double wider = span[i] + pull * run * run, inverse = 1.0 / (wider + TINY);
        misfit[i] += span[i] * inverse * pull * error * error;
        slope[i] += pull * run * inverse * error;
        span[i] = wider;
        mean[i] += share * rise;
        time[i] += share * run;
        weight[i] += w;
        double tilt = wider * slope[i] * slope[i];
        score[i] += misfit[i] + (tilt < slope_price[i] ? tilt : slope_price[i]);
    }
}

/* A count of `events` in an `exposure` costs 2 events ln(exposure / events). The candidates are
 * oldest first, so both fall along a row. Without an event the logarithm grows by
 * 2 atanh(w / (2 exposure + w)), and on a long exposure four terms of that series give every bit. */
LOOP void count_loop(int64_t size, Row exposure, Row events, Row cost, Row score, double y, double w) {
    int64_t counted = 0, long_enough = 0;
    if (y * w > 0) {
        counted = size;
    } else if (events[0] > 0) {
        for (int64_t end = size; counted < end;) {
            int64_t middle = (counted + end) / 2;
            if (events[middle] > 0) counted = middle + 1; else end = middle;
        }
        long_enough = counted;
        while (long_enough && exposure[long_enough - 1] <= 32 * w) long_enough--;
    }
    for (int64_t i = 0; i < long_enough; i++) {
        double u = w / (2 * exposure[i] + w), v = u * u;
        cost[i] += 4 * events[i] * u * (1 + v * (1.0 / 3 + v * (1.0 / 5 + v * (1.0 / 7))));
        score[i] += cost[i];
    }
    for (int64_t i = 0; i < size; i++) exposure[i] += w;
    for (int64_t i = long_enough; i < counted; i++) {
        events[i] += y * w;
        cost[i] = 2 * events[i] * log(exposure[i] / events[i]);
        score[i] += cost[i];
    }
}

#define ROW(name) (fits + (name) * stride)
#define LEVEL_LOOP level_loop(size, ROW(WEIGHT), ROW(MEAN), ROW(MISFIT), score, y, w)
#define LINE_LOOP \
    line_loop(size, ROW(WEIGHT), ROW(MEAN), ROW(MISFIT), ROW(TIME), ROW(SPAN), ROW(SLOPE), \
              slope_price, score, t, y, w)
#define ARGUMENTS \
    int sloped, int64_t size, int64_t stride, double *fits, double *slope_price, double *score, \
    double t, double y, double w

static inline void add_point(ARGUMENTS) {
    if (sloped) LINE_LOOP; else LEVEL_LOOP;
}

VECTORISED void add_point_wide(ARGUMENTS) {
    if (sloped) LINE_LOOP; else LEVEL_LOOP;
}

#define COUNT_LOOP count_loop(size, ROW(WEIGHT), ROW(MEAN), ROW(MISFIT), score, y, w)
#define COUNT_ARGUMENTS int64_t size, int64_t stride, double *fits, double *score, double y, double w

static inline void add_count(COUNT_ARGUMENTS) { COUNT_LOOP; }

VECTORISED void add_count_wide(COUNT_ARGUMENTS) { COUNT_LOOP; }

#endif
