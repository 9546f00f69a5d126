"""Finding a cycle, and its shape."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamseg._stages.windows import variogram

Floats = NDArray[np.float64]

FEWEST_CYCLES = 4
# The share of a typical cycle's variance that a shape fitted to other cycles must explain.
EXPLAINED = 0.4

_PAIRS = 512  # differences tried at each lag


class _Fit(NamedTuple):
    offsets: Floats  # the median cycle
    explained: float  # the share of a typical cycle's variance that the others predict
    width: int  # the phases over which it was smoothed


def is_near(period: int, other: int) -> bool:
    """Whether two periods are estimates of one cycle."""
    return abs(period - other) <= max(period, other) // 16


def regular(positions: NDArray[np.int64], values: Floats) -> Floats:
    """A value for every position up to the last, with gaps bridged by lines.

    It goes back at most twice as many positions as there are values.
    """
    last = int(positions[-1])
    first = max(int(positions[0]), last - 2 * len(values) + 1)
    if last - positions[0] + 1 == len(values):
        return values
    return np.interp(np.arange(first, last + 1), positions, values)


def find_period(values: Floats, known: int = 0) -> int:
    """The length of the cycle in evenly spaced values, or 0 if there is none.

    A `known` period stays while it explains half as much as a new one must, and a new one does
    not explain clearly more, so that the choice does not flicker along a stream.
    """
    period = _likely_period(values)
    share = _fit(values, period).explained if period else 0.0
    if is_near(period, known):
        return period if share > EXPLAINED / 2 else 0
    if known and len(values) >= FEWEST_CYCLES * known:
        known_share = _fit(values, known).explained
        if known_share > EXPLAINED / 2 and 1 - share > (1 - known_share) * (1 - EXPLAINED / 2):
            return known
    return period if share > EXPLAINED else 0


def shape(values: Floats, period: int, stop: int) -> tuple[Floats, float]:
    """The offset at each `position % period`, and the number of free parameters in those.

    The values are evenly spaced, end before position `stop`, and hold at least two cycles.
    """
    offsets, _, width = _fit(values, period)
    return np.roll(offsets - offsets.mean(), stop % period), period / width


def _likely_period(values: Floats) -> int:
    """The first lag at which values come back to resemble each other about as well as any."""
    longest = len(values) // FEWEST_CYCLES
    if longest < 2:
        return 0
    sizes = variogram(values - values[0], longest, _PAIRS)
    peaks = np.maximum.accumulate(sizes)
    dips = np.divide(peaks - sizes, peaks, out=np.zeros(longest + 1), where=peaks > 0)
    # A ratio of two such sizes has a standard error near 1 / sqrt(pairs).
    if dips.max() < 4 / math.sqrt(min(len(values), _PAIRS)):
        return 0
    first = int(np.argmax(dips >= 0.75 * dips.max()))
    period = first + int(np.argmax(dips[first : first + first // 4 + 1]))
    # The dip is broad. An error of one adds up over the cycles, so folding them is sharper.
    wiggles = _detrended(values, period)
    wiggles = np.clip(wiggles, *np.quantile(wiggles, [0.01, 0.99]))
    near = range(period - period // 16, min(period + period // 16, longest) + 1)
    return max(near, key=lambda length: _between_parts(wiggles, length))


def _between_parts(wiggles: Floats, period: int) -> float:
    """The sum of squares between the parts of the cycle, which are few enough to average noise."""
    parts = np.arange(len(wiggles)) % period * min(period, 24) // period
    return float(np.sum(np.bincount(parts, wiggles) ** 2 / np.bincount(parts)))


def _fit(values: Floats, period: int) -> _Fit:
    cycles = _folded(_detrended(values, period), period)
    even, odd = np.median(cycles[::2], axis=0), np.median(cycles[1::2], axis=0)
    # Few cycles give a noisy shape, so it is smoothed as far as that helps to predict.
    width = min(
        (3**power for power in range(8) if 3**power <= max(1, period // 5)),
        key=lambda w: np.sum((_smoothed(even, w) - odd) ** 2 + (_smoothed(odd, w) - even) ** 2),
    )
    errors = cycles.copy()
    errors[::2] -= _smoothed(odd, width)
    errors[1::2] -= _smoothed(even, width)
    before, after = cycles.var(axis=1), errors.var(axis=1)
    left = np.divide(np.minimum(after, before), before, out=np.ones(len(before)), where=before > 0)
    return _Fit(_smoothed(np.median(cycles, axis=0), width), 1 - float(np.median(left)), width)


def _moving_mean(values: Floats, width: int) -> Floats:
    sums = np.concatenate([[0.0], np.cumsum(values)])
    return (sums[width:] - sums[:-width]) / width


def _detrended(values: Floats, period: int) -> Floats:
    """Less the mean over the period around each value."""
    values = values - np.median(values)
    means = _moving_mean(values, period)
    return values - np.pad(means, (period // 2, (period - 1) // 2), "reflect", reflect_type="odd")


def _folded(values: Floats, period: int) -> Floats:
    """The last whole cycles, one a row."""
    return values[len(values) % period :].reshape(-1, period)


def _smoothed(offsets: Floats, width: int) -> Floats:
    return offsets if width == 1 else _moving_mean(np.pad(offsets, width // 2, "wrap"), width)
