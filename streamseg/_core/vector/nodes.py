# distutils: sources = streamseg/_core/vector/wide.c streamseg/_core/vector/portable.c
"""The statistics from every live start to the latest point, which all layers share."""

from typing import Any

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.streamseg._core.shared import blocks, simd
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.vector.seam import (
    JUMP,
    OWN,
    POSITION,
    RANK,
    ROUGHNESS,
    SCATTER,
    TILE,
    WEIGHT,
    WIDEST_MATRIX,
    Cost,
    Loops,
    Model,
    Move,
    Sizes,
    Table,
    VectorFit,
    portable_loops,
    row_of,
    wide_loops,
)
from cython.cimports.streamseg._core.vector.tiles import copy_row, reserve_rows

# In the order of loops.h.
COSTS = ("column_means", "mean_variance", "line", "covariance", "regression", "categories")
MATRIX_WIDTH = WIDEST_MATRIX  # the most columns of a covariance or a regression


class Nodes:
    table: Table
    model: Model
    sizes: Sizes
    count: int64_t
    latest: cython.p_double
    steps: cython.p_double
    scratch: cython.p_double
    floors: cython.p_double
    side_block: cython.p_double
    side_capacity: int64_t
    costs: cython.p_double
    slot: cython.pointer[int64_t]

    def __cinit__(self, cost: str, scale: Any, floors: Any, categories: int, delayed: bool) -> None:
        width: int64_t = len(scale)
        self.kind, self.delayed = COSTS.index(cost), delayed
        self.latest = cython.cast(
            cython.p_double, calloc(7 * width + 2, cython.sizeof(cython.double))
        )
        if not self.latest:
            raise MemoryError
        self.steps = self.latest + width + 2
        self.scratch = self.steps + 3 * width
        scales: cython.p_double = self.scratch + width
        self.floors = scales + width
        for column in range(width):
            scales[column], self.floors[column] = scale[column], floors[column] if floors else 0
        self.model = Model(width, scales, self.floors, categories)
        self.sizes = self.cost().sizes(cython.address(self.model))
        self.table.columns = OWN + self.sizes.node_columns
        if not self.reserve(1):
            raise MemoryError

    def __dealloc__(self) -> None:
        free(self.latest)
        free(self.table.block)
        free(self.side_block)

    def loops(self) -> cython.pointer[cython.const[Loops]]:
        return cython.address(wide_loops) if simd.enabled else cython.address(portable_loops)

    def cost(self) -> cython.pointer[cython.const[Cost]]:
        return self.loops().costs[self.kind]

    def reserve(self, size: int64_t) -> cython.bint:
        """Make room for `size` nodes; return False if there is no memory."""
        if size > self.side_capacity:
            if not blocks.grow(
                cython.address(self.side_block),
                cython.address(self.side_capacity),
                3 + self.delayed,
                size,
            ):
                return False
            self.costs = blocks.first_column(self.side_block)
            self.slot = cython.cast(cython.pointer[int64_t], self.costs + self.side_capacity)
            self.spare = self.costs + 2 * self.side_capacity
            self.ahead = self.costs + self.delayed * 3 * self.side_capacity
        return reserve_rows(cython.address(self.table), size)

    def cell(self, node: int64_t, column: cython.int) -> cython.double:
        return row_of(cython.address(self.table), node)[TILE * column]

    def update(
        self,
        position: int64_t,
        row: cython.pointer[cython.const[cython.double]],
        weight: cython.double,
    ) -> cython.void:
        """Add a point to every node, and start one more at it. There must be room."""
        move: Move = self.move_to(position, row, weight)
        if self.count > 1:
            self.cost().extend(
                cython.address(self.model),
                cython.address(self.table),
                cython.address(move),
                self.costs,
            )
        node: cython.p_double = row_of(cython.address(self.table), self.table.size)
        column: int64_t
        for column in range(self.table.columns):
            node[TILE * column] = 0
        node[TILE * POSITION], node[TILE * RANK] = position, self.count - 1
        node[TILE * JUMP], node[TILE * WEIGHT] = move.jump, weight
        if self.cost().start_node:
            self.cost().start_node(cython.address(self.model), cython.address(move), node)
        self.costs[self.table.size] = 0
        self.table.size += 1

    def move_to(
        self,
        position: int64_t,
        row: cython.pointer[cython.const[cython.double]],
        weight: cython.double,
    ) -> Move:
        """Count a point, and make it the latest; return how it differs from the one before."""
        width: int64_t = self.model.width
        move: Move = Move(self.steps, row, position - self.latest[width], weight, 0, 0, 0)
        if self.count:
            _measure(cython.address(move), self, row)
        else:
            move.gap = 1
        self.count += 1
        memcpy(self.latest, row, width * cython.sizeof(cython.double))
        self.latest[width], self.latest[width + 1] = position, weight
        return move

    def end_segment(
        self, node: int64_t, cost: cython.double, chains: Chains, previous: int32_t
    ) -> int32_t:
        """Extend a solution by the points from `node`. There must be room."""
        cells: cython.p_double = row_of(cython.address(self.table), node)
        index: int32_t = chains.append(
            previous,
            cython.cast(int64_t, cells[TILE * POSITION]),
            self.count - cython.cast(int64_t, cells[TILE * RANK]),
        )
        fit: cython.pointer[VectorFit] = cython.cast(
            cython.pointer[VectorFit], chains.values(index)
        )
        fit.weight, fit.scatter = cells[TILE * WEIGHT], cells[TILE * SCATTER]
        fit.roughness, fit.jump = cells[TILE * ROUGHNESS], cells[TILE * JUMP]
        fit.cost = cost
        self.cost().describe(cython.address(self.model), cells, self.latest, fit)
        return index

    # A collection: clear_marks, set slot to 1 at each node in use, then drop_unmarked, which
    # leaves each survivor's new index in slot. The start that has no point yet is one past the end.

    def clear_marks(self) -> cython.void:
        memset(self.slot, 0, (self.table.size + 1) * cython.sizeof(int64_t))

    def drop_unmarked(self) -> cython.void:
        kept: int64_t = 0
        node: int64_t
        for node in range(self.table.size):
            if self.slot[node]:
                if kept != node:
                    copy_row(cython.address(self.table), node, kept)
                self.slot[node] = kept
                kept += 1
        self.slot[self.table.size] = kept
        self.table.size = kept

    def export(self) -> dict[str, Any]:
        width: int64_t = self.model.width
        return {
            "count": self.count,
            "latest": [self.latest[i] for i in range(width + 2)],
            "steps": [self.steps[i] for i in range(3 * width)],
            "columns": [
                [self.cell(node, column) for node in range(self.table.size)]
                for column in range(self.table.columns)
            ],
        }

    def restore(self, state: dict[str, Any]) -> cython.void:
        size: int64_t = len(state["columns"][0])
        if not self.reserve(size + 1):
            raise MemoryError
        self.count, self.table.size = state["count"], size
        for i in range(self.model.width + 2):
            self.latest[i] = state["latest"][i]
        for i in range(3 * self.model.width):
            self.steps[i] = state["steps"][i]
        for column in range(self.table.columns):
            cells = state["columns"][column]
            for node in range(size):
                row_of(cython.address(self.table), node)[TILE * column] = cells[node]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _measure(
    move: cython.pointer[Move], nodes: Nodes, row: cython.pointer[cython.const[cython.double]]
) -> cython.void:
    """Fill in how a point differs from the latest."""
    width: int64_t = nodes.model.width
    step: cython.p_double = nodes.steps + nodes.count % 3 * width
    # Neighbouring steps share a point, so only steps two apart are independent.
    earlier: cython.p_double = nodes.steps + (nodes.count + 1) % 3 * width
    squares: cython.double = 0
    earlier_squares: cython.double = 0
    product: cython.double = 0
    column: int64_t
    for column in range(width):
        step[column] = (row[column] - nodes.latest[column]) / nodes.model.scale[column]
        squares += step[column] * step[column]
        earlier_squares += earlier[column] * earlier[column]
        product += step[column] * earlier[column]
    before: cython.double = nodes.latest[width + 1]
    move.step = step
    move.pair_weight = move.weight * before / (move.weight + before)
    move.jump = move.pair_weight * squares
    if width > 1:
        # A step of zero has no direction, and counts as the cautious case of a single column.
        lengths: cython.double = sqrt(squares) * sqrt(earlier_squares)
        cosine: cython.double = product / lengths if lengths > 0 else 1.0
        move.overlap = min(1.0, cosine * cosine)
