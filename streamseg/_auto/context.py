"""All that the automatic engine knows of a stream, and what follows from it."""

import copy
import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from streamseg._auto import readings
from streamseg._auto.alerting.alerts import Alerts, Plan
from streamseg._auto.clock import Clock
from streamseg._auto.fitting import spikes
from streamseg._auto.fitting.calibration import Prepared, Stages, is_cyclic, prepare
from streamseg._auto.fitting.cycles import calendar
from streamseg._auto.fitting.cycles.fit import FEWEST_ROWS
from streamseg._auto.fitting.schedule import REVIEW, TICK, Schedule
from streamseg._auto.fitting.stage import Needs, Options
from streamseg._auto.rows import Floats, History, Rows
from streamseg._auto.searching.deferral import Deferral, time_to_find
from streamseg._auto.searching.outcome import Limits, Outcome
from streamseg._auto.settings import Settings
from streamseg._auto.telling.events import Events
from streamseg._core.auto.search import Search
from streamseg._core.auto.segment_stats import Piece
from streamseg._series import lag_search
from streamseg._times import periodic
from streamseg._times.durations import DAY, SECOND, YEAR

MEMORY = 6144  # the most rows that are kept: four days at one a minute
LEAST_MEMORY = 2560  # enough for plain noise, and for judging a change by the rows beside it

_SHORTEST_ALERT = 4  # rows, where no burst is taken for spikes
_STREAM_CANDIDATES = 48
_EXACT_CANDIDATES = 100_000


@dataclass
class Context:
    settings: Settings
    width: int
    history: History
    count: int = 0  # rows taken
    searched: int = 0
    outcome: Outcome = field(default_factory=Outcome)
    events: Events = field(default_factory=Events)
    row_period: int = 0  # a named duration, which 0.2.0 turned into positions
    # After the warm-up:
    clock: Clock | None = None
    columns: tuple[Stages, ...] = ()
    alerts: Alerts = field(default_factory=Alerts)
    search: Search | None = None  # or at rest, the next two
    packed_search: bytes = b""
    packed_starts: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    schedule: Schedule = field(default_factory=Schedule)
    # For a fit that is due at this count, the columns done so far. No checkpoint holds them.
    ahead: tuple[int, tuple[Stages, ...]] = (0, ())
    longest_burst: int = 0
    has_readings: bool = False  # whether rows that share a label count once
    price: float = 0.0
    slope_price: float = 0.0  # of a line in one column

    @classmethod
    def new(cls, settings: Settings, width: int) -> Self:
        return cls(settings, width, History.empty(width))

    def copy(self) -> Self:
        """One that can be advanced, while this stays at rest."""
        twin = copy.copy(self)
        twin.outcome, twin.events = self.outcome.copy(), self.events.copy()
        twin.schedule, twin.alerts = copy.copy(self.schedule), copy.copy(self.alerts)
        if self.packed_search:
            twin.search, twin.packed_search = twin.new_search(), b""
            twin.search.unpack(self.packed_search)
        return twin

    def rest(self) -> None:
        """Pack the search, which is most of a young stream's memory."""
        if search := self.search:
            self.packed_search, self.packed_starts = search.packed(), np.array(search.live_starts())
            self.search = None

    def without_settled(self) -> Self:
        return replace(self, outcome=self.outcome.without_settled())

    @property
    def needs(self) -> Needs:
        return self.settings.needs

    @property
    def warmup(self) -> int:
        longest = max([self.row_period, *self.settings.row_periods])
        return max(self.settings.warmup, lag_search.FEWEST_CYCLES * longest, self.needs.warmup)

    @property
    def memory(self) -> int:
        return max(MEMORY, self.warmup)

    @property
    def least_memory(self) -> int:
        return max(LEAST_MEMORY, self.warmup)

    @property
    def shortest(self) -> int:
        return max(self.settings.min_size or 1, self.longest_burst + 1, self._shortest_wave)

    @property
    def _shortest_wave(self) -> int:
        """It binds only if every column is a wave, since any other may have brief levels."""
        return self.needs.shortest if all(stages.swings for stages in self.columns) else 1

    @property
    def reach(self) -> int:
        return max(spikes.reach(self.longest_burst), self.needs.reach)

    @property
    def pace(self) -> float:
        return self.clock.pace if self.clock else 1.0

    @property
    def second(self) -> float:
        """The time that rates are given for."""
        return SECOND if self.clock else 1.0

    @property
    def lag(self) -> int:
        """Many columns are fitted over as many rows, so that no one point waits for them all."""
        return self.width // TICK * TICK

    @property
    def room(self) -> float:
        """How many rows can wait without leaving too much of a fit to the last of them."""
        schedule = self.schedule
        return max(TICK, schedule.due - schedule.lag - self.count) if schedule.lag else math.inf

    @property
    def next_step(self) -> int:
        """The count at which the search next has work to do."""
        if not self.columns:
            return self.warmup + 1
        return min(self.schedule.due, self.searched + TICK + self.reach)

    @property
    def next_news(self) -> int:
        """The count before which only a new alert or an early fit can bring an event."""
        if not self.columns:
            return self.next_step
        decisions = map(self.alert_plan.decided_at, self.alerts.raised)
        review = (self.searched // REVIEW + 1) * REVIEW
        searched = min([review, *(at for at in decisions if at > self.searched)])
        return min(self.schedule.due, searched + self.reach)

    @property
    def options(self) -> Options:
        settings = self.settings
        periods = [(periodic.ROWS, 1.0 * n) for n in (self.row_period, *settings.row_periods) if n]
        if self.clock and not self.row_period:
            periods += [(calendar.axis_of(length), length) for length in settings.durations]
        return Options(
            settings.signals,
            self.longest_burst,
            settings.trend,
            live=self.schedule.due > 0,
            timed=self.clock is not None,
            view=settings.view,
            periods=None if settings.period == "auto" else tuple(periods),
        )

    @property
    def limits(self) -> Limits:
        views = tuple(stages.choice.view for stages in self.columns)
        least = self.settings.least_change(self.width)
        least = least and least._replace(views=views, pace=self.pace, second=self.second)
        return Limits(views, least, (self.settings.min_size or 0) * (self.longest_burst > 0))

    def new_search(self) -> Search:
        settings, width, kinds = self.settings, self.width, self.settings.signals
        prompt = settings.max_candidates is None and settings.on_limit == "approximate"
        limit = settings.max_candidates or (_STREAM_CANDIDATES if prompt else _EXACT_CANDIDATES)
        at_an_end = spikes.shortest_at_an_end(self.longest_burst) or self.shortest
        search = Search(
            width,
            width * len(kinds),
            settings.trend,
            self.shortest,
            limit + self.shortest if prompt else max(limit, self.shortest + 3),
            settings.pruning != "none",
            counts=width * sum(kind.fitted_as == "count" for kind in kinds),
            first_size=max(at_an_end, self._shortest_wave),
            sizes=[k.size for k in kinds if k.fitted_as == "level" for _ in range(width)],
            cyclic=is_cyclic(self.columns),
        )
        search.prompt = prompt
        return search

    def index(self, rows: Rows, count: int) -> int:
        """Where a count of rows ends, among rows that end with the latest."""
        return len(rows) - (self.count - count)

    def tick_of(self, searched: int) -> int:
        """The first count at which so many rows have been searched."""
        return -(-searched // TICK) * TICK + self.reach

    @property
    def follows_calendar(self) -> bool:
        return self.clock is not None and self.settings.period is not None

    @property
    def wall_periods(self) -> list[float]:
        """The cycles that are named in time, or else that a stream of this pace may wait for."""
        if not self.follows_calendar:
            return []
        found = [p for p in calendar.PERIODS if p < YEAR or self.pace > DAY / 2]
        periods = found if self.settings.period == "auto" else self.settings.durations
        return [period for period in periods if period > FEWEST_ROWS * self.pace]

    @property
    def deferral(self) -> Deferral:
        schedule = self.schedule
        awaits_cycle = any(
            schedule.thorough_age < time_to_find(period)
            and not all(period in stages.choice.periods for stages in self.columns)
            for period in self.wall_periods[:1]
        )
        unexamined = schedule.examined if schedule.is_calm else math.inf
        return Deferral(self.columns, self.pace, self.price, self.alerts, awaits_cycle, unexamined)

    @property
    def alert_plan(self) -> Plan:
        return Plan(
            max(_SHORTEST_ALERT, self.longest_burst + 1),
            self.settings.sensitivity,
            self.pace,
            self.follows_calendar,
            self.reach,
            max(self.shortest, self.needs.shortest),  # which no fit may change
        )

    @property
    def first_unsettled(self) -> Piece:
        assert self.search
        return (*self.outcome.unsettled, *self.search.pieces())[0]

    def open_starts(self) -> list[int]:
        """Where a piece that is not settled may start, among the rows searched."""
        starts = self.search.live_starts() if self.search else self.packed_starts.tolist()
        return [piece.position for piece in self.outcome.unsettled] + starts

    def forget_decided_alerts(self) -> None:
        if self.alerts.raised:
            self.alerts.forget_decided(self.searched, self.open_starts(), self.alert_plan)

    def drawn(self, rows: Rows) -> Rows:
        """As the stages take them."""
        return readings.firsts_only(rows) if self.has_readings else rows

    def prepared(self, rows: Rows) -> Prepared:
        return self.alerts.with_alerted_rows(
            prepare(self.drawn(rows), self.columns), self.columns, self.alert_plan, self.price
        )

    def prices(self, positions: np.ndarray) -> Floats:
        """That of a change at each of some positions. A known noise fixes it."""
        if self.settings.noise is not None:
            return np.full(len(positions), self.price)
        # The rest of the price is for what the other columns could gain by chance.
        own = self.price if self.width == 1 else min(self.price, self.slope_price) / 2
        return self.price - self.alerts.discounts(positions, self.columns, own)
