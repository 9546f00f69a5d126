"""The cycles of the wall clock: day, week and year.

Two weeks of one-second data are too many rows to keep, so these are fitted to the means of bins.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from streamseg._auto.fitting.cycles.cycle import Cycle
from streamseg._auto.fitting.cycles.fit import Fold, Layout, fit_cycles
from streamseg._auto.fitting.cycles.selection import FEWEST_REPEATS, selected, without_day
from streamseg._auto.fitting.spikes import screened
from streamseg._auto.fitting.stage import Options
from streamseg._auto.rows import Column, Floats, History, Rows
from streamseg._times import periodic
from streamseg._times.durations import DAY, MINUTE, WEEK, YEAR

PERIODS = (DAY, WEEK, YEAR)

_FINEST = 5 * MINUTE  # the bins, while the rows themselves go back far enough


class Bins(NamedTuple):
    width: float
    enough: float  # rows that go back this far need no bins before them
    kept: float

    @property
    def most(self) -> int:
        return int(self.kept / self.width)


# For the day and the week, and for the year.
ARCHIVES = (Bins(15 * MINUTE, 3 * WEEK, 4 * WEEK), Bins(DAY, 3 * YEAR, 4 * YEAR))


class Archive(NamedTuple):
    """Of one column: for each of ARCHIVES, the bins of the rows that are no longer kept."""

    bins: tuple[History, ...] = (History.empty(1),) * len(ARCHIVES)

    def extended(self, column: Column, leaving: int) -> "Archive":
        """With the first `leaving` rows of a column of the latest."""
        if not leaving:
            return self
        bins, span = [], column.times[-1] - column.times[0]
        for stored, rule in zip(self.bins, ARCHIVES, strict=True):
            rows = _binned(_joined(stored, column.part(slice(leaving))), rule.width)
            rows = rows[-rule.most :]
            bins.append(
                History.of(rows[(rows.times > rows.times[-1] - rule.kept) & (span < rule.enough)])
            )
        return Archive(tuple(bins))

    def converted(self, convert: Callable[[Floats], Floats]) -> "Archive":
        bins = (each.rows() for each in self.bins)
        changed = (Rows(r.positions, r.times, r.wall, convert(r.values), r.weights) for r in bins)
        return Archive(tuple(History.of(r[~np.isnan(r.values[:, 0])]) for r in changed))


def _joined(stored: History, column: Column) -> Rows:
    """A bin's position is that of its last row, so that no row is counted twice."""
    bins = stored.rows()
    rows = Rows(column.positions, column.times, column.wall, column.values[:, None], column.weights)
    return bins + rows[rows.positions > bins.positions[-1]] if len(bins) else rows


def _binned(rows: Rows, width: float) -> Rows:
    starts = np.flatnonzero(np.diff(rows.wall // width, prepend=np.nan))
    if len(starts) == len(rows):
        return rows
    weights, lasts = np.add.reduceat(rows.weights, starts), np.append(starts[1:], len(rows)) - 1
    sizes = lasts + 1 - starts

    def mean(values: Floats) -> Floats:
        above = (values - values[starts].repeat(sizes)) * rows.weights
        return np.add.reduceat(above, starts) / weights

    later = np.round(mean(rows.times))
    values = rows.values[starts, 0] + mean(rows.values[:, 0])
    wall = rows.wall[starts] + np.round(mean(rows.wall))
    times = np.maximum.accumulate(rows.times[starts] + later)
    return Rows(rows.positions[lasts], times, wall, values[:, None], np.minimum(weights, 1e30))


def axis_of(period: float) -> int:
    return periodic.MONTHS if period == YEAR else periodic.WALL


def calendar_cycles(
    column: Column,
    archive: Archive,
    options: Options,
    named: Sequence[float],
    known: Sequence[Cycle],
) -> tuple[Cycle, ...]:
    """Those `named`, or else those that score best. Ones that are `known` stay more readily."""
    wanted = sorted(named) or PERIODS
    found: tuple[Cycle, ...] = ()
    days, fine = archive.bins[1], archive.bins[0]
    if any(period > ARCHIVES[0].kept / FEWEST_REPEATS for period in wanted):
        rows = _joined(days, column)
        if rows.times[-1] - rows.times[0] > 1.5 * min(p for p in wanted if p > 2 * WEEK):
            record = _record(rows, DAY, column)
            long = [period for period in wanted if period > DAY]
            found = _chosen(record, long, options, bool(named), known)
            if len(record.values) == len(rows):  # the rows are no finer than days
                return found
            found = tuple(cycle for cycle in found if cycle.period > 2 * WEEK)
    rows = _joined(fine, column)
    short = [period for period in wanted if period <= 2 * WEEK]
    if not short or rows.times[-1] - rows.times[0] < 1.5 * short[0]:
        return found
    record = _record(rows, ARCHIVES[0].width if len(rows) > len(column.values) else _FINEST, column)
    for cycle in found:
        record = cycle.apply(record)
    return _chosen(record, short, options, bool(named), known) + found


def _record(rows: Rows, width: float, column: Column) -> Column:
    binned = _binned(rows, width)
    resolution = column.resolution * min(1.0, len(binned) / len(column.values))
    return binned.column(0)._replace(resolution=resolution)


def _chosen(
    record: Column, periods: Sequence[float], options: Options, named: bool, known: Sequence[Cycle]
) -> tuple[Cycle, ...]:
    layouts = filter(None, (Layout.of(record, axis_of(period), period) for period in periods))
    span = record.times[-1] - record.times[0]
    folds = [Fold(record, layout) for layout in layouts if span > 1.5 * layout.period]
    folds = [fold for fold in folds if fold.repeats >= FEWEST_REPEATS]
    if [fold.layout.period for fold in folds] == [DAY] and (WEEK in periods):
        # Until weekends have repeated they are not known to be like other days.
        is_weekend = (record.wall - periodic.MONDAY) % WEEK >= 5 * DAY
        for alike in (record.part(rows) for rows in (~is_weekend, is_weekend) if rows.any()):
            if (fold := Fold(alike, folds[0].layout)).repeats >= FEWEST_REPEATS:
                record, folds = alike, [fold]
                break
    record = screened(record, options) if folds else record
    if named:
        return fit_cycles(record, without_day(folds), options, known).cycles if folds else ()
    has_week = any(cycle.period == WEEK for cycle in known)
    return selected(record, without_day(folds) if has_week else folds, options, known)
