"""The two solvers under a cost that is a Python function of sums and weights.

A row holds the values of a point and then its statistic. Before a step, one call prices every
node as it will be after the step, so a cost that fails leaves the solver as it was. The step is
then refused, and `failure` holds the exception.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.level.program import LevelSolver
from cython.cimports.streamseg._core.level.structs import Nodes, Point
from cython.cimports.streamseg._core.shared.solver import Status
from cython.cimports.streamseg._core.vector.program import VectorSolver
from cython.cimports.streamseg._core.vector.seam import OWN, RANK, WEIGHT

from streamseg._checkpoint.checks import STATISTIC, check_list, require
from streamseg.errors import InvalidValueError

Row = cython.typedef(cython.pointer[cython.const[cython.double]])

# The cost of fewer than min_size points may be undefined. This keeps such a start unpruned.
_UNKNOWN = cython.declare(cython.double, -1e290)
_SUMS = cython.declare(cython.int, OWN + 1)  # as in vector/costs/column_means.h


@cython.final
@cython.cclass
class Pricer:
    """Gathers the segments of one step: each node's own, and then each one's with the window."""

    cost: object
    dimension: int64_t
    totals: cython.double[:, ::1]  # a row for each segment asked about: its sums and its weight
    places: cython.longlong[::1]
    costs: cython.double[::1]
    table: object
    asked: int64_t

    def __cinit__(self, cost: Any, dimension: int64_t) -> None:
        self.cost, self.dimension = cost, dimension
        self.costs = np.empty(0)

    @cython.cfunc
    def begin(self, segments: int64_t) -> cython.void:
        if segments >= self.costs.shape[0]:
            room = 2 * segments + 2
            self.totals = self.table = np.empty((room, self.dimension + 1))
            self.places = np.empty(room, np.longlong)
            self.costs = np.empty(room)
        self.costs[:segments] = _UNKNOWN
        self.asked = 0

    @cython.cfunc
    def ask(self, place: int64_t, weight: cython.double) -> cython.p_double:
        """Return where the segment's sums go."""
        self.places[self.asked], self.totals[self.asked, self.dimension] = place, weight
        self.asked += 1
        return cython.address(self.totals[self.asked - 1, 0])

    @cython.cfunc
    def price(self) -> cython.p_double:
        if self.asked:
            found: cython.const[cython.double][:] = self.cost(self.table[: self.asked])
            i: int64_t
            for i in range(min(self.asked, found.shape[0])):
                self.costs[self.places[i]] = found[i]
        return cython.address(self.costs[0])


@cython.final
@cython.cclass
class UserLevelSolver(LevelSolver):
    """For one value and a statistic of one dimension. Give it logarithmic terms, and `use`."""

    pricer: Pricer
    failure = cython.declare(object, visibility="public")

    def use(self, cost: Any) -> Any:
        """`cost` takes a table of sums and weights, and returns a checked array of doubles."""
        self.pricer, self.width = Pricer(cost, 1), 2
        return self

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, row: Row, weight: cython.double) -> Status:
        with cython.gil:
            try:
                self.given = self.price(row[1], weight)
            except BaseException as error:
                self.failure = error
                return Status.REFUSED
        return LevelSolver.step(self, row, weight)

    @cython.cfunc
    def price(self, statistic: cython.double, weight: cython.double) -> cython.p_double:
        nodes: cython.pointer[Nodes] = cython.address(self.tree.nodes)
        delay: int64_t = self.rules.delay
        old: int64_t = nodes.size
        size: int64_t = 0 if self.filling() else old + 1
        taken: Point = Point(0, 0, statistic, weight, 0)  # the point that the tree will take
        coming: cython.double = weight * statistic
        if delay and size:
            taken = self.window.held(0).point
            coming, weight = coming + self.window.whole.sum, weight + self.window.whole.weight
        self.pricer.begin(2 * size)
        i: int64_t
        for i in range(size):
            total: cython.double = nodes.sum[i] if i < old else 0
            mass: cython.double = nodes.weight[i] if i < old else 0
            self.pricer.ask(size + i, mass + weight)[0] = total + coming
            if delay and i < old and self.tree.count - nodes.rank[i] >= delay:
                self.pricer.ask(i, mass + taken.weight)[0] = total + taken.weight * taken.statistic
        costs: cython.p_double = self.pricer.price()
        _check_unchanged(old, nodes.size)
        for i in range(0 if delay else size):
            costs[i] = costs[size + i]
        return costs

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def work(self) -> int64_t:
        return 4 * LevelSolver.work(self) + 10_000

    def export(self) -> dict[str, Any]:
        state = LevelSolver.export(self)
        if self.rules.delay:
            held = range(self.window.points.size)
            state["window"]["statistic"] = [self.window.held(i).point.statistic for i in held]
        return state

    def check(self, state: Any) -> None:
        LevelSolver.check(self, state)
        if self.rules.delay:
            window = state["window"]
            check_list(window["statistic"], "the window", len(window["value"]), float, STATISTIC)
            is_full = len(window["value"]) == self.rules.delay
            require(is_full or not state["tree"]["count"], "the window is too short")

    def restore(self, state: dict[str, Any]) -> None:
        LevelSolver.restore(self, state)
        if self.rules.delay:
            for i, statistic in enumerate(state["window"]["statistic"]):
                self.window.held(i).point.statistic = statistic
            self.window.refresh()


@cython.final
@cython.cclass
class UserVectorSolver(VectorSolver):
    """For any other statistic. Give it the cost `column_means` for whole rows, and `use`."""

    pricer: Pricer
    failure = cython.declare(object, visibility="public")

    def use(self, cost: Any, dimension: int64_t) -> Any:
        self.pricer = Pricer(cost, dimension)
        if self.pruner is not None:
            self.pruner.regions = False  # they are those of squared error
        return self

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, row: Row, weight: cython.double) -> Status:
        with cython.gil:
            try:
                self.given = self.price(row, weight)
            except BaseException as error:
                self.failure = error
                return Status.REFUSED
        return VectorSolver.step(self, row, weight)

    @cython.cfunc
    def price(self, row: Row, weight: cython.double) -> cython.p_double:
        delayed: cython.bint = self.window is not None
        delay: int64_t = self.window.length if delayed else 0
        old: int64_t = self.nodes.table.size
        size: int64_t = 0 if delayed and self.window.points.size < delay else old + 1
        first: int64_t = self.width - self.pricer.dimension
        taken: Row = row  # the point that the nodes will take
        if delayed and size:
            taken = self.window.held(0)
        added: cython.double = taken[self.width + 1] if delayed and size else weight
        self.pricer.begin(2 * size)
        i: int64_t
        column: int64_t
        sums: cython.p_double
        for i in range(size):
            mass: cython.double = self.nodes.cell(i, WEIGHT) if i < old else 0
            points: cython.double = self.nodes.count - self.nodes.cell(i, RANK) if i < old else 0
            if points + 1 >= self.min_size + delay:
                sums = self.pricer.ask(i, mass + added)
                for column in range(first, self.width):
                    sums[column - first] = self.sum_of(i, column) + added * taken[column]
            if delayed:
                held: cython.double = self.window.whole[WEIGHT]
                sums = self.pricer.ask(size + i, mass + held + weight)
                for column in range(first, self.width):
                    later: cython.double = self.window.whole[_SUMS + column]
                    later += held * self.latest()[column]
                    sums[column - first] = self.sum_of(i, column) + later + weight * row[column]
        costs: cython.p_double = self.pricer.price()
        _check_unchanged(old, self.nodes.table.size)
        for i in range(0 if delayed else size):
            costs[size + i] = costs[i]
        return costs

    @cython.cfunc
    def sum_of(self, node: int64_t, column: int64_t) -> cython.double:
        if node == self.nodes.table.size:
            return 0
        about_latest: cython.double = self.nodes.cell(node, _SUMS + column)
        return about_latest + self.nodes.cell(node, WEIGHT) * self.nodes.latest[column]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def work(self) -> int64_t:
        return 4 * VectorSolver.work(self) + 10_000


@cython.cfunc
def _check_unchanged(nodes_before: int64_t, nodes_now: int64_t) -> cython.void:
    if nodes_before != nodes_now:
        raise InvalidValueError("a cost must not use the engine that calls it")
