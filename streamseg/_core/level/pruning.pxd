from libc.stdint cimport int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.level.structs cimport Layer, Rules

cdef enum:
    DUAL_INTERVAL = 128  # points between dual tests; a multiple of BATCH

cdef int64_t feed(
    Layer *layers, Layer *end, Rules *rules, BorderTree tree, Chains chains, int64_t count,
    bint light, bint sweeping
) noexcept nogil
cdef int64_t prune_by_dual(Layer *layer, Layer *end, BorderTree tree) noexcept nogil
