cimport cython
from libc.stdint cimport int64_t

from streamseg._core.level.structs cimport CostForm, Nodes, Point

# The mean of a segment and the range of its suffixes' means, less the tree's base.
cdef struct Suffixes:
    double low, high, mean

@cython.final
cdef class BorderTree:
    cdef Nodes nodes
    cdef CostForm form
    cdef readonly int64_t count  # observed points
    cdef double latest, latest_weight  # the last point's statistic and weight
    # The newest node's origin, from which intervals are measured. Squared error depends on
    # differences, so a node's origin is its first point. A logarithm needs small means to be
    # precise, and its statistics are never negative, so there the origin is zero.
    cdef double base

    cdef bint reserve(self, int64_t size) noexcept nogil
    cdef void update(self, int64_t position, double value, double statistic, double weight) noexcept nogil
    cdef Suffixes right_interval(self, int64_t node, int64_t min_size) noexcept nogil
    cdef void clear_marks(self) noexcept nogil
    cdef int64_t count_marks(self) noexcept nogil
    cdef int64_t mark_borders(self) noexcept nogil
    cdef void drop_unmarked(self) noexcept nogil
