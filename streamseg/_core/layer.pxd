from libc.stdint cimport int32_t, int64_t

from streamseg._core.records cimport Layer, Nodes, Tests, WideSum

cdef inline WideSum add(WideSum total, double term) noexcept nogil:
    """Knuth's two-sum: the tail receives exactly what rounding takes from the head."""
    cdef double head = total.head + term
    cdef double taken = head - total.head
    return WideSum(head, total.tail + ((total.head - (head - taken)) + (term - taken)))

cdef bint reserve(Layer *layer, int64_t size, bint delayed) noexcept nogil
cdef void admit(Layer *layer, int32_t node, int32_t solution) noexcept nogil
cdef void score(Layer *layer, Nodes *nodes, int64_t count, int64_t min_size) noexcept nogil
cdef void prune(Layer *layer, Nodes *nodes, Tests *tests) noexcept nogil
cdef void rebase(Layer *layer) noexcept nogil
cdef void evict(Layer *layer, Nodes *nodes, int64_t count) noexcept nogil
