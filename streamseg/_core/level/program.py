"""Bellman's dynamic program, advanced one point at a time through all its layers."""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core.level.batch import Stage, free_batch, reserve_batch, take_batch
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.dispatch import batch_loops, loops
from cython.cimports.streamseg._core.level.layer import (
    admit,
    is_beaten,
    move,
    reserve,
    reserve_points,
    shift_dead,
)
from cython.cimports.streamseg._core.level.optimum import lightness, statistic_of
from cython.cimports.streamseg._core.level.pruning import DUAL_INTERVAL, feed, prune_by_dual
from cython.cimports.streamseg._core.level.scoring import evict, score
from cython.cimports.streamseg._core.level.snapshot import export_layer, restore_layer
from cython.cimports.streamseg._core.level.structs import (
    BATCH,
    Batch,
    Layer,
    Nodes,
    Point,
    Rules,
    Stretch,
)
from cython.cimports.streamseg._core.level.window import Window
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.shared.layered import LayeredSolver, Ties
from cython.cimports.streamseg._core.shared.link import Interval, arrivals
from cython.cimports.streamseg._core.shared.pending_starts import keep_pending_followers
from cython.cimports.streamseg._core.shared.solver import Sample, Status

from streamseg._core.level.snapshot import export_tree, export_window, restore_tree, restore_window
from streamseg._core.level.validation import FIT, check_program

# Dead nodes leave the tree every BATCH points. With mean ranges, so do beaten candidates once the
# stream is long; short streams come in great numbers, and are kept small. The schedule depends on
# the count alone, so a restored program holds the same as one that never stopped.
LONG = cython.declare(int64_t, 256)
CROWD = cython.declare(int64_t, 1000)
MOST_TRACED = cython.declare(int64_t, 4096)  # nodes, which bounds the scratch of a batch
_FIT_FIELDS = tuple(FIT)


class LevelSolver(LayeredSolver):
    tree: BorderTree
    window: Window
    batch: cython.pointer[Batch]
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
        self.tree = BorderTree(terms, delayed=min_size > 1)
        if min_size > 1:
            self.window = Window(self.tree, min_size - 1)
        self.chains = Chains(_FIT_FIELDS)
        self.layers = cython.cast(cython.pointer[Layer], calloc(layer_count, cython.sizeof(Layer)))
        if not self.layers:
            raise MemoryError
        k: cython.int
        for k in range(layer_count):
            if not reserve(self.layers + k, 1):
                raise MemoryError
        self.rules = Rules(
            delay=min_size - 1,
            penalty=penalty or 0.0,
            penalized=penalty is not None,
            prunes=pruning != "none",
            inequality=pruning == "full",
            ranges=pruning == "full" and terms is None,
            squared=centre is not None,
            centre=centre or 0.0,
            # Where all trials succeed, log(DBL_MIN) multiplies the rounding of the failures.
            light_margin=1024 if terms is not None and terms.sign < 0 else 1,
        )
        self.tree.keep_borders(self.needs_borders())
        self.layers.incoming.dead = Interval(INFINITY, -INFINITY)
        admit(self.layers, 0, cython.address(self.layers.incoming))

    def __dealloc__(self) -> None:
        for k in range(self.layer_count if self.layers else 0):
            free(self.layers[k].block)
            free(self.layers[k].pending.block)
        free(self.layers)
        free_batch(self.batch)

    def step(
        self, row: cython.pointer[cython.const[cython.double]], weight: cython.double
    ) -> Status:
        status: Status = self.prepare()
        if status != Status.TAKEN:
            return status
        end: cython.pointer[Layer] = self.layers + self.layer_count
        rules: cython.pointer[Rules] = cython.address(self.rules)

        statistic: cython.double = row[1] if self.given else statistic_of(row[0], rules)
        point: Point = Point(self.position, row[0], statistic, weight, 0)
        self.position += 1
        self.heaviest = max(self.heaviest, weight)
        moved: cython.bint = not rules.delay or self.window.slide(cython.address(point))
        if moved:
            self.update_tree(cython.address(point))
        nodes: cython.pointer[Nodes] = cython.address(self.tree.nodes)
        if self.given:
            memcpy(nodes.cost, self.given, nodes.size * cython.sizeof(cython.double))
            memcpy(nodes.ahead, self.given + nodes.size, nodes.size * cython.sizeof(cython.double))
        elif rules.delay:
            held: cython.pointer[Stretch] = cython.address(self.window.whole)
            loops().look_ahead(nodes, cython.address(self.tree.form), held)

        # Score before pruning: the tests speak only of later points.
        self.comparisons += score(
            self.layers, end, rules, self.tree, self.window, self.chains, moved
        )
        if moved and self.largest >= self.max_candidates:
            self.make_room()
        due: cython.bint = moved and self.tree.count % BATCH == 0
        lingers: cython.bint = rules.ranges and not nodes.bordered and self.tree.count >= LONG
        self.largest = feed(
            self.layers,
            end,
            rules,
            self.tree,
            self.chains,
            self.count_points(),
            lightness(weight, self.heaviest) > 0,
            due or not lingers or self.largest + 1 >= self.max_candidates,
        )
        if due:
            self.collect_nodes()
        return Status.TAKEN

    def refresh_window(self) -> cython.void:
        """Work out the rest of a window whose positions, values and weights were restored."""
        i: int64_t
        for i in range(self.window.points.size):
            point: cython.pointer[Point] = cython.address(self.window.held(i).point)
            point.statistic = statistic_of(point.value, cython.address(self.rules))
        self.window.refresh()

    def needs_borders(self) -> cython.bint:
        """The sharper tests prune as well without them, and faster.

        But what the bounded mode evicts, and so its answer, depends on every detail of pruning.
        It keeps those with which it was released.
        """
        if self.approximate:
            return not (self.rules.ranges and self.rules.delay)
        return not self.rules.inequality

    def takes_dual_test(self) -> cython.bint:
        """It needs a built-in logarithmic cost, and is one of the sharper tests."""
        return self.tree.form.logarithmic and self.width == 1 and not self.needs_borders()

    def update_tree(self, point: cython.pointer[Point]) -> cython.void:
        root: int64_t = self.tree.nodes.size
        shift: cython.double = self.tree.base
        if self.tree.nodes.bordered != self.needs_borders():
            self.tree.keep_borders(self.needs_borders())
        self.tree.update(point.position, point.value, point.statistic, point.weight)
        # The newest candidates start here, so the new base is their origin.
        shift -= self.tree.base
        k: cython.int
        for k in range(self.layer_count):
            layer: cython.pointer[Layer] = self.layers + k
            if layer.size and layer.link[layer.size - 1].node == root:
                shift_dead(layer, layer.size - 1, shift)

    def batch_size(self) -> int64_t:
        if self.tree.count % BATCH or self.tree.count < LONG:
            return 0
        if self.tree.nodes.bordered or self.needs_borders():
            return 0
        # Batches know no user's cost, and a window only with squared error.
        if self.width > 1 or (self.rules.delay and not self.rules.ranges):
            return 0
        # Nothing that `prepare` looks out for may come up on the way.
        if self.largest > self.batch_limit():
            return 0
        if self.rules.penalized and self.points_to_settling_check() < BATCH:
            return 0
        if self.filling():
            return 0
        # In a batch that feeds itself each new winner costs a round, which wide vectors make cheap.
        if self.rules.delay < BATCH and self.layers.turns >= 2 * batch_loops().lanes:
            return 0
        k: cython.int
        for k in range(not self.rules.penalized, self.layer_count):
            if not self.layers[k].size or self.layers[k].pending.size != self.rules.delay:
                return 0
        return BATCH if self.tree.nodes.size <= MOST_TRACED else 0

    def take_batch(self, samples: cython.pointer[cython.const[Sample]]) -> cython.bint:
        pieces: int64_t = BATCH * self.layer_count
        if self.chains.size + pieces > self.chains.capacity and not self.reserve_pieces(BATCH):
            return False
        stage: Stage = self.stage(0, self.layer_count)
        stage.batch = self.batch
        roomy: cython.bint = reserve_batch(cython.address(stage), self.tree, self.window)
        self.batch = stage.batch
        if not roomy:
            return False
        take_batch(cython.address(stage), samples, self.tree, self.window, self.chains)
        self.catch_up(cython.address(stage), samples[BATCH - 1].position)
        self.collect_nodes()
        return True

    def stage(self, first: cython.int, end: cython.int) -> Stage:
        return Stage(
            layers=self.layers,
            layer_count=self.layer_count,
            first=first,
            end=end,
            rules=cython.address(self.rules),
            batch=cython.NULL,
            heaviest=self.heaviest,
            pieces=self.chains.size,
            comparisons=0,
            handed=cython.NULL,
        )

    def catch_up(self, stage: cython.pointer[Stage], position: int64_t) -> cython.void:
        """Count the batches of a stage, whose last point was at this position."""
        self.chains.size, self.heaviest = stage.pieces, stage.heaviest
        self.comparisons += stage.comparisons
        self.position = position + 1
        self.skipped = self.position - self.count_points()
        self.largest = 1
        k: cython.int
        for k in range(self.layer_count):
            self.largest = max(self.largest, self.layers[k].size)

    def batch_limit(self) -> int64_t:
        """The size of a layer up to which a batch brings up neither a warning nor the limit."""
        limit: int64_t = self.max_candidates - 1
        return (limit if self.warned or self.approximate else min(limit, CROWD)) - BATCH

    def end_batches(self) -> cython.void:
        free_batch(self.batch)
        self.batch = cython.NULL

    def work(self) -> int64_t:
        return self.tree.nodes.size + self.layer_count * (self.largest + 8)

    def count_points(self) -> int64_t:
        return self.tree.count + (self.window.points.size if self.rules.delay else 0)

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
        pieces: int64_t = self.chains.size + self.layer_count
        if pieces > self.chains.capacity and not self.reserve_pieces(1):
            return Status.NO_MEMORY
        fed: cython.pointer[Layer] = self.layers + (not self.rules.penalized)
        roomy: cython.bint = reserve_points(
            fed, self.layers + self.layer_count, self.tree, self.window, 1
        )
        return Status.TAKEN if roomy else Status.NO_MEMORY

    def crowded(self) -> cython.bint:
        """Whether more candidates live than anything but a trend explains."""
        if not self.rules.prunes or self.approximate or self.filling():
            return False
        # The paper's test alone keeps thousands on ordinary data.
        if not self.rules.inequality and self.largest <= self.tree.count - self.tree.count // 8:
            return False
        k: cython.int
        i: int64_t
        for k in range(self.layer_count):
            layer: cython.pointer[Layer] = self.layers + k
            unbeaten: int64_t = 0
            for i in range(layer.size):
                unbeaten += not is_beaten(layer, i, self.rules.ranges)
            if unbeaten > CROWD:
                return True
        return False

    def filling(self) -> cython.bint:
        """Whether the window has yet to fill, so that the youngest candidates cannot win."""
        return self.rules.delay and self.window.points.size < self.rules.delay

    def make_room(self) -> cython.void:
        k: cython.int
        for k in range(self.layer_count):
            if self.layers[k].size >= self.max_candidates and self.layers[k].ready >= 3:
                evict(self.layers + k, self.tree)
                self.exact = False

    def mark_nodes(self) -> cython.void:
        self.tree.clear_marks()
        self.mark_starts(self.tree.nodes.slot, 0, self.layer_count)
        # With the sharper tests, a border that has lost in every layer prunes nothing more.
        if not self.rules.inequality:
            self.tree.mark_borders()

    def collect_nodes(self) -> cython.void:
        self.layers.turns = self.layers.turns * 3 // 4
        if self.tree.count % DUAL_INTERVAL == 0 and self.takes_dual_test():
            self.largest = prune_by_dual(self.layers, self.layers + self.layer_count, self.tree)
        self.mark_nodes()
        self.tree.drop_unmarked()
        self.renumber_starts(self.tree.nodes.slot, 0, self.layer_count)

    def ties(self, layer: cython.int) -> Ties:
        own: cython.pointer[Layer] = self.layers + layer
        return Ties(
            own.link,
            own.size,
            cython.address(own.best.solution),
            arrivals(cython.address(own.pending)),
            own.pending.size,
        )

    def start_of(self, node: int64_t) -> int64_t:
        if node < self.tree.nodes.size:
            return self.tree.nodes.position[node]
        held: cython.bint = self.rules.delay and self.window.points.size
        return self.window.held(0).point.position if held else self.position

    def held_starts(self, first: int64_t) -> list:
        starts = []
        i: int64_t = self.window.points.size if self.rules.delay else 0
        while i and self.window.held(i - 1).point.position >= first:
            i -= 1
            starts.append(self.window.held(i).point.position)
        return starts

    def is_ready(self, node: int64_t) -> cython.bint:
        rank: int64_t = (
            self.tree.nodes.rank[node] if node < self.tree.nodes.size else self.tree.count
        )
        return self.count_points() - rank >= self.rules.delay

    def is_beaten(self, candidate: int64_t) -> cython.bint:
        if candidate == self.layers.size - 1 or self.filling():
            return False
        return is_beaten(self.layers, candidate, self.rules.ranges)

    def drop_beaten(self) -> cython.void:
        layer: cython.pointer[Layer] = self.layers
        kept: int64_t = 0
        i: int64_t
        for i in range(layer.size):
            if not self.is_beaten(i):
                move(layer, i, kept)
                kept += 1
        layer.size = self.largest = kept

    def keep_followers(self, prefix: int32_t) -> cython.void:
        layer: cython.pointer[Layer] = self.layers
        kept: int64_t = 0
        i: int64_t
        for i in range(layer.size):
            if self.chains.begins_with(layer.link[i].solution, prefix):
                move(layer, i, kept)
                kept += 1
        layer.size = self.largest = kept
        keep_pending_followers(cython.address(layer.pending), self.chains, prefix)

    def costs(self) -> list[float]:
        return [
            self.layers[k].best.cost.head + self.layers[k].best.cost.tail
            if self.layers[k].best.solution
            else INFINITY
            for k in range(self.layer_count)
        ]

    def count_nodes(self) -> int:
        self.mark_nodes()
        return self.tree.count_marks()

    def export(self) -> dict[str, Any]:
        # Without garbage, the numbering of the segments depends on the history alone.
        self.collect_solutions()
        k: cython.int
        layers = []
        for k in range(self.layer_count):
            layers.append(export_layer(self.layers + k, self.rules.delay > 0))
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
            **({"window": export_window(self.window)} if self.rules.delay else {}),
        }

    def check(self, state: Any) -> None:
        check_program(
            state,
            self.layer_count,
            penalized=bool(self.rules.penalized),
            logarithmic=bool(self.tree.form.logarithmic),
            signed=self.width > 1,  # the statistic is given, and may be anything
            centre=self.rules.centre if self.rules.squared else None,
            bordered=not self.rules.inequality,
            min_size=self.rules.delay + 1,
            max_candidates=self.max_candidates,
        )

    def restore(self, state: dict[str, Any]) -> None:
        restore_tree(self.tree, state["tree"])
        if self.rules.delay:
            self.tree.keep_borders(self.needs_borders())
            restore_window(self.window, state.get("window"))
            self.refresh_window()
        self.chains.restore(state["segments"])
        k: cython.int
        for k in range(self.layer_count):
            restore_layer(self.layers + k, state["layers"][k], self.rules.delay > 0)
            self.largest = max(self.largest, self.layers[k].size)
        self.position, self.settled = state["position"], state["settled"]
        self.skipped = self.position - self.count_points()
        self.comparisons, self.heaviest = state["comparisons"], state["heaviest"]
        self.exact, self.warned = state["exact"], state["warned"]
