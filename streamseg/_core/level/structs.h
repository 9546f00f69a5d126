/* Memory layouts shared by Cython and the vector loops. structs.pxd explains each field. */
#ifndef STREAMSEG_STRUCTS_H
#define STREAMSEG_STRUCTS_H

#include <stdint.h>

#include "link.h"

typedef struct {
    int logarithmic;
    double size, unit, floor, inverse_floor;
    double log_weight, log_total, linear, ratio, tail, sign;
} CostForm;

typedef struct {
    double *block;
    int64_t size, capacity;
    int bordered;
    int64_t *position, *rank, *parent_max, *parent_min, *slot;
    double *origin, *weight, *sum, *mean, *scatter, *roughness, *jump, *lowest, *highest;
    double *value_sum, *inverse, *cost, *ahead;
    uint64_t *top_max, *top_min;
} Nodes;

typedef struct {
    int64_t position;
    double value, statistic, weight, jump;
} Point;

typedef struct {
    double weight, origin, sum, mean, scatter, roughness, jump, value_sum;
} Stretch;

typedef struct {
    int32_t solution;
    WideSum cost;
    double mean, inverse, size;
} Optimum;

typedef struct {
    double *block;
    int64_t size, capacity;
    Link *link;
    double *prior_head, *prior_tail, *live_low, *live_high, *dead_low, *dead_high;
    Queue waiting;
    Optimum best;
    double reference;
    int64_t ready, winner;
    int admits;
    Arrival incoming;
} Layer;

typedef struct {
    int64_t delay;
    double penalty;
    int penalized, prunes, inequality, ranges;
} Rules;

enum { BURST = 16 };

typedef struct {
    double mean[BURST], inverse[BURST], scatter[BURST], weight[BURST], ahead[BURST];
} Trace;

typedef struct {
    double head[BURST], tail[BURST], mean[BURST], inverse[BURST], size[BURST], prior_size[BURST];
    Link winner[BURST];
} Optima;

typedef struct {
    double head[BURST], tail[BURST], rounding[BURST], low[BURST], high[BURST];
} Starts;

typedef struct {
    double value[BURST + 4], weight[BURST], jump[BURST];
    double base[BURST], light[BURST], held_weight[BURST], held_origin[BURST], held_mean[BURST];
    double reference[BURST + 4], winner[BURST];
    Starts starts;
    Optima optima[2];
    Stretch held[BURST];
    Trace *traces;
    double *saved;
    int64_t capacity;
    void *block;
} Burst;

typedef struct {
    void (*update_nodes)(const Nodes *nodes, const Point *point);
    void (*update_costs)(const Nodes *nodes, const CostForm *form, const Point *point);
    void (*look_ahead)(const Nodes *nodes, const CostForm *form, const Stretch *held);
    double (*cost_of)(const CostForm *form, double weight, double total);
    void (*find_winners)(Layer *layer, Layer *end, const double *costs);
    void (*prune)(Layer *layer, Layer *end, const Nodes *nodes, const Rules *rules, double base,
                  int sweeping);
    void (*sweep)(Layer *layer, int ranges, int64_t tested);
    void (*trace_nodes)(const Nodes *nodes, const Burst *burst, int delayed);
    int (*find_burst_winners)(const Layer *layer, Burst *burst, int delayed);
    void (*conclude_burst)(const Layer *layer, const Nodes *nodes, Burst *burst, int delayed,
                           Optima *optima);
    void (*follow_burst)(const Optima *source, const Optima *rival, const Rules *rules,
                         Burst *burst);
    void (*narrow_over_burst)(const Layer *layer, const Nodes *nodes, const Burst *burst);
} LevelLoops;

/* Both are built from loops.h, and give the same bits. */
extern const LevelLoops portable_level_loops, wide_level_loops;

/* A mean is rounded twice, so equal means can differ by this share of their size. */
#define MEAN_TOLERANCE 0x1p-50

/* A lead counts as real from this many times the allowance for rounding. */
#define CLEAR_LEAD 256.0

/* The allowance for rounding, as a share of the terms of a cost. */
#define COST_TOLERANCE 0x1p-47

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
