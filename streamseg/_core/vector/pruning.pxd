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
    cdef bint regions  # whether to go beyond the inequality

    cdef void prune(self, Layer *layer, bint pressed, bint exact) noexcept nogil
    cdef void condemn(self, Layer *layer, int64_t i) noexcept nogil
    cdef void apply_inequality(self, Layer *layer) noexcept nogil
    cdef void apply_regions(self, Layer *layer, int64_t first, int64_t stride) noexcept nogil
    cdef void enlist(self, Layer *layer, int64_t i) noexcept nogil
