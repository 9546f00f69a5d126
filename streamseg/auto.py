"""The engine that needs no settings."""

import threading
from copy import copy
from dataclasses import fields, replace
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from streamseg._auto.checkpoint import export_pipeline, restore_pipeline
from streamseg._auto.fitting.schedule import TICK
from streamseg._auto.lookahead import Lookahead
from streamseg._auto.pipeline import Pipeline, StampsAt
from streamseg._auto.rows import LOOKBACK, Rows
from streamseg._auto.settings import WARMUP, Settings
from streamseg._auto.telling.report import Reporter
from streamseg._auto.upgrade import upgraded
from streamseg._checkpoint import Checkpointable, checks, storable
from streamseg._common.arguments import brief
from streamseg._common.ruptures_names import explains_ruptures_names
from streamseg._core.shared.problem import Pruning
from streamseg._engine.exact import OnLimit, OnMissing
from streamseg._engine.options import Amounts, Period, ViewName
from streamseg._inputs import inputs, rows
from streamseg._inputs.batch import Points, read_batch
from streamseg._inputs.gate import Gate
from streamseg._inputs.labels import Labels
from streamseg._inputs.late import Dropped, OnLate, OrderWatch
from streamseg._results.terms import VIEWS
from streamseg._times.stamps import Stamps, stamps_of
from streamseg.errors import CandidateLimitError, InvalidValueError, StreamsegError
from streamseg.families import Family, Gaussian, GaussianColumns
from streamseg.results import Event, Segment, Segmentation

__all__ = ["AutoSegmenter"]

_ROWS_AT_ONCE = 1 << 16  # bounds the memory of an `extend`, and the wait for Ctrl-C
_MOST_WAITING = 256  # points that come a few at a time are searched together, up to so many
_MODERATE = 1e100  # the gate takes any such value
_ONE_COLUMN = rows.Columns(1)


class _Progress(NamedTuple):
    """All that taking points changes. It is replaced whole, so no error can leave it half done."""

    n: int = 0
    popped: int = 0  # the position up to which segments were handed over
    family: Family = Gaussian()  # says what the columns are
    pipeline: Pipeline | None = None  # from the first point that is not missing
    room: float = TICK  # for points that wait


class AutoSegmenter(Checkpointable):
    """Finds the changes in a real stream, choosing the model and the price as it goes.

    It reads a counter as its rate and growth on a log scale, removes cycles, sets spikes aside,
    and splits what is left into levels and lines at a price that follows the noise. A change of
    spread, or in how often spikes come, is a change too. Labels that are times are its clock.

    Args:
        period: "auto" looks for cycles, and None leaves them in. Otherwise a length or a list of
            them, in positions or, if the labels are times, as durations such as "1d".
        spikes: Whether to set spikes aside, or the longest burst to take for one. True means 7,
            and fewer in a series of under 112 values.
        min_change: The smallest change to report: an amount, one for each column, or a share of
            the level before it, such as "5%".
        sensitivity: Divides the price of a change, so 2 finds more and 0.5 fewer.
        warmup: Up to this many values are treated as a whole series, and nothing is settled.
        trend: Whether a segment may be a line.
        spread: Whether a change of spread alone counts.
        noise: The noise's long-run standard deviation, or one for each column, if it is known.
        min_size: The fewest values in a segment, if more than the longest burst.
        pruning: "none" keeps every candidate, up to the limit. The answer is the same. A candidate
            is a position where the last segment may yet prove to start.
        on_missing: "raise", or "skip" to pass over NaN and None but count their positions. Of
            several columns, only the missing cell is passed over.
        max_candidates: The most candidates to keep. By default the search bounds its own work.
        on_limit: "approximate" drops candidates there, after which results have `exact=False`.
            "raise" refuses further points instead.
        view: What to segment: the "values", their "log", or the "rate" of a counter. "auto"
            chooses, and may choose again as the stream goes on.
        clock: Whether to go by the labels' times, where they are times. False goes by row.
        timezone: The zone, such as "Europe/Paris", whose days and weeks the stream follows. Times
            without a zone are then taken for UTC. By default the labels' own wall clock is used.
        events: Whether to keep events for `pop_events`.
        shape: Whether a change of waveform, rhythm or frequency counts too. A segment then has at
            least 48 values, and the warm-up at least 1,024.
        on_late: "warn" takes every point, and gives a `TimeOrderWarning` once if the clock's times
            go back. "skip" drops a point whose label is a time or a number that is not after the
            latest one, as when polls overlap. It takes no position, and is counted in `late`.

    >>> import numpy as np
    >>> xs = np.random.default_rng(0).normal(size=600) + np.repeat([10, 14], 300)
    >>> xs[100] = 90
    >>> engine = AutoSegmenter()
    >>> engine.extend(xs)
    >>> result = engine.segmentation()
    >>> result.changes, result.outliers
    ([300], [100])
    >>> [(s.start, s.stop, round(s.mean)) for s in engine.pop_settled()]
    [(0, 300, 10)]
    """

    _kind = "auto"
    _format_version = 4

    @explains_ruptures_names
    def __init__(
        self,
        period: Period = "auto",
        spikes: bool | int = True,
        min_change: Amounts | str = 0,
        sensitivity: float = 1.0,
        warmup: int = WARMUP,
        *,
        trend: bool = True,
        spread: bool = True,
        noise: Amounts | None = None,
        min_size: int | None = None,
        pruning: Pruning = "full",
        on_missing: OnMissing = "raise",
        max_candidates: int | None = None,
        on_limit: OnLimit = "approximate",
        view: ViewName = "auto",
        clock: bool = True,
        timezone: str | None = None,
        events: bool = False,
        shape: bool = False,
        on_late: OnLate = "warn",
    ) -> None:
        given = locals()
        self._settings = Settings(*(given[each.name] for each in fields(Settings)))
        self._gate = Gate(Gaussian(), on_missing == "skip")
        self._progress = _Progress()
        # Checked, but not yet in `_progress`: a plain value of weight 1, or cells and a weight.
        self._waiting: list[float | tuple[list[float], float]] = []
        self._lookahead: Lookahead | None = None  # at those that are waiting
        self._takes_plain = False  # whether a plain float is known to be able to wait
        self._labels = Labels()
        self._dropped = Dropped() if on_late == "skip" else None
        self._order = OrderWatch(is_quiet=on_late == "skip")
        self._lock = threading.RLock()

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {each.name: copy(getattr(self._settings, each.name)) for each in fields(Settings)}

    @property
    def n(self) -> int:
        """Positions consumed, skipped ones included."""
        with self._lock:
            return self._progress.n + len(self._waiting)

    @property
    def skipped(self) -> int:
        """Missing values passed over."""
        with self._lock:
            return self.n - self._count()

    @property
    def late(self) -> int:
        """Points that were dropped under `on_late="skip"`."""
        return self._dropped.points if self._dropped else 0

    @property
    def warming_up(self) -> bool:
        """Whether the points so far are still treated as a whole series."""
        with self._lock:
            pipeline = self._progress.pipeline
            return pipeline is None or self._count() <= pipeline.warmup

    @property
    def columns(self) -> tuple[rows.Name, ...]:
        """The names of several columns, or else their numbers. It is empty for a single one."""
        return self._progress.family.column_keys

    @property
    def max_candidates(self) -> int | None:
        """The most candidates in the search. It can be raised to carry on after a refusal."""
        return self._settings.max_candidates

    @max_candidates.setter
    def max_candidates(self, limit: int | None) -> None:
        self._adjust(max_candidates=limit)

    @property
    def on_limit(self) -> OnLimit:
        """What happens at `max_candidates`. It can be changed to carry on after a refusal."""
        return self._settings.on_limit

    @on_limit.setter
    def on_limit(self, action: OnLimit) -> None:
        self._adjust(on_limit=action)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"<{type(self).__name__}({settings}) after {self.n:,} values>"

    def push(self, x: inputs.Point, weight: inputs.Number = 1.0, label: Any = None) -> None:
        """Take one value, or a row of them.

        `weight` multiplies its cost. `label` (a timestamp, an offset, any id) is reported by a
        segment that starts here. If an error is raised, the engine is unchanged.
        """
        with self._lock:
            position, plain = self._progress.n + len(self._waiting), self._takes_plain
            if plain and type(x) is type(weight) is float and weight == 1 and abs(x) <= _MODERATE:
                if type(label) not in storable.ALWAYS_STORABLE:
                    inputs.check_label(label, position)
                self._waiting.append(x)
            elif not self._push_any(x, weight, label, position):
                return
            if label is not None and self._labels.put(position, label):
                self._tidy_labels()
            if len(self._waiting) >= self._progress.room:
                self._catch_up()

    def extend(self, xs: Any, weights: Any = None, labels: Any = None) -> None:
        """Take many points, with the same result as pushing each.

        Several columns come as an (n, d) array, a data frame, or rows. A pandas Series or frame
        brings its index as labels. If any value, weight or label is refused, or after Ctrl-C,
        none is taken.
        """
        with self._lock:
            first = self.n
            batch = read_batch(xs, weights, labels, self._known_columns(), first, not self._dropped)
            self._check_unmoved(first)
            self._order.allow_for(inputs.own_labels(xs) if labels is None else labels)
            self._take_unless_late(batch)

    def segmentation(self) -> Segmentation:
        """The best split as of now, from the end of the last popped segment."""
        with self._lock:
            self._catch_up()
            n, popped, family, pipeline, _ = self._progress
            needed = self._settings.min_size or 1
            if pipeline is None or pipeline.count < needed:
                skipped = f" ({self.skipped} skipped)" if self.skipped else ""
                raise InvalidValueError(
                    f"too few points: a segment with min_size={needed} needs {needed}, "
                    f"and there are {self._count()}{skipped}"
                )
            answer = pipeline.answer(self._order.watching(self._stamps_at), self._labels.repeats)
            return Reporter(answer.pipeline, self._labels.get, family).result(answer, popped, n)

    def pop_settled(self) -> list[Segment]:
        """Return and forget the segments that no future point will alter, oldest first."""
        with self._lock:
            pipeline = self._progress.pipeline
            if pipeline and self._count() >= pipeline.next_step:
                self._catch_up()
                pipeline = self._progress.pipeline
            if not (pipeline and pipeline.outcome.count):
                return []
            following = pipeline.copy().first_unsettled
            _, popped, family, *_ = self._progress
            segments = Reporter(pipeline, self._labels.get, family).segments(
                pipeline.outcome.settled, popped, following.position, following.time
            )
            rest = pipeline.without_settled()
            self._progress = self._progress._replace(popped=following.position, pipeline=rest)
            return segments

    def pop_events(self) -> list[Event]:
        """Return and forget the news of changes, oldest first. It needs `events=True`.

        >>> engine = AutoSegmenter(events=True)
        >>> engine.extend(np.random.default_rng(0).normal(size=600) + np.repeat([10, 20], 300))
        >>> [(e.status, e.position, e.told_position) for e in engine.pop_events()]
        [('provisional', 300, 307), ('confirmed', 300, 383)]
        """
        with self._lock:
            if not self._settings.events:
                raise StreamsegError("this engine keeps no events: make it with events=True")
            if self._waiting and (pipeline := self._progress.pipeline):
                # It is put back only on success, so that no interruption leaves it half advanced.
                ahead, self._lookahead = self._lookahead, None
                ahead = ahead or Lookahead(pipeline, self._progress.n, self._labels.get)
                if ahead.finds_nothing(self._waiting):
                    self._lookahead = ahead
                else:
                    self._catch_up()
            pipeline = self._progress.pipeline
            if not (pipeline and pipeline.events.queue):
                return []
            reporter = Reporter(pipeline, self._labels.get, self._progress.family)
            events = list(map(reporter.event, pipeline.events.queue))
            rest = replace(pipeline, events=replace(pipeline.events, queue=()))
            self._progress = self._progress._replace(pipeline=rest)
            return events

    def _push_any(self, x: Any, weight: Any, label: Any, position: int) -> bool:
        """Take a point of any kind. Returns whether it was left waiting."""
        known = self._known_columns()
        cells, columns = rows.read_point(x, known, position)
        weight = inputs.as_float(weight, "weight", position)
        inputs.check_label(label, position)
        self._check_unmoved(position)
        if self._dropped and label is not None:
            self._take_unless_late(Points(np.array([cells]), columns, np.array([weight]), [label]))
            return False
        sound = 1e-9 <= weight <= 1e9 and sum(map(abs, cells)) <= _MODERATE  # or the gate decides
        if sound and self._may_wait(columns):
            self._check_view(np.array([cells]), position)
            self._waiting.append((cells, weight))
            is_plain = known == _ONE_COLUMN and self._settings.view in ("auto", "values")
            self._takes_plain = is_plain and not self._dropped
            return True
        self._take(
            np.array([cells]), columns, np.array([weight]), None if label is None else [label]
        )
        return False

    def _take_unless_late(self, batch: Points) -> None:
        if not self._dropped or batch.labels is None:
            return self._take(*batch)
        first, (dropped, is_late) = self.n, self._dropped.after(batch.labels)
        kept = np.flatnonzero(~is_late)
        try:
            self._take(*(batch.picked(kept) if is_late.any() else batch))
        except InvalidValueError as error:
            if error.position is None or not 0 <= error.position - first < len(kept):
                raise
            # The caller finds the point by counting through the whole batch.
            raise type(error)(error.reason, first + int(kept[error.position - first])) from None
        self._dropped = dropped

    def _may_wait(self, columns: rows.Columns | None) -> bool:
        """Whether sound points may be searched later, since that could refuse none of them."""
        is_usual = self._progress.pipeline and columns == self._known_columns()
        return bool(is_usual and self._settings.on_limit != "raise")

    def _let_wait(self, values: inputs.Floats, weights: inputs.Floats | None, labels: Any) -> None:
        if len(self._waiting) + len(values) > self._progress.room:
            self._catch_up()
        points = values[:, 0].tolist()
        if weights is not None or values.shape[1] > 1:
            masses = [1.0] * len(values) if weights is None else weights.tolist()
            points = list(zip(values.tolist(), masses, strict=True))
        own = () if labels is None else [inputs.label_at(labels, i) for i in range(len(values))]
        first, crowded = self.n, False
        self._waiting += points
        for position, label in enumerate(own, first):
            crowded |= label is not None and self._labels.put(position, label)
        if crowded:
            self._tidy_labels()

    def _count(self) -> int:
        pipeline = self._progress.pipeline
        return (pipeline.count if pipeline else 0) + len(self._waiting)

    def _known_columns(self) -> rows.Columns | None:
        return self._progress.family.layout or (_ONE_COLUMN if self._progress.pipeline else None)

    def _check_unmoved(self, position: int) -> None:
        if self.n != position:
            raise StreamsegError("the input pushed to the same engine while it was being read")

    def _check_view(self, values: inputs.Floats, first: int) -> None:
        """Refuse what a view that was named cannot take."""
        view, pipeline = VIEWS.get(self._settings.view), self._progress.pipeline
        if not (view and view.needs):
            return
        known = [pipeline.history.values[-LOOKBACK:]] if pipeline else []
        known += [_as_arrays(self._waiting[-LOOKBACK:])[0]] if self._waiting else []
        present = np.flatnonzero(~np.isnan(values).all(axis=1))
        table = np.concatenate([*known, values[present]])
        refused = np.column_stack([view.refuses(cells) for cells in table.T])[
            len(table) - len(present) :
        ]
        if refused.any():
            row, column = (int(each[0]) for each in np.nonzero(refused))
            layout = self._progress.family.layout or rows.Columns(values.shape[1])
            raise InvalidValueError(
                f"{layout.noun(column)} {brief(values[present[row], column].item())} does not suit "
                f"view={view.name!r}, under which {view.needs}",
                first + int(present[row]),
            )

    def _check_first_time(self, position: int) -> None:
        label = self._labels.get(position)
        if self._settings.durations and np.isnan(stamps_of([label]).utc).all():
            found = "there are none" if label is None else f"{brief(label)} is not one"
            raise InvalidValueError(
                f"a period of {brief(self._settings.period)} needs times as labels, and {found}; "
                "give the times, or the period as a number of values"
            )

    def _stamps_at(self, positions: Any) -> Stamps | None:
        return stamps_of(list(map(self._labels.get, positions.tolist()))) if self._labels else None

    def _catch_up(self) -> None:
        if self._waiting:
            values, weights = _as_arrays(self._waiting)
            progress = self._advanced(self._progress, values, weights, self._stamps_at)
            self._progress, self._waiting, self._lookahead = progress, [], None

    def _take(
        self,
        values: inputs.Floats,
        columns: rows.Columns | None,
        weights: inputs.Floats | None,
        labels: Any,
    ) -> None:
        first, family, gate = self.n, self._progress.family, self._gate
        if not len(values):
            return
        if columns not in (None, _ONE_COLUMN, family.layout):
            assert columns
            family = family.for_columns(columns, first)
            gate = Gate(family, gate.skips)
        if columns:
            self._settings.check_width(columns.width)
        gate.check_all(_without_gaps(values) if gate.skips else values, weights, first)
        self._check_view(values, first)
        is_small = 2 * len(values) <= _MOST_WAITING
        if is_small and self._may_wait(columns) and not np.isnan(values).any():
            return self._let_wait(values, weights, labels)
        self._catch_up()
        before, lent = self._progress.pipeline, cache(lambda: stamps_of(labels))

        def stamps_at(positions: Any) -> Stamps | None:
            """Reads the batch's labels as a whole, which is far quicker than one at a time."""
            split = len(positions) if labels is None else int(np.searchsorted(positions, first))
            earlier = self._stamps_at(positions[:split])
            if split == len(positions) or earlier is None:
                return earlier
            return earlier + lent().part(positions[split:] - first)

        self._labels.lend(labels, first)
        try:
            progress = self._progress._replace(family=family)
            progress = self._advanced(progress, values, weights, stamps_at)
            crowded = labels is not None and self._keep_labels(progress, before, first)
        except CandidateLimitError as error:
            raise CandidateLimitError(error.reason, max(first, error.position or 0)) from None
        finally:
            self._labels.lend(None)
        self._progress, self._gate = progress, gate
        if crowded:
            self._tidy_labels()

    def _advanced(
        self,
        progress: _Progress,
        values: inputs.Floats,
        weights: inputs.Floats | None,
        stamps_at: StampsAt,
    ) -> _Progress:
        pipeline = progress.pipeline and progress.pipeline.copy()
        for start in range(0, len(values), _ROWS_AT_ONCE):
            part = np.array(values[start : start + _ROWS_AT_ONCE])
            present = np.logical_or.reduce(part == part, axis=1).nonzero()[0]
            if not len(present):
                continue
            mass = np.ones(len(present)) if weights is None else weights[start + present]
            new = Rows.untimed(progress.n + start + present, part[present], mass)
            if not pipeline:
                self._check_first_time(int(new.positions[0]))
                pipeline = Pipeline.new(self._settings, part.shape[1])
            pipeline.take(new, self._order.watching(stamps_at), self._labels.repeats)
        if pipeline:
            pipeline.rest()
            progress = progress._replace(room=min(_MOST_WAITING, pipeline.room))
        return progress._replace(n=progress.n + len(values), pipeline=pipeline)

    def _keep_labels(self, progress: _Progress, before: Pipeline | None, first: int) -> bool:
        """Keep those lent labels that may be needed. Returns whether it is time to tidy."""
        if not (pipeline := progress.pipeline):
            return False
        settled = pipeline.outcome.pieces[
            before.outcome.count if before else 0 : pipeline.outcome.count
        ]
        crowded = False
        for position in [*(piece.position for piece in settled), *pipeline.needed_labels()]:
            if position >= first and (label := self._labels.get(position)) is not None:
                crowded = self._labels.put(position, label)
        return crowded

    def _tidy_labels(self) -> None:
        live = list(range(self._progress.n, self.n))
        if pipeline := self._progress.pipeline:
            live += [piece.position for piece in pipeline.outcome.settled]
            live += pipeline.needed_labels()
        self._labels.tidy(live, self.n)

    def _adjust(self, **limits: Any) -> None:
        with self._lock:
            settings = replace(self._settings, **limits)
            self._catch_up()
            if pipeline := self._progress.pipeline:
                pipeline = replace(pipeline, settings=settings)
            self._takes_plain = False
            self._settings, self._progress = settings, self._progress._replace(pipeline=pipeline)

    def _export(self) -> dict[str, Any]:
        with self._lock:
            self._catch_up()
            self._tidy_labels()
            n, popped, family, pipeline, _ = self._progress
            return {
                "settings": self.settings,
                "position": n,
                "popped": popped,
                "columns": family.to_dict().get("columns"),
                "pipeline": pipeline and export_pipeline(pipeline),
                "labels": self._labels.export(),
            } | ({"dropped": self._dropped.export()} if self._dropped else {})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Self:
        engine = cls(**state["settings"])
        settings = engine._settings
        checks.require(state["settings"].keys() == engine.settings.keys(), "settings are missing")
        n = checks.check_number(state, "position", int, (0, checks.MAX_POSITION))
        popped = checks.check_number(state, "popped", int, (0, n if state["pipeline"] else 0))
        columns, pipeline = state["columns"], None
        family = Gaussian() if columns is None else GaussianColumns(columns=columns)
        checks.require(columns is None or family.width > 1, "the columns are impossible")
        if state["pipeline"] is not None:
            settings.check_width(family.width)
            pipeline = restore_pipeline(
                upgraded(state["pipeline"], settings, family.width),
                settings,
                family.width,
                popped,
                n,
            )
            checks.require(0 < pipeline.count <= n, "the count is impossible")
        engine._progress = _Progress(n, popped, family, pipeline)
        engine._gate = Gate(family, engine._gate.skips)
        engine._labels.restore(state["labels"], n)
        if engine._dropped:
            engine._dropped = Dropped.restored(state["dropped"])
        elif settings.clock and not engine.warming_up:
            engine._order.watching(engine._stamps_at)(np.array(state["labels"]["position"][-1:]))
        return engine


def _without_gaps(values: inputs.Floats) -> inputs.Floats:
    """With 0 for a missing cell in a row that has others, so that those are checked."""
    if values.shape[1] == 1:
        return values
    missing = np.isnan(values)
    return np.where(missing & ~missing.all(axis=1, keepdims=True), 0.0, values)


def _as_arrays(waiting: list[Any]) -> tuple[inputs.Floats, inputs.Floats]:
    weights = np.array([1.0 if type(point) is float else point[1] for point in waiting])
    if type(waiting[0]) is tuple and len(waiting[0][0]) > 1:
        return np.array([cells for cells, _ in waiting]), weights
    values = [point if type(point) is float else point[0][0] for point in waiting]
    return np.array(values)[:, None], weights
