from libc.stdint cimport int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.level.structs cimport Layer, Rules
from streamseg._core.level.window cimport Window

cdef int64_t score(
    Layer *layers, Layer *end, Rules *rules, BorderTree tree, Window window, Chains chains, bint moved
) noexcept nogil
cdef void evict(Layer *layer, BorderTree tree) noexcept nogil
