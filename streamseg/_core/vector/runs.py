"""The window of the latest min_size - 1 points, which the nodes have yet to take.

It is folded as that of level/window.py is, and its stretches are the cost's runs (see seam.h).
"""

from typing import Any

import cython
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.streamseg._core.shared import queues
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.shared.link import Queue
from cython.cimports.streamseg._core.vector.nodes import Nodes
from cython.cimports.streamseg._core.vector.seam import ROUGHNESS, TILE, WEIGHT, Move, row_of

_DOUBLE = cython.declare(int64_t, cython.sizeof(cython.double))


class Runs:
    nodes: Nodes
    front: Nodes
    points: Queue
    phase: int64_t
    recent: cython.p_double
    whole: cython.p_double

    def __cinit__(self, nodes: Nodes, twin: Nodes, length: int64_t) -> None:
        """`twin` is an unused `Nodes` of the same model."""
        self.nodes, self.front, self.length = nodes, twin, length
        self.front.table.size = 1
        self.point_size = nodes.model.width + 2
        self.row_size = self.point_size + nodes.table.columns
        self.recent = cython.cast(cython.p_double, calloc(2 * nodes.table.columns, _DOUBLE))
        if not self.recent:
            raise MemoryError
        self.whole = self.recent + nodes.table.columns

    def __dealloc__(self) -> None:
        free(self.recent)
        free(self.points.block)

    def reserve(self, coming: int64_t) -> cython.bint:
        """Make room for more points; return False if there is no memory."""
        return queues.make_room(cython.address(self.points), self.row_size * _DOUBLE, coming)

    def slide(
        self,
        position: int64_t,
        row: cython.pointer[cython.const[cython.double]],
        weight: cython.double,
    ) -> cython.bint:
        """Hold a point. If that is one too many, give the nodes the oldest and return True.

        Then their costs `ahead` are up to date.
        """
        width: int64_t = self.nodes.model.width
        full: cython.bint = self.points.size == self.length
        if full:
            oldest: cython.p_double = self.held(0)
            self.nodes.update(cython.cast(int64_t, oldest[width]), oldest, oldest[width + 1])
            queues.advance(cython.address(self.points), 0, 1)
        _hold(self, position, row, weight)
        _sum_up(self)
        if not full:
            return False
        move: Move = _between(self, self.nodes.latest, self.front.latest)
        self.nodes.cost().join(
            cython.address(self.nodes.model),
            cython.address(self.nodes.table),
            self.whole,
            cython.address(move),
            self.nodes.ahead,
        )
        return True

    def end_segment(self, node: int64_t, chains: Chains, previous: int32_t) -> int32_t:
        """Extend a solution by the points from `node`, and the held ones. There must be room."""
        cells: cython.p_double = row_of(cython.address(self.nodes.table), node)
        _work_on(self, cells, TILE, self.nodes.latest, self.whole, self.front.latest)
        return self.front.end_segment(0, self.nodes.ahead[node], chains, previous)

    def export(self) -> dict[str, Any]:
        width: int64_t = self.nodes.model.width
        size: int64_t = self.points.size
        table = {
            "position": [cython.cast(int64_t, self.held(i)[width]) for i in range(size)],
            "weight": [self.held(i)[width + 1] for i in range(size)],
        }
        for column in range(width):
            table[f"value_{column}"] = [self.held(i)[column] for i in range(size)]
        return table

    def restore(self, table: dict[str, Any]) -> cython.void:
        """Hold the points of a checked table again, after nodes that are restored."""
        width: int64_t = self.nodes.model.width
        self.points.size = 0
        if not self.reserve(len(table["position"])):
            raise MemoryError
        self.front.count, self.phase = self.nodes.count, self.nodes.count % self.length
        memcpy(self.front.latest, self.nodes.latest, self.point_size * _DOUBLE)
        memcpy(self.front.steps, self.nodes.steps, 3 * width * _DOUBLE)
        row: cython.p_double = self.nodes.scratch
        columns = [table[f"value_{column}"] for column in range(width)]
        for i, (position, weight) in enumerate(
            zip(table["position"], table["weight"], strict=True)
        ):
            for column in range(width):
                row[column] = columns[column][i]
            _hold(self, position, row, weight)
        if self.points.size:
            _sum_up(self)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _hold(
    runs: Runs,
    position: int64_t,
    row: cython.pointer[cython.const[cython.double]],
    weight: cython.double,
) -> cython.void:
    move: Move = runs.front.move_to(position, row, weight)
    newest: cython.p_double = runs.held(runs.points.size)
    alone: cython.p_double = newest + runs.point_size
    runs.points.size += 1
    memcpy(newest, runs.front.latest, runs.point_size * _DOUBLE)
    memset(alone, 0, runs.nodes.table.columns * _DOUBLE)
    alone[WEIGHT], alone[ROUGHNESS] = weight, move.jump
    runs.nodes.cost().start_run(cython.address(runs.nodes.model), cython.address(move), alone)

    runs.phase += 1
    index: int64_t
    if runs.phase == runs.length:
        runs.phase = 0
        for index in range(runs.points.size - 2, -1, -1):
            point: cython.p_double = runs.held(index)
            run: cython.p_double = point + runs.point_size
            _join(runs, run, run, point, run + runs.row_size, newest)
    elif runs.phase == 1 or runs.points.size == 1:
        memcpy(runs.recent, alone, runs.nodes.table.columns * _DOUBLE)
    else:
        _join(runs, runs.recent, runs.recent, newest - runs.row_size, alone, newest)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _sum_up(runs: Runs) -> cython.void:
    folded: int64_t = runs.points.size - runs.phase
    oldest: cython.p_double = runs.held(0) + runs.point_size
    if folded > 0 and runs.phase:
        _join(runs, runs.whole, oldest, runs.held(folded - 1), runs.recent, runs.front.latest)
    else:
        memcpy(
            runs.whole, oldest if folded > 0 else runs.recent, runs.nodes.table.columns * _DOUBLE
        )


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _between(runs: Runs, earlier: cython.p_double, later: cython.p_double) -> Move:
    """As much of the move from one point to another as a join needs."""
    width: int64_t = runs.nodes.model.width
    step: cython.p_double = runs.front.scratch
    column: int64_t
    for column in range(width):
        step[column] = (later[column] - earlier[column]) / runs.nodes.model.scale[column]
    return Move(step, later, later[width] - earlier[width], 0, 0, 0, 0)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _work_on(
    runs: Runs,
    cells: cython.p_double,
    stride: int64_t,
    end: cython.p_double,
    run: cython.p_double,
    run_end: cython.p_double,
) -> cython.void:
    """Put a node or a run in the front's row, and add a run. The ends are their last points."""
    row: cython.p_double = runs.front.table.cells
    column: int64_t
    for column in range(runs.nodes.table.columns):
        row[TILE * column] = cells[stride * column]
    move: Move = _between(runs, end, run_end)
    runs.nodes.cost().join(
        cython.address(runs.nodes.model),
        cython.address(runs.front.table),
        run,
        cython.address(move),
        cython.NULL,
    )


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _join(
    runs: Runs,
    both: cython.p_double,
    first: cython.p_double,
    first_end: cython.p_double,
    second: cython.p_double,
    second_end: cython.p_double,
) -> cython.void:
    _work_on(runs, first, 1, first_end, second, second_end)
    column: int64_t
    for column in range(runs.nodes.table.columns):
        both[column] = runs.front.table.cells[TILE * column]
