"""Telling that a column is a waveform, and keeping its swings from counting as changes."""

from dataclasses import replace
from typing import Any

import numpy as np

from streamseg._auto.rows import Column, Floats
from streamseg._series.lag_search import FEWEST_CYCLES
from streamseg._series.windows import quantile

# Swings are measured between neighbouring runs of these lengths, by a quantile that is too low for
# changes to move. Shape takes up much of the price by chance, so the rest count a third at most.
_SPANS, _QUANTILE, _SWINGS, _LEAST_RAISE = (16, 48, 128), 0.25, 5.0, 3.0

_LONGEST_LAG = 512
_BEYOND_CHANCE = 3.0  # standard errors, which noise with steps reaches about once in 1,000 series
_DUST = 1e-12  # of the greatest squared value: more than the transform's rounding

_WINDOW, _FEWEST_WINDOWS, _MOST_WINDOWS = 256, 4, 8
_TROUGH = -0.35  # a correlation, which a wave reaches at half its period
# Cycles of so many rows are those of days, months or hours, whose times were not given.
_CALENDAR_ROWS = (4, 5, 7, 12, 24, 48, 52, 96, 144, 168, 288, 1440)


def _swings(values: Floats) -> float:
    """The unit of cost at which no half of a wave in these values is worth a segment."""
    sums, found = np.append(0, np.cumsum(values - values[0])), 0.0
    for span in _SPANS:
        if 6 * span <= len(values):
            contrasts = (sums[2 * span :] - 2 * sums[span:-span] + sums[: -2 * span]) / span
            found = max(found, _SWINGS * span / 2 * quantile(np.abs(contrasts), _QUANTILE) ** 2)
    return found


def is_wave(column: Column) -> bool:
    """Whether it swings in a way that steps, a trend and autoregressive noise do not.

    In those, the mean squared move grows with the lag, and at most in proportion to it. A wave
    comes back, so that it falls again, or is smooth, so that it grows faster.
    """
    column = column.part(~np.isnan(column.values))
    count = len(column.values)
    lags = np.arange(1, min(count // FEWEST_CYCLES, _LONGEST_LAG) + 1)
    if len(lags) < 2 or not np.ptp(column.screened):
        return False
    # A wave's peaks may pass for spikes, so they stay, but no further out than the other values.
    values = np.clip(column.values, column.screened.min(), column.screened.max())
    values -= values.mean()
    values /= np.abs(values).max() or 1
    spectrum = np.fft.rfft(values, size := 1 << (count + len(lags) - 1).bit_length())
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: len(lags) + 1]
    first, last, pairs = values[: len(lags)], values[: -len(lags) - 1 : -1], count - lags
    moves = (2 * (products[0] - products[1:]) - np.cumsum(first**2 + last**2)) / pairs + _DUST
    about_trend = np.maximum(moves - (np.cumsum(last - first) / pairs) ** 2, _DUST)
    chance, half = np.exp(_BEYOND_CHANCE * np.sqrt(lags / count)), len(lags) // 2
    comes_back = np.maximum.accumulate(moves) > chance * moves
    is_smooth = about_trend[1::2] > 2 * (chance * about_trend)[:half]
    return bool(comes_back.any() or is_smooth.any())


def above_swings(signal: Any, column: Column, drift: float) -> Any:
    """A signal of one value, with a unit above its swings, and then `drift` times more."""
    values, precisions = signal.emit(column, 1)
    values = column.screened if signal.fitted_as == "line" else values
    factor = max(_LEAST_RAISE, _swings((values - values[0]) * np.sqrt(precisions.mean())))
    return replace(signal, unit=min(signal.unit * factor * drift, signal.stored["unit"][1]))


def least_unit_of_a_wave(column: Column) -> float:
    """`above_swings` would raise a lower unit of the values to the same."""
    if not is_wave(column):
        return 0.0
    return _swings(column.screened) * quantile(column.weights, 0.5) / _LEAST_RAISE


def is_calendar_lag(lag: float) -> bool:
    return any(abs(lag - rows) < rows / 50 for rows in _CALENDAR_ROWS)


def oscillates(values: Floats) -> bool:
    """Whether most windows of the latest values do, which is plainer than being a wave."""
    count = min(len(values) // _WINDOW, _MOST_WINDOWS)
    if count < _FEWEST_WINDOWS:
        return False
    windows = values[-count * _WINDOW :].reshape(count, _WINDOW)
    windows = np.nan_to_num(windows - windows.mean(axis=1, keepdims=True))
    spectra = np.fft.rfft(windows / (np.abs(windows).max() or 1), 2 * _WINDOW)
    covariances = np.fft.irfft(spectra.real**2 + spectra.imag**2)[:, : _WINDOW // 4]
    return bool((covariances.min(axis=1) < _TROUGH * covariances[:, 0]).mean() > 0.7)
