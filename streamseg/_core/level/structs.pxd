from libc.stdint cimport int32_t, int64_t, uint64_t

from streamseg._core.layered cimport Link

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
        uint64_t *top_max    # flags for the root's children, four in the low bits of each byte
        uint64_t *top_min
        int64_t *slot        # marks, then new indexes, during a collection

    ctypedef struct Point:
        double value, statistic, weight
        double jump  # the scatter of this point and the one before

    # head + tail, so that small costs still count after a huge one.
    ctypedef struct WideSum:
        double head, tail

    ctypedef struct Interval:
        double low, high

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
        double *expiry      # the count at which a beaten candidate leaves; min_size > 1 only
        Link best           # the layer's optimum (0 if there is none yet); the node is scratch
        WideSum cost        # the cost of that optimum
        double reference    # the last winner's prior, subtracted before scores are compared
        # Scratch, passed between the phases of one step:
        double *running     # prior_tail plus the cost of its segment
        int64_t ready       # the candidates, from the oldest, that have min_size points
        int64_t winner      # the best of them
        WideSum incoming    # the prior of the candidate about to be added
        Interval dead       # its dead range, which pruning may widen
        double rounding     # how far rounding may have lowered `incoming`

    # The settings that scoring and pruning follow.
    ctypedef struct Rules:
        int64_t min_size
        double penalty
        bint penalized   # the one layer feeds itself
        bint prunes      # by the paper's test
        bint inequality  # also by the cost inequality
        bint ranges      # by mean ranges, which imply both

    const double MEAN_TOLERANCE, CLEAR_LEAD, LOG_TWO
    const int LOG_TERMS
    const double *LOG_SERIES
    const uint64_t SQRT_HALF_BITS, ONE_BITS, FRACTION_MASK
    int lowest_set_bit(uint64_t word)

# What a piece of a chain holds, in the order of validation.FIT. `mean` is that of its values,
# and `level` that of the family's statistic.
cdef struct Fit:
    double weight, mean, level, scatter, roughness, jump, cost
