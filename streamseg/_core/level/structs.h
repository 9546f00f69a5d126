/* Memory layouts shared by Cython and the vector loops. structs.pxd explains each field. */
#ifndef STREAMSEG_STRUCTS_H
#define STREAMSEG_STRUCTS_H

#include <stdint.h>

#include "link.h"
#include "logarithm.h"

typedef struct {
    int logarithmic;
    double size, unit, floor, inverse_floor;
    double log_weight, log_total, linear, ratio, tail, sign;
} CostForm;

typedef struct {
    double *block;
    int64_t size, capacity;
    int64_t *position, *rank, *parent_max, *parent_min, *slot;
    double *origin, *weight, *sum, *mean, *scatter, *roughness, *jump, *lowest, *highest;
    double *value_sum, *inverse, *cost;
    uint64_t *top_max, *top_min;
} Nodes;

typedef struct {
    double value, statistic, weight, jump;
} Point;

typedef struct {
    double head, tail;
} WideSum;

typedef struct {
    double low, high;
} Interval;

typedef struct {
    double *block;
    int64_t size, capacity;
    Link *link;
    double *prior_head, *prior_tail, *live_low, *live_high, *dead_low, *dead_high, *expiry;
    double *running;
    int64_t ready, winner;
    Link best;
    WideSum cost;
    double reference;
    WideSum incoming;
    Interval dead;
    double rounding;
} Layer;

typedef struct {
    int64_t min_size;
    double penalty;
    int penalized, prunes, inequality, ranges;
} Rules;

/* A mean is rounded twice, so equal means can differ by this share of their size. */
#define MEAN_TOLERANCE 0x1p-50

/* A lead counts as real from this many times the allowance for rounding. */
#define CLEAR_LEAD 256.0

#if defined(__GNUC__)
#define lowest_set_bit(word) __builtin_ctzll(word)
#else
static int lowest_set_bit(uint64_t word) {
    int bit = 0;
    while (!(word >> bit & 1)) bit++;
    return bit;
}
#endif

#endif
