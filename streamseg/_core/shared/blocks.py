"""Parallel arrays of 8-byte entries, held end to end in one block."""

import cython
from cython.cimports.libc.stdint import INT32_MAX, int64_t, uintptr_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core.shared.blocks import LANES


def first_column(block: cython.p_double) -> cython.p_double:
    """Columns start on a vector boundary, since a load that straddles cache lines is slow."""
    return block + (-cython.cast(uintptr_t, block) // cython.sizeof(cython.double)) % LANES


def grow(
    block: cython.pp_double, capacity: cython.pointer[int64_t], count: cython.int, needed: int64_t
) -> cython.bint:
    """Move `count` columns to a block with room for `needed` entries in whole vectors.

    Return False, with nothing changed, if there is no memory.
    """
    room: int64_t = (needed + needed // 4 + LANES) // LANES * LANES
    if room > INT32_MAX:
        return False
    larger = cython.cast(
        cython.p_double, calloc(room * count + LANES, cython.sizeof(cython.double))
    )
    if not larger:
        return False
    column: cython.int
    if block[0]:
        for column in range(count):
            memcpy(
                first_column(larger) + column * room,
                first_column(block[0]) + column * capacity[0],
                capacity[0] * cython.sizeof(cython.double),
            )
    free(block[0])
    block[0] = larger
    capacity[0] = room
    return True
