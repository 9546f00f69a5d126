"""Mean and variance, with a floor that follows how the stream's first values are rounded.

Until a value differs from the first, the state does not depend on the floor. From there the
points are held, and are solved again whenever they show a finer resolution. So at every point the
result is exact for the floor that it reports.
"""

import gc
from typing import Any

import cython
from cython.cimports.libc.math import M_PI, fabs
from cython.cimports.libc.stdint import INT64_MAX, int64_t
from cython.cimports.streamseg._core.shared.solver import Status
from cython.cimports.streamseg._core.vector.program import VectorSolver

from streamseg._core.vector.validation import check_warm_up

WARM_UP = 200


class FloorLearner(VectorSolver):
    """Give it the arguments of a `VectorSolver`, with the floor for a constant stream."""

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
        if self.held is None or (
            self.start is None and (not self.count_points() or row[0] == self.latest()[0])
        ):
            return VectorSolver.step(self, row, weight)
        with cython.gil:
            # A collection could run Python code, and so another thread, in the middle of the step.
            collecting = gc.isenabled()
            gc.disable()
            try:
                return self.learn(row[0], weight)
            except MemoryError:
                return Status.NO_MEMORY
            finally:
                if collecting:
                    gc.enable()

    def learn(self, value: cython.double, weight: cython.double) -> Status:
        start = self.start or VectorSolver.export(self)
        status: Status = VectorSolver.step(self, cython.address(value), weight)
        if status != Status.TAKEN:
            return status
        self.start = start
        self.held.append((self.position - 1, value, weight))
        if _floor_of(start, self.held) != self.nodes.model.floor:
            self.replay()
        if len(self.held) == WARM_UP:
            self.held = self.start = None
        return status

    def replay(self) -> cython.void:
        # These points were taken once, so the limit and the warning cannot refuse them now.
        limit: int64_t = self.max_candidates
        warned: cython.bint = self.warned
        self.nodes.model.floor = _floor_of(self.start, self.held)
        VectorSolver.restore(self, self.start)
        self.warned = True
        self.max_candidates = limit if self.approximate else INT64_MAX
        value: cython.double
        weight: cython.double
        try:
            for position, value, weight in self.held:
                self.position, self.skipped = position, position - self.count_points()
                if VectorSolver.step(self, cython.address(value), weight) != Status.TAKEN:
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
            return {**VectorSolver.export(self), "floor": self.nodes.model.floor}
        names = ("position", "value", "weight")
        held = {name: [point[i] for point in self.held] for i, name in enumerate(names)}
        return {**(self.start or VectorSolver.export(self)), "held": held, "until": self.position}

    def check(self, state: Any) -> None:
        VectorSolver.check(self, state)
        check_warm_up(state, WARM_UP)

    def restore(self, state: dict[str, Any]) -> None:
        VectorSolver.restore(self, state)
        if "held" not in state:
            self.held, self.nodes.model.floor = None, state["floor"]
            return
        table = state["held"]
        self.held = list(zip(table["position"], table["value"], table["weight"], strict=True))
        if self.held:
            self.start = VectorSolver.export(self)
            self.replay()
        self.position = state["until"]
        self.skipped = self.position - self.count_points()


@cython.cfunc
def _floor_of(start: dict, held: list) -> cython.double:
    """The variance at which a value rounded to the finest gap seen would be certain."""
    constant = start["window"]["value_0"] if "window" in start else start["nodes"]["latest"]
    values: list = [constant[0], *[point[1] for point in held]]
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
    return max(1e-300, gap * gap / (2 * M_PI))
