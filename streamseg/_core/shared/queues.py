"""The storage of a `Queue`. Rows drift along its block, and are moved back now and then."""

import cython
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.stdlib import realloc
from cython.cimports.libc.string import memmove
from cython.cimports.streamseg._core.shared.link import Queue


def rearrange(queue: cython.pointer[Queue], row_bytes: int64_t, size: int64_t) -> cython.bint:
    """Move the rows to the start of a block that holds `size` with plenty to spare."""
    if size + size // 2 > queue.capacity:
        block: cython.p_void = realloc(queue.block, 2 * size * row_bytes)
        if not block:
            return False
        queue.block, queue.capacity = cython.cast(cython.p_char, block), 2 * size
    memmove(queue.block, queue.block + queue.first * row_bytes, queue.size * row_bytes)
    queue.first = 0
    return True
