cimport cython
from libc.stdint cimport int32_t, int64_t

from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.chains cimport Chains
from streamseg._core.level.structs cimport Layer, Rules

# Why a point was not taken. In each case the program is as it was.
cpdef enum Status:
    TAKEN
    REFUSED    # the value or its weight is not acceptable
    CROWDED    # pruning is failing; reported once, after which the point can be offered again
    FULL       # a layer holds max_candidates
    NO_MEMORY

@cython.final
cdef class Program:
    cdef readonly BorderTree tree
    cdef Chains chains
    cdef Layer *layers  # layer i ends solutions of i + 1 segments; with a penalty there is one
    cdef readonly int layer_count
    cdef Rules rules
    cdef public int64_t max_candidates
    cdef public bint approximate  # evict at max_candidates instead of refusing

    cdef readonly int64_t position     # values consumed, skipped ones included
    cdef readonly int64_t settled      # the position up to which segments were handed out
    cdef readonly int64_t comparisons
    cdef readonly int64_t largest      # the most candidates in one layer
    cdef readonly bint exact           # nothing was ever evicted
    cdef bint warned
    cdef double heaviest               # the largest weight so far

    cdef Status step(self, double value, double statistic, double weight) noexcept nogil
    cdef Status prepare(self) noexcept nogil
    cdef bint crowded(self) noexcept nogil
    cdef void make_room(self) noexcept nogil
    cdef int64_t mark_nodes(self) noexcept nogil
    cdef void collect_nodes(self) noexcept nogil
    cdef void collect_solutions(self) noexcept nogil
