from libc.stdint cimport int32_t, int64_t

from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.level.structs cimport Layer, Rules

cdef int64_t feed(Layer *layers, Layer *end, Rules *rules, BorderTree tree, bint light) noexcept nogil
cdef void admit(Layer *layer, int32_t node, int32_t solution) noexcept nogil
