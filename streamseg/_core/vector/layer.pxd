from libc.stdint cimport int32_t, int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.shared.link cimport Arrival, Link, Queue
from streamseg._core.vector.nodes cimport Nodes
from streamseg._core.vector.runs cimport Runs

cdef struct Layer:
    double *block
    int64_t size, capacity
    # The candidates, oldest first. A prior is the sum of two doubles.
    Link *link
    double *prior_head
    double *prior_tail
    double *expiry     # the count at which a beaten candidate goes; infinite until it is beaten
    int64_t beaten     # how many have an expiry
    double due         # the earliest expiry
    int64_t swept      # how many were unbeaten after the last sweep of them all, or fewer since
    Queue pending      # an `Arrival` for each start that the nodes have not reached
    # The optimum
    int32_t solution   # 0 while there are too few points
    double cost_head, cost_tail
    double reference   # scores are measured from this, the winner's prior

cdef bint reserve(Layer *layer, int64_t size) noexcept nogil
cdef Arrival follow(const Layer *source, double penalty, int64_t rank) noexcept nogil
cdef void admit(Layer *layer, int32_t node, Arrival start) noexcept nogil
cdef int64_t count_ready(const Layer *layer, Nodes nodes, int64_t min_size) noexcept nogil
cdef int64_t find_winner(const Layer *layer, int64_t ready, Nodes nodes) noexcept nogil
cdef void find_optimum(Layer *layer, int64_t ready, Nodes nodes, Runs window, Chains chains) noexcept nogil
cdef int64_t drop_expired(Layer *layer, double now) noexcept nogil
cdef dict export_layer(const Layer *layer)
cdef void restore_layer(Layer *layer, dict state) except *

cdef inline double score_of(const Layer *layer, int64_t i, const double *costs) noexcept nogil:
    cdef double cost = costs[layer.link[i].node]
    return (layer.prior_head[i] - layer.reference) + (layer.prior_tail[i] + cost)
