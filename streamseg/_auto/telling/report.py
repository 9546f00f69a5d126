"""Pieces as the segments, changes, events and model that users see."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from streamseg._auto.fitting.calibration import Stages
from streamseg._auto.fitting.cycles.cycle import Cycle
from streamseg._auto.fitting.cycles.fit import FEWEST_ROWS
from streamseg._auto.fitting.signals.waves import is_calendar_lag, is_wave, oscillates
from streamseg._auto.fitting.stage import Boundary, transformed
from streamseg._auto.pipeline import Answer, Pipeline
from streamseg._auto.searching.fits import (
    Fit,
    contrast,
    fits_of,
    frequent,
    levels_beside,
    with_bursts,
)
from streamseg._auto.telling.events import Notice
from streamseg._auto.telling.naming import named
from streamseg._core.auto.segment_stats import KEPT, SPIKES, Piece, joined, merged
from streamseg._inputs.rows import Name
from streamseg._results.change import Change, direction_of
from streamseg._results.event import Event, event_between
from streamseg._results.intervals import position_interval
from streamseg._results.segment import Segment
from streamseg._times import durations, periodic
from streamseg.families import Family
from streamseg.model import Model
from streamseg.results import Segmentation

# The spread signal holds about this share of what two variances could tell.
_SPREAD_EFFICIENCY = 0.5
_TELLING_SHARE = 0.1  # of the greatest gain; other columns would add evidence only by chance
_FLOOD = 8  # changes among the rows that are kept
_READINGS = "rows that share a label vary less than others, so each label counts once"
_LONGEST = 1e19  # microseconds that a timedelta can hold


def _per_column(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def _timedelta(microseconds: float) -> timedelta:
    return timedelta(microseconds=min(max(0.0, microseconds), _LONGEST))


@dataclass
class Reporter:
    pipeline: Pipeline
    label_at: Callable[[int], Any]
    family: Family  # says what the columns are

    @property
    def columns(self) -> tuple[Name, ...]:
        return self.family.column_keys

    def segments(self, pieces: list[Piece], start: int, stop: int, end: float) -> list[Segment]:
        """They run from position `start` up to `stop`, whose time is `end`."""
        # Skipped positions belong to the segment before them, or else to the first.
        bounds = [start, *(piece.position for piece in pieces[1:]), stop]
        ends = [*(piece.time for piece in pieces[1:]), end]
        return [
            self._segment(piece, *span, end)
            for piece, span, end in zip(pieces, pairwise(bounds), ends, strict=True)
        ]

    def result(self, answer: Answer, start: int, stop: int) -> Segmentation:
        pipeline, pieces = self.pipeline, answer.pieces
        assert pipeline.search
        last = pipeline.history.rows(1)
        end = last.times[-1] + (stop - last.positions[-1]) * pipeline.pace
        segments = self.segments(pieces, start, stop, float(end))
        neighbours = zip(pairwise(pieces), pairwise(segments), strict=True)
        # Frequent spikes belong to their segments.
        cells = pipeline.outcome.outliers
        owners = np.searchsorted([s.start for s in segments], cells["position"], "right") - 1
        owned = np.array([frequent(piece) for piece in pieces])[owners, cells["column"]]
        absorbed = sum(piece.spikes for piece in pieces) - sum(s.outliers for s in segments)
        notes = (*self._notes(), *self._waveform(segments), *self._summer_time(segments))
        notes += (_READINGS,) * pipeline.has_readings
        return Segmentation(
            segments,
            math.fsum(segment.cost for segment in segments),
            stop,
            pipeline.search.exact,
            self.family,
            model=self._model(max(0, pipeline.outcome.spike_count - absorbed), notes),
            outlier_cells=cells[~owned | (owners < 0)].tolist(),
            _changes=[self._change(*pair) for pair in neighbours],
            reset_cells=pipeline.outcome.resets.tolist(),
            pending=answer.pending and self._open_change(*answer.pending)[0],
            _timeline=self._timeline(pieces, stop, float(end)),
        )

    def event(self, notice: Notice) -> Event:
        change, before, after = self._open_change(notice.before, notice.after)
        told = notice.told, self.label_at(notice.told)
        event = event_between(notice.status, notice.id, change, told, before, after)
        return self._as_alerted(event, notice) if notice.alert else event

    def _as_alerted(self, event: Event, notice: Notice) -> Event:
        """In the terms of the test that raised it, whose baseline is more recent than any cycle."""
        assert notice.alert
        _, _, column, *levels, _ = notice.alert
        view = notice.after.views[column]
        observed, expected, left = (view.told(level, self.pipeline.second) for level in levels)
        if event.status == "confirmed":  # by the search, which cannot tell the end of an incident
            is_end = expected != left and event.change.column == (self.columns or [None])[column]
            return replace(event, observed=observed, expected=expected) if is_end else event
        names = (self.columns[column], *event.change.columns) if self.columns else ()
        change = replace(
            event.change,
            columns=tuple(dict.fromkeys(names)),
            kind="level",
            column=self.columns[column] if self.columns else None,
            view=view.name,
            **_compared((left, observed, 0.0)),
        )
        return replace(event, change=change, observed=observed, expected=expected)

    def _open_change(self, old: Piece, new: Piece) -> tuple[Change, Segment, Segment]:
        count = max(1, new.rows + new.spikes)
        end = new.time + count * self.pipeline.pace
        before, after = self.segments([old, new], old.position, new.position + count, end)
        return self._change((old, new), (before, after)), before, after

    def _segment(self, piece: Piece, start: int, stop: int, end: float) -> Segment:
        pipeline, piece = self.pipeline, with_bursts(piece)
        fits, begin = (
            fits_of(piece, pipeline.pace),
            piece.time - (piece.position - start) * pipeline.pace,
        )
        each = [
            view.parameters(fit, begin, end, pipeline.second)
            for view, fit in zip(piece.views, fits, strict=True)
        ]
        resets = pipeline.outcome.resets
        for position, column, drop in resets[
            (resets["position"] > start) & (resets["position"] < stop)
        ].tolist():
            each[column]["intercept"] += drop * (stop - position) / (stop - start)
        for own, fit in zip(each, fits, strict=True):
            if pipeline.clock:
                own["slope_per_second"] = own["slope"] * pipeline.second
                own["slope"] *= (end - begin) / (stop - start)
            if fit.cycle_squares:
                own |= {
                    "cycle_scale": 1 + fit.excess,
                    "cycle_shift": 0.0 - fit.lead * 3600,
                }
        names = dict.fromkeys(name for own in each for name in own)
        cost, everything = math.fsum(fit.cost for fit in fits), merged(*piece.moments)
        return Segment(
            start=start,
            stop=stop,
            mean=_per_column([fit.raw if fit.rows else math.nan for fit in fits]),
            cost=cost,
            label=self.label_at(piece.position),
            count=piece.rows,
            weight=max(fit.weight for fit in fits),
            parameters={n: _per_column([own.get(n, math.nan) for own in each]) for n in names},
            _level=fits[0].level,
            _scatter=cost,
            _roughness=math.fsum(fit.roughness for fit in fits),
            _jump=0.0,
            columns=self.columns,
            outliers=piece.spikes,
            automatic=True,
            duration=_timedelta(end - begin) if pipeline.clock else None,
            mean_with_outliers=_per_column(
                np.where(everything["count"] > 0, everything["raw"], math.nan).tolist()
            ),
        )

    def _change(self, pieces: tuple[Piece, Piece], segments: tuple[Segment, Segment]) -> Change:
        (before, after), pipeline = segments, self.pipeline
        pieces = _in_views_of(*pieces, pipeline.pace), pieces[1]
        time, views, second = pieces[1].time, pieces[1].views, pipeline.second
        full = with_bursts(pieces[0]), with_bursts(pieces[1])
        olds, news, wholes = (fits_of(piece, pipeline.pace) for piece in (*full, joined(*full)))
        contrasts = [contrast(old, new, time) for old, new in zip(olds, news, strict=True)]
        gains = [_gain(*fits, bool(self.columns)) for fits in zip(olds, news, wholes, strict=True)]

        kind, lead, strength, moved = named(*pieces, gains, pipeline)

        interval = None
        if kind.has_interval:
            least = _TELLING_SHARE * max(gains)
            interval = position_interval(
                (before.start, after.start, after.stop),
                [each for each, gain in zip(contrasts, gains, strict=True) if gain >= least],
                _SPREAD_EFFICIENCY * pipeline.settings.spread,
            )
        sizes, bounds = [], []
        for view, old, new, each in zip(views, olds, news, contrasts, strict=True):
            level = levels_beside(old, new, time)[0]
            sizes.append(view.step(level, each.jump, second))
            ends = each.size_interval(interval)
            bounds.append(ends and tuple(view.step(level, end, second) for end in ends))
        bare = [fits_of(piece, pipeline.pace)[lead] for piece in pieces]
        sides = kind.sides(Boundary(olds[lead], news[lead], bare, views[lead], time, second))
        return Change(
            position=after.start,
            label=after.label,
            size=_per_column(sizes),
            gain=math.fsum(gains),
            slope_change=_difference(after.slope, before.slope),
            variance_change=_difference(after.variance, before.variance),
            contributions=dict(zip(self.columns, gains, strict=True)) if self.columns else None,
            position_interval=interval,
            size_interval=None if None in bounds else _per_column(bounds),
            kind=kind.name,
            strength=strength,
            column=self.columns[lead] if self.columns else None,
            view=views[lead].name,
            columns=tuple(self.columns[index] for index in moved) if self.columns else (),
            **_compared(sides),
        )

    def _model(self, spikes: int, notes: tuple[str, ...]) -> Model:
        pipeline, settings = self.pipeline, self.pipeline.settings
        choices = [stages.choice for stages in pipeline.columns]
        noises = [math.sqrt(stages.level.unit) for stages in pipeline.columns]
        return Model(
            trend=settings.trend,
            spread=settings.spread,
            shape=settings.shape,
            period=_per_column([self._rows_in_longest(choice.cycles) for choice in choices]),
            spikes=spikes,
            shortest=pipeline.shortest,
            noise=_per_column(noises),
            price=pipeline.price * (noises[0] ** 2 if len(noises) == 1 else 1),
            min_change=settings.min_change,
            periods=_per_column([self._periods(choice.cycles) for choice in choices]),
            view=_per_column([choice.view.name for choice in choices]),
            clock=pipeline.clock is not None,
            notes=notes,
        )

    def _periods(self, cycles: Sequence[Cycle]) -> tuple[Any, ...]:
        def length(cycle: Cycle, period: float) -> Any:
            if self.pipeline.clock and cycle.axis != periodic.ROWS:
                return _timedelta(period)
            return int(period) if period % 1 == 0 else period

        lengths = (length(c, p) for c in sorted(cycles, key=self._span) for p in c.periods)
        return tuple(dict.fromkeys(lengths))

    def _span(self, cycle: Cycle) -> float:
        return cycle.period * (self.pipeline.pace if cycle.axis == periodic.ROWS else 1)

    def _rows_in_longest(self, cycles: Sequence[Cycle]) -> int | None:
        """They are counted where the rows go back far enough: a week of working days has five."""
        if not cycles:
            return None
        longest, pace, rows = (
            max(cycles, key=self._span),
            self.pipeline.pace,
            self.pipeline.history.rows(),
        )
        ends = np.searchsorted(rows.times, rows.times[:256] + longest.period - pace / 2)
        firsts = np.flatnonzero(ends < len(rows))
        if longest.axis >= periodic.WALL and len(firsts):
            return round(float(np.median(rows.positions[ends[firsts]] - rows.positions[firsts])))
        return round(self._span(longest) / pace)

    def _notes(self) -> list[str]:
        pipeline = self.pipeline
        used = {p for stages in pipeline.columns for p in stages.choice.periods}
        notes = []
        for period in () if pipeline.row_period else pipeline.settings.durations:
            if not pipeline.clock:
                reason = "the labels' times do not advance"
            elif period < FEWEST_ROWS * pipeline.pace:
                reason = f"the rows are {durations.written(pipeline.pace, 3)} apart"
            elif period in used or (period == durations.DAY and durations.WEEK in used):
                continue
            else:
                reason = "it has not yet repeated"
            notes.append(f"the cycle of {durations.written(period)} is left out, since {reason}")
        return notes

    def _summer_time(self, segments: list[Segment]) -> list[str]:
        if not self.pipeline.clock or self.pipeline.settings.timezone:
            return []
        shifts = np.diff(
            [np.broadcast_to(s.cycle_shift or 0, self.pipeline.width) for s in segments], axis=0
        )
        if not (np.abs(np.abs(shifts) / 3600 - 1) < 0.2).any():
            return []
        return ["the cycle moved by an hour; if that is summer time, give timezone= or --timezone"]

    def _waveform(self, segments: list[Segment]) -> list[str]:
        """Rows that are a second or more apart are a metric's, and not a sensor's."""
        pipeline = self.pipeline
        if not pipeline.options.seeks_lags or (
            pipeline.clock and pipeline.pace >= durations.SECOND
        ):
            return []
        rows = pipeline.history.rows()
        floods = len(segments) > _FLOOD and segments[-_FLOOD].start > rows.positions[0]
        for index, stages in enumerate(pipeline.columns):
            if is_calendar_lag(stages.choice.lag / pipeline.pace):
                continue
            column = rows.column(index)
            if floods and is_wave(transformed(column, stages.transforms)):
                return ["these may be the swings of a waveform; try shape=True or --shape"]
            if oscillates(column.values):
                return ["it looks like a waveform, whose changes shape=True or --shape would find"]
        return []

    def _told(self, cycle: Cycle, stages: Stages) -> Any:
        """Its offsets, with a counter's as rates for each second."""
        return cycle.offsets * stages.choice.view.told(1.0, self.pipeline.second)

    def _timeline(self, pieces: list[Piece], stop: int, end: float) -> dict[str, Any]:
        """What `_results.curves` needs, as plain data so that a pickle names no private class."""
        rows = self.pipeline.history.rows()
        older = [piece for piece in pieces if piece.position < rows.positions[0]]
        offsets = rows.wall - rows.times
        knots = np.array(
            [
                [*(piece.position for piece in older), *rows.positions[:1]],
                [*(piece.time for piece in older), *rows.times[:1]],
                [offsets[0]] * (len(older) + 1),
            ]
        )
        latest = np.array([rows.positions, rows.times, offsets])[:, 1:]
        knots = np.column_stack([knots, latest, [stop, end, offsets[-1]]])
        paces = np.diff(knots[1:]) / np.diff(knots[0])
        bends = np.pad((paces[:, 1:] != paces[:, :-1]).any(axis=0), 1, constant_values=True)
        return {
            "knots": knots[:, bends],
            "second": self.pipeline.second,
            "zone": self.pipeline.settings.timezone,
            "known_from": int(rows.positions[0]),
            "cycles": [
                [(c.axis, c.period, c.origin, self._told(c, stages)) for c in stages.choice.cycles]
                for stages in self.pipeline.columns
            ],
        }


def _in_views_of(before: Piece, after: Piece, pace: float) -> Piece:
    """A piece that settled under another view, as a level in that of the piece after it."""
    moments, lines = before.moments.copy(), before.lines.copy()
    views = zip(before.views, after.views, fits_of(before, pace), fits_of(after, pace), strict=True)
    for column, (old, new, fit, later) in enumerate(views):
        if old.name != new.name:
            level = float(np.nan_to_num(new.converted(np.float64(fit.at(after.time)), old, fit)))
            noise = later.variance * fit.weight
            fit = fit._replace(level=level, best_slope=0, misfit=noise, steps=2 * noise)
            moments[KEPT, column], moments[SPIKES, column], lines[column] = fit.moments, 0, 0
    return before._replace(moments=moments, lines=lines)


def _compared(sides: tuple[float, float, float] | None) -> dict[str, Any]:
    """The fields of a `Change` that say what went from where to where."""
    if not sides:
        return {"direction": "none"}
    old, new, noise = sides
    # A share of a level that is lost in the noise about zero would mean nothing.
    relative = (new - old) / abs(old) if old * new >= 0 and abs(old) > noise else None
    return {"before": old, "after": new, "relative": relative, "direction": direction_of(new - old)}


def _difference(new: Any, old: Any) -> Any:
    return _per_column(np.subtract(np.atleast_1d(new), old).tolist())


def _gain(before: Fit, after: Fit, whole: Fit, scaled: bool) -> float:
    """`scaled` counts it in the column's residual variances, so that columns can be compared."""
    gain = max(0.0, whole.cost - before.cost - after.cost)
    if not (scaled and gain):
        return gain
    return gain / (before.cost + after.cost + 1e-12 * gain) * whole.rows
