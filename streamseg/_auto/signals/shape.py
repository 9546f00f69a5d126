"""The waveform: how often each of many fixed filters responds above a threshold of its own.

These are the features of MiniRocket (Dempster, Schmidt and Webb, 2021). They are whitened, reduced
to a few values and averaged over a few rows. `emit` multiplies only whole numbers that are small
enough to be exact, so the order in which a library adds them changes no bit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamseg._auto.pilot_fit import change_price
from streamseg._auto.rows import Column, Floats, latest_present
from streamseg._auto.stage import Options, Signal
from streamseg._auto.waves import contrasts

_FILTERS, _TAPS, _DILATIONS = 256, 9, (1, 2, 4)
_WIDTH = 3 + (_TAPS - 1) * max(_DILATIONS)  # the steps between values that a filter may span
_SIZE = 32  # the values that the features are reduced to
_SMOOTH = 32  # rows that they are averaged over
_LONGEST_GAP = 4  # missing cells that are filled with the value before

# A feature turns from -_GRADES to _GRADES within this share of its filter's usual response. A hard
# turn would show how the samples drift through a steady wave.
_SOFT, _GRADES = 0.2, 8
_QUANTA, _MOST_QUANTA = 128, 2**12  # in a typical step, and in any
_FINEST = 2**10  # the greatest entry of a projection
_ROWS_AT_ONCE = 256  # so that their features stay in the cache

# A fit works on the means of blocks. These many show the noise, what varies slowly, and the price.
_BLOCK, _NOISE_BLOCKS, _SLOW_BLOCKS, _PRICE_BLOCKS = 16, 2, 4, 8
_FLOOR, _RIDGE = 0.2, 0.6  # shares of the mean variance, added before scaling and whitening
_ROUNDS = 2  # of the power method
# At `_PRICED_AT` rows, a change must gain this many times what neighbouring runs mostly keep under.
_PRICE, _MOSTLY, _PRICED_AT = 2.2, 0.7, 4000
_LIVE_SHARE = 0.8  # new rows had no part in choosing the axes, and so gain less along them
_SUDDEN = 1.2  # times the move that most rows keep under
_FEWEST_BLOCKS = 20
_FEW_BLOCKS = 28  # whitening fits so few too well, and so hides their noise
_LEAST_NOISE = 2.5  # the long-run variance of a feature, even in a wave that has none


@dataclass(frozen=True, eq=False)
class Shape(Signal):
    name = "shape"
    fitted_as = "level"
    size = _SIZE
    reach = _WIDTH // 2 + _SMOOTH + 1
    shortest = 48
    warmup = 1024
    in_pieces = False
    rows_wanted = np.inf
    stored: ClassVar = {"quantum": (1e-200, 1e150), "unit": (1e-30, 1e30), "usual": (1e-30, 1e30)}
    arrays: ClassVar = {
        "thresholds": (-1e9, 1e9),
        "gains": (0, _GRADES),
        "projection": (-_FINEST, _FINEST),
    }
    lengths: ClassVar = {"thresholds": _FILTERS, "gains": _FILTERS, "projection": _FILTERS * _SIZE}

    quantum: float  # steps are rounded to multiples of this
    thresholds: Floats
    gains: Floats  # the grades of a feature for each quantum of response
    projection: Floats
    unit: float
    usual: float  # a squared move of the values; rows amid a greater one count for less

    @classmethod
    def fit(cls, column: Column, options: Options, last: Self | None = None) -> Self:
        steps = _steps(column.values)
        moves = np.abs(steps[steps != 0])
        quantum = max(float(np.median(moves)) / _QUANTA, 1e-200) if len(moves) else 1.0
        windows = _windows(steps, quantum)
        places = np.arange(_FILTERS) * (5**0.5 - 1) / 2 % 1 * len(windows)  # evenly, in no order
        responses = (windows[places.astype(int)] @ _filters()).astype(float)
        thresholds = responses.diagonal().copy()
        gains = _GRADES / (_SOFT * np.abs(responses).mean(axis=0) + 1)
        count = (len(windows) - _WIDTH) // _BLOCK
        if count < _FEWEST_BLOCKS:
            return cls(quantum, thresholds, gains, np.zeros(_FILTERS * _SIZE), 1.0, 1.0)
        features = _features(windows[_WIDTH // 2 :][: count * _BLOCK], thresholds, gains)
        sums = [np.add.reduce(part.reshape(-1, _BLOCK, _FILTERS), axis=1) for part in features]
        blocks = np.concatenate(sums, dtype=float) / _BLOCK
        projection = _projection(blocks)
        shown, least = blocks @ projection, _LEAST_NOISE * float((projection**2).sum())
        noise = _PRICE_BLOCKS * _BLOCK / 2 * _mostly(shown, _PRICE_BLOCKS, least)
        unit = _PRICE * (1 + (_FEW_BLOCKS / count) ** 2) * noise / change_price(_PRICED_AT)
        unit *= _LIVE_SHARE if options.live else 1
        usual = _SUDDEN * _mostly(shown, _SMOOTH // _BLOCK, least)
        return cls(quantum, thresholds, gains, projection.ravel(), unit, usual)

    def emit(self, column: Column, width: int) -> tuple[Floats, Floats]:
        """The rows within reach of either end tell nothing."""
        count, inner = len(column.values), slice(self.reach, -self.reach)
        values, precisions = np.zeros((count, _SIZE)), np.zeros(count)
        if count <= 2 * self.reach:
            return values, precisions
        windows = _windows(_steps(column.values), self.quantum)[_WIDTH // 2 : -(_WIDTH // 2) - 2]
        projection = self.projection.reshape(_FILTERS, _SIZE).astype(np.float32)
        features = _features(windows, self.thresholds, self.gains)
        sums = np.concatenate([part @ projection for part in features], dtype=float)
        np.cumsum(sums, axis=0, out=sums)
        means = (sums[_SMOOTH:] - sums[:-_SMOOTH]) / _SMOOTH
        values[inner] = means[_SMOOTH // 2 : -_SMOOTH // 2]
        # Averaging turns a change into a ramp, which would otherwise be worth a second cut.
        moves = np.square(means[_SMOOTH:] - means[:-_SMOOTH]).sum(axis=1)
        precisions[inner] = self.usual / np.maximum(moves, self.usual) / self.unit
        return values, precisions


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
def _first_axes() -> Floats:
    return np.random.RandomState(1).normal(size=(_FILTERS, _SIZE))


def _steps(values: Floats) -> Floats:
    if np.isnan(values).any():
        latest = latest_present(values)
        values = np.where(np.arange(len(values)) - latest > _LONGEST_GAP, np.nan, values[latest])
    return np.nan_to_num(np.diff(values, prepend=values[0]), copy=False)


def _windows(steps: Floats, quantum: float) -> Any:
    """The rounded steps around each row."""
    most = _MOST_QUANTA * quantum
    rounded = np.rint(np.clip(steps, -most, most) / quantum).astype(np.float32)
    return sliding_window_view(np.pad(rounded, _WIDTH // 2), _WIDTH)


def _features(windows: Any, thresholds: Floats, gains: Floats) -> Iterator[Any]:
    limits, slopes = thresholds.astype(np.float32), gains.astype(np.float32)
    for start in range(0, len(windows), _ROWS_AT_ONCE):
        part = np.ascontiguousarray(windows[start : start + _ROWS_AT_ONCE]) @ _filters()
        part -= limits
        part *= slopes
        yield np.rint(part.clip(-_GRADES, _GRADES, out=part), out=part)


def _mostly(blocks: Floats, span: int, least: float) -> float:
    """The squared contrast that most runs of blocks keep under. `least` is a long-run variance."""
    squares = np.square(contrasts(blocks, span)).sum(axis=1)
    return max(float(np.quantile(squares, _MOSTLY)), 2 * least / (span * _BLOCK))


def _projection(blocks: Floats) -> Floats:
    """Onto the axes along which the features vary slowly the most, for their noise."""
    noise = contrasts(blocks, _NOISE_BLOCKS)
    scales = np.abs(noise).mean(axis=0) ** 2
    scales = np.sqrt(scales + _FLOOR * scales.mean() + 1e-6)
    noise /= scales
    covariance = noise.T @ noise / len(noise)
    covariance += (_RIDGE * np.trace(covariance) / _FILTERS + 1e-6) * np.eye(_FILTERS)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T / scales[:, None]
    sums = np.cumsum(blocks - blocks.mean(axis=0), axis=0)
    slow, axes = (sums[_SLOW_BLOCKS:] - sums[:-_SLOW_BLOCKS]) @ whitening, _first_axes()
    for _ in range(_ROUNDS):
        axes = np.linalg.qr(slow.T @ (slow @ axes) + 1e-9 * axes)[0]
    projection = whitening @ axes
    return np.rint(projection * (_FINEST / np.abs(projection).max()))
