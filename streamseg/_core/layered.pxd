from libc.stdint cimport int32_t, int64_t

from streamseg._core.chains cimport Chains
from streamseg._core.solver cimport Solver, Status

cdef extern from "link.h" nogil:
    ctypedef struct Link:
        int32_t node      # where a last segment starts
        int32_t solution  # a chain of segments; 0 is the empty one

# Where one layer refers to nodes and solutions.
cdef struct Ties:
    Link *link  # of each candidate, oldest first
    int64_t size
    int32_t *best

cdef class LayeredSolver(Solver):
    cdef Chains chains

    cdef Ties ties(self, int layer) noexcept nogil
    cdef int64_t start_of(self, int64_t node) noexcept nogil
    cdef bint is_ready(self, int64_t node) noexcept nogil
    cdef void keep_followers(self, int32_t prefix) noexcept nogil

    cdef bint reserve_pieces(self) noexcept nogil
    cdef void collect_solutions(self) noexcept nogil
    cdef void mark_starts(self, int64_t *slot) noexcept nogil
    cdef void renumber_starts(self, const int64_t *slot) noexcept nogil
    cdef int32_t find_settled(self) noexcept nogil
    cdef Status limit_unsettled(self) noexcept nogil
