"""Fitting one column's stages to the latest rows, and passing rows through them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from streamseg._auto.fitting.choice import Choice, Chosen
from streamseg._auto.fitting.cycles.fit import MANY_REPEATS
from streamseg._auto.fitting.signals.level import Level
from streamseg._auto.fitting.spikes import Spikes
from streamseg._auto.fitting.stage import Options, Signal, Transform, transformed
from streamseg._auto.rows import Floats, Rows
from streamseg._auto.searching.fits import Fit
from streamseg._core.auto.search import Search
from streamseg._core.auto.segment_stats import Piece


class Stages(NamedTuple):
    """All that is known of one column."""

    choice: Choice
    later: tuple[Transform, ...]  # the transforms after the view and the cycles
    signals: tuple[Signal, ...]

    @property
    def transforms(self) -> tuple[Transform, ...]:
        return self.choice.view, *self.choice.cycles, *self.later

    @property
    def level(self) -> Level:
        return cast(Level, self.signals[0])

    @property
    def swings(self) -> bool:
        return any(signal.swings for signal in self.signals)

    def continues(self, old: "Stages") -> bool:
        """Whether rows that went through the old stages may be compared with those to come."""
        pairs = zip((*self.later, *self.signals), (*old.later, *old.signals), strict=True)
        alike = all(new.is_like(stage) for new, stage in pairs)
        settled = all(cycle.repeats >= MANY_REPEATS for cycle in old.choice.cycles)
        return alike and settled and self.choice.is_like(old.choice)


def evidence(signals: Sequence[Any], before: Fit, after: Fit, time: float) -> dict[str, float]:
    """What speaks for each kind of change in one column."""
    found = (signal.evidence(before, after, time) for signal in signals)
    return {kind: amount for each in found for kind, amount in each.items()}


def calibrate(chosen: Chosen, options: Options, last: Stages | None) -> Stages:
    """`last` are the stages in use."""
    choice, shown = chosen
    if last and not last.choice.is_like(choice):
        last = None
    spikes: Spikes = shown.screen
    others = options.signals[1:]
    least = max((kind.least_unit(shown) for kind in others), default=0.0)
    level = Level.fit(shown, options, last and last.level, least)
    if options.live and options.noise is None:
        inflation = max((cycle.inflation for cycle in choice.cycles), default=1.0)
        level = replace(level, unit=level.unit * inflation)
    wide = spikes.widened(shown, level.scatter, options)
    if wide.ceiling < np.inf or (wide.step > 2 * spikes.step and shown.spikes.any()):
        shown = wide.apply(shown)
    signals = (level, *(kind.fit(shown, options) for kind in others))
    named = level if options.noise is not None else None
    for each in signals:
        signals = tuple(other if other is named else each.beside(other, shown) for other in signals)
    return Stages(choice, (wide,), signals)


class Prepared(NamedTuple):
    """The arrays that the search is fed. They hold each column's first signal, then its second."""

    positions: np.ndarray
    times: Floats
    signals: Floats
    precisions: Floats
    raw: Floats
    weights: Floats  # 0 for a missing cell
    cycles: Floats  # each column's and its derivative, or nothing if no column has one

    @property
    def spikes(self) -> Any:
        return (self.precisions[:, : self.raw.shape[1]] == 0) & (self.weights > 0)

    def part(self, rows: slice) -> "Prepared":
        return Prepared._make(array[rows] for array in self)

    def feed(
        self, search: Search, price: float, slope_price: float
    ) -> list[tuple[int, Piece, Piece]]:
        return search.feed(*self[:6], price, slope_price, self.cycles)


def is_cyclic(columns: Sequence[Stages]) -> bool:
    return any(stages.choice.cycles for stages in columns)


def signal_sizes(columns: Sequence[Stages]) -> list[int]:
    """How many values each of the search's signals has."""
    return [signal.size for signal in columns[0].signals for _ in columns]


def signal_cells(columns: Sequence[Stages]) -> list[slice]:
    """Where each of those lies in a row of `Prepared.signals`."""
    return [slice(*ends) for ends in pairwise(accumulate(signal_sizes(columns), initial=0))]


def prepare(rows: Rows, columns: Sequence[Stages]) -> Prepared:
    width, cells = len(columns), signal_cells(columns)
    values, precisions = np.empty((len(rows), cells[-1].stop)), np.empty((len(rows), len(cells)))
    weights = np.empty((len(rows), width))
    cycles = np.zeros((len(rows), 2 * width * is_cyclic(columns)))
    for index, stages in enumerate(columns):
        column = transformed(rows.column(index), stages.transforms)
        weights[:, index] = column.weights
        if stages.choice.cycles:
            cycles[:, 2 * index], cycles[:, 2 * index + 1] = column.cycle, column.turn
        if has_gaps := (missing := np.isnan(column.values)).any():
            weights[missing, index] = 0
        for place, signal in zip(range(index, len(cells), width), stages.signals, strict=True):
            own = cells[place]
            emitted, precisions[:, place] = signal.emit(column, width)
            values[:, own] = emitted.reshape(len(rows), -1)
            if has_gaps:
                values[missing, own] = precisions[missing, place] = 0
    return Prepared(rows.positions, rows.times, values, precisions, rows.values, weights, cycles)
