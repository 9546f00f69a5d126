"""Observed rows as parallel arrays, and one column of them on its way through the transforms."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamseg._series.windows import quantile

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

LOOKBACK = 64  # how much further back than ahead a stage may look, across missing cells


class Column(NamedTuple):
    """A missing cell is NaN. Variances are for a value of weight 1."""

    positions: NDArray[np.int64]
    times: Floats
    wall: Floats
    values: Floats
    weights: Floats
    resolution: float = 0.0  # differences under this are rounding; only a fit needs it
    cycle: Any = 0.0  # what has been subtracted for cycles
    turn: Any = 0.0  # and what it would gain by coming an hour early
    # The screen for spikes adds these:
    screen: Any = None  # that stage, while they still describe the values
    spikes: Any = None
    screened: Any = None  # the values, with the running median in place of each spike
    bends: Any = None  # squared second differences, scaled to estimate the variance
    local: Any = None  # a robust variance from the bends around each value
    loudness: Any = None  # that, or more for a lone value

    def usual_interval(self) -> float:
        """The median time between rows whose times differ, or 1 if none do."""
        intervals = np.diff(self.times)
        intervals = intervals[intervals > 0]
        return quantile(intervals, 0.5) if len(intervals) else 1.0

    def regressors(self) -> Floats:
        """The cycle and its derivative side by side, or no columns if there is none."""
        if np.ndim(self.cycle):
            return np.column_stack([self.cycle, self.turn])
        return np.empty((len(self.values), 0))

    def part(self, rows: slice | Mask) -> "Column":
        return Column._make(item[rows] if type(item) is np.ndarray else item for item in self)


def latest_present(values: Floats) -> Any:
    """The index of each value or, where it is missing, of the latest before it."""
    return np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))


@dataclass(frozen=True)
class Rows:
    positions: NDArray[np.int64]
    times: Floats  # which never fall: microseconds on a clock, or else the positions
    wall: Floats  # microseconds since 1970 on the labels' wall clock, or else see `readings`
    values: Floats  # one column for each of the stream's
    weights: Floats

    @classmethod
    def untimed(cls, positions: NDArray[np.int64], values: Floats, weights: Floats) -> "Rows":
        times = positions.astype(float)
        return cls(positions, times, times, values, weights)

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, part: slice | Mask) -> "Rows":
        return Rows(*(array[part] for array in vars(self).values()))

    def __add__(self, later: "Rows") -> "Rows":
        if not len(self):
            return later
        return Rows(
            *map(np.concatenate, zip(vars(self).values(), vars(later).values(), strict=True))
        )

    def column(self, index: int) -> Column:
        values = np.ascontiguousarray(self.values[:, index])
        return Column(self.positions, self.times, self.wall, values, self.weights)


class History(NamedTuple):
    """Rows at rest. An array that goes up in even steps is held as its first entry and its step."""

    positions: Any
    times: Any
    wall: Any
    values: Floats
    weights: Any

    @classmethod
    def empty(cls, width: int) -> "History":
        return cls((0, 1), (0.0, 1.0), (0.0, 1.0), np.zeros((0, width)), (1.0, 0.0))

    @classmethod
    def of(cls, rows: Rows) -> "History":
        if not len(rows):
            return cls.empty(rows.values.shape[1])
        positions, times, wall = map(_shortened, (rows.positions, rows.times, rows.wall))
        return cls(positions, times, wall, rows.values.copy(), _shortened(rows.weights))

    def rows(self, most: int | None = None) -> Rows:
        """The latest `most`, or all."""
        size = len(self.values)
        first = 0 if most is None else max(0, size - most)
        count = np.arange(first, size)
        arrays: Any = (x[0] + x[1] * count if type(x) is tuple else x[first:] for x in self)
        return Rows(*arrays)

    def extended(self, new: Rows, most: int) -> "History":
        """The latest `most` of these and the new rows, just as `of` would hold them."""
        size = len(self.values)
        dropped, count = max(0, size + len(new) - most), np.arange(size, size + len(new))
        if size < 2 or dropped >= size - 1:
            return History.of((self.rows() + new)[-most:])

        def longer(old: Any, more: Any) -> Any:
            if type(old) is tuple:
                if (old[0] + old[1] * count == more).all():
                    return old[0] + old[1] * dropped, old[1]
                old = old[0] + old[1] * np.arange(size)
            joined = np.concatenate([old[dropped:], more])
            return joined if joined.ndim > 1 else _shortened(joined)

        return History._make(map(longer, self, vars(new).values()))


def _shortened(array: Any) -> Any:
    first, step = array.item(0), array.item(min(1, len(array) - 1)) - array.item(0)
    # Only whole numbers, whose sums are exact however they are formed.
    is_exact = step == 0 or (
        first % 1 == step % 1 == 0 and abs(first) + abs(array.item(-1)) < 2**53
    )
    if is_exact and array.item(-1) == first + step * (len(array) - 1):
        even = first + step * np.arange(len(array))
        if (array == even).all():
            return first, step
    return array.copy()
