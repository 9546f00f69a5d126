# cython: boundscheck=True
"""A quick segmentation of one signal, made to see what noise it leaves."""

import math
from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import sqrt
from cython.cimports.libc.stdint import INT64_MAX, int64_t

from streamseg._auto.fitting.stage import LEAST_STREAM, Options, precisions
from streamseg._auto.rows import Column, Floats
from streamseg._auto.searching.fits import as_searched
from streamseg._common.correlation import long_run_inflation
from streamseg._core.auto.search import Search

# The price of a change, in units of log n. Half is for its place and half for each column's new
# level and spread. With one column that is the modified BIC's 3.
PRICE = 3.0

# However its values are correlated, a series counts as at least this many independent ones.
LEAST_WORTH = 30.0
_LONGEST_SERIES = 4096  # for LEAST_WORTH: slower wander than that is a change

# A unit of cost and the noise that it leaves are found in turn, until they agree to this factor.
CONVERGED = 1.2
MOST_ROUNDS = 10

_CANDIDATES = 26
_MEASURED_TO = 0.1  # the relative standard error that is wanted of a unit
_LARGEST_ERROR = cython.declare(cython.double, 1e140)  # so that sums of squares stay finite


def change_price(count: int, varying: int = 1, steady: int = 0) -> float:
    """The price of a change among `count` rows, in units of the long-run variance.

    A column that is steady adds only what its noise may gain by chance: a chi-square of one degree.
    """
    each = PRICE / 2 * math.log(max(count, 3))
    return each * (1 + varying) + steady + math.sqrt(2 * steady * each)


class PilotFit(NamedTuple):
    changes: int
    lines: int
    cost: float  # with the prices, in the unit given
    # Of the residuals. A correlation time is the long-run variance over the variance.
    variance: float
    short_memory: float  # the correlation time, were they first-order autoregressive
    memory: float  # the correlation time
    long_run: float  # a safe unit of cost for them
    price: float  # of its changes and lines
    fitted: Any
    starts: Any  # the position of each segment


def pilot_fit(
    column: Column, signal: Floats, weights: Floats, unit: float, options: Options
) -> PilotFit:
    """Its segments may scale or shift any cycle that has been taken from the column."""
    count: Any = len(signal)
    price, scaled, shortest = (
        change_price(count),
        precisions(weights, unit),
        options.longest_burst + 1,
    )
    cycles = column.regressors()
    search = Search(1, 1, options.trend, shortest, _CANDIDATES + shortest, cyclic=cycles.size > 0)
    values, cells = signal[:, None], scaled[:, None]
    settled = search.feed(
        column.positions, column.times, values, cells, values, cells, price, price, cycles
    )
    pieces = [piece for _, piece, _ in settled] + search.pieces()
    fitted, errors, lines = _residuals(
        pieces, column.positions, column.times, signal, weights, scaled, cycles
    )
    changes, misfit = len(pieces) - 1, float(np.add.reduce(errors * errors))
    variance = unit * (misfit / max(1, len(errors) - 2 * changes - 1 - lines))
    paid = price * (changes + lines)
    short_memory, memory = correlation_times(errors)
    long_run = _long_run(variance, memory, count, options.live)
    return PilotFit(
        changes,
        lines,
        misfit + paid,
        variance,
        short_memory,
        memory,
        long_run,
        paid,
        fitted,
        [piece.position for piece in pieces],
    )


def rows_to_measure(memory: float) -> float:
    """How many rows with this correlation time show their long-run variance well enough."""
    return _squared_error(memory) / _MEASURED_TO**2


def _squared_error(memory: Any) -> Any:
    """Of an estimate of the long-run variance, relative to it, times the number of rows."""
    return 2 + 4 * memory


def _long_run(variance: Any, memory: Any, count: Any, live: Any) -> Any:
    length = min(max(count, LEAST_STREAM if live else 0), _LONGEST_SERIES)
    memory = min(memory, max(1.0, length / LEAST_WORTH))
    if live:  # two standard errors more, since a settled change cannot be taken back
        memory *= math.exp(2 * math.sqrt(_squared_error(memory) / count))
    # The same likelihood ratio when the variance is itself fitted, which matters on few rows.
    ratio = change_price(count) / max(count - 2, 4)
    return variance * memory * math.expm1(ratio) / ratio


def _residuals(
    pieces: list[Any],
    positions: cython.const[int64_t][:],
    times: cython.const[cython.double][:],
    signal: cython.const[cython.double][:],
    weights: cython.const[cython.double][:],
    scaled: cython.const[cython.double][:],
    cycles: cython.const[cython.double][:, :],
) -> tuple[Floats, Floats, Any]:
    """The fit, its weighted errors where there is no spike, and the number of lines."""
    fitted, errors = np.empty((2, signal.shape[0]))
    fit: cython.double[::1] = fitted
    out: cython.double[::1] = errors
    kept: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t = 0
    lines: cython.Py_ssize_t = 0
    for index, piece in enumerate(pieces, 1):
        own = as_searched(piece, 1.0)[0]
        mean: cython.double = own.under(own.time, 0, 0)
        time: cython.double = own.time
        slope: cython.double = own.slope
        excess: cython.double = own.excess
        lead: cython.double = own.lead
        stop: int64_t = pieces[index].position if index < len(pieces) else INT64_MAX
        while row < signal.shape[0] and positions[row] < stop:
            fit[row] = mean + slope * (times[row] - time)
            if excess or lead:
                fit[row] += excess * cycles[row, 0] + lead * cycles[row, 1]
            if weights[row] > 0:
                error: cython.double = (signal[row] - fit[row]) * sqrt(scaled[row])
                out[kept] = max(-_LARGEST_ERROR, min(error, _LARGEST_ERROR))
                kept += 1
            row += 1
        lines += slope != 0 or excess != 0 or lead != 0
    return fitted, errors[:kept], lines


def correlation_times(errors: Floats) -> tuple[float, float]:
    """By the first autocorrelation alone, and by Geyer's (1992) initial monotone sequence."""
    count: Any = len(errors)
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
    return long_run_inflation(first), max(1.0, 2 * float(np.add.reduce(pairs[pairs > 0])) - 1)
