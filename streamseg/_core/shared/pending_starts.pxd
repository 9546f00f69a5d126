from libc.stdint cimport int32_t, int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.shared.link cimport Arrival, Queue, arrivals
from streamseg._core.shared.queues cimport advance

cdef void keep_pending_followers(Queue *queue, Chains chains, int32_t prefix) noexcept nogil
cdef dict export_pending(const Queue *queue)
cdef void restore_pending(Queue *queue, dict table) except *

cdef inline bint enqueue(Queue *queue, Arrival *start, int64_t rank) noexcept nogil:
    """Queue a start, which has room. If a pending one has this rank, put that in its place."""
    cdef Arrival *pending = arrivals(queue)
    pending[queue.size] = start[0]
    start[0] = pending[0]
    advance(queue, 1, start.rank == rank)
    return start.rank == rank
