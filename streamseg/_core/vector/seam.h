/* What the vector solver and its costs know of each other. docs/methods.md has the method. */
#ifndef STREAMSEG_SEAM_H
#define STREAMSEG_SEAM_H

#include <stdint.h>

#include "link.h"

/* Rows of doubles, in tiles of four rows. Within a tile each column is one vector, so a pass over
 * a table reads one stream of memory however wide it is. */
enum { TILE = 4 };
typedef struct {
    double *block, *cells;
    int64_t size, capacity, columns;
} Table;

/* The first cell of a row. Its later cells are TILE apart. */
static inline double *row_of(const Table *table, int64_t row) {
    return table->cells + (row & -TILE) * table->columns + (row & (TILE - 1));
}
#define CELL(row, column) (row)[TILE * (column)]

/* A node holds the statistics of the points from one start to the latest. A cost's own columns
 * begin at OWN, and are zero for one point. Sums are about the latest point, so an offset or a
 * spike outside the segment costs no precision, and constant data gives exact zeros. */
enum { POSITION, RANK, JUMP, WEIGHT, SCATTER, ROUGHNESS, OWN };

/* A rival is a candidate laid out for pruning: its prior, its score, its weight, and from FITTED
 * on what its cost fitted. CANDIDATE is its index in the layer. */
enum { CANDIDATE, PRIOR, SCORE, MASS, FITTED };

typedef struct {
    int64_t width;
    const double *scale; /* of each column */
    const double *floor; /* of each column's variance */
    int64_t categories;  /* that a node has room for */
} Model;

/* A new point, as seen from the one before. */
typedef struct {
    const double *step; /* in each column, over its scale */
    const double *point;
    double gap; /* in position */
    double weight;
    double pair_weight; /* w w' / (w + w'), which turns a squared step into a scatter */
    double jump;        /* the scatter of the two points */
    double overlap;     /* the squared cosine between this step and the last but one */
} Move;

/* A segment, as the solver reports it. */
typedef struct {
    double weight, mean, scatter, roughness, jump, cost;
    double details[];
} VectorFit;

/* The columns that a cost adds to a node and to a rival, and the details that it adds to a fit.
 * Candidates have regions in so many `dimensions`, and the more there are the longer they last.
 * With none, they are pruned by the inequality alone. */
typedef struct {
    int64_t node_columns, rival_columns, details, dimensions;
} Sizes;

/* In more dimensions nearly every start is best somewhere, and regions cost more than they save. */
enum { MOST_PRUNED_COLUMNS = 6, MOST_PRUNED_CATEGORIES = 8 };
/* A symmetric or triangular matrix is kept as its upper triangle, row by row. */
enum { WIDEST_MATRIX = 32, WIDEST_TRIANGLE = WIDEST_MATRIX * (WIDEST_MATRIX + 1) / 2 };
static inline int64_t triangle(int64_t width) { return width * (width + 1) / 2; }

/* A model's loss. Costs are never negative: each leaves out `least` per unit of weight. */
typedef struct {
    Sizes (*sizes)(const Model *model);
    double (*least)(const Model *model);
    /* Fill in a node of one point. It is null if zeros will do. */
    void (*start_node)(const Model *model, const Move *move, double *node);
    /* The cost of a single point is zero. Add the point to every node, and give their costs. */
    void (*extend)(const Model *model, const Table *nodes, const Move *move, double *costs);
    /* A run is the row of some points that follow others, with its cells side by side, and with
     * the move into its first point counted. Fill in the cost's own columns of a run of one point,
     * whose ROUGHNESS is its jump. */
    void (*start_run)(const Model *model, const Move *move, double *run);
    /* Give each node's cost with a run added or, if `costs` is null, add it. `move` has the step,
     * gap and values of the run's last point, as seen from the nodes'. */
    void (*join)(const Model *model, const Table *nodes, const double *run, const Move *move,
                 double *costs);
    /* `latest` holds the latest point, and then its position. Fill in the mean and the details. */
    void (*describe)(const Model *model, const double *node, const double *latest, VectorFit *fit);
    void (*enlist)(const Model *model, const double *node, double *rival);
    /* Whether at every parameter some rival is better than rival j. Rival 0 has no points yet,
     * and a worse score than j. */
    int (*beaten)(const Model *model, const Table *rivals, int64_t j);
} Cost;

enum { COLUMN_MEANS, MEAN_VARIANCE, LINE, COVARIANCE, REGRESSION, CATEGORIES, COST_COUNT };

typedef struct {
    const Cost *costs[COST_COUNT];
    /* The latest candidate with the least (head - reference) + (tail + its node's cost). */
    int64_t (*cheapest)(const Link *links, const double *heads, const double *tails, int64_t count,
                        const double *costs, double reference);
} Loops;

/* Both are built from loops.h, and give the same bits. */
extern const Loops portable_loops, wide_loops;

#endif
