from libc.stdint cimport int32_t, int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.shared.link cimport Arrival, Link
from streamseg._core.shared.solver cimport Solver, Status

# Where one layer refers to nodes and solutions.
cdef struct Ties:
    Link *link  # of each candidate, oldest first
    int64_t size
    int32_t *best
    Arrival *pending  # the starts that are not yet candidates, oldest first
    int64_t pending_size

cdef class LayeredSolver(Solver):
    cdef Chains chains

    cdef Ties ties(self, int layer) noexcept nogil
    cdef int64_t start_of(self, int64_t node) noexcept nogil
    cdef bint is_ready(self, int64_t node) noexcept nogil
    cdef bint is_beaten(self, int64_t candidate) noexcept nogil
    cdef void drop_beaten(self) noexcept nogil
    cdef list held_starts(self, int64_t first)
    cdef void keep_followers(self, int32_t prefix) noexcept nogil

    cdef bint reserve_pieces(self, int64_t points) noexcept nogil
    cdef void collect_solutions(self) noexcept nogil
    cdef void mark_starts(self, int64_t *slot, int first, int end) noexcept nogil
    cdef void renumber_starts(self, const int64_t *slot, int first, int end) noexcept nogil
    cdef void add_starts(self, int64_t piece, int64_t first, set starts, set seen) except *
    cdef bint all_begin_with(self, int32_t prefix) noexcept nogil
    cdef int32_t find_settled(self) noexcept nogil
    cdef int64_t points_to_settling_check(self) noexcept nogil
    cdef Status limit_unsettled(self) noexcept nogil
