"""Optimal partitioning of several weighted signals, with a price that may vary by position.

The first `width` signals are the data's columns, and may be lines in time. The last `counts` count
events, and any between are levels. A segment costs its weighted squared error in every line or
level, its Poisson deviance in every count, the price that held at its start, and that start's
`slope_price` for each column in which it is a line.
"""

from itertools import pairwise
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.libc.stdint import INT64_MAX, int64_t, uint8_t
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core.auto.loops import (
    LEVEL_ROWS,
    LINE_ROWS,
    SLOPE,
    SPAN,
    add_count,
    add_count_wide,
    add_point,
    add_point_wide,
)
from cython.cimports.streamseg._core.auto.segment_stats import (
    Moments,
    Node,
    SegmentStats,
    address_of,
)
from cython.cimports.streamseg._core.shared import simd

# Candidates leave every 16 rows. The schedule depends on the count alone, so neither the size
# of the batches nor a restart changes a bit.
SWEEP = cython.declare(int64_t, 16)
ROWS_AT_ONCE = cython.declare(int64_t, 256)  # between checks for room and for Ctrl-C
# Unsettled starts allowed for each candidate allowed.
NODES_PER_CANDIDATE = cython.declare(int64_t, 8)
# A change is settled promptly at this many times the rows by which its place is in doubt.
PATIENCE = cython.declare(int64_t, 1)

Start = cython.struct(node=int64_t, rank=int64_t, expiry=int64_t)
START = np.dtype([(name, np.int64) for name in ("node", "rank", "expiry")])
_COUNTERS = ("count", "best", "best_cost", "comparisons", "exact")


@cython.final
@cython.cclass
class Search:
    """At `limit` candidates it drops the least promising, and `exact` becomes False."""

    stats: SegmentStats
    width: int64_t
    signals: int64_t
    sloped: int64_t  # how many of the signals, from the first, may be lines
    counts: int64_t
    min_size: int64_t
    first_size: int64_t  # min_size for the first segment
    prunes: cython.bint
    limit = cython.declare(int64_t, visibility="public")
    prompt = cython.declare(cython.bint, visibility="public")  # settle before it is proved
    size = cython.declare(int64_t, visibility="readonly")  # live candidates, in stream order
    count = cython.declare(int64_t, visibility="public")  # rows that were not all spikes
    comparisons = cython.declare(int64_t, visibility="public")
    exact = cython.declare(cython.bint, visibility="public")
    # The optimum so far: the node of its last start, that segment's lines, and its cost.
    best = cython.declare(int64_t, visibility="public")
    best_lines: cython.pointer[uint8_t]
    line_table: object
    best_cost = cython.declare(cython.double, visibility="public")
    # A column for each candidate. The rows are its prior, slope price and score, then its fits.
    table: object
    start_table: object
    loss_table: object
    rows: int64_t
    stride: int64_t
    prior: cython.p_double
    slope_price: cython.p_double
    score: cython.p_double
    starts: cython.pointer[Start]
    loss: cython.p_double  # scratch: what dropping it risks; negative once it is to go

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
    ) -> None:
        if not (0 < width <= signals - counts <= signals and 0 <= first_size <= min_size > 0):
            raise ValueError("impossible shape")
        self.stats = SegmentStats(width)
        self.width, self.signals, self.sloped = width, signals, width if trend else 0
        self.min_size, self.limit, self.prunes = min_size, limit, prunes
        self.counts, self.first_size = counts, first_size or min_size
        self.line_table = np.zeros(width, bool)
        self.best_lines = cython.cast(cython.pointer[uint8_t], address_of(self.line_table))
        self.rows = 3 + self.sloped * LINE_ROWS + (signals - self.sloped) * LEVEL_ROWS
        self.exact = True
        self.reserve(1)

    @cython.cfunc
    def reserve(self, size: int64_t) -> Any:
        if size <= self.stride:
            return
        stride: int64_t = (size + size // 8) // 8 * 8 + 12  # never a multiple of a cache way
        table, starts = np.zeros((self.rows, stride)), np.zeros(stride, START)
        losses = np.zeros(stride)
        if self.size:
            table[:, : self.size] = self.table[:, : self.size]
            memcpy(address_of(starts), self.starts, self.size * cython.sizeof(Start))
        self.table, self.start_table, self.loss_table, self.stride = table, starts, losses, stride
        self.prior = cython.cast(cython.p_double, address_of(table))
        self.slope_price, self.score = self.prior + stride, self.prior + 2 * stride
        self.starts = cython.cast(cython.pointer[Start], address_of(starts))
        self.loss = cython.cast(cython.p_double, address_of(losses))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def fits(self, signal: int64_t) -> cython.p_double:
        lines: int64_t = min(signal, self.sloped)
        return self.prior + (3 + lines * LINE_ROWS + (signal - lines) * LEVEL_ROWS) * self.stride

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
    ) -> list:
        """Take rows, and return what settled: the row's index, the piece, and the next so far.

        `precisions` weigh the signals in the search, and are 0 at a spike. `raw` and `weights`
        have a cell for each column, and go only into the pieces' statistics.
        """
        count: int64_t = positions.shape[0]
        if not (
            count == times.shape[0] == signals.shape[0] == precisions.shape[0]
            and count == raw.shape[0] == weights.shape[0]
            and signals.shape[1] == precisions.shape[1] == self.signals
            and raw.shape[1] == weights.shape[1] == self.width
        ):
            raise ValueError("the arrays differ in shape")
        settled = []
        row: int64_t = 0
        while row < count:
            stop: int64_t = min(count, row + ROWS_AT_ONCE)
            self.reserve(min(self.size + stop - row, max(self.size, self.limit) + SWEEP))
            self.stats.reserve(self.stats.size + min(count, ROWS_AT_ONCE) + 1)
            with cython.nogil:
                while row < stop and self.size < self.stride and not self.stats.root:
                    y: cython.p_const_double = cython.address(signals[row, 0])
                    w: cython.p_const_double = cython.address(precisions[row, 0])
                    self.step(positions[row], times[row], y, w, price, slope_price)
                    self.stats.record(
                        times[row],
                        y,
                        w,
                        cython.address(raw[row, 0]),
                        cython.address(weights[row, 0]),
                    )
                    row += 1
            if self.stats.root:
                pieces = self.stats.take_settled()
                self.start_table["node"][: self.size] -= len(pieces)
                self.best -= len(pieces)
                pieces.append(self.pieces()[0])
                settled += [(row - 1, *pair) for pair in pairwise(pieces)]
        return settled

    def feed_piece(
        self,
        piece: Any,
        means: cython.const[cython.double][::1],
        precisions: cython.const[cython.double][::1],
        price: cython.double,
        slope_price: cython.double,
    ) -> None:
        """Take rows that are known by their statistics, and that no change may fall within.

        `means` and `precisions` are each signal's. Two points stand for a signal's rows: they have
        the same line or mean, so any segment's cost differs by a constant.
        """
        if not means.shape[0] == precisions.shape[0] == self.signals or piece.moments.shape != (
            2,
            self.width,
        ):
            raise ValueError("the arrays differ in shape")
        self.reserve(self.size + 1)
        self.stats.reserve(self.stats.size + 1)
        prior: cython.double = self.best_cost + price if self.size else 0.0
        node: int64_t = self.stats.open(piece.position, piece.time, self.best, self.best_lines)
        self.admit(node, prior, slope_price)
        self.stats.record_piece(piece)
        column: int64_t
        side: cython.double
        for side in (-1.0, 1.0):
            memcpy(self.score, self.prior, self.size * cython.sizeof(cython.double))
            for column in range(self.width):
                kept: Moments = self.stats.moments[2 * node * self.width + column]
                run: cython.double = side * sqrt(kept.span / kept.weight) if kept.weight else 0.0
                y: cython.double = kept.mean + kept.slope * run
                self.add(column, kept.time + run, y, precisions[column] / 2)
            for column in range(self.width, self.signals):
                self.add(column, 0.0, means[column], precisions[column] / 2)
        self.count += max(1, piece.rows)
        self.choose(self.count_ready())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(
        self,
        position: int64_t,
        time: cython.double,
        y: cython.p_const_double,
        w: cython.p_const_double,
        price: cython.double,
        slope_price: cython.double,
    ) -> cython.void:
        if not self.size:
            self.admit(self.stats.open(position, time, 0, self.best_lines), 0.0, slope_price)
        signal: int64_t = 0
        while signal < self.signals and w[signal] == 0:
            signal += 1
        if signal == self.signals:
            return
        # A row that is set aside in every column starts no segment, and adds to no one's size.
        is_kept: cython.bint = signal < self.width
        if is_kept and self.count >= self.first_size:
            if self.count % SWEEP == 0 or self.size >= self.limit:
                self.sweep(price + self.sloped * slope_price)
            node: int64_t = self.stats.open(position, time, self.best, self.best_lines)
            self.admit(node, self.best_cost + price, slope_price)
        memcpy(self.score, self.prior, self.size * cython.sizeof(cython.double))
        for signal in range(self.signals):
            self.add(signal, time, y[signal], w[signal])
        self.count += is_kept
        self.choose(self.count_ready())

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def add(
        self, signal: int64_t, time: cython.double, y: cython.double, w: cython.double
    ) -> cython.void:
        """Give every candidate a point of one signal, and add that signal's cost to its score."""
        fits: cython.p_double = self.fits(signal)
        if signal >= self.signals - self.counts:
            add_events = add_count_wide if simd.enabled else add_count
            add_events(self.size, self.stride, fits, self.score, y, w)
        else:
            add_value = add_point_wide if simd.enabled else add_point
            sloped: cython.bint = signal < self.sloped
            add_value(
                sloped, self.size, self.stride, fits, self.slope_price, self.score, time, y, w
            )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def admit(self, node: int64_t, prior: cython.double, slope_price: cython.double) -> cython.void:
        new: int64_t = self.size
        row: int64_t
        for row in range(self.rows):
            self.prior[row * self.stride + new] = 0
        self.prior[new], self.slope_price[new] = prior, slope_price
        self.starts[new] = Start(node, self.count, INT64_MAX)
        self.size += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_ready(self) -> int64_t:
        """How many candidates, from the oldest, have min_size rows. The first always counts."""
        ready: int64_t = max(1, self.size - self.min_size + 1)
        while ready < self.size and self.starts[ready].rank <= self.count - self.min_size:
            ready += 1
        return ready

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, ready: int64_t) -> cython.void:
        """Find the best of the first candidates. Among equals the longest last segment wins."""
        score: cython.p_double = self.score
        winner: int64_t = 0
        least: cython.double = score[0]
        i: int64_t
        for i in range(1, ready):
            if cython.unlikely(score[i] < least):
                winner, least = i, score[i]
        self.best, self.best_cost = self.starts[winner].node, least
        for i in range(self.sloped):
            fit: cython.p_double = self.fits(i) + winner
            slope: cython.double = fit[SLOPE * self.stride]
            self.best_lines[i] = fit[SPAN * self.stride] * slope * slope > self.slope_price[winner]
        self.comparisons += ready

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
            self.loss[i] = INFINITY
            if start.expiry <= self.count and start.node != self.best:
                self.loss[i] = -1
            alive += self.loss[i] > 0
        if self.stats.size - self.stats.root > NODES_PER_CANDIDATE * self.limit:
            self.commit((self.stats.root + self.stats.size) // 2)
        elif self.prompt:
            self.decide()
        if alive >= self.limit:
            self.compact()
            self.thin(self.limit - min(SWEEP, (self.limit + 7) // 8))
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
            self.loss[i] = self.risk(i - 1, i, i + 1)
        for _ in range(self.size - size):
            victim: int64_t = 0
            least: cython.double = INFINITY
            for i in range(1, last):
                if cython.unlikely(0 <= self.loss[i] < least):
                    victim, least = i, self.loss[i]
            if not victim:
                return
            self.loss[victim] = -1
            self.exact = False
            before: int64_t = self.neighbour(victim, -1)
            after: int64_t = self.neighbour(victim, 1)
            if before > 0:
                self.loss[before] = self.risk(self.neighbour(before, -1), before, after)
            if after < last:
                self.loss[after] = self.risk(before, after, self.neighbour(after, 1))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def neighbour(self, i: int64_t, direction: int64_t) -> int64_t:
        i += direction
        while self.loss[i] < 0:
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
            if self.loss[i] > 0 and self.ancestor(self.starts[i].node, last) != anchor:
                self.loss[i] = -1
                self.exact = False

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
    def compact(self) -> cython.void:
        first: int64_t = 0
        while first < self.size and not self.loss[first] < 0:
            first += 1
        kept: int64_t = first
        i: int64_t
        row: int64_t
        for i in range(first, self.size):
            if not self.loss[i] < 0:
                for row in range(self.rows):
                    self.prior[row * self.stride + kept] = self.prior[row * self.stride + i]
                self.starts[kept], self.loss[kept] = self.starts[i], self.loss[i]
                kept += 1
        self.size = kept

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

    @property
    def has_open_change(self) -> bool:
        return self.best != self.stats.root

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
