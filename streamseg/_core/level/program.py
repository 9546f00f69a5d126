"""Bellman's dynamic program, advanced one point at a time through all its layers."""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.streamseg._core.chains import Chains
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.layer import reserve
from cython.cimports.streamseg._core.level.pruning import admit, feed
from cython.cimports.streamseg._core.level.scoring import evict, score
from cython.cimports.streamseg._core.level.snapshot import export_layer, restore_layer
from cython.cimports.streamseg._core.level.structs import Interval, Layer, Link, Nodes, Rules
from cython.cimports.streamseg._core.solver import Solver, Status

from streamseg._core.level.snapshot import export_tree, restore_tree
from streamseg._core.level.validation import FIT, check_program

# Dead nodes leave the tree every 16 points. The schedule depends on the count alone, so a
# restored program holds the same nodes as one that never stopped.
COLLECTION_MASK = cython.declare(int64_t, 15)
CROWD = cython.declare(int64_t, 1000)
LIGHT = cython.declare(cython.double, 2.0**-20)  # a weight's share of the heaviest
_FIT_FIELDS = tuple(FIT)


class LevelSolver(Solver):
    tree: BorderTree
    chains: Chains
    layers: cython.pointer[Layer]
    rules: Rules
    position: int64_t
    comparisons: int64_t
    largest: int64_t
    warned: cython.bint
    heaviest: cython.double

    def __cinit__(self, problem: Any, terms: Any, centre: Any) -> None:
        """`terms` are the cost's coefficients (see costs.py), or None for squared error."""
        layer_count: cython.int = self.layer_count
        penalty, min_size, pruning = problem.penalty, problem.min_size, problem.pruning
        self.squared, self.centre = centre is not None, centre or 0.0
        self.tree = BorderTree(terms)
        self.chains = Chains(_FIT_FIELDS)
        self.layers = cython.cast(cython.pointer[Layer], calloc(layer_count, cython.sizeof(Layer)))
        if not self.layers:
            raise MemoryError
        k: cython.int
        for k in range(layer_count):
            if not reserve(self.layers + k, 1, min_size > 1):
                raise MemoryError
        self.rules = Rules(
            min_size=min_size,
            penalty=penalty or 0.0,
            penalized=penalty is not None,
            prunes=pruning != "none",
            inequality=pruning == "full",
            ranges=pruning == "full" and terms is None,
        )
        self.layers.dead = Interval(INFINITY, -INFINITY)
        admit(self.layers, 0, 0)

    def __dealloc__(self) -> None:
        for k in range(self.layer_count if self.layers else 0):
            free(self.layers[k].block)
        free(self.layers)

    def step(
        self, row: cython.pointer[cython.const[cython.double]], weight: cython.double
    ) -> Status:
        status: Status = self.prepare()
        if status != Status.TAKEN:
            return status
        end: cython.pointer[Layer] = self.layers + self.layer_count
        rules: cython.pointer[Rules] = cython.address(self.rules)

        value: cython.double = row[0]
        statistic: cython.double = value
        if self.squared:
            statistic = (value - self.centre) * (value - self.centre)
        shift: cython.double = self.tree.base
        self.tree.update(self.position, value, statistic, weight)
        self.position += 1
        self.heaviest = max(self.heaviest, weight)

        # The newest candidates start here, so the new base is their origin. An empty dead
        # range, which the very first candidate has, stays empty.
        shift -= self.tree.base
        layer: cython.pointer[Layer] = self.layers + (not rules.penalized)
        while layer < end and layer.size:
            layer.dead_low[layer.size - 1] += shift
            layer.dead_high[layer.size - 1] += shift
            layer += 1

        # Score before pruning: the tests speak only of later points.
        self.comparisons += score(self.layers, end, rules, self.tree, self.chains)
        if self.largest >= self.max_candidates:
            self.make_room()
        self.largest = feed(self.layers, end, rules, self.tree, weight < LIGHT * self.heaviest)
        if self.tree.count & COLLECTION_MASK == 0:
            self.collect_nodes()
        return Status.TAKEN

    def work(self) -> int64_t:
        return self.tree.nodes.size + self.layer_count * (self.largest + 8)

    def prepare(self) -> Status:
        """Check the limits and reserve memory, so that the step itself cannot fail."""
        if self.largest >= self.max_candidates and not self.approximate:
            return Status.FULL
        if self.largest > CROWD and not self.warned and self.crowded():
            self.warned = True
            return Status.CROWDED
        k: cython.int
        for k in range(self.layer_count):
            layer: cython.pointer[Layer] = self.layers + k
            if layer.size == layer.capacity and not reserve(
                layer, layer.size + 1, self.rules.min_size > 1
            ):
                return Status.NO_MEMORY
        if self.chains.size + self.layer_count > self.chains.capacity:
            self.collect_solutions()
            if not self.chains.make_room(self.layer_count, self.tree.count):
                return Status.NO_MEMORY
        return Status.TAKEN if self.tree.reserve(self.tree.nodes.size + 1) else Status.NO_MEMORY

    def crowded(self) -> cython.bint:
        """Whether more candidates live than anything but a trend explains."""
        extra: int64_t = self.largest - 2 * (self.rules.min_size - 1)
        if not self.rules.prunes or self.approximate or extra <= CROWD:
            return False
        # The paper's test alone keeps thousands on ordinary data.
        return self.rules.inequality or extra > self.tree.count - self.tree.count // 8

    def make_room(self) -> cython.void:
        k: cython.int
        for k in range(self.layer_count):
            if self.layers[k].size >= self.max_candidates and self.layers[k].ready >= 3:
                evict(self.layers + k, self.tree)
                self.exact = False

    def mark_nodes(self) -> int64_t:
        slot: cython.pointer[int64_t] = self.tree.nodes.slot
        k: cython.int
        i: int64_t
        self.tree.clear_marks()
        for k in range(self.layer_count):
            link: cython.pointer[Link] = self.layers[k].link
            for i in range(self.layers[k].size):
                slot[link[i].node] = 1
        # With the sharper tests, a border that has lost in every layer prunes nothing more.
        return self.tree.count_marks() if self.rules.inequality else self.tree.mark_borders()

    def collect_nodes(self) -> cython.void:
        slot: cython.pointer[int64_t] = self.tree.nodes.slot
        k: cython.int
        i: int64_t
        self.mark_nodes()
        self.tree.drop_unmarked()
        for k in range(self.layer_count):
            link: cython.pointer[Link] = self.layers[k].link
            for i in range(self.layers[k].size):
                link[i].node = cython.cast(int32_t, slot[link[i].node])

    def collect_solutions(self) -> cython.void:
        slot: cython.pointer[int32_t] = self.chains.slot
        layer: cython.pointer[Layer]
        k: cython.int
        i: int64_t
        self.chains.clear_marks()
        for k in range(self.layer_count):
            layer = self.layers + k
            slot[layer.best.solution] = 1
            for i in range(layer.size):
                slot[layer.link[i].solution] = 1
        self.chains.drop_unmarked()
        for k in range(self.layer_count):
            layer = self.layers + k
            layer.best.solution = slot[layer.best.solution]
            for i in range(layer.size):
                layer.link[i].solution = slot[layer.link[i].solution]

    def solution(self, layer: cython.int) -> list[dict]:
        if not 0 <= layer < self.layer_count:
            raise IndexError(layer)
        return self.chains.read(self.layers[layer].best.solution)

    def costs(self) -> list[float]:
        return [
            self.layers[k].cost.head + self.layers[k].cost.tail
            if self.layers[k].best.solution
            else INFINITY
            for k in range(self.layer_count)
        ]

    def candidates(self) -> list[list[int]]:
        nodes: cython.pointer[Nodes] = cython.address(self.tree.nodes)
        found = []
        for k in range(self.layer_count):
            link: cython.pointer[Link] = self.layers[k].link
            starts = []
            for i in range(self.layers[k].size):
                waiting: cython.bint = link[i].node == nodes.size
                starts.append(self.position if waiting else nodes.position[link[i].node])
            found.append(starts)
        return found

    def count_candidates(self) -> int:
        total: int64_t = 0
        for k in range(self.layer_count):
            total += self.layers[k].size
        return total

    def count_nodes(self) -> int:
        return self.mark_nodes()

    def live_starts(self) -> set[int]:
        self.collect_solutions()
        return self.chains.starts().union(*self.candidates())

    def find_settled(self) -> int:
        """The solution that every candidate begins with, for the penalized program."""
        layer: cython.pointer[Layer] = self.layers
        shared: int32_t = cython.cast(int32_t, self.chains.piece(layer.best.solution).previous)
        i: int64_t
        for i in range(layer.size):
            if not shared:
                break
            shared = self.chains.common_prefix(shared, layer.link[i].solution)
        return shared

    def count_settled(self) -> int:
        return self.chains.depth(self.find_settled())

    def drop_settled(self) -> None:
        shared: int32_t = self.find_settled()
        if not shared:
            return
        i: int64_t
        for i in range(self.layers.size):
            if self.layers.link[i].solution == shared:
                self.layers.link[i].solution = 0
        self.settled = self.chains.cut(shared)

    def export(self) -> dict[str, Any]:
        # Without garbage, the numbering of the segments depends on the history alone.
        self.collect_solutions()
        k: cython.int
        layers = []
        for k in range(self.layer_count):
            layers.append(export_layer(self.layers + k))
        return {
            "position": self.position,
            "settled": self.settled,
            "comparisons": self.comparisons,
            "heaviest": self.heaviest,
            "exact": self.exact,
            "warned": self.warned,
            "tree": export_tree(self.tree),
            "segments": self.chains.export(),
            "layers": layers,
        }

    def check(self, state: Any) -> None:
        check_program(
            state,
            self.layer_count,
            penalized=bool(self.rules.penalized),
            logarithmic=bool(self.tree.form.logarithmic),
            min_size=self.rules.min_size,
            max_candidates=self.max_candidates,
        )

    def restore(self, state: dict[str, Any]) -> None:
        restore_tree(self.tree, state["tree"])
        self.chains.restore(state["segments"])
        k: cython.int
        for k in range(self.layer_count):
            restore_layer(self.layers + k, state["layers"][k], self.rules.min_size > 1)
            self.largest = max(self.largest, self.layers[k].size)
        self.position, self.settled = state["position"], state["settled"]
        self.skipped = self.position - self.tree.count
        self.comparisons, self.heaviest = state["comparisons"], state["heaviest"]
        self.exact, self.warned = state["exact"], state["warned"]
