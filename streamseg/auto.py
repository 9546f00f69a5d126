"""The engine that needs no settings."""

import math
import threading
from dataclasses import asdict, fields, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from streamseg._auto import period as periods
from streamseg._auto import report
from streamseg._auto.pipeline import Pipeline
from streamseg._auto.rows import Rows
from streamseg._auto.settings import WARMUP, Amounts, Period, Settings
from streamseg._auto.state import export_pipeline, restore_pipeline
from streamseg._auto.upgrade import upgraded
from streamseg._checkpoint import Checkpointable, checks, storable
from streamseg._common.ruptures_names import explains_ruptures_names
from streamseg._core.auto.segment_stats import Piece
from streamseg._core.shared.problem import Pruning
from streamseg._engine.exact import OnLimit, OnMissing
from streamseg._inputs import inputs, rows
from streamseg._inputs.batch import read_batch
from streamseg._inputs.gate import Gate
from streamseg._inputs.labels import Labels
from streamseg.errors import CandidateLimitError, InvalidValueError, StreamsegError
from streamseg.families import Family, Gaussian, GaussianColumns
from streamseg.results import Segment, Segmentation

__all__ = ["AutoSegmenter"]

_ROWS_AT_ONCE = 1 << 16  # bounds the memory of an `extend`, and the wait for Ctrl-C
_MOST_WAITING = 256  # pushed points are searched together, at the latest when this many wait
_TIMED_ROWS = 64  # whose labels give the pace of the stream
_MODERATE = 1e100  # the gate takes any such value
_ONE_COLUMN = rows.Columns(1)


class _Progress(NamedTuple):
    """All that taking points changes. It is replaced whole, so no error can leave it half done."""

    n: int = 0
    popped: int = 0  # the position up to which segments were handed over
    family: Family = Gaussian()  # says what the columns are
    pipeline: Pipeline | None = None  # from the first point that is not missing


class AutoSegmenter(Checkpointable):
    """Finds the changes in a real stream, choosing the model and the price as it goes.

    It removes a cycle, sets spikes aside, and splits what is left into levels and lines at a
    price that follows the noise. A change of spread alone is a change too.

    Args:
        period: "auto" looks for a cycle, and None leaves cycles in. Otherwise its length, in
            positions or, if the labels are times, as a duration such as "1d".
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
        on_missing: "raise", or "skip" to pass over NaN and None but count their positions.
        max_candidates: The most candidates to keep. By default the search bounds its own work.
        on_limit: "approximate" drops candidates there, after which results have `exact=False`.
            "raise" refuses further points instead.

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
    _format_version = 3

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
    ) -> None:
        given = locals()
        self._settings = Settings(*(given[each.name] for each in fields(Settings)))
        self._gate = Gate(Gaussian(), on_missing == "skip")
        self._progress = _Progress()
        # Checked, but not yet in `_progress`: a plain value of weight 1, or cells and a weight.
        self._waiting: list[float | tuple[list[float], float]] = []
        self._takes_plain = False  # whether a plain float is known to be able to wait
        self._labels = Labels()
        self._lock = threading.RLock()

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return asdict(self._settings)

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
            if len(self._waiting) >= _MOST_WAITING:
                self._catch_up()

    def extend(self, xs: Any, weights: Any = None, labels: Any = None) -> None:
        """Take many points, with the same result as pushing each.

        Several columns come as an (n, d) array, a data frame, or rows. A pandas Series or frame
        brings its index as labels. If any value, weight or label is refused, or after Ctrl-C,
        none is taken.
        """
        with self._lock:
            first = self.n
            batch = read_batch(xs, weights, labels, self._known_columns(), first)
            self._check_unmoved(first)
            self._take(*batch)

    def segmentation(self) -> Segmentation:
        """The best split as of now, from the end of the last popped segment."""
        with self._lock:
            self._catch_up()
            n, _, family, pipeline = self._progress
            needed = self._settings.min_size or 1
            if pipeline is None or pipeline.count < needed:
                skipped = f" ({self.skipped} skipped)" if self.skipped else ""
                raise InvalidValueError(
                    f"too few points: a segment with min_size={needed} needs {needed}, "
                    f"and there are {self._count()}{skipped}"
                )
            if pipeline.count > 2:
                pipeline = self._timed(pipeline, pipeline.unsearched())
            pieces, final = pipeline.answer()
            segments = self._segments(pieces, n)
        assert final.search
        neighbours = zip(pairwise(pieces), pairwise(segments), strict=True)
        return Segmentation(
            segments,
            math.fsum(segment.cost for segment in segments),
            n,
            final.search.exact,
            family,
            model=report.model_of(final),
            outlier_cells=final.outcome.outliers.tolist(),
            _changes=[report.change_from(*pair, self._settings.spread) for pair in neighbours],
        )

    def pop_settled(self) -> list[Segment]:
        """Return and forget the segments that no future point will alter, oldest first."""
        with self._lock:
            pipeline = self._progress.pipeline
            if pipeline and self._count() >= pipeline.next_step:
                self._catch_up()
                pipeline = self._progress.pipeline
            if not (pipeline and pipeline.outcome.count):
                return []
            stop = min(pipeline.open_starts())
            segments = self._segments(pipeline.outcome.settled, stop)
            rest = pipeline.without_settled()
            self._progress = self._progress._replace(popped=stop, pipeline=rest)
            return segments

    def _push_any(self, x: Any, weight: Any, label: Any, position: int) -> bool:
        """Take a point of any kind. Returns whether it was left waiting."""
        known = self._known_columns()
        cells, columns = rows.read_point(x, known, position)
        weight = inputs.as_float(weight, "weight", position)
        inputs.check_label(label, position)
        self._check_unmoved(position)
        sound = 1e-9 <= weight <= 1e9 and sum(map(abs, cells)) <= _MODERATE  # or the gate decides
        if sound and columns is known and self._may_wait():
            self._waiting.append((cells, weight))
            self._takes_plain = known == _ONE_COLUMN
            return True
        self._take(
            np.array([cells]), columns, np.array([weight]), None if label is None else [label]
        )
        return False

    def _count(self) -> int:
        pipeline = self._progress.pipeline
        return (pipeline.count if pipeline else 0) + len(self._waiting)

    def _known_columns(self) -> rows.Columns | None:
        return self._progress.family.layout or (_ONE_COLUMN if self._progress.pipeline else None)

    def _check_unmoved(self, position: int) -> None:
        if self.n != position:
            raise StreamsegError("the input pushed to the same engine while it was being read")

    def _may_wait(self) -> bool:
        """Whether nothing that a sound point sets off could refuse it."""
        pipeline, settings = self._progress.pipeline, self._settings
        return (
            pipeline is not None
            and settings.on_limit == "approximate"
            and (pipeline.period is not None or settings.period == "auto")
        )

    def _catch_up(self) -> None:
        if self._waiting:
            values, weights = _as_arrays(self._waiting)
            self._progress, self._waiting = self._advanced(self._progress, values, weights), []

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
        gate.check_all(values, weights, first)
        self._catch_up()
        before = self._progress.pipeline
        self._labels.lend(labels, first)
        try:
            progress = self._advanced(self._progress._replace(family=family), values, weights)
            crowded = labels is not None and self._keep_labels(progress, before, first)
        except CandidateLimitError as error:
            raise CandidateLimitError(error.reason, max(first, error.position or 0)) from None
        finally:
            self._labels.lend(None)
        self._progress, self._gate = progress, gate
        if crowded:
            self._tidy_labels()

    def _advanced(
        self, progress: _Progress, values: inputs.Floats, weights: inputs.Floats | None
    ) -> _Progress:
        pipeline = progress.pipeline and progress.pipeline.copy()
        for start in range(0, len(values), _ROWS_AT_ONCE):
            part = np.array(values[start : start + _ROWS_AT_ONCE])
            present = np.logical_and.reduce(part == part, axis=1).nonzero()[0]
            if not len(present):
                continue
            mass = np.ones(len(present)) if weights is None else weights[start + present]
            new = Rows.untimed(progress.n + start + present, part[present], mass)
            pipeline = pipeline or Pipeline.new(self._settings, part.shape[1])
            if periods.is_duration(self._settings.period) and pipeline.period is None:
                positions = np.concatenate([pipeline.unsearched(), new.positions])
                pipeline = self._timed(pipeline, positions, wait=True)
            pipeline.take(new)
        return progress._replace(n=progress.n + len(values), pipeline=pipeline)

    def _timed(self, pipeline: Pipeline, positions: Any, wait: bool = False) -> Pipeline:
        """With the period in positions, if it was named as a duration."""
        duration, enough = str(self._settings.period), min(_TIMED_ROWS, self._settings.warmup)
        if pipeline.period is not None or not periods.is_duration(self._settings.period):
            return pipeline
        positions = positions[:enough].tolist()
        labels = [self._labels.get(position) for position in positions]
        if labels[0] is None:
            raise periods.needs_times(duration, "there are none")
        if wait and len(positions) < enough:
            return pipeline
        return replace(pipeline, period=periods.length_of(duration, positions, labels))

    def _keep_labels(self, progress: _Progress, before: Pipeline | None, first: int) -> bool:
        """Keep those lent labels that may be needed. Returns whether it is time to tidy."""
        if not (pipeline := progress.pipeline):
            return False
        settled = pipeline.outcome.pieces[
            before.outcome.count if before else 0 : pipeline.outcome.count
        ]
        unsearched = pipeline.unsearched()
        starts = [*(piece.position for piece in settled), *pipeline.open_starts()]
        crowded = False
        for position in starts + unsearched[unsearched >= first].tolist():
            if position >= first and (label := self._labels.get(position)) is not None:
                crowded = self._labels.put(position, label)
        return crowded

    def _tidy_labels(self) -> None:
        live = list(range(self._progress.n, self.n))
        if pipeline := self._progress.pipeline:
            live += [piece.position for piece in pipeline.outcome.settled]
            live += pipeline.open_starts() + pipeline.unsearched().tolist()
        self._labels.tidy(live, self.n)

    def _segments(self, pieces: list[Piece], stop: int) -> list[Segment]:
        # Skipped positions belong to the segment before them, or else to the first.
        bounds = [self._progress.popped, *(piece.position for piece in pieces[1:]), stop]
        return [
            report.segment_from(piece, start, end, self._labels.get(piece.position), self.columns)
            for piece, (start, end) in zip(pieces, pairwise(bounds), strict=True)
        ]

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
            n, popped, family, pipeline = self._progress
            return {
                "settings": self.settings,
                "position": n,
                "popped": popped,
                "columns": family.to_dict().get("columns"),
                "pipeline": pipeline and export_pipeline(pipeline),
                "labels": self._labels.export(),
            }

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
        return engine


def _as_arrays(waiting: list[Any]) -> tuple[inputs.Floats, inputs.Floats]:
    weights = np.array([1.0 if type(point) is float else point[1] for point in waiting])
    if type(waiting[0]) is tuple and len(waiting[0][0]) > 1:
        return np.array([cells for cells, _ in waiting]), weights
    values = [point if type(point) is float else point[0][0] for point in waiting]
    return np.array(values)[:, None], weights
