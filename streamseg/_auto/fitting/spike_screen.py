"""The screen for spikes: values far from the running median, by the noise around them."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._series.windows import mirrored

from streamseg._auto.fitting.noise import DUST, RADIUS, THIRD_QUARTILE
from streamseg._series.windows import quantile, running_ranks

Positions = cython.typedef(cython.const[int64_t][::1])
Doubles = cython.typedef(cython.const[cython.double][::1])

# A spike lies this many standard deviations of a step from the median: 5 of white noise itself.
FENCE = 3.5

_QUARTILE_GAP = 1.35  # between a Gaussian's quartiles, in standard deviations
# The largest of three local scales is often this far above the truth, by chance alone.
_CHANCE = 1.5
_SLIGHT = 8  # near a jump this many times as large, a value's distance from the median is slight
_FREQUENT = 8  # among mostly equal values, events once in this many are the signal
_ROUNDING = 2.5  # units of rounding within which a value is no spike


def radius(longest: int) -> int:
    """Half the window for local noise, which a burst of `longest` values must not fill."""
    return max(RADIUS, 3 * longest // 2)


def _slopes(positions: Any, values: Any) -> Any:
    return (values[1:] - values[:-1]) / (positions[1:] - positions[:-1])


def typical_step(positions: Any, values: Any, unit: float) -> float:
    """A robust standard deviation of the steps, about their trend, for `screen`.

    On data rounded to `unit`, it is large enough that two units from the median is no spike.
    """
    if len(values) < 2:
        return 0.0
    steps = _slopes(positions, values)
    sizes = np.abs(steps - quantile(steps, 0.5)) * np.diff(
        positions
    )  # noise is no less across a gap
    if _FREQUENT * np.count_nonzero(sizes) >= len(sizes):
        sizes = sizes[sizes > 0]
    return max(quantile(sizes, 0.75) / THIRD_QUARTILE, _ROUNDING * unit / FENCE)


def screen(positions: Any, values: Any, longest: cython.Py_ssize_t, typical: cython.double) -> Any:
    """The running median, and where the spikes are.

    A burst of up to `longest` values cannot move that median. Each outcome depends on at most
    `2 * radius(longest) + 1` values on either side.
    """
    count: cython.Py_ssize_t = len(values)
    centres, spikes = values.copy(), np.zeros(count, np.uint8)
    if not longest or count < 3:
        return centres, spikes.view(bool)
    if len(positions) != count:
        raise ValueError("the arrays differ in length")
    half: cython.Py_ssize_t = radius(longest)
    # The quartiles of the steps before value i, around it and after it are at i, i + half
    # and i + 2 * half + 1.
    quartiles = (half // 2, half, 2 * half - half // 2)
    steps: cython.double[:, ::1] = running_ranks(
        _slopes(positions, values), half, quartiles, half + 1
    )
    # With the first value mirrored too, half a burst's length at the start is a level.
    medians: Doubles = running_ranks(np.append(values[0], values), longest, (longest,))[0, 1:]
    at: Positions = positions
    x: Doubles = values
    centre: cython.double[::1] = centres
    found: cython.uchar[::1] = spikes
    fence: cython.double = FENCE
    dust: cython.double = DUST
    per_gap: cython.double = 1 / (_QUARTILE_GAP * _CHANCE)
    i: cython.Py_ssize_t
    for i in range(count):
        before, around, after = i, i + half, i + 2 * half + 1
        median: cython.double = medians[i]
        # On a steady climb the median is the value itself, unless the climb is taken out.
        if (
            min(steps[0, before], steps[0, around], steps[0, after]) > 0
            or max(steps[2, before], steps[2, around], steps[2, after]) < 0
        ):
            median = _tilted_median(at, x, i, longest, steps[1, around])
        # Loud noise on either side counts, so the edge of a loud stretch is not taken for spikes.
        gap: cython.double = max(
            steps[2, before] - steps[0, before],
            steps[2, around] - steps[0, around],
            steps[2, after] - steps[0, after],
        )
        centre[i] = median
        distance: cython.double = fabs(x[i] - median)
        if distance > fence * max(gap * per_gap, typical, dust * fabs(median)):
            # To set aside a value that belongs to a jump would move that jump to another row.
            slope: cython.double = steps[1, around]
            found[i] = distance > max(
                _jump(at, medians, i, 1, slope), _jump(at, medians, i, longest + 1, slope) / _SLIGHT
            )
    return centres, spikes.view(bool)


@cython.cfunc
@cython.exceptval(check=False)
def _jump(
    at: Positions,
    medians: Doubles,
    centre: cython.Py_ssize_t,
    half: cython.Py_ssize_t,
    slope: float,
) -> cython.double:
    first, last = max(0, centre - half), min(medians.shape[0] - 1, centre + half)
    rise: cython.double = medians[last] - medians[first]
    return min(fabs(rise), fabs(rise - slope * (at[last] - at[first])))


@cython.cfunc
@cython.exceptval(check=False)
def _tilted_median(
    at: Positions, x: Doubles, centre: cython.Py_ssize_t, half: cython.Py_ssize_t, slope: float
) -> cython.double:
    window = cython.declare(cython.double[1024])  # running_ranks has checked that it fits
    filled: cython.Py_ssize_t
    for filled in range(2 * half + 1):
        source: cython.Py_ssize_t = mirrored(centre - half + filled, x.shape[0])
        value: cython.double = x[source] - slope * (at[source] - at[centre])
        place: cython.Py_ssize_t = filled
        while place and window[place - 1] > value:
            window[place] = window[place - 1]
            place -= 1
        window[place] = value
    return window[half]
