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
    Queue pending;
    Optimum best;
    double reference;
    int64_t turns, ready, winner;
    int admits;
    Arrival incoming;
} Layer;

typedef struct {
    int64_t delay;
    double penalty;
    int penalized, prunes, inequality, ranges, squared;
    double centre, light_margin;
} Rules;

enum { BATCH = 16 };

typedef struct {
    double mean[BATCH], scatter[BATCH], inverse[BATCH], weight[BATCH], ahead[BATCH];
    double low[BATCH], high[BATCH];
} Trace;

typedef struct {
    double head[BATCH], tail[BATCH], mean[BATCH], inverse[BATCH], size[BATCH];
    double low[BATCH], high[BATCH];
    Link winner[BATCH];
    uint64_t young_winners, padding[7];
} Optima;

typedef struct {
    double head[BATCH], tail[BATCH], rounding[BATCH], low[BATCH], high[BATCH];
} Starts;

typedef struct {
    double statistic[BATCH], origin[BATCH + 8], weight[BATCH], jump[BATCH], weighted[BATCH];
    double base[BATCH], light[BATCH], held_weight[BATCH], held_origin[BATCH], held_mean[BATCH];
    double reference[BATCH + 8], winner[BATCH];
    Starts starts;
    Optima optima[2];
    Stretch held[BATCH];
    int first, decided;
    const CostForm *form;
    Trace *traces;
    double *saved, *expiry;
    int64_t capacity;
    void *block;
} Batch;

typedef struct {
    void (*update_nodes)(const Nodes *nodes, const Point *point);
    void (*span_means)(const Nodes *nodes);
    void (*update_costs)(const Nodes *nodes, const CostForm *form, const Point *point);
    void (*look_ahead)(const Nodes *nodes, const CostForm *form, const Stretch *held);
    double (*cost_of)(const CostForm *form, double weight, double total);
    void (*find_winners)(Layer *layer, Layer *end, const double *costs);
    void (*prune)(Layer *layer, Layer *end, const Nodes *nodes, const Rules *rules, double base,
                  int sweeping);
    void (*sweep)(Layer *layer, int ranges, int64_t tested);
} LevelLoops;

typedef struct {
    int lanes;
    void (*trace_nodes)(const Nodes *nodes, Batch *batch, const Rules *rules);
    int (*find_batch_winners)(const Layer *layer, Batch *batch, const Rules *rules);
    int (*conclude_batch)(const Layer *layer, const Nodes *nodes, Batch *batch, const Rules *rules,
                          Optima *optima);
    void (*follow_batch)(const Optima *source, const Optima *rival, const Rules *rules,
                         Batch *batch);
    void (*narrow_over_batch)(const Layer *layer, const Nodes *nodes, const Batch *batch, int stop);
    void (*find_expiries)(const Layer *layer, const Batch *batch);
    int64_t (*mark_expired)(const Layer *layer, const Nodes *nodes, const Batch *batch, int stop);
    void (*mark_by_dual)(const Layer *layer, const Nodes *nodes, const CostForm *form, int back,
                         int on);
} BatchLoops;

/* All are built from loops.h, and give the same bits. */
extern const LevelLoops portable_level_loops, wide_level_loops;
extern const BatchLoops portable_batch_loops, wide_batch_loops, widest_batch_loops;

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
