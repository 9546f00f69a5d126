"""Bellman's dynamic program for a cost with several parameters, one point at a time."""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core.shared import queues
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.shared.layered import LayeredSolver, Ties
from cython.cimports.streamseg._core.shared.link import Arrival, Link, arrivals
from cython.cimports.streamseg._core.shared.pending_starts import (
    enqueue,
    export_pending,
    keep_pending_followers,
    restore_pending,
)
from cython.cimports.streamseg._core.shared.solver import Status
from cython.cimports.streamseg._core.vector.layer import (
    Layer,
    admit,
    count_ready,
    drop_expired,
    export_layer,
    find_optimum,
    follow,
    reserve,
    restore_layer,
)
from cython.cimports.streamseg._core.vector.nodes import Nodes
from cython.cimports.streamseg._core.vector.pruning import Pruner
from cython.cimports.streamseg._core.vector.runs import Runs
from cython.cimports.streamseg._core.vector.seam import POSITION, RANK, WEIGHT
from cython.cimports.streamseg._core.vector.thinning import thin

from streamseg._core.shared.problem import MOST_YOUNG
from streamseg._core.shared.solution import Solution
from streamseg._core.vector.validation import FIT, check_program

# More candidates than long noise explains. With many columns, noise keeps every point.
CROWD = cython.declare(int64_t, 3000)
WIDE_CROWD = cython.declare(int64_t, 20_000)


class VectorSolver(LayeredSolver):
    nodes: Nodes
    pruner: Pruner
    window: Runs
    layers: cython.pointer[Layer]
    position: int64_t
    comparisons: int64_t
    largest: int64_t
    warned: cython.bint
    exact: cython.bint
    dropped: int64_t

    def __cinit__(
        self, problem: Any, cost: str, scale: Any = (1.0,), floors: Any = (), categories: int = 0
    ) -> None:
        """`cost` names a file in costs/. The other arguments make the `Model` of seam.h.

        A piece's `details` are those that the cost describes.
        """
        delay = problem.min_size - 1 if problem.min_size > MOST_YOUNG else 0
        self.nodes = Nodes(cost, scale, floors, categories, delayed=delay > 0)
        if delay:
            self.window = Runs(
                self.nodes, Nodes(cost, scale, floors, categories, delayed=False), delay
            )
        self.width, self.min_size = len(scale), problem.min_size - delay
        self.penalized, self.penalty = problem.penalty is not None, problem.penalty or 0.0
        if problem.pruning != "none":
            self.pruner = Pruner(self.nodes, self.min_size, problem.pruning == "full")
        details: int64_t = self.nodes.sizes.details
        self.chains = Chains((*FIT, *[f"detail_{index}" for index in range(details)]))
        self.layers = cython.cast(
            cython.pointer[Layer], calloc(self.layer_count, cython.sizeof(Layer))
        )
        if not self.layers or not reserve(self.layers, 1):
            raise MemoryError
        for k in range(self.layer_count):
            self.layers[k].due = INFINITY
        admit(self.layers, 0, follow(self.layers, 0, 0))

    def __dealloc__(self) -> None:
        for k in range(self.layer_count if self.layers else 0):
            free(self.layers[k].block)
            free(self.layers[k].pending.block)
        free(self.layers)

    @property
    def floors(self) -> tuple[float, ...]:
        return tuple([self.nodes.floors[column] for column in range(self.nodes.model.width)])

    def step(
        self, row: cython.pointer[cython.const[cython.double]], weight: cython.double
    ) -> Status:
        status: Status = self.prepare()
        if status != Status.TAKEN:
            return status
        self.position += 1
        if self.window is None:
            self.nodes.update(self.position - 1, row, weight)
        elif not self.window.slide(self.position - 1, row, weight):
            return Status.TAKEN
        if self.given:
            size: int64_t = self.nodes.table.size
            memcpy(self.nodes.costs, self.given, size * cython.sizeof(cython.double))
            memcpy(self.nodes.ahead, self.given + size, size * cython.sizeof(cython.double))

        # Score before pruning: the tests speak only of later points.
        solved: cython.int = 0
        while solved < self.layer_count and self.has_first_segment():
            ready: int64_t = count_ready(self.layers + solved, self.nodes, self.min_size)
            if not ready:
                break
            find_optimum(self.layers + solved, ready, self.nodes, self.window, self.chains)
            self.comparisons += ready if solved or self.penalized else 0
            solved += 1

        self.largest = 1
        total: int64_t = 0
        admitted: cython.bint = False
        k: cython.int
        for k in range(solved if self.penalized else min(solved, self.layer_count - 1)):
            layer: cython.pointer[Layer] = self.layers + k + (not self.penalized)
            admitted |= self.feed(layer, self.layers + k)
            self.largest = max(self.largest, layer.size)
            total += layer.size
        self.dropped += not admitted  # then no candidate starts at the nodes' next point
        if self.dropped > total // 4 + 8:
            self.collect_nodes()
        return Status.TAKEN

    def work(self) -> int64_t:
        # Sweeps take several times as long as the scoring between them.
        return self.nodes.table.size * self.nodes.table.columns + 8 * self.layer_count * (
            self.largest + 8
        )

    def count_points(self) -> int64_t:
        return self.nodes.count + (0 if self.window is None else self.window.points.size)

    def has_first_segment(self) -> cython.bint:
        # A window is full before the nodes take a point, and makes up the rest of min_size.
        return self.nodes.count >= self.lead + self.min_size

    def latest(self) -> cython.pointer[cython.const[cython.double]]:
        return self.nodes.latest if self.window is None else self.window.front.latest

    def prepare(self) -> Status:
        """Check the limits and reserve memory, so that the step itself cannot fail."""
        if not self.approximate:
            if self.largest >= self.max_candidates:
                return Status.FULL
            prunes_noise: cython.bint = 0 < self.nodes.sizes.dimensions <= 3
            crowd: int64_t = (CROWD if prunes_noise else WIDE_CROWD) + 2 * self.min_size
            if self.largest > crowd and self.pruner is not None and not self.warned:
                self.warned = True
                return Status.CROWDED
        limited: cython.bint = self.penalized and (self.pruner is not None or self.approximate)
        if limited and self.limit_unsettled() != Status.TAKEN:
            return Status.UNSETTLED
        k: cython.int
        for k in range(self.layer_count):
            layer: cython.pointer[Layer] = self.layers + k
            if layer.size == layer.capacity and not reserve(layer, layer.size + 1):
                return Status.NO_MEMORY
            if self.window is not None and not queues.make_room(
                cython.address(layer.pending), cython.sizeof(Arrival), 1
            ):
                return Status.NO_MEMORY
        if self.window is not None and not self.window.reserve(1):
            return Status.NO_MEMORY
        pieces: int64_t = self.chains.size + self.layer_count
        if pieces > self.chains.capacity and not self.reserve_pieces(1):
            return Status.NO_MEMORY
        return Status.TAKEN if self.nodes.reserve(self.nodes.table.size + 2) else Status.NO_MEMORY

    def feed(
        self, layer: cython.pointer[Layer], source: cython.pointer[cython.const[Layer]]
    ) -> cython.bint:
        """Send a layer the start after its source's optimum, and drop the candidates that can go.

        Return whether it admitted a start, which is the one that the nodes have reached.
        """
        start: Arrival = follow(source, self.penalty, self.count_points())
        if self.window is not None and not enqueue(
            cython.address(layer.pending), cython.address(start), self.nodes.count
        ):
            return False
        admit(layer, cython.cast(int32_t, self.nodes.table.size), start)
        if self.pruner is not None:
            self.pruner.prune(layer, self.max_candidates, self.exact)
        if layer.due <= self.nodes.count:
            self.dropped += drop_expired(layer, self.nodes.count)
        if layer.size > self.max_candidates and self.approximate:
            # The newest has no node yet, and so cannot be asked whether it is ready.
            layer.size -= 1
            ready: int64_t = count_ready(layer, self.nodes, self.min_size)
            layer.size += 1
            thin(layer, ready, layer.size - self.max_candidates + ready // 8, self.nodes)
            self.dropped += drop_expired(layer, self.nodes.count)
            layer.swept = layer.size - layer.beaten
            self.exact = False
        return True

    def collect_nodes(self) -> cython.void:
        """No result depends on when this runs."""
        self.nodes.clear_marks()
        self.mark_starts(self.nodes.slot, 0, self.layer_count)
        self.nodes.drop_unmarked()
        self.renumber_starts(self.nodes.slot, 0, self.layer_count)
        self.dropped = 0

    def ties(self, layer: cython.int) -> Ties:
        own: cython.pointer[Layer] = self.layers + layer
        return Ties(
            own.link,
            own.size,
            cython.address(own.solution),
            arrivals(cython.address(own.pending)),
            own.pending.size,
        )

    def start_of(self, node: int64_t) -> int64_t:
        if node < self.nodes.table.size:
            return cython.cast(int64_t, self.nodes.cell(node, POSITION))
        if self.window is None or not self.window.points.size:
            return self.position
        return cython.cast(int64_t, self.window.held(0)[self.nodes.model.width])

    def held_starts(self, first: int64_t) -> list:
        starts = []
        i: int64_t = self.count_points() - self.nodes.count
        while i and self.window.held(i - 1)[self.nodes.model.width] >= first:
            i -= 1
            starts.append(cython.cast(int64_t, self.window.held(i)[self.nodes.model.width]))
        return starts

    def is_ready(self, node: int64_t) -> cython.bint:
        if node == self.nodes.table.size:
            return self.min_size == 1
        return self.nodes.count - self.nodes.cell(node, RANK) + 1 >= self.min_size

    def keep_followers(self, prefix: int32_t) -> cython.void:
        layer: cython.pointer[Layer] = self.layers
        i: int64_t
        for i in range(layer.size):
            follows: cython.bint = self.chains.begins_with(layer.link[i].solution, prefix)
            layer.expiry[i] = INFINITY if follows else 0
        self.dropped += drop_expired(layer, self.nodes.count)
        layer.swept = self.largest = layer.size
        keep_pending_followers(cython.address(layer.pending), self.chains, prefix)

    def reprice(self, penalty: cython.double) -> None:
        """Charge another penalty for every change that has not settled, from the next point on.

        What the old one has pruned stays pruned, so the search is no longer exact.
        """
        layer: cython.pointer[Layer] = self.layers
        pending: cython.pointer[Arrival] = arrivals(cython.address(layer.pending))
        rise: cython.double = penalty - self.penalty
        settled: int32_t = self.find_settled()
        i: int64_t
        for i in range(layer.size):
            layer.prior_head[i] += rise * _pieces_after(
                self.chains, layer.link[i].solution, settled
            )
        for i in range(layer.pending.size):
            pending[i].prior.head += rise * _pieces_after(self.chains, pending[i].solution, settled)
        self.penalty = penalty
        self.exact = self.exact and not rise

    def settle(self, position: int64_t) -> None:
        """Under a penalty, make the optimum's changes up to a position final, at some risk."""
        layer: cython.pointer[Layer] = self.layers
        prefix: int32_t = layer.solution
        while prefix and self.chains.piece(prefix).position > position:
            prefix = self.chains.shortened(prefix, 1)
        prefix = self.chains.shortened(prefix, 1)
        if not prefix or self.chains.begins_with(self.find_settled(), prefix):
            return
        i: int64_t
        for i in range(layer.size):
            link: Link = layer.link[i]
            if self.chains.begins_with(link.solution, prefix) and self.is_ready(link.node):
                self.keep_followers(prefix)
                self.exact = False
                return

    def solution(self, layer: cython.int) -> Solution:
        if not 0 <= layer < self.layer_count:
            raise IndexError(layer)
        solution = _VectorSolution(self.chains, self.layers[layer].solution)
        solution.least = self.nodes.cost().least(cython.address(self.nodes.model))
        solution.details = self.chains.fields[len(FIT) :]
        return solution

    def optima_table(self) -> dict[str, Any]:
        least: cython.double = self.nodes.cost().least(cython.address(self.nodes.model))
        pieces = LayeredSolver.optima_table(self)
        return pieces | {"level": pieces["mean"], "cost": pieces["cost"] + least * pieces["weight"]}

    def costs(self) -> list[float]:
        least: cython.double = self.nodes.cost().least(cython.address(self.nodes.model))
        # The oldest node covers the stream, unless there is a penalty.
        held: cython.double = 0.0 if self.window is None else self.window.whole[WEIGHT]
        left_out: cython.double = least * (self.nodes.cell(0, WEIGHT) + held)
        return [
            (self.layers[k].cost_head + left_out) + self.layers[k].cost_tail
            if self.layers[k].solution
            else INFINITY
            for k in range(self.layer_count)
        ]

    def count_nodes(self) -> int:
        self.collect_nodes()
        return self.nodes.table.size

    def export(self) -> dict[str, Any]:
        # Without garbage, the numbering of nodes and segments depends on the history alone.
        self.collect_nodes()
        self.collect_solutions()
        k: cython.int
        layers = []
        for k in range(self.layer_count):
            layers.append(export_layer(self.layers + k))
            if self.window is not None:
                layers[k]["waiting"] = export_pending(cython.address(self.layers[k].pending))
        return {
            "position": self.position,
            "settled": self.settled,
            "comparisons": self.comparisons,
            "exact": self.exact,
            "warned": self.warned,
            "nodes": self.nodes.export(),
            "segments": self.chains.export(),
            "layers": layers,
            **({} if self.window is None else {"window": self.window.export()}),
            **({"lead": self.lead} if self.lead else {}),
        }

    def check(self, state: Any) -> None:
        check_program(
            state,
            self.layer_count,
            penalized=bool(self.penalized),
            min_size=self.min_size + (0 if self.window is None else self.window.length),
            delayed=self.window is not None,
            width=self.nodes.model.width,
            node_columns=self.nodes.table.columns,
            fields=self.chains.fields,
        )

    def restore(self, state: dict[str, Any]) -> None:
        self.nodes.restore(state["nodes"])
        if self.window is not None:
            self.window.restore(state["window"])
        self.chains.restore(state["segments"])
        self.largest = 1
        k: cython.int
        for k in range(self.layer_count):
            restore_layer(self.layers + k, state["layers"][k])
            if self.window is not None:
                restore_pending(
                    cython.address(self.layers[k].pending), state["layers"][k]["waiting"]
                )
            self.largest = max(self.largest, self.layers[k].size)
        self.position, self.settled = state["position"], state["settled"]
        self.skipped = self.position - self.count_points()
        self.comparisons, self.lead = state["comparisons"], state.get("lead", 0)
        self.exact, self.warned = state["exact"], state["warned"]


@cython.cfunc
def _pieces_after(chains: Chains, solution: int64_t, prefix: int32_t) -> int64_t:
    count: int64_t = 0
    while solution > prefix:
        solution, count = chains.piece(solution).previous, count + 1
    return count


class _VectorSolution(Solution):
    """Its costs get back the `least` for each unit of weight, which the solver leaves out."""

    least: float
    details: tuple  # the names of the fields after those of FIT

    def costs(self) -> list[float]:
        costs, weights = self.column("cost"), self.column("weight")
        return [costs[i] + self.least * weights[i] for i in range(len(costs))]

    def pieces(self) -> list[dict]:
        pieces = Solution.pieces(self)
        for piece in pieces:
            piece["level"] = piece["mean"]
            piece["cost"] += self.least * piece["weight"]
            piece["details"] = tuple([piece.pop(name) for name in self.details])
        return pieces
