from libc.stdint cimport int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.level.structs cimport Batch, Layer, Optima, Rules
from streamseg._core.level.window cimport Window
from streamseg._core.shared.solver cimport Sample

# The layers that one thread takes through batches, and what it needs for that.
cdef struct Stage:
    Layer *layers     # all of the program's
    int layer_count
    int first, end    # its own
    Rules *rules
    Batch *batch
    double heaviest
    int64_t pieces    # the first of the next batch; each point has one for every layer
    int64_t comparisons
    Optima *handed    # between stages: those of the layer before `first`, or of that before `end`

cdef bint reserve_batch(Stage *stage, BorderTree tree, Window window) noexcept nogil
cdef void free_batch(Batch *batch) noexcept nogil
cdef void take_batch(
    Stage *stage, const Sample *samples, BorderTree tree, Window window, Chains chains
) noexcept nogil
