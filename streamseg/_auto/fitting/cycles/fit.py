"""Fitting cycles of given periods to a column, in turn with its segments."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streamseg._auto.fitting.cycles.cycle import Cycle
from streamseg._auto.fitting.score import Description, described
from streamseg._auto.fitting.stage import Options, transformed
from streamseg._auto.rows import Column, Floats
from streamseg._core.auto.search import Search
from streamseg._series.windows import quantile
from streamseg._times import periodic
from streamseg._times.durations import WEEK

MOST_SLOTS = 4096
FEWEST_ROWS = 1.9  # in a repeat: two, less some jitter
_ROUNDS = 3  # of fitting the tables and the segments in turn
MANY_REPEATS = 12  # with these, a step hardly shows in the first table, so one round is enough
_CLIP = 5.0  # mean errors, beyond which a value pulls no harder
_AKAIKE = 2.0  # the price of a parameter, where only the error of prediction matters
_EDGE_CANDIDATES = 32
_WEEKEND = np.array([0, 0, 0, 0, 0, 1, 1])
_HARMONICS = np.unique(np.round(1.4 ** np.arange(-3, 24)))  # the smoothnesses that are tried


class Layout(NamedTuple):
    """A cycle without its offsets."""

    axis: float
    period: float
    slots: int

    @classmethod
    def of(cls, column: Column, axis: float, period: float) -> "Layout | None":
        """With a slot for each row of a repeat, or None if the rows are too far apart."""
        steps = np.diff(periodic.along(axis, column.positions, column.times, column.wall))
        steps = steps[steps > 0]
        rows = period / quantile(steps, 0.5) if len(steps) else 0.0
        if rows < FEWEST_ROWS:
            return None
        if (axis, period) == (periodic.WALL, WEEK):
            return cls(axis, period, 7 * min(max(1, round(rows / 7)), MOST_SLOTS // 7))
        return cls(axis, period, round(rows) if rows <= len(column.values) else MOST_SLOTS)

    @property
    def days(self) -> int:
        return 7 if (self.axis, self.period) == (periodic.WALL, WEEK) else 1


class Fold:
    """The rows of a column, by their slot in a layout."""

    def __init__(self, column: Column, layout: Layout) -> None:
        self.layout, self.weights = layout, column.weights
        axis, period, count = layout
        self.moments = moments = periodic.along(axis, column.positions, column.times, column.wall)
        # The slots are centred on the rows, and a week's first is the first of a Monday.
        width, start = period / count, periodic.MONDAY * (layout.days > 1)
        into = ((moments[-256:] - start) / width) % 1
        centre = np.angle(np.exp(1j * math.tau * into).sum()) / math.tau
        self.origin = start + round(round(centre, 6) % 1 * width, 6)
        self.slots, self.distances = periodic.places(moments, period, self.origin, count)
        self.totals = np.bincount(self.slots, self.weights, count)
        self.repeat = ((moments - self.origin + width / 2) // period).astype(np.int64)
        self.repeats = self._count_repeats()

    def _count_repeats(self) -> float:
        """In how many repeats nine in ten of the observed parts of the cycle have been seen."""
        parts = min(self.layout.slots, 28 if self.layout.days > 1 else 12)
        visits = self.repeat * parts + self.slots * parts // self.layout.slots
        seen = np.bincount(np.unique(visits[np.diff(visits, prepend=-1) != 0]) % parts)
        span = (self.moments[-1] - self.moments[0]) / self.layout.period
        return min(quantile(seen[seen > 0].astype(float), 0.1), math.floor(abs(span) + 0.5))

    def means(self, values: Floats) -> Floats:
        sums = np.bincount(self.slots, values * self.weights, self.layout.slots)
        return np.divide(sums, self.totals, out=sums, where=self.totals > 0)

    def medians(self, values: Floats) -> Floats:
        slots, count = self.slots, self.layout.slots
        if self.layout.days > 1:
            count = count // 7
            slots = _WEEKEND[slots // count] * count + slots % count
        order = np.argsort(values)
        ordered = values[order[np.argsort(slots[order].astype(np.uint32), kind="stable")]]
        sizes = np.bincount(slots)
        firsts = np.cumsum(sizes) - sizes
        return (
            (
                ordered[firsts + (sizes - 1) // 2]
                + ordered[np.minimum(firsts + sizes // 2, len(values) - 1)]
            )
            / 2
        )[slots]

    def at(self, offsets: Floats) -> Floats:
        return periodic.look_up(offsets, self.slots, self.distances)

    def table(self, values: Floats, offsets: Floats | None) -> tuple[Floats, float]:
        """The offsets that fit the values, and their free parameters. `offsets` are the last."""
        if offsets is not None:  # as if each value were in the middle of its slot
            values = values - self.at(offsets) + offsets[self.slots]
        days = self.layout.days
        means, totals = self.means(values).reshape(days, -1), self.totals.reshape(days, -1)
        groups = _WEEKEND[:days]
        members = np.eye(groups[-1] + 1)[:, groups]
        pooled_totals = members @ totals
        pooled = members @ (means * totals) / np.maximum(pooled_totals, 1e-300)
        errors = values - pooled[groups].ravel()[self.slots]
        spare = max(1, len(values) - int(np.count_nonzero(pooled_totals)))
        variance = max(float(self.weights @ (errors * errors)) / spare, 1e-290)
        shapes, freedom = _smoothed(pooled, pooled_totals / variance, _AKAIKE, has_edges=True)
        if days > 1:  # a day differs from the others of its kind only on clear evidence
            price = math.log(len(values))
            own, more = _smoothed(means - shapes[groups], totals / variance, price)
            return (shapes[groups] + own).ravel(), freedom + more
        return shapes[0], freedom

    def recurrence(self, values: Floats) -> float:
        """The correlation between the shapes of the even and the odd repeats."""
        parts = min(self.layout.slots, 28 if self.layout.days > 1 else 24)
        cells = self.slots * parts // self.layout.slots * 2 + self.repeat % 2
        sums, totals = (
            np.bincount(cells, each, 2 * parts).reshape(-1, 2)
            for each in (values * self.weights, self.weights)
        )
        both = (totals > 0).all(axis=1)
        if np.count_nonzero(both) < 2:
            return 0.0
        shapes = sums[both] / totals[both]
        shapes -= shapes.mean(axis=0)
        shapes /= max(float(np.abs(shapes).max()), 1e-300)
        return float(2 * shapes[:, 0] @ shapes[:, 1] / max(float(np.sum(shapes * shapes)), 1e-300))


def _smoothed(
    means: Floats, precisions: Floats, price: float, has_edges: bool = False
) -> tuple[Floats, float]:
    """Each row as the harmonics, or else the plateaus, that are worth `price` a parameter."""
    slots, seen = means.shape[1], precisions > 0
    for row in np.flatnonzero(seen.any(axis=1) & ~seen.all(axis=1)):
        at = np.flatnonzero(seen[row])
        means[row] = np.interp(np.arange(slots), at, means[row, at], period=slots)
    harmonics = np.concatenate([[-1], _HARMONICS[slots // 2 > _HARMONICS], [slots // 2]])
    kept = np.arange(slots // 2 + 1) <= harmonics[:, None]
    tried = np.fft.irfft(np.fft.rfft(means)[:, None] * kept, slots)
    freedom = np.maximum(np.minimum(2 * harmonics + 1, slots), 0) * seen.mean(axis=1)[:, None]
    with np.errstate(over="ignore"):  # an infinite misfit simply loses
        misfits = (precisions[:, None] * (tried - means[:, None]) ** 2).sum(axis=2)
    rows, best = np.arange(len(means)), np.argmin(misfits + price * freedom, axis=1)
    shapes, misfits, freedom = (each[rows, best] for each in (tried, misfits, freedom))
    for row in np.flatnonzero(has_edges & (freedom > 4 * math.log(slots + 1))):
        plateaus, count = _plateaus(means[row], precisions[row], price)
        misfit = precisions[row] @ (plateaus - means[row]) ** 2
        if misfit + price * count < misfits[row] + price * freedom[row]:
            shapes[row], freedom[row] = plateaus, count
    return shapes, float(freedom.sum())


def _plateaus(means: Floats, precisions: Floats, price: float) -> tuple[Floats, float]:
    """The best split into levels, and its free parameters. An edge's place counts as several."""
    slots, each = np.arange(len(means)), 1 + math.log(len(means))
    search, values, weights = (
        Search(1, 1, False, 1, _EDGE_CANDIDATES),
        means[:, None],
        precisions[:, None],
    )
    settled = search.feed(
        slots, slots.astype(float), values, weights, values, weights, price * each, 0.0
    )
    pieces = [piece for _, piece, _ in settled] + search.pieces()
    lengths = np.diff([*(piece.position for piece in pieces), len(means)])
    return np.repeat([piece.moments["mean"].item(0) for piece in pieces], lengths), each * len(
        pieces
    )


def _lone_steps(column: Column, repeats: Floats) -> Any:
    """The sum of the jumps so far that are twice as large as any in some repeat.

    They are no part of the cycle, and a mean would smear them over a whole period.
    """
    firsts = np.flatnonzero(np.diff(repeats, prepend=-1))[:-1]  # the last repeat is not whole
    if not (column.screen and len(firsts)):
        return 0.0
    jumps = np.diff(column.screened, prepend=column.screened[0])
    largest = np.maximum.reduceat(np.abs(jumps), firsts)
    return np.cumsum(jumps * (np.abs(jumps) > 2 * quantile(largest, 0.25 * (len(firsts) > 3))))


def without_trend(column: Column, period: float, moments: Floats) -> Floats:
    """The values less their mean over the period around each, with the extremes clipped."""
    moments = np.maximum.accumulate(moments)
    values = column.values - _lone_steps(column, (moments - moments[0]) // period)
    values -= quantile(values, 0.5)
    clipped = np.clip(values, quantile(values, 0.01), quantile(values, 0.99))
    starts = np.minimum(np.maximum(moments - period / 2, moments[0]), moments[-1] - period + 1e-3)
    first, stop = (np.searchsorted(moments, starts + each) for each in (0, period))
    sums = np.append(0.0, np.cumsum(clipped))
    return values - (sums[stop] - sums[first]) / np.maximum(stop - first, 1)


class Fitted(NamedTuple):
    cycles: tuple[Cycle, ...]
    description: Description
    errors: Any  # of the values about the segments and the cycles, clipped


def fit_cycles(
    column: Column, folds: Sequence[Fold], options: Options, known: Sequence[Cycle] = ()
) -> Fitted:
    """It starts from those `known`, if they are the same cycles, or else from medians."""
    longest = max(folds, key=lambda fold: fold.layout.period)
    rounds = 1 if longest.repeats >= MANY_REPEATS else _ROUNDS
    earlier = {(cycle.axis, cycle.period): cycle for cycle in known}
    parts: list[Any] = []
    if all(fold.layout[:2] in earlier for fold in folds):
        cycles = tuple(earlier[fold.layout[:2]] for fold in folds)
        parts, left = [cycle.at(column) for cycle in cycles], transformed(column, cycles)
        errors = without_trend(left, longest.layout.period, longest.moments)
        description = described(left, options, 0.0, errors)
        errors, rounds = left.values - description.fitted, 0
    else:
        errors = without_trend(column, longest.layout.period, longest.moments)
        for fold in folds:
            parts.append(fold.medians(errors))
            errors = errors - parts[-1]
    tables: list[Any] = [None] * len(folds)
    freedoms = [0.0] * len(folds)
    for remaining in range(rounds, -1, -1):
        limit = _CLIP * float(np.abs(errors).mean())
        limit = _CLIP * float(np.minimum(np.abs(errors), limit).mean())
        errors = np.clip(errors, -limit, limit)
        for index, fold in enumerate(folds):
            target = errors + parts[index]
            table, freedoms[index] = fold.table(target, tables[index])
            tables[index] = table - table[fold.totals > 0].mean()
            parts[index] = fold.at(tables[index])
            errors = target - fold.at(table)
        cycles = tuple(
            Cycle(*fold.layout[:2], fold.origin, _samples(fold), table)
            for fold, table in zip(folds, tables, strict=True)
        )
        if remaining:
            left = transformed(column, cycles)
            description = described(left, options, sum(freedoms), errors)
            errors = left.values - description.fitted
    return Fitted(cycles, description._replace(freedom=sum(freedoms)), errors)


def _samples(fold: Fold) -> float:
    """How many repeats each offset rests on. A week has two days of weekend."""
    return max(1.0, fold.repeats * (2 if fold.layout.days > 1 else 1))
