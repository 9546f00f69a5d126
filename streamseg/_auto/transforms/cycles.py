"""A shape that repeats, and is subtracted."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from streamseg._auto.pilot_fit import pilot_fit
from streamseg._auto.rows import Column, Floats
from streamseg._auto.signals.level import ROUGH_VARIANCES, rough_variance
from streamseg._auto.stage import AMOUNT, Options, Transform
from streamseg._auto.transforms import lag_search
from streamseg._auto.transforms.spikes import Spikes

# Plateaus that repeat at most this often are steps, not a cycle.
MOST_REPEATS = 10.0


@dataclass(frozen=True, eq=False)
class Cycle(Transform):
    name = "cycle"
    arrays: ClassVar = {"offsets": AMOUNT}

    offsets: Floats

    def apply(self, column: Column) -> Column:
        offsets = self.offsets[column.positions % len(self.offsets)]
        return column._replace(values=column.values - offsets)


def cycle_of(column: Column, options: Options, period: int | None, known: int) -> Cycle | None:
    """The cycle of a screened column. `period` is a named one, and `known` the one in use."""
    positions, named = column.positions, period
    if period is None:
        period = lag_search.find_period(lag_search.regular(positions, column.screened), known)
    even = lag_search.regular(positions, column.values) if period else column.values
    if not period or len(even) < 2 * period:
        return None
    offsets, freedom = lag_search.shape(even, period, int(positions[-1]) + 1)
    cycle = Cycle(offsets)
    if named or lag_search.is_near(period, known):
        return cycle
    adjusted = cycle.apply(column)
    adjusted = Spikes.fit(adjusted, options).apply(adjusted)
    return cycle if _helps(column, adjusted, options, period, freedom) else None


def _helps(plain: Column, adjusted: Column, options: Options, period: int, freedom: float) -> bool:
    """Whether a cycle describes the values more briefly than segments alone do."""
    weights = np.where(plain.spikes | adjusted.spikes, 0.0, plain.weights)
    unit, lines = rough_variance(adjusted) / ROUGH_VARIANCES, options._replace(trend=True)
    before, after = (pilot_fit(c, c.screened, weights, unit, lines) for c in (plain, adjusted))
    if before.lines <= before.changes // 4 and before.variance * before.memory < unit:
        # Plateaus explain it. An even staircase is a line plus a sawtooth, but not to the eye.
        cycles = (plain.positions[-1] - plain.positions[0] + 1) / period
        if cycles <= MOST_REPEATS or before.changes < 1.5 * cycles:
            return False
        freedom = 2 * period
    return after.cost + freedom < before.cost
