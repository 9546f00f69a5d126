"""The order in which rows go through the automatic engine: clock, stages, search and outcome.

What happens to a row depends on the rows up to it alone, and never on how they were batched.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from streamseg._auto import readings
from streamseg._auto.clock import Clock
from streamseg._auto.context import Context
from streamseg._auto.fitting import refit
from streamseg._auto.rows import LOOKBACK, History, Mask, Rows
from streamseg._auto.searching import steps
from streamseg._auto.searching.pending import split_off_pending
from streamseg._auto.searching.rereading import reread
from streamseg._core.auto.segment_stats import Piece
from streamseg._times.stamps import Stamps

StampsAt = Callable[[Any], Stamps | None]  # of the labels at some positions, if there are labels
Repeats = Callable[[Any], Mask]  # see `Labels.repeats`


class Answer(NamedTuple):
    """The state of things if the stream ended here."""

    pieces: list[Piece]
    pending: tuple[Piece, Piece] | None  # the pieces on either side
    pipeline: "Pipeline"  # with every row searched


@dataclass
class Pipeline(Context):
    def take(self, new: Rows, stamps_at: StampsAt, repeats: Repeats) -> None:
        seen, schedule = self.count, self.schedule
        self.count += len(new)
        if self.clock:
            new = self._timed(new, stamps_at)
        elif self.search:
            last = self.history.rows(1)
            is_repeat = repeats(np.append(last.positions, new.positions))
            new = readings.marked(new, is_repeat, last.wall[0])
        elif self.count > self.warmup:
            new = self.with_clock(self.history.rows() + new, stamps_at, self.warmup)
            new = new if self.clock else _marked(new, repeats)
            self.history = History.empty(self.width)
            refit.start_stream(self, new)
        rows = self.history.rows(steps.JUDGED_ON + 2 * self.reach + LOOKBACK) + new
        kept = None  # all the rows, which are joined only if a fit needs them
        while self.search:
            seen = max(seen, schedule.fitted_at)
            refit.bring_forward(self, rows, seen)
            steps.search_on(self, rows, seen)
            if self.count < schedule.due:
                break
            kept = refit.refit(self, kept or self.history.rows() + new)
        self.forget_decided_alerts()
        most = schedule.memory or self.memory
        self.history = History.of(kept[-most:]) if kept else self.history.extended(new, most)
        if self.count > schedule.due - schedule.lag > 0:
            refit.fit_ahead(self, self.history.rows())

    def answer(self, stamps_at: StampsAt, repeats: Repeats) -> Answer:
        twin, rows = self.without_settled().copy(), self.history.rows()
        if not twin.search:
            twin.has_readings = readings.are_readings(marked := _marked(rows, repeats))
            rows = readings.averaged(marked) if twin.has_readings else rows
            twin.count = len(rows)
            rows = twin.with_clock(rows, stamps_at, twin.count)
            twin.history = History.of(rows)
            refit.start_series(twin, rows)
        assert twin.search
        begun = twin.index(rows, self.searched)
        first = max(0, begun - twin.reach - LOOKBACK)
        prepared, part = twin.prepared(rows[first:]), slice(begun - first, None)
        rest = prepared.part(part)
        pieces = [piece for _, piece, _ in steps.feed(twin, rest, twin.prices(rest.positions))]
        steps.note(twin, prepared, part)
        twin.search.finish(twin.price / 2)  # so that only a clear run is pending
        pieces = reread(twin, [*pieces, *twin.search.pieces()], rows, None if first else prepared)
        pieces = [*twin.outcome.unsettled, *pieces]
        pieces, pending = split_off_pending(pieces, prepared, twin)
        limits = twin.limits
        if pending and limits.least and not limits.least.passes(*pending):
            pending = None
        return Answer(
            self.outcome.settled + list(map(limits.viewed, limits.merging(pieces))),
            pending and (limits.viewed(pending[0]), limits.viewed(pending[1])),
            twin,
        )

    def needed_labels(self) -> list[int]:
        """The positions whose labels may be asked for, other than those of settled pieces."""
        recent = self.history.rows(self.count - self.searched + self.shortest).positions
        return [*self.open_starts(), *self.events.positions(), *recent.tolist()]

    def with_clock(self, rows: Rows, stamps_at: StampsAt, count: int) -> Rows:
        """Start the clock, if the first `count` rows have one."""
        if not (self.settings.clock and (stamps := stamps_at(rows.positions))):
            return rows
        self.clock = Clock.of(
            rows.positions[:count], stamps.part(slice(count)).in_zone(self.settings.zone)
        )
        return self._timed(rows, lambda _: stamps)

    def _timed(self, rows: Rows, stamps_at: StampsAt) -> Rows:
        """The rows with their times, to which the clock advances."""
        if self.clock:
            stamps = stamps_at(rows.positions) or Stamps.missing(len(rows))
            self.clock, rows = self.clock.timed(rows, stamps.in_zone(self.settings.zone))
        return rows


def _marked(rows: Rows, repeats: Repeats) -> Rows:
    return readings.marked(rows, np.append(False, repeats(rows.positions)))
