from libc.stdint cimport int32_t, int64_t, uint64_t

from streamseg._core.shared.link cimport Arrival, Link, Queue, WideSum

cdef extern from "structs.h" nogil:
    # A family's cost from a segment's weight W and statistic total A; see costs.py.
    ctypedef struct CostForm:
        bint logarithmic  # false: the cost is the scatter, and the other fields are unused
        double size, unit, floor, inverse_floor
        double log_weight, log_total, linear, ratio, tail, sign

    # The border trees' nodes in stream order, one column per field. A node is a start, and
    # describes the suffix from there to the latest point. Columns have room for a whole last
    # vector; what lies past `size` is computed on and ignored.
    ctypedef struct Nodes:
        double *block
        int64_t size, capacity
        bint bordered        # or else it has no parents or flags, and `lowest` and `highest` are scratch
        int64_t *position    # in the stream, skipped values included
        int64_t *rank        # observed points before it
        int64_t *parent_max  # a later node, or `size` for the root
        int64_t *parent_min
        double *origin       # see BorderTree.base; sum, mean, lowest and highest are relative to it
        double *weight
        double *sum
        double *mean
        double *scatter      # weighted squared deviations from the mean
        double *roughness    # the jumps inside the suffix
        double *jump         # the one into its first point
        double *lowest       # the smallest mean it has had: the left interval
        double *highest
        double *value_sum    # of the values, not their statistic; logarithmic costs only
        # Scratch, rewritten before each use:
        double *inverse      # 1 / weight
        double *cost         # the scatter column itself unless the cost is logarithmic
        double *ahead        # the cost with the held points; `cost` itself if min_size is 1
        uint64_t *top_max    # a bit for each node, set for the root's children
        uint64_t *top_min
        int64_t *slot        # marks, then new indexes, during a collection

    ctypedef struct Point:
        int64_t position
        double value, statistic, weight
        double jump  # the scatter of this point and the one before

    # Consecutive points, described as a node describes its suffix.
    ctypedef struct Stretch:
        double weight, origin, sum, mean, scatter, roughness, jump, value_sum

    # A layer's optimum for the points so far.
    ctypedef struct Optimum:
        int32_t solution  # 0 if there is none yet
        WideSum cost
        # Scratch, of its last segment:
        double mean       # less the latest point's origin
        double inverse    # 1 / weight
        double size       # of the terms of its cost

    # One layer's candidates in stream order. The newest may wait for its first point: its
    # node is then the root, and its dead range is relative to the tree's base. All other
    # ranges are relative to the candidate's origin. Links past `size` hold stale node indexes,
    # which stay readable because the tree never shrinks its columns.
    ctypedef struct Layer:
        double *block
        int64_t size, capacity
        Link *link          # its start, and the optimal solution that ends there
        double *prior_head  # the cost of that solution
        double *prior_tail
        double *live_low    # it beats later candidates only with a mean inside this range
        double *live_high
        double *dead_low    # it loses to earlier ones with a mean inside this range
        double *dead_high
        Queue pending       # an `Arrival` for each start that the tree has not reached
        Optimum best
        double reference    # the last winner's prior, subtracted before scores are compared
        int64_t turns       # new winners, less a quarter every BATCH points; it affects only speed
        # Scratch, passed between the phases of one step:
        int64_t ready       # the candidates, from the oldest, that have min_size points
        int64_t winner      # the best of them
        bint admits         # whether a start becomes a candidate
        Arrival incoming    # that start, whose dead range pruning widens

    # The settings that scoring and pruning follow.
    ctypedef struct Rules:
        int64_t delay    # min_size - 1: the tree and the layers run so many points behind
        double penalty
        bint penalized   # the one layer feeds itself
        bint prunes      # by the paper's test
        bint inequality  # also by the cost inequality
        bint ranges      # by mean ranges, which imply both
        bint squared     # the statistic is the squared distance from `centre`, not the value
        double centre
        double light_margin  # multiplies the allowance for rounding after a light point

    enum:
        BATCH  # points between sweeps, which batch.py takes at once

    # What a node's columns hold after each point of a batch. Until it has a point, its mean and
    # its costs are NaN.
    ctypedef struct Trace:
        double mean[BATCH]
        double inverse[BATCH]
        double scatter[BATCH]
        double weight[BATCH]  # this and the next only if min_size > 1 or the cost is logarithmic
        double ahead[BATCH]
        double low[BATCH]     # its right interval, if the cost is logarithmic
        double high[BATCH]

    # A layer's `Optimum` after each point.
    ctypedef struct Optima:
        double head[BATCH]
        double tail[BATCH]
        double size[BATCH]
        Link winner[BATCH]
        uint64_t young_winners  # a bit for each start of the batch that has won

    # An `Arrival` after each point.
    ctypedef struct Starts:
        double head[BATCH]
        double tail[BATCH]
        double rounding[BATCH]
        double low[BATCH]
        double high[BATCH]

    # The scratch of a batch. Arrays of doubles come first, in whole vectors.
    ctypedef struct Batch:
        # The points that the tree takes, and their nodes' origins, of which the last is there twice.
        double statistic[BATCH]
        double origin[BATCH + 8]
        double weight[BATCH]
        double jump[BATCH]
        double weighted[BATCH]  # the value times the weight
        # The stream's, which are later if min_size > 1.
        double base[BATCH]
        double light[BATCH]  # see `lightness`
        Stretch held[BATCH]  # the points between the two
        double held_weight[BATCH]
        double held_origin[BATCH]
        double held_mean[BATCH]
        # Of the layer in hand:
        double reference[BATCH + 8]  # before each point, and after the last
        double winner[BATCH]
        Starts starts
        Optima optima[2]  # its own and those of the layer before, by turns
        int first    # the points before it are done with, and the priors were rebased after them
        int decided  # the points before it have their winners
        double *expiry  # of each candidate; see find_expiries
        # Of the nodes:
        const CostForm *form
        Trace *traces
        double *saved  # their weight, sum, roughness and value_sum before the batch
        int64_t capacity
        void *block    # the allocation, in which this lies on a cache line

    # The headers that loops.h includes explain each of these.
    ctypedef struct LevelLoops:
        void (*update_nodes)(const Nodes *, const Point *) noexcept nogil
        void (*span_means)(const Nodes *) noexcept nogil
        void (*update_costs)(const Nodes *, const CostForm *, const Point *) noexcept nogil
        void (*look_ahead)(const Nodes *, const CostForm *, const Stretch *) noexcept nogil
        double (*cost_of)(const CostForm *, double, double) noexcept nogil
        void (*find_winners)(Layer *, Layer *, const double *) noexcept nogil
        void (*prune)(Layer *, Layer *, const Nodes *, const Rules *, double, bint) noexcept nogil
        void (*sweep)(Layer *, bint, int64_t) noexcept nogil

    ctypedef struct BatchLoops:
        int lanes
        void (*trace_nodes)(const Nodes *, Batch *, const Rules *) noexcept nogil
        int (*find_batch_winners)(const Layer *, Batch *, const Rules *) noexcept nogil
        bint (*conclude_batch)(const Layer *, const Nodes *, Batch *, const Rules *, Optima *) noexcept nogil
        void (*follow_batch)(const Optima *, const Optima *, const Rules *, Batch *) noexcept nogil
        void (*narrow_over_batch)(const Layer *, const Nodes *, const Batch *, int) noexcept nogil
        void (*find_expiries)(const Layer *, const Batch *) noexcept nogil
        int64_t (*mark_expired)(const Layer *, const Nodes *, const Batch *, int) noexcept nogil
        void (*mark_by_dual)(const Layer *, const Nodes *, const CostForm *, int, int) noexcept nogil

    const LevelLoops portable_level_loops, wide_level_loops
    const BatchLoops portable_batch_loops, wide_batch_loops, widest_batch_loops
    const double CLEAR_LEAD, COST_TOLERANCE
    int lowest_set_bit(uint64_t word)

# What a piece of a chain holds, in the order of validation.FIT. `mean` is that of its values,
# and `level` that of the family's statistic.
cdef struct LevelFit:
    double weight, mean, level, scatter, roughness, jump, cost
