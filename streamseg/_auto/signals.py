# cython: boundscheck=True
"""From one column's values to the two signals that are searched: its level and its spread.

The loops are compiled, since on a short stretch each numpy call costs more than its arithmetic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import sqrt
from numpy.typing import NDArray

from streamseg._auto.rows import Floats, Stretch
from streamseg._stages import spikes
from streamseg._stages.windows import running_ranks

# A change of spread must be clearer than one of level: its signal counts this much.
SPREAD_WEIGHT = 0.5
# A value that is no spike still costs at most this many variances, so a few cannot buy a segment.
MOST_PULL = 6.0

# Beside a jump the noise is taken to be at least this share of it, squared. Without that, a
# jump on a noiseless stream could cost so much that the price of a change is lost in rounding.
_BESIDE_A_JUMP = cython.declare(cython.double, 1e-4)
_LEAST_VARIANCE = cython.declare(cython.double, 1e-200)
_LEAST_PRECISION = cython.declare(cython.double, 1e-295)
_FIFTH_OF_21 = cython.declare(cython.double, 1.45)  # the mean fifth largest of 21 squared Gaussians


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
    # A cluster of spikes can lift the median, and what is left of it may look like a level.
    # So a value that stands off the wider median is judged by the noise before the screen.
    wide = 2 * spikes.RADIUS
    median: cython.double[:] = running_ranks(adjusted, wide, (wide,))[0]
    raw = spikes.bends(rows.positions, adjusted, rows.weights) if found.any() else bends
    ranked = _ranked(bends)
    screened: cython.double[:, :] = ranked
    unscreened: cython.double[:, :] = ranked if raw is bends else _ranked(raw)
    value: cython.const[cython.double][:] = values
    centre: cython.const[cython.double][:] = centres
    weight: cython.const[cython.double][:] = rows.weights
    variances = np.empty((2, len(rows)))
    out: cython.double[:, ::1] = variances
    dust: cython.double = spikes.DUST
    most_pull: cython.double = MOST_PULL
    i: cython.Py_ssize_t
    for i in range(value.shape[0]):
        least: cython.double = max(weight[i] * _square(dust * value[i]), _LEAST_VARIANCE)
        local: cython.double = max(
            screened[0, i] / _FIFTH_OF_21, _BESIDE_A_JUMP * screened[1, i], least
        )
        ragged: cython.double = min(
            unscreened[0, i] / _FIFTH_OF_21, weight[i] * _square(value[i] - median[i])
        )
        lone: cython.double = weight[i] * _square(value[i] - centre[i]) / most_pull
        out[0, i], out[1, i] = local, max(local, ragged, lone)
    return Cleaned(values, offsets, found, bends, variances[0], variances[1])


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _square(x: cython.double) -> cython.double:
    return x * x


def _ranked(bends: Floats) -> Floats:
    """The fifth largest bend nearby, as a step makes two and a plateau four; and the largest."""
    last = 2 * spikes.RADIUS
    return running_ranks(bends, spikes.RADIUS, (last - 4, last))


def level_weights(cleaned: Cleaned, weights: Floats, usual: cython.double) -> Floats:
    weight: cython.const[cython.double][:] = weights
    loudness: cython.const[cython.double][:] = cleaned.loudness
    spike: cython.const[cython.uchar][:] = cleaned.spikes
    damped = np.empty(len(weights))
    out: cython.double[::1] = damped
    i: cython.Py_ssize_t
    for i in range(out.shape[0]):
        out[i] = 0.0 if spike[i] else weight[i] * max(usual / max(usual, loudness[i]), 1e-250)
    return damped


def spread_signal(cleaned: Cleaned, rough: cython.double) -> tuple[Floats, Floats]:
    """The root of each bend's size, which is nearly Gaussian, and its weights.

    A bend counts for at most three standard deviations, so that a step is not a change of spread.
    """
    local: cython.const[cython.double][:] = cleaned.local
    bend: cython.const[cython.double][:] = cleaned.bends
    spike: cython.const[cython.uchar][:] = cleaned.spikes
    both = np.empty((2, local.shape[0]))
    out: cython.double[:, ::1] = both
    i: cython.Py_ssize_t
    for i in range(local.shape[0]):
        variance: cython.double = max(local[i], rough)
        out[0, i] = sqrt(sqrt(min(bend[i], 9 * variance)))
        out[1, i] = 0.0 if spike[i] else sqrt(rough) / sqrt(variance)
    return both[0], both[1]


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


def per_unit(weights: Floats, unit: cython.double) -> Floats:
    """Weights as precisions, which are 0 only at a spike."""
    weight: cython.const[cython.double][:] = weights
    precisions = np.empty(len(weights))
    out: cython.double[::1] = precisions
    i: cython.Py_ssize_t
    for i in range(out.shape[0]):
        out[i] = max(weight[i] / unit, _LEAST_PRECISION) if weight[i] > 0 else 0.0
    return precisions
