from libc.stdint cimport int64_t

from streamseg._core.chains cimport Chains
from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.level.structs cimport Burst, Layer, Rules
from streamseg._core.level.window cimport Window
from streamseg._core.solver cimport Sample

cdef Burst *reserve_burst(Burst *burst, int64_t nodes) noexcept nogil
cdef void free_burst(Burst *burst) noexcept nogil
cdef bint take_burst(
    Burst *burst, const Sample *samples, double *heaviest, Layer *layers, int layer_count,
    Rules *rules, BorderTree tree, Window window, Chains chains
) noexcept nogil
