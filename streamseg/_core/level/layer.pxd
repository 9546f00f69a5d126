from libc.stdint cimport int64_t

from streamseg._core.level.structs cimport Layer, WideSum

cdef inline WideSum add(WideSum total, double term) noexcept nogil:
    """Knuth's two-sum: the tail receives exactly what rounding takes from the head."""
    cdef double head = total.head + term
    cdef double taken = head - total.head
    return WideSum(head, total.tail + ((total.head - (head - taken)) + (term - taken)))

cdef bint reserve(Layer *layer, int64_t size, bint delayed) noexcept nogil
cdef void move(Layer *layer, int64_t source, int64_t target) noexcept nogil
