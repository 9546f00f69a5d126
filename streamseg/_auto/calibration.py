"""Fitting one column's stages to the latest rows, and passing rows through them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from streamseg._auto import noise
from streamseg._auto.rows import Column, Floats, Rows
from streamseg._auto.signals.level import Level
from streamseg._auto.signals.spread import Spread
from streamseg._auto.stage import LEAST_STREAM, Options, Signal, Transform
from streamseg._auto.transforms.cycles import Cycle, cycle_of
from streamseg._auto.transforms.spikes import Spikes

# The latest rows are judged by their own noise if its unit is this many times the rest's,
SURGE = 4.0
# or if their variance has been this many times lower for long, since bursts may come back.
LULL = 16.0


class Stages(NamedTuple):
    """All that is known of one column."""

    transforms: tuple[Transform, ...]
    signals: tuple[Signal, ...]

    @property
    def cycles(self) -> tuple[Cycle, ...]:
        return tuple(stage for stage in self.transforms if isinstance(stage, Cycle))

    @property
    def period(self) -> int:
        return len(self.cycles[0].offsets) if self.cycles else 0

    @property
    def level(self) -> Level:
        return cast(Level, self.signals[0])


def signal_kinds(options: Options) -> list[type[Level | Spread]]:
    return [Level, Spread] if options.spread else [Level]


def transformed(column: Column, transforms: Sequence[Transform]) -> Column:
    for transform in transforms:
        column = transform.apply(column)
    return column


def calibrate(
    column: Column, options: Options, period: int | None, last: Stages | None, recent: int | None
) -> Stages:
    """`last` are the stages in use. A stream's `recent` rows may have a noise of their own."""
    cycle = cycle_of(screened(column, options), options, period, last.period if last else 0)
    cycles = (cycle,) if cycle else ()
    stages = _with_noise(column, cycles, options, last)
    if recent and recent < len(column.values):
        own = _with_noise(column.part(slice(-recent, None)), cycles, options, last)
        lull = recent >= LEAST_STREAM and own.level.rough * LULL < stages.level.rough
        return own if lull or own.level.unit > SURGE * stages.level.unit else stages
    return stages


def screened(column: Column, options: Options) -> Column:
    column = column._replace(resolution=noise.resolution(column.values))
    return Spikes.fit(column, options).apply(column)


def _with_noise(
    column: Column, transforms: tuple[Transform, ...], options: Options, last: Stages | None
) -> Stages:
    column = transformed(column._replace(resolution=noise.resolution(column.values)), transforms)
    spikes = Spikes.fit(column, options)
    column = spikes.apply(column)
    level = Level.fit(column, options, last and last.level)
    signals = (level, *(kind.fit(column, options) for kind in signal_kinds(options)[1:]))
    # Smooth noise takes small steps, but a spike must also stand out from its wander.
    return Stages((*transforms, replace(spikes, step=max(spikes.step, level.scatter))), signals)


class Prepared(NamedTuple):
    """The arrays that the search is fed. They hold each column's first signal, then its second."""

    positions: np.ndarray
    times: Floats
    signals: Floats
    precisions: Floats
    raw: Floats
    weights: Floats

    def part(self, rows: slice) -> "Prepared":
        return Prepared._make(array[rows] for array in self)


def prepare(rows: Rows, columns: Sequence[Stages]) -> Prepared:
    width = len(columns)
    shape = len(rows), width * len(columns[0].signals)
    values, precisions, weights = np.empty(shape), np.empty(shape), np.empty((len(rows), width))
    for index, stages in enumerate(columns):
        column = transformed(rows.column(index), stages.transforms)
        weights[:, index] = column.weights
        for place, signal in zip(range(index, shape[1], width), stages.signals, strict=True):
            values[:, place], precisions[:, place] = signal.emit(column, width)
    return Prepared(rows.positions, rows.times, values, precisions, rows.values, weights)
