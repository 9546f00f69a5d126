"""The automatic engine's numeric state: rows go in, and settled pieces come out.

What happens to a row depends on the count of rows alone, and never on how they were batched.
"""

import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from streamseg._auto import signals
from streamseg._auto.calibration import HORIZON, LULL, Choices, calibrate
from streamseg._auto.fits import fits_of
from streamseg._auto.pilot_fit import change_price
from streamseg._auto.rows import History, Stretch
from streamseg._auto.settings import Settings
from streamseg._auto.signals import Scales
from streamseg._core.auto.search import Search
from streamseg._core.auto.segment_stats import Piece, joined
from streamseg._stages import cycle
from streamseg.errors import CandidateLimitError

MEMORY = 6144  # the latest rows that are kept: four days at one a minute
MOST_OUTLIERS = 1000  # or as many as the warm-up has rows
OUTLIER = np.dtype([("position", np.int64), ("column", np.int64), ("value", np.float64)])

TICK = 16  # rows are searched this many at a time
_REVIEW = 256  # rows between looks at how thickly changes come
_SIEVE_REVIEW = 32  # and at a change that `min_change` is holding back
_FEW_CHANGES = 3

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
    # After the warm-up:
    scales: tuple[Scales, ...] = ()
    search: Search | None = None
    longest_burst: int = 0
    price: float = 0.0
    due: int = 0  # the count at which the noise is next measured
    measured_at: int = 0
    changes: int = 0  # settled since then
    changes_lately: int = 0  # and since the last review
    unrest_at: int = 0  # the count from which the noise last seemed to be of a new kind
    change_rate: float = 0.0  # for each row, in the time before
    # What has come out:
    settled: list[Piece] = field(default_factory=list)
    settled_count: int = 0  # copies share that list, so it may run on past this
    held: Piece | None = None  # settled, but the change after it may prove too small
    outliers: np.ndarray = field(default_factory=lambda: np.zeros(0, OUTLIER))
    spike_count: int = 0

    @classmethod
    def new(cls, settings: Settings, width: int) -> "Pipeline":
        named = settings.period
        period = named if isinstance(named, int) else 0 if named is None else None
        return cls(settings, width, period, History(0, np.zeros((0, width))))

    def copy(self) -> "Pipeline":
        """One that can be advanced while this stays as it is."""
        twin = copy.copy(self)
        del twin.settled[twin.settled_count :]
        if self.search:
            twin.search = twin.new_search()
            twin.search.restore(self.search.export())
        return twin

    @property
    def warmup(self) -> int:
        return max(self.settings.warmup, cycle.FEWEST_CYCLES * (self.period or 0))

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
        return min(self.due, self.searched + TICK + signals.reach(self.longest_burst))

    @property
    def pieces_settled(self) -> list[Piece]:
        return self.settled[: self.settled_count]

    def without_settled(self) -> "Pipeline":
        return replace(self, settled=[], settled_count=0)

    def new_search(self) -> Search:
        settings, width = self.settings, self.width
        prompt = settings.max_candidates is None and settings.on_limit == "approximate"
        limit = settings.max_candidates or (_STREAM_CANDIDATES if prompt else _EXACT_CANDIDATES)
        search = Search(
            width,
            width * (1 + settings.spread),
            settings.trend,
            self.shortest,
            limit + self.shortest if prompt else max(limit, self.shortest + 3),
            settings.pruning != "none",
        )
        search.prompt = prompt
        return search

    def take(self, new: Stretch) -> None:
        rows = self.history.stretch() + new
        self.count += len(new)
        if not self.search and self.count > self.warmup:
            self.longest_burst, self.due = self.settings.longest_burst(), self.warmup
            self.search = self.new_search()
            self._measure(rows)
        reach = signals.reach(self.longest_burst)
        while self.search:
            stop = (min(self.count, self.due) - reach) // TICK * TICK
            if stop > self.searched:
                self._search(rows, stop, live=True)
            if self.count < self.due:
                break
            self._measure(rows)
        self.history = History.of(rows[-self.memory :])

    def answer(self) -> Answer:
        twin, rows = self.copy(), self.history.stretch()
        twin.settled, twin.settled_count = [], 0
        if not twin.search:
            twin._start_series(rows)
        assert twin.search
        rest = twin._search(rows, self.count, live=False) + twin.search.pieces()
        if sieve := self.settings.sieve(self.width):
            rest = sieve.sifted([self.held, *rest] if self.held else rest)
        return Answer(self.pieces_settled + rest, twin)

    def _start_series(self, rows: Stretch) -> None:
        """Treat the rows so far as a whole series."""
        self.longest_burst = self.settings.longest_burst(self.count)
        self._calibrate(rows, self.count, None)
        self.search = search = self.new_search()
        if search.prompt:
            affordable = self.count**2 * self.width <= _EXACT_SERIES_WORK
            search.limit = self.count + 1 if affordable else _SERIES_CANDIDATES + self.shortest
            search.prompt = False

    def _calibrate(self, rows: Stretch, count: int, recent: int | None) -> None:
        settings = self.settings
        last = self.scales or (None,) * self.width
        fixed = Choices(self.longest_burst, self.period, settings.trend, settings.spread, None)
        self.scales = tuple(
            calibrate(rows, column, fixed._replace(noise=noise), last[column], recent)
            for column, noise in enumerate(settings.noises(self.width))
        )
        self.price = change_price(count, self.width) / settings.sensitivity
        known = (len(scales.cycle) for scales in last if scales)
        found = (len(scales.cycle) for scales in self.scales)
        if self.search and not all(map(cycle.is_near, found, known)):
            self.search.restart_levels()  # a cycle's own bends were part of the spread

    def _measure(self, rows: Stretch) -> None:
        """Measure the noise on the rows up to the count that is due, and set the next."""
        at = self.due
        stop, recent = len(rows) - (self.count - at), at - self.unrest_at
        self._calibrate(rows[max(0, stop - self.memory) : stop], max(at, HORIZON), recent)
        self.change_rate = self.changes / max(self.searched - self.measured_at, _REVIEW)
        self.measured_at, self.changes = self.searched, 0
        self.due = at + min(recent, self.memory)

    def _search(self, rows: Stretch, stop: int, live: bool) -> list[Piece]:
        """Search up to the count `stop`. Unless `live`, return the pieces that settle."""
        assert self.search
        offset, reach = self.count - len(rows), signals.reach(self.longest_burst)
        first = max(offset, self.searched - reach)
        rows = rows[first - offset : stop + reach - offset]
        prepared = signals.prepare(rows, self.scales, self.longest_burst, self.settings.spread)
        review = _SIEVE_REVIEW if self.settings.sieve(self.width) else _REVIEW
        begun, pieces = self.searched, []
        while self.searched < stop:
            end = min(stop, (self.searched // review + 1) * review)
            part = slice(self.searched - first, end - first)
            pieces += self._feed(rows[part], *(array[part] for array in prepared))
            self.searched = end
            if live:
                self._settle(pieces, end % review == 0)
                pieces = []
                if end % _REVIEW == 0 and self._is_restless():
                    self.due = end + reach
                    break
        part = slice(begun - first, self.searched - first)
        self._note_spikes(rows[part], prepared.precisions[part, : self.width] == 0)
        return pieces

    def _is_restless(self) -> bool:
        """Whether there may be a new kind of noise: changes come thicker, or a lull has set in."""
        assert self.search
        last = self.search.pieces()[-1]
        if HORIZON <= last.rows < HORIZON + _REVIEW and any(
            fit.cost * LULL < fit.rows * scales.rough
            for fit, scales in zip(fits_of(last), self.scales, strict=True)
        ):
            self.unrest_at, self.changes_lately = self.searched - last.rows, 0
            return True
        lately, self.changes_lately = self.changes_lately, 0
        if lately > 2 * self.change_rate * _REVIEW + _FEW_CHANGES:
            self.unrest_at = self.searched - _REVIEW
            return True
        expected = self.change_rate * (self.searched - self.measured_at)
        return self.changes > 2 * expected + _FEW_CHANGES

    def _feed(self, rows: Stretch, *prepared: np.ndarray) -> list[Piece]:
        search = self.search
        assert search
        values, precisions, offsets = prepared
        was_exact, search.exact = search.exact, True
        pieces = search.feed(
            rows.positions, values, precisions, offsets, rows.weights, self.price, self.price
        )
        if not search.exact and self.settings.on_limit == "raise":
            raise CandidateLimitError(
                f"the search needs more than max_candidates={search.limit:,} to stay exact, as it "
                "does on a long stretch without a change. Raise the engine's max_candidates, or "
                "pass on_limit='approximate'.",
                int(rows.positions[-1]),
            )
        search.exact &= was_exact
        return pieces

    def _settle(self, pieces: list[Piece], review: bool) -> None:
        assert self.search
        self.changes += len(pieces)
        self.changes_lately += len(pieces)
        if sieve := self.settings.sieve(self.width):
            for piece in pieces:
                if self.held and sieve.passes(self.held, piece):
                    self.settled.append(self.held)
                elif self.held:
                    piece = joined(self.held, piece)
                self.held = piece
            if review and self.held and sieve.passes(self.held, self.search.pieces()[0], True):
                self.settled.append(self.held)
                self.held = None
        else:
            self.settled += pieces
        self.settled_count = len(self.settled)

    def _note_spikes(self, rows: Stretch, spikes: np.ndarray) -> None:
        at, columns = np.nonzero(spikes)
        if len(at):
            found = np.empty(len(at), OUTLIER)
            found["position"], found["column"] = rows.positions[at], columns
            found["value"] = rows.values[at, columns]
            most = max(MOST_OUTLIERS, self.settings.warmup)
            self.outliers = np.concatenate([self.outliers, found])[-most:].copy()
            self.spike_count += int(np.count_nonzero(spikes.any(axis=1)))

    def open_starts(self) -> list[int]:
        """Where a piece that is not in `settled` may start, among the rows searched."""
        starts = self.search.live_starts() if self.search else []
        return [*starts, self.held.position] if self.held else starts

    def unsearched(self) -> np.ndarray:
        positions = self.history.stretch().positions
        return positions[len(positions) - (self.count - self.searched) :]
