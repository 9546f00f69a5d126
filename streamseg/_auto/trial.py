"""A quick segmentation of one signal, made to see what noise it leaves."""

import math
from typing import NamedTuple

import numpy as np

from streamseg._auto.signals import per_unit
from streamseg._auto.stretch import Floats, Stretch
from streamseg._core.mixed.ledger import MOMENTS
from streamseg._core.mixed.search import Search

# The price of a change, in units of log n. Half is for its place and half for each column's new
# level and spread. With one column that is the modified BIC's 3.
PRICE = 3.0

_CANDIDATES = 16


def change_price(count: int, width: int = 1) -> float:
    """The price of a change among `count` rows, in units of the long-run variance."""
    return PRICE * (1 + width) / 2 * math.log(max(count, 3))


class Trial(NamedTuple):
    changes: int
    lines: int
    turns: int  # changes where two lines bend more than they jump
    cost: float  # with the prices, in the unit given
    # Of the residuals. A correlation time is the long-run variance over the variance.
    variance: float
    short_memory: float  # the correlation time, were they first-order autoregressive
    memory: float  # the correlation time


def run_trial(
    rows: Stretch, signal: Floats, weights: Floats, unit: float, shortest: int, trend: bool
) -> Trial:
    count, price, precisions = len(rows), change_price(len(rows)), per_unit(weights, unit)
    search = Search(1, 1, trend, shortest, _CANDIDATES + shortest)
    no_cycle = np.zeros((count, 1))
    pieces = search.feed(
        rows.positions, signal[:, None], precisions[:, None], no_cycle, precisions, price, price
    )
    pieces += search.pieces()
    starts = np.searchsorted(rows.positions, [piece.position for piece in pieces])
    lengths = np.diff(starts, append=count)
    fits = np.frombuffer(b"".join(piece.moments.data for piece in pieces), MOMENTS)
    means, times, slopes = fits["mean"], fits["time"], fits["slope"] * [p.lines for p in pieces]
    runs = rows.positions - times.repeat(lengths)
    fitted = means.repeat(lengths) + slopes.repeat(lengths) * runs

    after = starts[1:]
    jumps = fitted[after] - means[:-1] - slopes[:-1] * (rows.positions[after] - times[:-1])
    bends = np.diff(slopes) * np.minimum(lengths[1:], lengths[:-1]) / 2
    turns = int(np.count_nonzero(np.abs(jumps) < np.abs(bends)))

    errors = ((signal - fitted) * np.sqrt(precisions))[weights > 0]
    changes, lines, misfit = len(after), int(np.count_nonzero(slopes)), float(np.sum(errors**2))
    variance = unit * (misfit / max(1, len(errors) - 2 * changes - 1 - lines))
    cost = misfit + price * (changes + lines)
    return Trial(changes, lines, turns, cost, variance, *_correlation_times(errors))


def _correlation_times(errors: Floats) -> tuple[float, float]:
    """By the first autocorrelation alone, and by Geyer's (1992) initial monotone sequence."""
    count = len(errors)
    if count < 4:
        return 1.0, 1.0
    size = 1 << (count + count // 4).bit_length()
    spectrum = np.fft.rfft(errors, size)
    covariances = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: max(2, count // 8 * 2)]
    if not covariances[0] > 0:
        return 1.0, 1.0
    correlations = covariances / covariances[0]
    pairs = np.minimum.accumulate(correlations[::2] + correlations[1::2])
    first = min(max(0.0, float(correlations[1])), 1 - 1 / count)
    return (1 + first) / (1 - first), max(1.0, 2 * float(pairs[pairs > 0].sum()) - 1)
