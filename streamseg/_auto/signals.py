"""From one column's values to the two signals that are searched: its level and its spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamseg._auto.stretch import Floats, Stretch
from streamseg._stages import spikes
from streamseg._stages.windows import running_ranks

# A change of spread must be clearer than one of level: its signal counts this much.
SPREAD_WEIGHT = 0.5
# A value that is no spike still costs at most this many variances, so a few cannot buy a segment.
MOST_PULL = 6.0

# Beside a jump the noise is taken to be at least this share of it, squared. Without that, a
# jump on a noiseless stream could cost so much that the price of a change is lost in rounding.
_BESIDE_A_JUMP = 1e-4
_LEAST_VARIANCE = 1e-200
_LEAST_PRECISION = 1e-295
_FIFTH_OF_21 = 1.45  # the fifth largest of 21 squared Gaussians, on average


@dataclass(frozen=True)
class Scales:
    """What is known of one column. Variances are for a value of weight 1."""

    cycle: Floats  # the offset at each `position % period`; empty if there is no cycle
    step: float  # for the spike screen
    rough: float  # a variance from one value to the next that most of the column keeps under
    usual: float  # where that variance is above this, values count for proportionally less
    level_unit: float  # the long-run variance of the level signal, in which its cost is counted
    spread_unit: float


class Cleaned(NamedTuple):
    values: Floats  # less the cycle, and with the running median in place of each spike
    cycle: Floats
    spikes: NDArray[np.bool_]
    bends: Floats  # squared second differences, scaled to estimate the variance
    local: Floats  # a robust variance from the bends around each value
    loudness: Floats  # that, or more for a lone value or inside a ragged burst


def reach(longest_burst: int) -> int:
    """How many values on either side of one can affect its signals."""
    return 2 * spikes.radius(longest_burst) + spikes.RADIUS + 2


def clean(rows: Stretch, column: int, cycle: Floats, step: float, longest_burst: int) -> Cleaned:
    offsets = cycle[rows.positions % len(cycle)] if len(cycle) else np.zeros(len(rows))
    adjusted = rows.values[:, column] - offsets
    centres, found = spikes.screen(rows.positions, adjusted, longest_burst, step)
    values = np.where(found, centres, adjusted)
    bends = spikes.bends(rows.positions, values, rows.weights)
    dust = np.maximum(rows.weights * (spikes.DUST * values) ** 2, _LEAST_VARIANCE)
    local = np.maximum(_local_variance(bends), dust)
    # A cluster of spikes can lift the median, and what is left of it may look like a level.
    # So a value that stands off the wider median is judged by the noise before the screen.
    wide = 2 * spikes.RADIUS
    (median,) = running_ranks(adjusted, wide, (wide,))
    unscreened = _local_variance(spikes.bends(rows.positions, adjusted, rows.weights), 0.0)
    ragged = np.minimum(unscreened, rows.weights * (values - median) ** 2)
    lone = rows.weights * (values - centres) ** 2 / MOST_PULL
    loudness = np.maximum(np.maximum(local, ragged), lone)
    return Cleaned(values, offsets, found, bends, local, loudness)


def _local_variance(bends: Floats, share_of_largest: float = _BESIDE_A_JUMP) -> Floats:
    """From the fifth largest bend nearby: a step makes two large ones, and a plateau four."""
    last = 2 * spikes.RADIUS
    fifth, largest = running_ranks(bends, spikes.RADIUS, (last - 4, last))
    return np.maximum(fifth / _FIFTH_OF_21, share_of_largest * largest)


def level_weights(cleaned: Cleaned, weights: Floats, usual: float) -> Floats:
    damping = usual / np.maximum(usual, cleaned.loudness)
    return np.where(cleaned.spikes, 0.0, weights * np.maximum(damping, 1e-250))


def spread_signal(cleaned: Cleaned, rough: float) -> tuple[Floats, Floats]:
    """The root of each bend's size, which is nearly Gaussian, and its weights.

    A bend counts for at most three standard deviations, so that a step is not a change of spread.
    """
    variance = np.maximum(cleaned.local, rough)
    signal = np.sqrt(np.sqrt(np.minimum(cleaned.bends, 9 * variance)))
    return signal, np.where(cleaned.spikes, 0.0, math.sqrt(rough) / np.sqrt(variance))


class Signals(NamedTuple):
    """What the search is fed. Each column's level comes first, then each one's spread."""

    values: Floats
    precisions: Floats
    cycle: Floats


def prepare(rows: Stretch, columns: Sequence[Scales], longest_burst: int, spread: bool) -> Signals:
    width = len(columns)
    shape = len(rows), width * (1 + spread)
    found = Signals(np.empty(shape), np.empty(shape), np.empty((len(rows), width)))
    for column, scales in enumerate(columns):
        cleaned = clean(rows, column, scales.cycle, scales.step, longest_burst)
        weights = level_weights(cleaned, rows.weights, scales.usual)
        found.values[:, column], found.cycle[:, column] = cleaned.values, cleaned.cycle
        found.precisions[:, column] = per_unit(weights, scales.level_unit)
        if spread:
            found.values[:, width + column], weights = spread_signal(cleaned, scales.rough)
            unit = scales.spread_unit * width / SPREAD_WEIGHT
            found.precisions[:, width + column] = per_unit(weights, unit)
    return found


def per_unit(weights: Floats, unit: float) -> Floats:
    """Weights as precisions, which are 0 only at a spike."""
    return np.where(weights > 0, np.maximum(weights / unit, _LEAST_PRECISION), 0.0)
