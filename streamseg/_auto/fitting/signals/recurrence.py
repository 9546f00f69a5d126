"""Excursions that keep recurring, such as flips between two speeds. They are noise."""

from typing import NamedTuple

import numpy as np

from streamseg._auto.fitting.pilot_fit import PilotFit
from streamseg._auto.rows import Column, Floats
from streamseg._series.windows import quantile

# They are noise if most changes are undone within this many rows, and if this share of the rows
# are spikes. That shows that excursions come in all lengths, as a run of clean steps does not.
UNDONE_WITHIN, SPIKE_SHARE = 100, 0.01
_FEWEST_CHANGES = 4
_MOST = {True: 0.5, False: 0.75}  # by whether changes come too thick to be told one by one


class Recurring(NamedTuple):
    unit: float  # the long-run variance that they make
    variance: float


def recurring_unit(column: Column, values: Floats, fit: PilotFit) -> Recurring | None:
    """`values` are the screened ones, to which `fit` was fitted."""
    count = len(values)
    if np.count_nonzero(column.spikes) <= SPIKE_SHARE * count or count < UNDONE_WITHIN:
        return None
    if fit.changes < max(_FEWEST_CHANGES, count / UNDONE_WITHIN / 2):
        return None
    starts = np.searchsorted(column.positions, fit.starts[1:])
    before, jumps = fit.fitted[starts - 1], fit.fitted[starts] - fit.fitted[starts - 1]
    later = fit.fitted[np.minimum(starts[:, None] + np.arange(UNDONE_WITHIN), count - 1)]
    undone = ((later - before[:, None]) * np.sign(jumps)[:, None] < np.abs(jumps)[:, None] / 4).any(
        axis=1
    )
    had_time = undone | (starts + UNDONE_WITHIN // 2 < count)
    is_thick = fit.changes * UNDONE_WITHIN > 2 * count
    if np.count_nonzero(undone) <= _MOST[is_thick] * np.count_nonzero(had_time):
        return None
    clipped, side = (
        np.clip(values, quantile(values, 0.01), quantile(values, 0.99)),
        UNDONE_WITHIN // 2,
    )
    sums = np.cumsum(np.append(0.0, clipped))
    means = (sums[side:] - sums[:-side]) / side
    weight, variance = quantile(column.weights, 0.5), quantile(np.abs(jumps), 0.5) ** 2 / 4
    # A quantile, so that a few large changes do not count. That one is a Gaussian's variance.
    measured = side * quantile((means[side:] - means[:-side]) ** 2, 0.683) / 2
    # Few means give a poor estimate. Random flips of this size and pace would give the second.
    flips = variance * min(side, count / fit.changes) * undone.mean()
    return Recurring(max(measured, flips) * weight, variance * weight)
