"""A floor on each column's variance that follows how the stream's first values are rounded.

Until a point differs from the first, the state does not depend on the floor. From there the
points are held, and are solved again whenever they show a finer resolution. So at every point the
result is exact for the floors that it reports.
"""

import gc
from typing import Any

import cython
from cython.cimports.libc.math import M_PI, fabs
from cython.cimports.libc.stdint import INT64_MAX, int64_t
from cython.cimports.streamseg._core.shared.solver import Status
from cython.cimports.streamseg._core.vector.program import VectorSolver
from cython.cimports.streamseg._core.vector.seam import WIDEST_MATRIX

from streamseg._core.vector.validation import by_column, check_warm_up

WARM_UP = 200
LEAST_FLOOR = 1e-30  # that of a constant column


class FloorLearner(VectorSolver):
    """Give it the arguments of a `VectorSolver`, with the floors for a constant stream."""

    held: Any
    start: Any
    position: int64_t
    max_candidates: int64_t
    warned: cython.bint

    def __cinit__(self, *arguments: Any) -> None:
        self.held = []

    def step(
        self, row: cython.pointer[cython.const[cython.double]], weight: cython.double
    ) -> Status:
        if self.held is None or (self.start is None and self.repeats(row)):
            return VectorSolver.step(self, row, weight)
        with cython.gil:
            # A collection could run Python code, and so another thread, in the middle of the step.
            collecting = gc.isenabled()
            gc.disable()
            try:
                return self.learn(row, weight)
            except MemoryError:
                return Status.NO_MEMORY
            finally:
                if collecting:
                    gc.enable()

    def repeats(self, row: cython.pointer[cython.const[cython.double]]) -> cython.bint:
        """Whether a point is the first, or the same as the latest."""
        column: int64_t
        for column in range(self.width if self.count_points() else 0):
            if row[column] != self.latest()[column]:
                return False
        return True

    def learn(
        self, row: cython.pointer[cython.const[cython.double]], weight: cython.double
    ) -> Status:
        start = self.start or VectorSolver.export(self)
        status: Status = VectorSolver.step(self, row, weight)
        if status != Status.TAKEN:
            return status
        self.start = start
        self.held.append((self.position - 1, *[row[c] for c in range(self.width)], weight))
        if _floors_of(start, self.held, self.width) != self.floors:
            self.replay()
        if len(self.held) == WARM_UP:
            self.held = self.start = None
        return status

    def replay(self) -> cython.void:
        # These points were taken once, so the limit and the warning cannot refuse them now.
        limit: int64_t = self.max_candidates
        warned: cython.bint = self.warned
        for column, floor in enumerate(_floors_of(self.start, self.held, self.width)):
            self.nodes.floors[column] = floor
        VectorSolver.restore(self, self.start)
        self.warned = True
        self.max_candidates = limit if self.approximate else INT64_MAX
        row = cython.declare(cython.double[WIDEST_MATRIX])
        try:
            for position, *values, weight in self.held:
                for column in range(self.width):
                    row[column] = values[column]
                self.position, self.skipped = position, position - self.count_points()
                if VectorSolver.step(self, row, weight) != Status.TAKEN:
                    raise MemoryError
        finally:
            self.max_candidates, self.warned = limit, warned

    def live_starts(self) -> set[int]:
        starts = VectorSolver.live_starts(self)
        if self.start is not None:
            starts.update(self.start["segments"]["position"])
            starts.update(map(int, self.start["nodes"]["columns"][0]))
            if self.window is not None:
                starts.update(self.start["window"]["position"])
            starts.update([point[0] for point in self.held])
        return starts

    def recent_starts(self, first: int64_t) -> set[int]:
        if self.start is None:
            return VectorSolver.recent_starts(self, first)
        return {start for start in self.live_starts() if start >= first}

    def count_settled(self) -> int:
        return VectorSolver.count_settled(self) if self.held is None else 0

    def export(self) -> dict[str, Any]:
        if self.held is None:
            floors = zip(by_column("floor", self.width), self.floors, strict=True)
            return VectorSolver.export(self) | dict(floors)
        names = ("position", *by_column("value", self.width), "weight")
        held = {name: [point[i] for point in self.held] for i, name in enumerate(names)}
        return {**(self.start or VectorSolver.export(self)), "held": held, "until": self.position}

    def check(self, state: Any) -> None:
        VectorSolver.check(self, state)
        check_warm_up(state, WARM_UP, self.width)

    def restore(self, state: dict[str, Any]) -> None:
        VectorSolver.restore(self, state)
        if "held" not in state:
            self.held = None
            for column, name in enumerate(by_column("floor", self.width)):
                self.nodes.floors[column] = state[name]
            return
        names = ("position", *by_column("value", self.width), "weight")
        self.held = list(zip(*[state["held"][name] for name in names], strict=True))
        if self.held:
            self.start = VectorSolver.export(self)
            self.replay()
        self.position = state["until"]
        self.skipped = self.position - self.count_points()


@cython.cfunc
def _floors_of(start: dict, held: list, width: int64_t) -> tuple:
    return tuple([_floor_of(start, held, column) for column in range(width)])


@cython.cfunc
def _floor_of(start: dict, held: list, column: int64_t) -> cython.double:
    """The variance at which a value rounded to the finest gap seen would be certain."""
    constant = start["nodes"]["latest"][column]
    if "window" in start:
        constant = start["window"][f"value_{column}"][0]
    values: list = [constant, *[point[1 + column] for point in held]]
    i: cython.Py_ssize_t
    values.sort()
    gap: cython.double = values[len(held)] - values[0]
    size = sorted([fabs(value) for value in values])[len(held) * 9 // 10]  # spikes aside
    # Arithmetic leaves equal values a few last digits apart, which is no resolution.
    noise: cython.double = min(1e-7 * gap, 1e-11 * size)
    for i in range(len(held)):
        between: cython.double = values[i + 1] - values[i]
        if noise < between < gap:
            gap = between
    return max(1e-300, gap * gap / (2 * M_PI)) if gap else LEAST_FLOOR
