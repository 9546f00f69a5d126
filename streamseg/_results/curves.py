"""The fit of the automatic engine's segments at any positions, in the values' own units."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from streamseg._results.segment import Segment
from streamseg._results.terms import ViewTerms, curved_views
from streamseg._times import periodic
from streamseg._times.column import Floats


class Curves(NamedTuple):
    segments: Sequence[Segment]
    timeline: dict[str, Any] | None = None  # without one, time is the position
    resets: Sequence[tuple[int, int, float]] = ()

    def clock(self, positions: Any) -> tuple[Floats, Floats]:
        """The elapsed time and the wall clock. Before the latest rows, they are interpolated."""
        if not self.timeline:
            return positions * 1.0, positions * 1.0
        knots = self.timeline["knots"]
        times, offsets = (np.interp(positions, knots[0], each) for each in knots[1:])
        pace = (knots[1, 1] - knots[1, 0]) / (knots[0, 1] - knots[0, 0])
        times += pace * np.minimum(positions - knots[0, 0], 0)
        return times, times + offsets

    def parameter(self, name: str, column: int, positions: Any) -> Floats:
        """That of the segment at each position, or NaN."""
        values = [np.atleast_1d(s.parameters.get(name, np.nan)) for s in self.segments]
        return np.array([each[min(column, len(each) - 1)] for each in values])[
            self.owners(positions)
        ]

    def curved(self, positions: Any, column: int) -> Iterator[tuple[type[ViewTerms], Any, Floats]]:
        """Each view whose lines are curves, which positions are in it, and their slopes there."""
        for view in curved_views():
            slopes = self.parameter(view.slope_name, column, positions)
            yield view, ~np.isnan(slopes), slopes[~np.isnan(slopes)]

    def at(self, positions: Any, column: int) -> Floats:
        """Without any cycle."""
        starts = np.array([segment.start for segment in self.segments])[self.owners(positions)]
        since = self.clock(positions)[0] - self.clock(starts)[0]
        since /= self.timeline["second"] if self.timeline else 1
        timed = self.timeline and self.timeline["second"] != 1
        intercept = self.parameter("intercept", column, positions)
        slope = self.parameter("slope_per_second" if timed else "slope", column, positions)
        fitted = intercept + slope * since
        for view, own, slopes in self.curved(positions, column):
            fitted[own] = view.invert(view.show(intercept[own]) + slopes * since[own])
        for position, index, drop in self.resets:
            if index == column:
                fitted[(positions >= position) & (starts < position)] -= drop
        return fitted

    def cycle(self, positions: Any, column: int, times: Floats, wall: Floats) -> Floats:
        """What the cycles add, in the view that was segmented."""
        if not (self.timeline and self.timeline["cycles"][column]):
            return np.zeros(len(positions))
        total, turn = np.zeros((2, len(positions)))
        for axis, period, origin, offsets in self.timeline["cycles"][column]:
            moments = periodic.along(axis, positions, times, wall)
            slots, distances = periodic.places(moments, period, origin, len(offsets))
            total += periodic.look_up(offsets, slots, distances)
            turn += periodic.hourly_rise(axis, offsets, period)[slots]
        scale, shift = (
            self.parameter(f"cycle_{name}", column, positions) for name in ("scale", "shift")
        )
        return np.nan_to_num(scale, nan=1.0) * total - np.nan_to_num(shift) / 3600 * turn

    def with_cycle(self, fit: Floats, cycle: Floats, positions: Any, column: int) -> Floats:
        """What `at` gave, with what `cycle` gave. A counter's total stays a line."""
        whole: Floats = fit + cycle * np.isnan(self.parameter("rate", column, positions))
        for view, own, _ in self.curved(positions, column):
            whole[own] = view.invert(view.show(fit[own]) + cycle[own]) if cycle.any() else fit[own]
        return whole

    def owners(self, positions: Any) -> Any:
        return np.searchsorted([segment.start for segment in self.segments[1:]], positions, "right")
