cimport cython
from libc.stdint cimport int64_t

from streamseg._core.chains cimport Chains
from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.level.structs cimport BURST, Burst, Layer, Optimum, Rules
from streamseg._core.level.window cimport Window
from streamseg._core.link cimport Arrival
from streamseg._core.solver cimport Sample

cdef struct Bursts:
    Burst burst
    int64_t capacity          # of the traces
    double *saved             # the nodes' statistics before the burst
    # For each point of the stream:
    double base[BURST]
    bint light[BURST]
    Optimum optima[2][BURST]  # of the layer in hand and the one before, by turns
    Arrival incoming[BURST]   # where a layer has no queue
    Arrival *next             # the starts that the layer in hand admits

cdef Bursts *reserve_bursts(Bursts *bursts, int64_t nodes) noexcept nogil
cdef bint take_burst(
    Bursts *bursts, const Sample *samples, double *heaviest, Layer *layers, int layer_count,
    Rules *rules, BorderTree tree, Window window, Chains chains
) noexcept nogil
