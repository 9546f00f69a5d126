from libc.stdint cimport int64_t

from streamseg._core.vector.layer cimport Layer
from streamseg._core.vector.nodes cimport Nodes

cdef void thin(Layer *layer, int64_t ready, int64_t surplus, Nodes nodes) noexcept nogil
