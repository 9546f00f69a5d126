"""The waveform: how often each of many fixed filters responds above a threshold of its own.

These are the features of MiniRocket (Dempster, Schmidt and Webb, 2021). They are whitened, reduced
to a few values and averaged over a few rows. `emit` multiplies only whole numbers that are small
enough to be exact, so the order in which a library adds them changes no bit.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamseg._auto.fitting.pilot_fit import change_price
from streamseg._auto.fitting.signals.pooling import pool_grades
from streamseg._auto.fitting.signals.waves import above_swings, is_wave, least_unit_of_a_wave
from streamseg._auto.fitting.stage import Kind, Options, Signal
from streamseg._auto.rows import Column, Floats, latest_present
from streamseg._series.windows import quantile

_FILTERS, _TAPS, _DILATIONS = 256, 9, (1, 2, 4)
_WIDTH = 3 + (_TAPS - 1) * max(_DILATIONS)  # the steps between values that a filter may span
_SIZE = 32  # the values that the features are reduced to
_SMOOTH = 32  # rows that they are averaged over
_RUN = 4  # positions that have one value between them, as it changes slowly
_LONGEST_GAP = 4  # missing cells that are filled with the value before

# A feature turns from -_GRADES to _GRADES within this share of its filter's usual response. A hard
# turn would show how the samples drift through a steady wave.
_SOFT, _GRADES = 0.2, 8
_RAREST = 0.1  # at least this share of a filter's responses lies on either side of its threshold
_QUANTA, _MOST_QUANTA = 128, 2**12  # in a typical step, and in any
# A stretch of so many rows is turned down if its steps are this many times the usual stretch's.
_LIMITED, _LOUD = 32, 2.0
_FINEST = 2**10  # the greatest entry of a projection
_ROWS_AT_ONCE = 256  # so that their responses stay in the cache

# A fit works on the means of blocks. These many show the noise, what varies slowly, and the price.
_BLOCK, _NOISE_BLOCKS, _SLOW_BLOCKS, _PRICE_BLOCKS = 16, 2, 4, 8
_FLOOR, _RIDGE = 0.2, 0.6  # shares of the mean variance, added before scaling and whitening
_ROUNDS = 2  # of the power method
# At `_PRICED_AT` rows, a change must gain this many times what neighbouring runs mostly keep under.
_PRICE, _MOSTLY, _PRICED_AT = 2.1, 0.7, 4000
_SUDDEN = 1.6  # times the move that most rows keep under
_FEWEST_BLOCKS = 20
# Axes that are chosen on few blocks fit their noise, by this much for each direction that it has.
_OVERFIT = 1.5
_LEAST_NOISE = 2.5  # the long-run variance of a feature, even in a wave that has none
# A recording drifts, so a change must gain this many times what a cut within a segment does,
_ABOVE_DRIFT = 5.0
_PROMINENT = 1 / 8  # or else this share of what all the changes gain together.
# Where the other signals count in full, they need their share of the price for their own noise.
_BESIDE_STEPS = 2.0


class ShapeChange(Kind):
    name = "shape"


@dataclass(frozen=True, eq=False)
class Shape(Signal):
    name = switch = "shape"
    kinds, reads_waves = (ShapeChange,), True
    size = _SIZE
    reach = _WIDTH // 2 + _SMOOTH + _LIMITED // 2 + 1
    shortest = 48
    warmup = 1024
    comparable = cheap = False
    rows_wanted = np.inf
    stored: ClassVar = {
        "quantum": (1e-200, 1e150),
        "loudest": (1e-200, 1e150),
        "unit": (1e-30, 1e30),
        "usual": (1e-30, 1e30),
        "wave": (0, 1),
    }
    arrays: ClassVar = {
        "thresholds": (-1e9, 1e9),
        "gains": (0, _GRADES),
        "projection": (-_FINEST, _FINEST),
    }
    lengths: ClassVar = {"thresholds": _FILTERS, "gains": _FILTERS, "projection": _FILTERS * _SIZE}

    quantum: float  # steps are rounded to multiples of this
    loudest: float  # a mean step. Far beyond the usual, every feature would turn hard.
    thresholds: Floats
    gains: Floats  # the grades of a feature for each quantum of response
    projection: Floats
    unit: float
    usual: float  # a squared move of the values; rows amid a greater one count for less
    wave: float = 1.0  # 1 if the column is a wave; at 0 its other signals are left as they are
    drift: float = 1.0  # the factor by which slow drift has raised the units, just after a fit

    @classmethod
    def fit(cls, column: Column, options: Options) -> Self:
        steps = _steps(column.values)
        moves = np.abs(steps[steps != 0])
        quantum = max(quantile(moves, 0.5) / _QUANTA, 1e-200) if len(moves) else 1.0
        loudness = _loudness(steps)
        loudest = max(_LOUD * quantile(loudness, 0.5), quantum * _QUANTA)
        windows = _windows(steps, quantum, loudest)
        shares = np.arange(_FILTERS) * (5**0.5 - 1) / 2 % 1  # evenly spread, in no order
        responses = _filters().T @ windows[(shares * len(windows)).astype(int)].T
        ranks = ((_RAREST + (1 - 2 * _RAREST) * shares) * len(shares)).astype(int)
        thresholds = np.sort(responses)[np.arange(_FILTERS), ranks].astype(float)
        gains = _GRADES / (_SOFT * np.abs(responses).mean(axis=1, dtype=float) + 1)
        count = (len(windows) - _WIDTH) // _BLOCK
        wave = float(is_wave(column))
        if count < _FEWEST_BLOCKS:
            blind = np.zeros(_FILTERS * _SIZE)
            return cls(quantum, loudest, thresholds, gains, blind, 1.0, 1.0, wave)
        blocks = _features(windows[_WIDTH // 2 :], np.full(count, _BLOCK), thresholds, gains)
        blocks /= _BLOCK
        projection, directions = _projection(blocks)
        shown, least = (
            blocks @ projection.astype(np.float32),
            _LEAST_NOISE * float((projection**2).sum()),
        )
        noise = _PRICE_BLOCKS * _BLOCK / 2 * _mostly(shown, _PRICE_BLOCKS, least)
        unit = _PRICE * (1 + _OVERFIT * directions / count) * noise / change_price(_PRICED_AT)
        usual = _SUDDEN * _mostly(shown, _SMOOTH // _BLOCK, least)
        # Single blocks would show the wave's phase, and be cut more finely than any segment.
        slow = _sums(shown, _SLOW_BLOCKS)[::_SLOW_BLOCKS] / _SLOW_BLOCKS
        drift = _drift(slow, unit * change_price(len(steps)) / (_SLOW_BLOCKS * _BLOCK))
        unit *= drift if wave else max(drift, _BESIDE_STEPS)
        return cls(
            quantum, loudest, thresholds, gains, projection.ravel(), unit, usual, wave, drift
        )

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        return super().restore({"wave": 1.0} | state)  # as 0.3.0 took every column to be

    @property
    def swings(self) -> bool:
        return bool(self.wave)

    def emit(self, column: Column, width: int) -> tuple[Floats, Floats]:
        """Only the first row of each run tells anything, and none within reach of either end."""
        count, side = len(column.values), _SMOOTH // _RUN
        values, precisions = np.zeros((count, _SIZE)), np.zeros(count)
        bounds = np.flatnonzero(np.diff(column.positions // _RUN)) + 1
        if count <= 2 * self.reach or len(bounds) <= 2 * side:
            return values, precisions
        sizes, windows = (
            np.diff(bounds),
            _windows(_steps(column.values), self.quantum, self.loudest),
        )
        projection = self.projection.reshape(_FILTERS, _SIZE).astype(np.float32)
        runs = _features(windows[bounds[0] :], sizes, self.thresholds, self.gains, projection)
        means = _sums(runs.astype(float), side) / (bounds[side:] - bounds[:-side])[:, None]
        # Averaging turns a change into a ramp, which would otherwise be worth a second cut.
        moves = _squares(means[side:] - means[:-side])
        rows, shares = bounds[side:-side], self.usual / np.maximum(moves, self.usual)
        values[rows] = means[side // 2 : -side // 2]
        precisions[rows] = sizes[side : len(bounds) - side] * shares / self.unit
        values[: self.reach] = values[-self.reach :] = 0
        precisions[: self.reach] = precisions[-self.reach :] = 0
        return values, precisions

    least_unit = staticmethod(least_unit_of_a_wave)

    def beside(self, other: Signal, column: Column) -> Signal:
        return above_swings(other, column, self.drift) if self.wave and other is not self else other


@cache
def _filters() -> Any:
    """Weights for the steps between values, so that no level matters. Half act as if on bends."""
    draws = np.random.RandomState(0)  # whose numbers NumPy never changes
    filters = np.zeros((_WIDTH, _FILTERS), np.float32)
    for index in range(_FILTERS):
        dilation, taps = _DILATIONS[index // 2 % len(_DILATIONS)], draws.normal(size=_TAPS)
        spaced = np.zeros((_TAPS - 1) * dilation + 1)
        spaced[::dilation] = np.diff(np.rint(8 * np.cumsum(taps - taps.mean())), prepend=0)
        first = (_WIDTH - len(spaced)) // 2
        filters[first : first + len(spaced), index] = spaced if index % 2 else np.cumsum(spaced)
    return filters


@cache
def _first_axes() -> Any:
    return np.random.RandomState(1).normal(size=(_FILTERS, _SIZE)).astype(np.float32)


def _steps(values: Floats) -> Floats:
    if np.isnan(values).any():
        latest = latest_present(values)
        values = np.where(np.arange(len(values)) - latest > _LONGEST_GAP, np.nan, values[latest])
    return np.nan_to_num(np.diff(values, prepend=values[0]), copy=False)


def _loudness(steps: Floats) -> Floats:
    return _sums(np.pad(np.abs(steps), _LIMITED // 2), _LIMITED)[1:] / _LIMITED


def _windows(steps: Floats, quantum: float, loudest: float) -> Any:
    """The rounded steps around each row."""
    steps, most = steps * (loudest / np.maximum(_loudness(steps), loudest)), _MOST_QUANTA * quantum
    rounded = np.rint(np.clip(steps, -most, most) / quantum).astype(np.float32)
    return sliding_window_view(np.pad(rounded, _WIDTH // 2), _WIDTH)


def _features(
    windows: Any, sizes: Any, thresholds: Floats, gains: Floats, projection: Any = None
) -> Any:
    """Their sums over runs of rows of these sizes, projected if that is asked."""
    grading = thresholds.astype(np.float32), gains.astype(np.float32), _GRADES
    start, step, parts = 0, _ROWS_AT_ONCE // int(sizes.max()), []
    for first, count in enumerate(np.add.reduceat(sizes, np.arange(0, len(sizes), step)).tolist()):
        responses = np.ascontiguousarray(windows[start : start + count]) @ _filters()
        sums = pool_grades(responses, *grading, sizes[first * step : (first + 1) * step])
        parts.append(sums if projection is None else sums @ projection)
        start += count
    return np.concatenate(parts)


def _sums(table: Any, span: int) -> Any:
    """Of each `span` neighbouring rows, where that is a power of two."""
    for power in range(span.bit_length() - 1):
        table = table[2**power :] + table[: -(2**power)]
    return table


def _contrasts(blocks: Any, span: int) -> Any:
    """The differences between the means of neighbouring runs of `span` blocks."""
    sums = _sums(blocks, span)
    return (sums[span:] - sums[:-span]) / span


def _squares(table: Any) -> Any:
    return np.square(table).sum(axis=1, dtype=float)


def _mostly(blocks: Any, span: int, least: float) -> float:
    """The squared contrast that most runs of blocks keep under. `least` is a long-run variance."""
    return max(quantile(_squares(_contrasts(blocks, span)), _MOSTLY), 2 * least / (span * _BLOCK))


def _drift(blocks: Any, price: float) -> float:
    """The factor by which a price must rise to clear the drift within the segments that it leaves.

    The search comes from below, or missed changes would pass for drift. A faint change that is
    missed still does, so the price never passes a share of what the changes gain together.
    """
    centred = blocks - blocks.mean(axis=0, dtype=float)
    sums = np.pad(centred, ((1, 0), (0, 0))).cumsum(axis=0)

    @cache
    def cuts(start: int, stop: int) -> tuple[int, float, float]:
        """The best in a run of blocks, its gain in prices, and the sum of all their gains."""
        shares = np.arange(1, stop - start) / (stop - start)
        excess = sums[start + 1 : stop] - sums[start] - np.outer(shares, sums[stop] - sums[start])
        gains = _squares(excess) / (shares * (1 - shares) * (stop - start) * price)
        return start + 1 + int(gains.argmax()), float(gains.max()), float(gains.sum())

    def split(least: float) -> tuple[float, float]:
        """What binary segmentation gains, and the mean gain of the cuts that it declines."""
        runs, gained, declined = [(0, len(blocks))], 0.0, 0.0
        while runs:
            start, stop = runs.pop()
            at, best, total = cuts(start, stop) if stop - start > 1 else (0, 0.0, 0.0)
            if best > least:
                runs += [(start, at), (at, stop)]
                gained += best
            else:
                declined += total
        return gained, declined / len(blocks)

    factor, most = 1.0, _PROMINENT * split(1.0)[0]
    while (wanted := min(_ABOVE_DRIFT * split(factor)[1], most)) > factor:
        factor = wanted
    return factor


def _projection(blocks: Any) -> tuple[Floats, float]:
    """Onto the axes along which the features vary slowly the most, for their noise.

    It also returns the effective number of directions in that noise.
    """
    noise = _contrasts(blocks, _NOISE_BLOCKS)
    scales = np.abs(noise).mean(axis=0) ** 2
    scales = np.sqrt(scales + _FLOOR * scales.mean() + 1e-6)
    noise /= scales
    covariance = noise.T @ noise / len(noise)
    directions = float(np.trace(covariance) ** 2 / (np.square(covariance).sum() + 1e-12))
    covariance.flat[:: _FILTERS + 1] += _RIDGE * np.trace(covariance) / _FILTERS + 1e-6
    whitening = _inverse_root(covariance).T / scales[:, None]
    slow, axes = _sums(blocks - blocks.mean(axis=0), _SLOW_BLOCKS), _first_axes()
    for _ in range(_ROUNDS):
        moved = slow.T @ (slow @ (whitening @ axes))
        axes = np.linalg.qr(whitening.T @ moved + 1e-9 * axes)[0]
    projection = (whitening @ axes).astype(float)
    return np.rint(projection * (_FINEST / np.abs(projection).max())), directions


def _inverse_root(matrix: Any) -> Any:
    """The inverse of its Cholesky factor, by halves, since NumPy's general inverse is slow."""
    if (half := len(matrix) // 2) < 32:
        return np.linalg.inv(np.linalg.cholesky(matrix))
    inverse = np.zeros_like(matrix)
    inverse[:half, :half] = first = _inverse_root(matrix[:half, :half])
    below = matrix[half:, :half] @ first.T
    inverse[half:, half:] = second = _inverse_root(matrix[half:, half:] - below @ below.T)
    inverse[half:, :half] = -second @ below @ first
    return inverse
