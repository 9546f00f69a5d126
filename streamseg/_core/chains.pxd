cimport cython
from libc.stdint cimport int32_t, int64_t

from streamseg._core.level.border_tree cimport BorderTree

# A segment, and with the chain behind it a whole solution.
cdef struct Piece:
    int64_t position, count
    double weight, mean, scatter, roughness, jump, cost
    double level      # the mean of the family's statistic
    int64_t previous  # an earlier piece

@cython.final
cdef class Chains:
    cdef Piece *pieces  # in order of creation; piece 0 is the empty solution
    cdef int32_t *slot  # marks, then new indexes, during a collection
    cdef int64_t size, capacity

    cdef bint resize(self, int64_t capacity) noexcept nogil
    cdef int32_t append(self, BorderTree tree, int64_t node, int32_t previous) noexcept nogil
    cdef int32_t common_prefix(self, int32_t first, int32_t second) noexcept nogil
    cdef void clear_marks(self) noexcept nogil
    cdef void drop_unmarked(self) noexcept nogil
    cdef list read(self, int32_t solution)
