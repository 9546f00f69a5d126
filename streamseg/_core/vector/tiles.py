"""Memory for the tiled tables of seam.h."""

import cython
from cython.cimports.libc.stdint import INT32_MAX, int64_t
from cython.cimports.streamseg._core.shared import blocks
from cython.cimports.streamseg._core.vector.seam import TILE, Table, row_of


def reserve_rows(table: cython.pointer[Table], needed: int64_t) -> cython.bint:
    """Make room for whole tiles. Return False, with nothing changed, if there is no memory."""
    if needed <= table.capacity:
        return True
    cells: int64_t = table.capacity * table.columns
    rows: int64_t = (needed + TILE - 1) // TILE * TILE
    if rows > INT32_MAX or not blocks.grow(
        cython.address(table.block), cython.address(cells), 1, rows * table.columns
    ):
        return False
    table.cells = blocks.first_column(table.block)
    table.capacity = cells // table.columns // TILE * TILE
    return True


def copy_row(table: cython.pointer[Table], source: int64_t, target: int64_t) -> cython.void:
    old: cython.p_double = row_of(table, source)
    new: cython.p_double = row_of(table, target)
    column: int64_t
    for column in range(table.columns):
        new[TILE * column] = old[TILE * column]
