"""The noise around each value."""

from typing import Any

import cython
import numpy as np

from streamseg._series.windows import running_ranks

Doubles = cython.typedef(cython.const[cython.double][::1])

# Local noise is judged from this many values on each side.
RADIUS = 10
# Differences under this share of a value are the arithmetic's rounding.
DUST = 1e-14
# A value that is no spike still costs at most this many variances, so a few cannot buy a segment.
MOST_PULL = 6.0
THIRD_QUARTILE = 1.15  # of the size of a Gaussian

# Beside a jump the noise is taken to be at least this share of it, squared. Without that, a
# jump on a noiseless stream could cost so much that the price of a change is lost in rounding.
_BESIDE_A_JUMP = cython.declare(cython.double, 1e-4)
_LEAST_VARIANCE = cython.declare(cython.double, 1e-200)
_FIFTH_OF_21 = cython.declare(cython.double, 1.45)  # the mean fifth largest of 21 squared Gaussians


def resolution(values: Any) -> float:
    """The least amount by which values or their steps differ: the unit, if they are rounded."""
    steps, magnitudes = values[1:] - values[:-1], np.abs(values)
    sizes, dust = np.abs(steps), DUST * (magnitudes[1:] + magnitudes[:-1])
    sizes = sizes[sizes > dust]
    if len(sizes) <= 2:  # a lone spike makes two steps, and says nothing of rounding
        return 0.0
    turns = np.abs(steps[1:] - steps[:-1])
    return float(turns[turns > dust[1:] + dust[:-1]].min(initial=sizes.min()))


def bends(times: Doubles, values: Doubles, weights: Doubles) -> Any:
    """Squared second differences, scaled so that each estimates the variance at weight 1."""
    count: cython.Py_ssize_t = values.shape[0]
    if not times.shape[0] == weights.shape[0] == count:
        raise ValueError("the arrays differ in length")
    found = np.zeros(count)
    squares: cython.double[::1] = found
    i: cython.Py_ssize_t
    for i in range(1, count - 1):
        span: cython.double = times[i + 1] - times[i - 1]
        early: cython.double = (times[i + 1] - times[i]) / span if span > 0 else 0.5
        late: cython.double = 1 - early
        off: cython.double = early * (values[i] - values[i - 1]) - late * (
            values[i + 1] - values[i]
        )
        variance = early * early / weights[i - 1] + 1 / weights[i] + late * late / weights[i + 1]
        squares[i] = off * off / variance
    if count > 2:
        squares[0], squares[count - 1] = squares[min(2, count - 2)], squares[max(1, count - 3)]
    return found


def with_local_noise(column: Any, medians: Any, spikes: Any) -> Any:
    """A column with every field filled in, given the screen's running median and its spikes."""
    values = np.where(spikes, medians, column.values)
    smooth = bends(column.times, values, column.weights)
    # The fifth largest bend nearby, as a step makes two and a plateau four; and the largest.
    screened: cython.double[:, ::1] = running_ranks(smooth, RADIUS, (2 * RADIUS - 4, 2 * RADIUS))
    value: Doubles = values
    centre: Doubles = medians
    weight: Doubles = column.weights
    if centre.shape[0] != value.shape[0]:
        raise ValueError("the arrays differ in length")
    variances = np.empty((2, len(values)))
    out: cython.double[:, ::1] = variances
    dust: cython.double = DUST
    most_pull: cython.double = MOST_PULL
    i: cython.Py_ssize_t
    for i in range(value.shape[0]):
        least: cython.double = max(weight[i] * _square(dust * value[i]), _LEAST_VARIANCE)
        local: cython.double = max(
            screened[0, i] / _FIFTH_OF_21, _BESIDE_A_JUMP * screened[1, i], least
        )
        lone: cython.double = weight[i] * _square(value[i] - centre[i]) / most_pull
        out[0, i], out[1, i] = local, max(local, lone)
    return column._replace(
        spikes=spikes, screened=values, bends=smooth, local=variances[0], loudness=variances[1]
    )


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _square(x: cython.double) -> cython.double:
    return x * x
