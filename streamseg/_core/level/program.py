"""Bellman's dynamic program, advanced one point at a time through all its layers."""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.streamseg._core.chains import Chains
from cython.cimports.streamseg._core.layered import LayeredSolver, Ties
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.layer import move, reserve
from cython.cimports.streamseg._core.level.pruning import admit, feed
from cython.cimports.streamseg._core.level.scoring import evict, score
from cython.cimports.streamseg._core.level.snapshot import export_layer, restore_layer
from cython.cimports.streamseg._core.level.structs import Interval, Layer, Rules
from cython.cimports.streamseg._core.solver import Status

from streamseg._core.level.snapshot import export_tree, restore_tree
from streamseg._core.level.validation import FIT, check_program

# Dead nodes leave the tree every 16 points. The schedule depends on the count alone, so a
# restored program holds the same nodes as one that never stopped.
COLLECTION_MASK = cython.declare(int64_t, 15)
CROWD = cython.declare(int64_t, 1000)
LIGHT = cython.declare(cython.double, 2.0**-20)  # a weight's share of the heaviest
_FIT_FIELDS = tuple(FIT)


class LevelSolver(LayeredSolver):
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
        # The weaker tests never drop the first start, so only a bound on the work concerns them.
        limited: cython.bint = self.rules.penalized and (self.rules.inequality or self.approximate)
        if limited and self.limit_unsettled() != Status.TAKEN:
            return Status.UNSETTLED
        k: cython.int
        for k in range(self.layer_count):
            layer: cython.pointer[Layer] = self.layers + k
            if layer.size == layer.capacity and not reserve(
                layer, layer.size + 1, self.rules.min_size > 1
            ):
                return Status.NO_MEMORY
        if self.chains.size + self.layer_count > self.chains.capacity and not self.reserve_pieces():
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
        self.tree.clear_marks()
        self.mark_starts(self.tree.nodes.slot)
        # With the sharper tests, a border that has lost in every layer prunes nothing more.
        return self.tree.count_marks() if self.rules.inequality else self.tree.mark_borders()

    def collect_nodes(self) -> cython.void:
        self.mark_nodes()
        self.tree.drop_unmarked()
        self.renumber_starts(self.tree.nodes.slot)

    def ties(self, layer: cython.int) -> Ties:
        own: cython.pointer[Layer] = self.layers + layer
        return Ties(own.link, own.size, cython.address(own.best.solution))

    def start_of(self, node: int64_t) -> int64_t:
        return self.position if node == self.tree.nodes.size else self.tree.nodes.position[node]

    def is_ready(self, node: int64_t) -> cython.bint:
        age: int64_t = (
            self.tree.count - self.tree.nodes.rank[node] if node < self.tree.nodes.size else 0
        )
        return age + 1 >= self.rules.min_size

    def keep_followers(self, prefix: int32_t) -> cython.void:
        layer: cython.pointer[Layer] = self.layers
        kept: int64_t = 0
        i: int64_t
        for i in range(layer.size):
            if self.chains.begins_with(layer.link[i].solution, prefix):
                move(layer, i, kept)
                if layer.expiry:
                    layer.expiry[kept] = INFINITY
                kept += 1
        layer.size = self.largest = kept

    def costs(self) -> list[float]:
        return [
            self.layers[k].cost.head + self.layers[k].cost.tail
            if self.layers[k].best.solution
            else INFINITY
            for k in range(self.layer_count)
        ]

    def count_nodes(self) -> int:
        return self.mark_nodes()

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
