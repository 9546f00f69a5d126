from libc.stdint cimport int32_t, int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.shared.link cimport Arrival, Queue, arrivals
from streamseg._core.shared.queues cimport advance

cdef void keep_waiting_followers(Queue *queue, Chains chains, int32_t prefix) noexcept nogil
cdef dict export_waiting(const Queue *queue)
cdef void restore_waiting(Queue *queue, dict table) except *

cdef inline bint wait(Queue *queue, Arrival *start, int64_t rank) noexcept nogil:
    """Queue a start, which has room. If one waits with this rank, put that in its place."""
    cdef Arrival *waiting = arrivals(queue)
    waiting[queue.size] = start[0]
    start[0] = waiting[0]
    advance(queue, 1, start.rank == rank)
    return start.rank == rank
