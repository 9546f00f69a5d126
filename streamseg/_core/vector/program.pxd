from libc.stdint cimport int64_t

from streamseg._core.layered cimport LayeredSolver
from streamseg._core.solver cimport Status
from streamseg._core.vector.layer cimport Layer
from streamseg._core.vector.nodes cimport Nodes
from streamseg._core.vector.pruning cimport Pruner

cdef class VectorSolver(LayeredSolver):
    cdef Nodes nodes
    cdef Pruner pruner          # None if nothing is pruned
    cdef Layer *layers
    cdef int64_t min_size
    cdef bint penalized         # the one layer feeds itself
    cdef public double penalty  # of a change after the next point; it may vary along the stream
    cdef int64_t dropped        # candidates gone since the nodes were collected

    cdef Status prepare(self) noexcept nogil
    cdef void feed(self, Layer *layer, const Layer *source) noexcept nogil
    cdef void collect_nodes(self) noexcept nogil
