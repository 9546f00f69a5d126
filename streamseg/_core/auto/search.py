"""Optimal partitioning of several weighted signals, with a price that may vary by position.

The first `width` signals are the data's columns, and may be lines in time. The last `counts` count
events, and any between are levels, of one value or of several. A segment costs its weighted squared
error in every line or level, its Poisson deviance in every count, the price that held at its start,
and that start's `slope_price` for each column in which it is a line. Under a cycle, a column may
instead scale or shift that cycle, for a share of `slope_price`.
"""

from itertools import pairwise
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import INT64_MAX, int64_t, uint8_t
from cython.cimports.streamseg._core.auto.candidates import Candidates, Start
from cython.cimports.streamseg._core.auto.loops import CYCLE_PRICE, REGRESSORS, first_least
from cython.cimports.streamseg._core.auto.segment_stats import (
    Moments,
    Node,
    Regression,
    SegmentStats,
    address_of,
)
from cython.cimports.streamseg._core.shared.coder import Coder

# Candidates leave every 16 rows. The schedule depends on the count alone, so neither the size
# of the batches nor a restart changes a bit.
SWEEP = cython.declare(int64_t, 16)
ROWS_AT_ONCE = cython.declare(int64_t, 256)  # between checks for room and for Ctrl-C
# Unsettled starts allowed for each candidate allowed.
NODES_PER_CANDIDATE = cython.declare(int64_t, 8)
# A change is settled promptly at this many times the rows by which its place is in doubt.
PATIENCE = cython.declare(int64_t, 1)
# A candidate is close, and is not frozen, if it trails by less than this share of the price.
CLOSE = cython.declare(cython.double, 0.5)

_COUNTERS = ("count", "best", "best_cost", "comparisons", "exact")


@cython.final
@cython.cclass
class Search(Candidates):
    """At `limit` candidates it drops the least promising, and `exact` becomes False."""

    stats: SegmentStats
    width: int64_t
    trend: cython.bint
    min_size: int64_t
    first_size: int64_t  # min_size for the first segment
    prunes: cython.bint
    limit = cython.declare(int64_t, visibility="public")
    prompt = cython.declare(cython.bint, visibility="public")  # settle before it is proved
    # The fewest candidates at which some are frozen. Rounding then depends on the batches, since
    # each call of `feed` ends with a thaw.
    freezes_from = cython.declare(int64_t, visibility="public")
    count = cython.declare(int64_t, visibility="public")  # rows that were not all spikes
    comparisons = cython.declare(int64_t, visibility="public")
    exact = cython.declare(cython.bint, visibility="public")
    # The optimum so far: the node of its last start, that segment's lines, and its cost.
    best = cython.declare(int64_t, visibility="public")
    best_lines: cython.pointer[uint8_t]
    line_table: object
    best_cost = cython.declare(cython.double, visibility="public")

    def __cinit__(
        self,
        width: int64_t,
        signals: int64_t,
        trend: cython.bint,
        min_size: int64_t,
        limit: int64_t,
        prunes: cython.bint = True,
        counts: int64_t = 0,
        first_size: int64_t = 0,
        sizes: Any = (),
        cyclic: cython.bint = False,
    ) -> None:
        """`sizes` are the numbers of values in the levels, if any has more than one."""
        if not (
            0 < width <= signals - counts <= signals
            and 0 <= first_size <= min_size > 0
            and (not sizes or (len(sizes) == signals - counts - width and min(sizes) > 0))
        ):
            raise ValueError("impossible shape")
        self.stats = SegmentStats(width)
        self.width, self.trend = width, trend
        self.min_size, self.limit, self.prunes = min_size, limit, prunes
        self.first_size = first_size or min_size
        self.line_table = np.zeros(width, np.uint8)
        self.best_lines = cython.cast(cython.pointer[uint8_t], address_of(self.line_table))
        self.exact, self.freezes_from = True, INT64_MAX
        levels = list(sizes) or [1] * (signals - counts - width)
        lines: int64_t = width if trend or cyclic else 0  # with no trend, their time stands still
        self.lay_out(lines, REGRESSORS * cyclic, [1] * (width - lines) + levels, counts)

    def feed(
        self,
        positions: cython.const[int64_t][::1],
        times: cython.const[cython.double][::1],
        signals: cython.const[cython.double][:, ::1],
        precisions: cython.const[cython.double][:, ::1],
        raw: cython.const[cython.double][:, ::1],
        weights: cython.const[cython.double][:, ::1],
        price: cython.double,
        slope_price: cython.double,
        cycles: cython.const[cython.double][:, ::1] = None,
    ) -> list:
        """Take rows, and return what settled: the row's index, the piece, and the next so far.

        `precisions` weigh each signal in the search, and are 0 at a spike. `raw` and `weights`
        have a cell for each column, and go only into the pieces' statistics. A `cyclic` search
        needs `cycles`, with each column's cycle and its derivative.
        """
        count: int64_t = positions.shape[0]
        if not (
            count == times.shape[0] == signals.shape[0] == precisions.shape[0]
            and count == raw.shape[0] == weights.shape[0]
            and (signals.shape[1], precisions.shape[1]) == (self.cells, self.signal_count)
            and raw.shape[1] == weights.shape[1] == self.width
            and (
                not self.regressors
                or (
                    cycles is not None
                    and (cycles.shape[0], cycles.shape[1]) == (count, REGRESSORS * self.width)
                )
            )
        ):
            raise ValueError("the arrays differ in shape")
        settled = []
        row: int64_t = 0
        while row < count:
            stop: int64_t = min(count, row + ROWS_AT_ONCE)
            room: int64_t = min(self.size + stop - row, max(self.size, self.limit) + SWEEP)
            self.reserve(room + room // 4 * (room >= self.freezes_from))
            self.stats.reserve(self.stats.size + min(count, ROWS_AT_ONCE) + 1)
            with cython.nogil:
                while row < stop and self.size < self.stride and not self.stats.root:
                    y: cython.p_const_double = cython.address(signals[row, 0])
                    w: cython.p_const_double = cython.address(precisions[row, 0])
                    x: cython.p_const_double = (
                        cython.address(cycles[row, 0]) if self.regressors else cython.NULL
                    )
                    self.step(positions[row], times[row], x, y, w, price, slope_price)
                    self.stats.record(
                        times[row],
                        x,
                        y,
                        w,
                        cython.address(raw[row, 0]),
                        cython.address(weights[row, 0]),
                    )
                    row += 1
                if row == count:
                    self.rejoin()
            settled += [(row - 1, *pair) for pair in self.take_settled()]
        return settled

    def settle(self, position: int64_t) -> list:
        """Keep to the optimum up to a position. Returns what settled, each with the next so far."""
        last: int64_t = self.stats.size - 1
        while last > 0 and self.stats.nodes[last].position > position:
            last -= 1
        # A start with too few rows after it has had no chance yet.
        if last <= 0 or last > self.starts[self.count_ready() - 1].node:
            return []
        i: int64_t
        for i in range(self.size):
            self.goes[i] = False
        self.commit(last)
        self.compact()
        self.collect()
        return self.take_settled()

    @cython.cfunc
    def take_settled(self) -> list:
        if not self.stats.root:
            return []
        pieces: list = self.stats.take_settled()
        i: int64_t
        for i in range(self.size):
            self.starts[i].node -= len(pieces)
        self.best -= len(pieces)
        pieces.append(self.stats.first_piece(self.best, self.line_table))
        return list(pairwise(pieces))

    def feed_piece(
        self,
        piece: Any,
        means: cython.const[cython.double][::1],
        precisions: cython.const[cython.double][::1],
        price: cython.double,
        slope_price: cython.double,
    ) -> None:
        """Take rows that are known by their statistics, and that no change may fall within.

        `means` and `precisions` are each signal's. Their misfit is left out, since every solution
        would pay it.
        """
        shapes = means.shape[0], precisions.shape[0], *piece.moments.shape
        if shapes != (self.cells, self.signal_count, 2, self.width):
            raise ValueError("the arrays differ in shape")
        self.reserve(self.size + 1)
        self.stats.reserve(self.stats.size + 1)
        prior: cython.double = self.best_cost + price if self.size else 0.0
        node: int64_t = self.stats.open(piece.position, piece.time, self.best, self.best_lines)
        self.admit(node, self.count, prior, slope_price)
        self.stats.record_piece(piece)
        self.reset_scores(0, self.size)
        x = cython.declare(cython.double[3])  # the time and the regressors
        signal: int64_t
        k: int64_t
        for signal in range(self.width):
            kept: Moments = self.stats.moments[2 * node * self.width + signal]
            share: cython.double = precisions[signal] / kept.weight if kept.weight else 0
            self.scatter(signal, self.size, 0, kept.span * share * self.trend, kept.slope)
            x[0] = kept.time * self.trend
            for k in range(self.regressors):
                own: Regression = kept.shift if k else kept.scale
                x[1 + k] = own.centre
                self.regressor_scatter(
                    signal, self.size, k, own.squares * share, own.products * share
                )
            self.add(signal, 0, self.size, x, cython.address(kept.mean), precisions[signal])
        for signal in range(self.width, self.signal_count):
            y: cython.p_const_double = cython.address(means[self.signals[signal].cell])
            self.add(signal, 0, self.size, x, y, precisions[signal])
        self.count += max(1, piece.rows)
        self.choose(self.count_ready())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(
        self,
        position: int64_t,
        time: cython.double,
        x: cython.p_const_double,
        y: cython.p_const_double,
        w: cython.p_const_double,
        price: cython.double,
        slope_price: cython.double,
    ) -> cython.void:
        if not self.size:
            self.admit(self.stats.open(position, time, 0, self.best_lines), 0, 0.0, slope_price)
        signal: int64_t = 0
        while signal < self.signal_count and w[signal] == 0:
            signal += 1
        if signal == self.signal_count:
            return
        # A row that is set aside in every column starts no segment, and adds to no one's size.
        is_kept: cython.bint = signal < self.width
        if is_kept and self.count >= self.first_size:
            if self.size >= self.limit or (self.count % SWEEP == 0 and self.is_stale()):
                self.rejoin()
                self.sweep(price + self.sloped * slope_price)
                if self.prunes and self.size >= self.freezes_from and not self.stats.root:
                    self.freeze(
                        self.best_cost + CLOSE * price, min(self.limit, self.stride) - SWEEP
                    )
            node: int64_t = self.stats.open(position, time, self.best, self.best_lines)
            self.admit(node, self.count, self.best_cost + price, slope_price)
        self.add_row(time * self.trend, x, y, w)
        self.count += is_kept
        self.choose(self.count_ready())
        if self.frozen and self.score[self.frozen] <= self.best_cost:
            self.rejoin()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def rejoin(self) -> cython.void:
        """Let any frozen candidates compete again."""
        if self.frozen:
            self.thaw()
            self.choose(self.count_ready())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_ready(self) -> int64_t:
        """How many candidates, from the oldest, have min_size rows. The first always counts."""
        ready: int64_t = max(self.first_active() + 1, self.size - self.min_size + 1)
        while ready < self.size and self.starts[ready].rank <= self.count - self.min_size:
            ready += 1
        return ready

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, ready: int64_t) -> cython.void:
        """Find the best of the first candidates. Among equals the longest last segment wins."""
        first: int64_t = self.first_active()
        winner: int64_t = first + first_least(self.score + first, ready - first)
        self.best, self.best_cost = self.starts[winner].node, self.score[winner]
        i: int64_t
        k: int64_t
        for i in range(self.sloped):
            saving: cython.double = self.tilt(i, winner) - self.slope_price[winner]
            self.best_lines[i] = saving > 0
            for k in range(self.regressors):
                other = self.gain(i, k, winner) - CYCLE_PRICE * self.slope_price[winner]
                if other > max(saving, 0.0):
                    self.best_lines[i], saving = 2 << k, other  # SCALE or SHIFT
        self.comparisons += ready - first

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sweep(self, margin: cython.double) -> cython.void:
        """Drop the candidates that cannot win again, and more if there are still too many.

        Splitting a segment here never raises its error, and costs at most `margin`. So one that
        trails by more loses for ever to the start about to be admitted, once that has min_size.
        """
        i: int64_t
        alive: int64_t = 0
        for i in range(self.size):
            start: cython.pointer[Start] = self.starts + i
            if self.prunes and self.score[i] > self.best_cost + margin:
                start.expiry = min(start.expiry, self.count + self.min_size - 1)
            self.goes[i] = start.expiry <= self.count and start.node != self.best
            alive += not self.goes[i]
        if self.stats.size - self.stats.root > NODES_PER_CANDIDATE * self.limit:
            self.commit((self.stats.root + self.stats.size) // 2)
        elif self.prompt:
            self.decide()
        if alive >= self.limit:
            self.compact()
            self.thin(self.limit - min(SWEEP, max(1, (self.limit - self.min_size) // 2)))
        self.compact()
        self.collect()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def thin(self, size: int64_t) -> cython.void:
        """Mark candidates until `size` are left, keeping the oldest, the best and the newest.

        Those go first that lie close to their neighbours for their age, and trail far behind.
        """
        last: int64_t = self.count_ready() - 1
        i: int64_t
        for i in range(1, last):
            self.risks[i] = self.risk(i - 1, i, i + 1)
        for _ in range(self.size - size if last > 1 else 0):
            victim: int64_t = 1 + first_least(self.risks + 1, last - 1)
            if not self.risks[victim] < INFINITY:
                return
            self.goes[victim], self.risks[victim], self.exact = True, INFINITY, False
            before: int64_t = self.neighbour(victim, -1)
            after: int64_t = self.neighbour(victim, 1)
            if before > 0:
                self.risks[before] = self.risk(self.neighbour(before, -1), before, after)
            if after < last:
                self.risks[after] = self.risk(before, after, self.neighbour(after, 1))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def neighbour(self, i: int64_t, direction: int64_t) -> int64_t:
        i += direction
        while self.goes[i]:
            i += direction
        return i

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def risk(self, before: int64_t, i: int64_t, after: int64_t) -> cython.double:
        lag: cython.double = self.score[i] - self.best_cost
        if not lag > 0:
            return INFINITY if self.starts[i].node == self.best else 0
        older: cython.double = self.count - self.starts[before].rank
        younger: cython.double = self.count - self.starts[after].rank
        risk: cython.double = (older - younger) / (older + younger) / lag
        # A dip in the scores marks a likely change.
        return 4 * risk if self.score[i] < min(self.score[before], self.score[after]) else risk

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def decide(self) -> cython.void:
        """Settle the optimum's first change once only its exact place is still in doubt."""
        nodes: cython.pointer[Node] = self.stats.nodes
        root: int64_t = self.stats.root
        if self.starts[0].node == root or self.best == root:
            return
        first: int64_t = self.best
        while nodes[first].previous != root:
            first = nodes[first].previous
        doubt: int64_t = 0  # the rows from the earliest rival place to this one
        age: int64_t = 0
        node: int64_t
        for node in range(root + 1, self.stats.size):
            if node < first:
                doubt += nodes[node].rows
            else:
                age += nodes[node].rows
        if age >= SWEEP + PATIENCE * doubt:
            self.commit(first)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def commit(self, last: int64_t) -> cython.void:
        """Mark the candidates whose solutions differ from the optimum up to node `last`."""
        anchor: int64_t = self.ancestor(self.best, last)
        i: int64_t
        for i in range(self.size):
            if not self.goes[i] and self.ancestor(self.starts[i].node, last) != anchor:
                self.goes[i], self.exact = True, False

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def ancestor(self, node: int64_t, last: int64_t) -> int64_t:
        while node > last:
            node = self.stats.nodes[node].previous
        return node

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def collect(self) -> cython.void:
        """Merge the nodes that nothing uses, and measure costs from the least prior."""
        i: int64_t
        base: cython.double = INFINITY
        self.stats.clear_marks()
        self.stats.slot[self.best] = 1
        for i in range(self.size):
            self.stats.slot[self.starts[i].node] = 1
            base = min(base, self.prior[i])
        self.stats.drop_unmarked()
        self.best, self.best_cost = self.stats.slot[self.best], self.best_cost - base
        for i in range(self.size):
            self.starts[i].node = self.stats.slot[self.starts[i].node]
            self.prior[i] -= base
            self.score[i] -= base

    @property
    def has_open_change(self) -> bool:
        return self.best != self.stats.root

    @property
    def lead(self) -> float:
        """By how much the optimum beats the solution that has no further change."""
        has_rival = self.size and self.starts[0].node == self.stats.root
        return self.score[0] - self.best_cost if has_rival else INFINITY

    def pieces(self) -> list:
        """The unsettled part of the optimum."""
        return self.stats.read(self.best, self.line_table) if self.size else []

    def parts(self) -> list:
        """The unsettled rows, cut wherever a segment may start."""
        return [self.stats.piece(i, i + 1, self.line_table) for i in range(self.stats.size)]

    def finish(self, margin: cython.double) -> None:
        """Let the last segment be of any size, if that saves `margin`. No more rows may be fed."""
        i: int64_t
        if self.size:
            for i in range(self.count_ready(), self.size):
                self.score[i] += margin
            self.choose(self.size)

    def live_starts(self) -> list:
        """Every position at which a piece that is not yet settled may start."""
        return [self.stats.nodes[node].position for node in range(self.stats.size)]

    def packed(self) -> bytes:
        """The state in about a fifth of the room, since most of its words repeat."""
        coder: Coder = Coder()
        words: int64_t = self.size * (self.rows + 3) + self.stats.size * (5 + 40 * self.width)
        if not coder.start_writing(words + self.width + 8):
            raise MemoryError
        self.code(coder)
        size: int64_t = coder.finish_writing()
        return coder.buffer[:size]

    def unpack(self, data: bytes) -> None:
        """Fill a new search from what one of its shape has packed."""
        coder: Coder = Coder()
        coder.start_reading(data, len(data))
        self.code(coder)

    @cython.cfunc
    def code(self, coder: Coder) -> object:
        """Write the state or read it, as the coder does. A read leaves room for more rows."""
        stats: SegmentStats = self.stats
        size: int64_t = coder.whole(self.size, INT64_MAX)
        nodes: int64_t = coder.whole(stats.size, INT64_MAX)
        if coder.loading:
            self.reserve(size + 2 * SWEEP)
            stats.reserve(nodes + ROWS_AT_ONCE // 2)
        self.size, stats.size = size, nodes
        self.count = coder.whole(self.count, INT64_MAX)
        self.best = coder.whole(self.best, INT64_MAX)
        self.comparisons = coder.whole(self.comparisons, INT64_MAX)
        self.exact = coder.whole(self.exact, 1)
        i: int64_t
        for i in range(self.width):
            self.best_lines[i] = coder.whole(self.best_lines[i], 255)
        for i in range(nodes * self.width):
            stats.lines[i] = coder.whole(stats.lines[i], 255)
        coder.doubles(cython.address(self.best_cost), 1, 1)
        for i in range(self.rows):
            coder.doubles(self.prior + i * self.stride, size, 1)
        _code_words(coder, self.starts, size * cython.sizeof(Start))
        _code_words(coder, stats.nodes, nodes * cython.sizeof(Node))
        _code_words(coder, stats.moments, 2 * nodes * self.width * cython.sizeof(Moments))

    def export(self) -> dict:
        """The state, as numbers and copies of arrays."""
        return {
            **{name: getattr(self, name) for name in _COUNTERS},
            "best_lines": self.line_table.copy(),
            "starts": self.start_table[: self.size].copy(),
            "table": self.table[:, : self.size].copy(),
            **self.stats.export(),
        }

    def restore(self, state: dict) -> None:
        """Fill a new search from an export of its shape, or a state that has been checked."""
        size = len(state["starts"])
        self.reserve(size)
        self.start_table[:size], self.table[:, :size] = state["starts"], state["table"]
        self.size, self.line_table[:] = size, state["best_lines"]
        self.stats.restore(state)
        for name in _COUNTERS:
            setattr(self, name, state[name])


@cython.cfunc
@cython.exceptval(check=False)
def _code_words(coder: Coder, start: cython.p_void, size: int64_t) -> cython.void:
    coder.doubles(cython.cast(cython.p_double, start), size // 8, 1)
