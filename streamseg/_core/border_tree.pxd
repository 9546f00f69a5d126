cimport cython
from libc.stdint cimport int64_t

from streamseg._core.records cimport CostForm, Interval, Nodes, Point

@cython.final
cdef class BorderTree:
    cdef Nodes nodes
    cdef CostForm form
    cdef readonly int64_t count  # observed points
    cdef double latest, latest_weight  # the last point's statistic and weight

    cdef double base(self) noexcept nogil
    cdef bint reserve(self, int64_t size) noexcept nogil
    cdef void update(self, int64_t position, double value, double statistic, double weight) noexcept nogil
    cdef int64_t last_border(self, int64_t node, int tree) noexcept nogil
    cdef Interval right_interval(self, int64_t node, int64_t min_size) noexcept nogil
    cdef double suffix_mean(self, int64_t node) noexcept nogil
    cdef double cost_size(self, int64_t node) noexcept nogil
    cdef void clear_marks(self) noexcept nogil
    cdef int64_t count_marks(self) noexcept nogil
    cdef int64_t mark_borders(self) noexcept nogil
    cdef void drop_unmarked(self) noexcept nogil
