from libc.stdint cimport int64_t

from streamseg._core.shared.link cimport Queue

cdef bint rearrange(Queue *queue, int64_t row_bytes, int64_t size) noexcept nogil

cdef inline bint make_room(Queue *queue, int64_t row_bytes, int64_t coming) noexcept nogil:
    """Make room for `coming` more rows; return False, with no row lost, if there is no memory."""
    cdef int64_t size = queue.size + coming
    return queue.first + size <= queue.capacity or rearrange(queue, row_bytes, size)

cdef inline void advance(Queue *queue, int64_t added, int64_t removed) noexcept nogil:
    """Count rows that were written past the end, and drop some from the front."""
    queue.first += removed
    queue.size += added - removed
