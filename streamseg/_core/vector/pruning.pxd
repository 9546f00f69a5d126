cimport cython
from libc.stdint cimport int64_t

from streamseg._core.vector.layer cimport Layer
from streamseg._core.vector.nodes cimport Nodes
from streamseg._core.vector.seam cimport Table

@cython.final
cdef class Pruner:
    cdef Nodes nodes
    cdef Table rivals
    cdef int64_t min_size
    cdef int64_t period  # the points between sweeps of the youngest
    cdef bint regions   # whether to go beyond the inequality

    cdef void prune(self, Layer *layer, int64_t limit, bint exact) noexcept nogil
    cdef bint oldest_loses(self, Layer *layer) noexcept nogil
    cdef void sweep_by_age(self, Layer *layer) noexcept nogil
    cdef int64_t first_within(self, Layer *layer, int64_t end, int64_t age) noexcept nogil
    cdef void condemn(self, Layer *layer, int64_t i) noexcept nogil
    cdef void apply_inequality(self, Layer *layer) noexcept nogil
    cdef void sweep(self, Layer *layer, int64_t oldest, int64_t first, int64_t end) noexcept nogil
    cdef bint choose_rivals(self, Layer *layer, int64_t oldest, int64_t group, int64_t groups) noexcept nogil
    cdef void apply_regions(self, Layer *layer, int64_t first, int64_t end) noexcept nogil
    cdef void enlist(self, Layer *layer, int64_t i) noexcept nogil
