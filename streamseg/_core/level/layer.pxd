from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.level.structs cimport Layer
from streamseg._core.level.window cimport Window
from streamseg._core.shared.link cimport Arrival, Link

cdef bint reserve(Layer *layer, int64_t size) noexcept nogil
cdef bint reserve_points(
    Layer *first, Layer *end, BorderTree tree, Window window, int64_t points
) noexcept nogil
cdef void rebase(Layer *layer, int64_t winner, int64_t size) noexcept nogil
cdef void move(Layer *layer, int64_t source, int64_t target) noexcept nogil

cdef inline void admit(Layer *layer, int64_t node, const Arrival *incoming) noexcept nogil:
    """Add a candidate that starts at the tree's next point. There must be room."""
    cdef int64_t new = layer.size
    layer.link[new] = Link(<int32_t>node, incoming.solution)
    layer.prior_head[new] = incoming.prior.head
    layer.prior_tail[new] = incoming.prior.tail
    layer.live_low[new] = -INFINITY
    layer.live_high[new] = INFINITY
    # Adding zero clears the sign of a zero, which depends on the order of the comparisons.
    layer.dead_low[new] = incoming.dead.low + 0.0
    layer.dead_high[new] = incoming.dead.high + 0.0
    layer.size += 1

cdef inline void shift_dead(Layer *layer, int64_t i, double shift) noexcept nogil:
    """Measure a dead range from a new origin. An empty one stays empty."""
    layer.dead_low[i] += shift
    layer.dead_high[i] += shift

cdef inline bint is_beaten(const Layer *layer, int64_t i, bint ranges) noexcept nogil:
    """Whether the next sweep drops this candidate, unless it is the newest."""
    cdef double low = layer.live_low[i], high = layer.live_high[i]
    return (layer.dead_low[i] <= low and high <= layer.dead_high[i]) or (ranges and high <= low)
