"""A cycle of any period, which is found by its lag on a grid of time."""

import math
from typing import NamedTuple

import numpy as np

from streamseg._auto.fitting.cycles.fit import MOST_SLOTS, Fold, Layout, without_trend
from streamseg._auto.fitting.spikes import screened
from streamseg._auto.fitting.stage import Options
from streamseg._auto.rows import Column
from streamseg._series import lag_search
from streamseg._series.windows import quantile
from streamseg._times import periodic

_FEW_REPEATS = 12
_SMOOTH_SLOTS = 256  # for a period that is no whole number of rows
_CLEAR = 4.0  # standard errors, by which a period must be off to be corrected
_MOST_CORRECTIONS = 8


def likely_lag(column: Column, known: int, retries: bool = False) -> int:
    """The period of a screened column in positions, or 0. `known` is the one in use.

    A period that is no whole number slips over many repeats, so `retries` looks at fewer too.
    """
    positions = column.positions
    even = lag_search.regular(positions, column.screened)
    likely = lag_search.likely_period(even)
    period = lag_search.find_period(even, likely, known)
    latest = _FEW_REPEATS * (known or likely)
    if retries and not period and 0 < 2 * latest < len(positions):
        return likely_lag(column.part(slice(-latest, None)), known)
    return period


def lag_layout(column: Column, options: Options, known: float, searches: bool) -> Layout | None:
    """The cycle of a column, if it has one. `known` is the period in use, or 0.

    Unless it `searches`, a known cycle is only corrected.
    """
    if not options.seeks_lags:
        return None
    pace, grid = 1.0, column
    if options.timed:
        pace = column.usual_interval()
        ticks = np.rint(np.minimum((column.times - column.times[0]) / pace, 2.0**60))
        grid = column._replace(positions=ticks.astype(np.int64))
        if not (distinct := np.diff(ticks, prepend=-1) > 0).all():
            grid = grid.part(distinct)
    lag = round(known / pace)
    if searches or lag < 2:
        lag = likely_lag(screened(grid, options), lag, retries=True)
    if not lag:
        return None
    stays = abs(known - lag * pace) < pace
    exact, explained = _refined(column, known if stays else lag * pace, pace, stays)
    if not explained > lag_search.EXPLAINED / 2:
        return None
    slots = round(exact / pace)
    if exact != slots * pace:
        slots = max(slots, min(_SMOOTH_SLOTS, len(column.values) // 4))
    return Layout(periodic.ELAPSED, exact, min(slots, max(lag, MOST_SLOTS)))


def _refined(column: Column, period: float, pace: float, is_close: bool) -> tuple[float, float]:
    """An error in a period adds up over the repeats, so it is corrected on ever more of them.

    It also returns the share of the variance that the cycle explains.
    """
    span = column.times[-1] - column.times[0]
    reach = span if is_close else 2 * lag_search.FEWEST_CYCLES * period
    while True:
        latest = column.part(column.times >= column.times[-1] - reach)
        for _ in range(_MOST_CORRECTIONS):
            correction, error, explained = _correction(latest, period, pace)
            if not _CLEAR * error < abs(correction) < period / 8:
                break
            period += correction
        if reach >= span:
            break
        reach *= 4
    whole = round(period / pace) * pace
    slack = max(2 * _CLEAR * error, pace * period / span)  # or under one row's drift in all
    return whole if abs(period - whole) <= slack else period, explained


class _Step(NamedTuple):
    correction: float
    error: float  # its standard error
    explained: float  # the share of the variance that the cycle explained before it


def _correction(column: Column, period: float, pace: float) -> _Step:
    """A step of Gauss and Newton for the period."""
    if len(column.values) < 16:
        return _Step(0.0, math.inf, 1.0)
    fold = Fold(column, Layout(periodic.ELAPSED, period, max(2, round(period / pace))))
    values = without_trend(column, period, column.times)
    values = np.clip(values, quantile(values, 0.001), quantile(values, 0.999))
    values /= max(np.ptp(values), 1e-300)
    offsets = fold.table(values, fold.means(values))[0]
    slopes = periodic.derivative(offsets, period)
    effects = (column.times.mean() - column.times) / period * slopes[fold.slots]
    errors, size = values - fold.at(offsets), float(effects @ effects)
    if not size > 0:
        return _Step(0.0, math.inf, 1.0)
    # Repeats differ by more than their noise, so the error comes from how they disagree.
    correction = float(effects @ errors) / size
    repeats = np.cumsum(np.diff(fold.repeat, prepend=fold.repeat[0]) > 0)
    pulls = np.bincount(repeats, effects * (errors - correction * effects))
    explained = 1 - np.abs(errors).mean() ** 2 / np.abs(values - values.mean()).mean() ** 2
    return _Step(correction, math.sqrt(pulls @ pulls) / size, float(explained))
