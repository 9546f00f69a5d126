"""Setting aside values that lie far from the running median."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, Self

import numpy as np

from streamseg._auto.fitting import noise, spike_screen
from streamseg._auto.fitting.stage import AMOUNT, Options, Transform
from streamseg._auto.rows import LOOKBACK, Column, latest_present
from streamseg._series.windows import quantile

LONGEST_BURST = 200  # that can be asked for
# Spikes that come this often, and are this share of the rows, show how large a spike is.
_USUAL_COUNT, _USUAL_SHARE = 4, 0.005


@cache
def reach(longest_burst: int) -> int:
    """How many values on either side of one can affect its signals."""
    return 2 * spike_screen.radius(longest_burst) + noise.RADIUS + 2


def shortest_at_an_end(longest_burst: int) -> int:
    """The screen mirrors a series at its ends, so a run this long is no burst there."""
    return max(2, longest_burst // 2 + 1) if longest_burst else 0


@dataclass(frozen=True, eq=False)
class Spikes(Transform):
    name = "spikes"
    stored: ClassVar = {
        "longest_burst": (0, LONGEST_BURST),
        "step": (0, 1e305),
        "centre": AMOUNT,
        "ceiling": (0, math.inf),
    }
    scales = ("step", "ceiling")

    longest_burst: float
    step: float  # the least scale by which a distance from the median is judged
    centre: float  # stands in for cells that have been missing for long
    ceiling: float = math.inf  # a distance that makes a spike, however loud its neighbours are

    @classmethod
    def fit(cls, column: Column, options: Options) -> Self:
        step = spike_screen.typical_step(column.positions, column.values, column.resolution)
        return cls(options.longest_burst, step, quantile(column.values, 0.5))

    def widened(self, column: Column, scatter: float, options: Options) -> Self:
        """With what its own output and the segments' standard deviation have shown.

        Smooth noise takes small steps, but a spike must also stand out from its wander.
        Frequent spikes sometimes come so thick
        that they pass for loud noise, but so do the crests of a wave that has grown louder.
        """
        step, ceiling = max(self.step, scatter), math.inf
        distances = np.abs(column.values - column.screened)[column.spikes]
        distances = distances[distances > spike_screen.FENCE * step]
        are_usual = len(distances) >= max(_USUAL_COUNT, _USUAL_SHARE * len(column.values))
        if are_usual and not options.keeps_waves:
            ceiling = max(quantile(distances, 0.5) / 2, 2 * spike_screen.FENCE * step)
        return replace(self, step=step, ceiling=ceiling)

    def apply(self, column: Column) -> Column:
        missing = np.isnan(column.values)
        if not missing.any():
            return self._screened(column)
        # The windows need a value in every row, so a missing cell repeats the one before.
        latest = latest_present(column.values)
        near = ~missing[latest] & (np.arange(len(missing)) - latest < LOOKBACK // 2)
        filled = np.where(near, column.values[latest], self.centre)
        found = self._screened(column._replace(values=filled))
        found.bends[np.convolve(missing, [1, 1, 1])[1:-1] > 0] = np.nan
        return found._replace(values=column.values, spikes=found.spikes & ~missing)

    def _screened(self, column: Column) -> Column:
        longest = int(self.longest_burst)
        medians, spikes = spike_screen.screen(column.positions, column.values, longest, self.step)
        if self.ceiling < math.inf:
            spikes = spikes | (np.abs(column.values - medians) > self.ceiling)
        return noise.with_local_noise(column._replace(screen=self), medians, spikes)


def screened(column: Column, options: Options) -> Column:
    return column if column.screen else Spikes.fit(column, options).apply(column)
