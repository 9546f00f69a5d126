"""A shape that repeats, and is subtracted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from streamseg._auto.fitting.stage import AMOUNT, Transform
from streamseg._auto.rows import Column, Floats
from streamseg._times import periodic
from streamseg._times.durations import DAY, WEEK

# A table is taken to be right only to this share of its range, even where there is no noise.
_PRECISION = 2e-3


@dataclass(frozen=True, eq=False)
class Cycle(Transform):
    name = "cycle"
    stored: ClassVar = {
        "axis": (periodic.ROWS, periodic.MONTHS),
        "period": (1.0, 1e30),
        "origin": (-1e30, 1e30),
        "repeats": (1.0, 1e30),
    }
    arrays: ClassVar = {"offsets": AMOUNT}

    axis: float  # see `periodic`
    period: float
    origin: float  # the middle of the first slot
    repeats: float  # that the table was fitted to
    offsets: Floats  # in equal slots

    @property
    def periods(self) -> tuple[float, ...]:
        """A week's table holds the shapes of its days too."""
        if (self.axis, self.period) == (periodic.WALL, WEEK) and len(self.offsets) % 7 == 0:
            days = self.offsets.reshape(7, -1)
            if np.ptp(days, axis=1).max() > _PRECISION * np.ptp(days):
                return DAY, WEEK
        return (self.period,)

    @property
    def inflation(self) -> float:
        """How much more later rows vary about the table than those that it was fitted to."""
        return (self.repeats + 1) / max(self.repeats - 1, 1)

    def at(self, column: Column) -> Floats:
        return periodic.look_up(self.offsets, *self._places(column))

    def _places(self, column: Column) -> tuple[Any, Floats]:
        moments = periodic.along(self.axis, column.positions, column.times, column.wall)
        return periodic.places(moments, self.period, self.origin, len(self.offsets))

    @cached_property
    def _hourly_rise(self) -> Floats:
        return periodic.hourly_rise(self.axis, self.offsets, self.period)

    def apply(self, column: Column) -> Column:
        slots, distances = self._places(column)
        offsets = periodic.look_up(self.offsets, slots, distances)
        return column._replace(
            values=column.values - offsets,
            cycle=column.cycle + offsets,
            turn=column.turn + self._hourly_rise[slots],
            screen=None,
            resolution=max(column.resolution, _PRECISION * float(np.ptp(self.offsets))),
        )
