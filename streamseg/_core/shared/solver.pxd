from libc.stdint cimport int64_t

# Why a point was not taken. In each case the solver is as it was.
cpdef enum Status:
    TAKEN
    REFUSED    # the value or its weight is not acceptable
    CROWDED    # pruning is failing; reported once, after which the point can be offered again
    FULL       # a layer holds max_candidates
    NO_MEMORY
    UNSETTLED  # too many segments have not settled; reported like CROWDED
    PACKED    # the solver is packed; the point can be offered to the unpacked one

# An observed point of one value.
cdef struct Sample:
    int64_t position
    double value, weight

cdef enum:
    LARGEST_BATCH = 16

cdef class Solver:
    cdef readonly Py_ssize_t width  # values in a point
    cdef readonly int layer_count   # layer i ends solutions of i + 1 segments; a penalty has one
    cdef public int64_t max_candidates
    cdef public bint approximate    # evict at max_candidates instead of refusing

    cdef readonly int64_t position  # points consumed, skipped ones included
    cdef readonly int64_t skipped
    cdef readonly int64_t settled   # the position up to which segments were handed out
    cdef readonly int64_t comparisons
    cdef readonly int64_t largest   # the most candidates in one layer
    cdef readonly bint exact        # nothing was ever evicted
    cdef bint warned                # CROWDED or UNSETTLED was reported

    cdef Status step(self, const double *row, double weight) noexcept nogil
    cdef int64_t batch_size(self) noexcept nogil
    cdef bint take_batch(self, const Sample *samples) noexcept nogil
    cdef void end_batches(self) noexcept nogil
    cdef int64_t work(self) noexcept nogil
