"""The screen for spikes: values far from the running median, by the noise around them."""

import numpy as np
from numpy.typing import NDArray

from streamseg._stages.windows import running_ranks

Floats = NDArray[np.float64]

# A spike lies this many standard deviations of a step from the median: 5 of white noise itself.
FENCE = 3.5
# Local noise is judged from this many values on each side.
RADIUS = 10
# Differences under this share of a value are the arithmetic's rounding.
DUST = 1e-14

_QUARTILE_GAP = 1.35  # between a Gaussian's quartiles, in standard deviations
# The largest of three local scales is often this far above the truth, by chance alone.
_CHANCE = 1.5


def radius(longest: int) -> int:
    """Half the window for local noise, which a burst of `longest` values must not fill."""
    return max(RADIUS, 3 * longest // 2)


def resolution(values: Floats) -> float:
    """The least amount by which values or their steps differ: the unit, if they are rounded."""
    steps = np.diff(values)
    dust = DUST * (np.abs(values[1:]) + np.abs(values[:-1]))
    sizes = np.abs(steps)[np.abs(steps) > dust]
    if len(sizes) <= 2:  # a lone spike makes two steps, and says nothing of rounding
        return 0.0
    bends = np.abs(np.diff(steps))
    return float(bends[bends > dust[1:] + dust[:-1]].min(initial=sizes.min()))


def typical_step(positions: NDArray[np.int64], values: Floats, unit: float) -> float:
    """A robust standard deviation of the steps, about their trend, for `screen`.

    On data rounded to `unit`, it is large enough that two units from the median is no spike.
    """
    steps = np.diff(values) / np.diff(positions)
    if not len(steps):
        return 0.0
    deviation = float(np.quantile(np.abs(steps - np.median(steps)), 0.75)) / 1.15
    return max(deviation, 2.5 * unit / FENCE)


def screen(
    positions: NDArray[np.int64], values: Floats, longest: int, typical: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """The values with each spike replaced by the running median, and where the spikes were.

    A burst of up to `longest` values cannot move that median. Each outcome depends on at most
    `2 * radius(longest) + 1` values on either side.
    """
    count, half = len(values), radius(longest)
    if not longest or count < 3:
        return values, np.zeros(count, bool)
    size = 2 * half + 1
    steps = mirrored(np.diff(values) / np.diff(positions), size)
    low, middle, high = running_ranks(steps, size, (half // 2, half, size - 1 - half // 2))
    # Loud noise on either side counts, so the edge of a loud stretch is not taken for spikes.
    gap = high - low
    local = np.maximum(np.maximum(gap[:count], gap[size:]), gap[half : half + count])

    around = mirrored(values, longest)
    (median,) = running_ranks(around, 2 * longest + 1, (longest,))
    # On a steady climb the median is the value itself, unless the climb is taken out.
    way = (low > 0).astype(np.int8) - (high < 0)
    steady = np.flatnonzero(np.abs(way[:count] + way[half : half + count] + way[size:]) == 3)
    if len(steady):
        window = steady[:, None] + np.arange(2 * longest + 1)
        runs = mirrored(positions, longest)[window] - positions[steady, None]
        tilted = around[window] - middle[half + steady, None] * runs
        median[steady] = np.sort(tilted)[:, longest]

    scale = np.maximum(local / (_QUARTILE_GAP * _CHANCE), typical)
    spikes = np.abs(values - median) > FENCE * np.maximum(scale, DUST * np.abs(median))
    return np.where(spikes, median, values), spikes


def mirrored(values: NDArray, margin: int) -> NDArray:
    """With `margin` more at each end, by reflection."""
    if len(values) <= margin:
        return np.pad(values, margin, "reflect")
    return np.concatenate([values[margin:0:-1], values, values[-2 : -margin - 2 : -1]])
