"""The automatic engine's numeric state: rows go in, and settled pieces come out.

What happens to a row depends on the count of rows alone, and never on how they were batched.
"""

import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from streamseg._auto.calibration import LULL, Prepared, Stages, calibrate, prepare, signal_kinds
from streamseg._auto.fits import fits_of
from streamseg._auto.outcome import Outcome
from streamseg._auto.pilot_fit import change_price
from streamseg._auto.rows import History, Rows
from streamseg._auto.schedule import REVIEW, TICK, Schedule
from streamseg._auto.settings import Settings
from streamseg._auto.stage import LEAST_STREAM, Options
from streamseg._auto.transforms import lag_search, spikes
from streamseg._core.auto.search import Search
from streamseg._core.auto.segment_stats import Piece
from streamseg.errors import CandidateLimitError

MEMORY = 6144  # the latest rows that are kept: four days at one a minute

_HELD_REVIEW = 32  # rows between looks at a change that `min_change` is holding back

_STREAM_CANDIDATES = 96
_EXACT_CANDIDATES = 100_000
_SERIES_CANDIDATES = 1024
_EXACT_SERIES_WORK = 16_384**2  # rows squared, times columns


class Answer(NamedTuple):
    """The state of things if the stream ended here."""

    pieces: list[Piece]
    pipeline: "Pipeline"  # with every row searched


@dataclass
class Pipeline:
    settings: Settings
    width: int
    period: int | None  # None to look for one, and 0 for none
    history: History
    count: int = 0  # rows taken
    searched: int = 0
    outcome: Outcome = field(default_factory=Outcome)
    # After the warm-up:
    columns: tuple[Stages, ...] = ()
    search: Search | None = None
    schedule: Schedule = field(default_factory=Schedule)
    longest_burst: int = 0
    price: float = 0.0

    @classmethod
    def new(cls, settings: Settings, width: int) -> "Pipeline":
        named = settings.period
        period = named if isinstance(named, int) else 0 if named is None else None
        return cls(settings, width, period, History.empty(width))

    def copy(self) -> "Pipeline":
        """One that can be advanced while this stays as it is."""
        twin = copy.copy(self)
        twin.outcome, twin.schedule = self.outcome.copy(), copy.copy(self.schedule)
        if self.search:
            twin.search = twin.new_search()
            twin.search.restore(self.search.export())
        return twin

    @property
    def warmup(self) -> int:
        return max(self.settings.warmup, lag_search.FEWEST_CYCLES * (self.period or 0))

    @property
    def memory(self) -> int:
        return max(MEMORY, self.warmup)

    @property
    def shortest(self) -> int:
        return max(self.settings.min_size or 1, self.longest_burst + 1)

    @property
    def next_step(self) -> int:
        """The count at which `take` next has work to do."""
        if not self.search:
            return self.warmup + 1
        return min(self.schedule.due, self.searched + TICK + self.reach)

    @property
    def reach(self) -> int:
        return spikes.reach(self.longest_burst)

    @property
    def options(self) -> Options:
        settings, live = self.settings, self.schedule.due > 0
        return Options(self.longest_burst, settings.trend, settings.spread, None, live)

    def without_settled(self) -> "Pipeline":
        return replace(self, outcome=self.outcome.without_settled())

    def new_search(self) -> Search:
        settings, width = self.settings, self.width
        prompt = settings.max_candidates is None and settings.on_limit == "approximate"
        limit = settings.max_candidates or (_STREAM_CANDIDATES if prompt else _EXACT_CANDIDATES)
        search = Search(
            width,
            width * len(signal_kinds(self.options)),
            settings.trend,
            self.shortest,
            limit + self.shortest if prompt else max(limit, self.shortest + 3),
            settings.pruning != "none",
        )
        search.prompt = prompt
        return search

    def take(self, new: Rows) -> None:
        rows, schedule = self.history.rows() + new, self.schedule
        self.count += len(new)
        if not self.search and self.count > self.warmup:
            self.longest_burst, schedule.due = self.settings.longest_burst(), self.warmup
            self.search = self.new_search()
            self._measure(rows)
        while self.search:
            stop = (min(self.count, schedule.due) - self.reach) // TICK * TICK
            if stop > self.searched:
                self._search(rows, stop, live=True)
            if self.count < schedule.due:
                break
            self._measure(rows)
        self.history = History.of(rows[-self.memory :])

    def answer(self) -> Answer:
        twin, rows = self.without_settled().copy(), self.history.rows()
        if not twin.search:
            twin._start_series(rows)
        assert twin.search
        rest = twin._search(rows, self.count, live=False) + twin.search.pieces()
        if least := self.settings.least_change(self.width):
            rest = least.merging([self.outcome.held, *rest] if self.outcome.held else rest)
        return Answer(self.outcome.settled + rest, twin)

    def _start_series(self, rows: Rows) -> None:
        """Treat the rows so far as a whole series."""
        self.longest_burst = self.settings.longest_burst(self.count)
        self._calibrate(rows, self.count, None)
        self.search = search = self.new_search()
        if search.prompt:
            affordable = self.count**2 * self.width <= _EXACT_SERIES_WORK
            search.limit = self.count + 1 if affordable else _SERIES_CANDIDATES + self.shortest
            search.prompt = False

    def _calibrate(self, rows: Rows, count: int, recent: int | None) -> None:
        last, options = self.columns or (None,) * self.width, self.options
        self.columns = tuple(
            calibrate(rows.column(at), options._replace(noise=noise), self.period, last[at], recent)
            for at, noise in enumerate(self.settings.noises(self.width))
        )
        self.price = change_price(count, self.width) / self.settings.sensitivity
        known = (stages.period for stages in last if stages)
        found = (stages.period for stages in self.columns)
        if self.search and not all(map(lag_search.is_near, found, known)):
            self.search.restart_levels()  # a cycle's own bends were part of the spread

    def _measure(self, rows: Rows) -> None:
        """Fit the stages to the rows up to the count that is due, and set the next."""
        at = self.schedule.due
        stop = len(rows) - (self.count - at)
        latest = rows[max(0, stop - self.memory) : stop]
        self._calibrate(latest, max(at, LEAST_STREAM), self.schedule.recent)
        self.schedule.fitted(self.searched, self.memory)

    def _search(self, rows: Rows, stop: int, live: bool) -> list[Piece]:
        """Search up to the count `stop`. Unless `live`, return the pieces that settle."""
        assert self.search
        offset, reach = self.count - len(rows), self.reach
        first = max(offset, self.searched - reach)
        prepared = prepare(rows[first - offset : stop + reach - offset], self.columns)
        review = _HELD_REVIEW if self.settings.least_change(self.width) else REVIEW
        begun, pieces = self.searched, []
        while self.searched < stop:
            end = min(stop, (self.searched // review + 1) * review)
            pieces += self._feed(prepared.part(slice(self.searched - first, end - first)))
            self.searched = end
            if live:
                self._settle(pieces, end % review == 0)
                pieces = []
                if end % REVIEW == 0 and self.schedule.is_restless(end, self._lull()):
                    self.schedule.due = end + reach
                    break
        searched = prepared.part(slice(begun - first, self.searched - first))
        self.outcome.note_spikes(searched, self.settings.warmup)
        return pieces

    def _lull(self) -> int:
        """The rows of the open segment, if it has just become a lull."""
        assert self.search
        last = self.search.pieces()[-1]
        quiet = LEAST_STREAM <= last.rows < LEAST_STREAM + REVIEW and any(
            fit.cost * LULL < fit.rows * stages.level.rough
            for fit, stages in zip(fits_of(last), self.columns, strict=True)
        )
        return last.rows if quiet else 0

    def _feed(self, rows: Prepared) -> list[Piece]:
        search = self.search
        assert search
        was_exact, search.exact = search.exact, True
        settled = search.feed(*rows, self.price, self.price)
        if not search.exact and self.settings.on_limit == "raise":
            raise CandidateLimitError(
                f"the search needs more than max_candidates={search.limit:,} to stay exact, as it "
                "does on a long stretch without a change. Raise the engine's max_candidates, or "
                "pass on_limit='approximate'.",
                int(rows.positions[-1]),
            )
        search.exact &= was_exact
        return [piece for _, piece in settled]

    def _settle(self, pieces: list[Piece], review: bool) -> None:
        assert self.search
        outcome, least = self.outcome, self.settings.least_change(self.width)
        self.schedule.count_changes(len(pieces))
        for piece in pieces:
            outcome.settle(piece, least)
        held = outcome.held
        if review and least and held and least.passes(held, self.search.pieces()[0], surely=True):
            outcome.release()

    def open_starts(self) -> list[int]:
        """Where a piece that is not settled may start, among the rows searched."""
        starts = self.search.live_starts() if self.search else []
        return [*starts, self.outcome.held.position] if self.outcome.held else starts

    def unsearched(self) -> np.ndarray:
        positions = self.history.rows().positions
        return positions[len(positions) - (self.count - self.searched) :]
