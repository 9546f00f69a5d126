"""What a transform and a signal must do.

A stage is fitted to the latest rows, and does not change after that. What it gives for a row may
depend only on the rows within `Context.reach` and `rows.LOOKBACK`, so that batches do not matter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from streamseg._auto.rows import Column, Floats
from streamseg._auto.searching.fits import Fit
from streamseg._checkpoint.checks import Bounds, check_number, require
from streamseg._results.terms import KindTerms

VARIANCE: Bounds = (1e-210, 1e305)
AMOUNT: Bounds = (-1e147, 1e147)  # a little beyond any difference of values

# A stream is taken to run for at least this many rows, so its first ones are not judged alone.
LEAST_STREAM = 1000

_ALIKE = 1.25
_LEAST_PRECISION = 1e-295

STAGES: dict[str, type["Stage"]] = {}


class Options(NamedTuple):
    """What is fixed for a column."""

    signals: tuple[type["Signal"], ...]
    longest_burst: int
    trend: bool = True
    noise: float | None = None
    live: bool = False  # whether the rows are the start of a stream, or else a whole series
    timed: bool = False  # whether they have a clock
    view: str = "auto"
    periods: tuple[tuple[int, float], ...] | None = None  # the axis and length of each, if named

    @property
    def keeps_waves(self) -> bool:
        return any(signal.reads_waves for signal in self.signals)

    @property
    def seeks_lags(self) -> bool:
        """Whether to look for a cycle that is not the calendar's. A waveform is not removed."""
        return self.periods is None and not self.keeps_waves


class Effort(NamedTuple):
    """What a fit does besides measuring the noise."""

    searches: bool = True  # for another view and for other cycles
    refreshes: bool = True  # the calendar's cycles that are in use


@dataclass(frozen=True, eq=False)
class Stage:
    name: ClassVar[str]
    # The fields that a checkpoint holds, with their bounds: floats, or else arrays of them.
    stored: ClassVar[dict[str, Bounds]] = {}
    arrays: ClassVar[dict[str, Bounds]] = {}
    lengths: ClassVar[dict[str, int]] = {}  # of those arrays whose length is fixed
    scales: ClassVar[tuple[str, ...]] = ()  # the fields on which the mean of its output depends

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            STAGES[cls.name] = cls

    def is_like(self, other: Self) -> bool:
        """Whether the two give about the same for the same rows."""
        pairs = ((getattr(self, name), getattr(other, name)) for name in self.scales)
        return all(max(pair) <= _ALIKE * min(pair) for pair in pairs)

    def export(self) -> dict[str, Any]:
        numbers = {name: float(getattr(self, name)) for name in self.stored}
        arrays = {name: getattr(self, name).astype("<f8").tobytes() for name in self.arrays}
        return {"stage": self.name, **numbers, **arrays}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        """A stage of this class, from a state that is not trusted."""
        kind = STAGES[state["stage"]]
        require(issubclass(kind, cls), "a stage is out of place")
        fields = {key: check_number(state, key, float, span) for key, span in kind.stored.items()}
        for key, (low, high) in kind.arrays.items():
            fields[key] = array = np.frombuffer(state[key], "<f8").astype(float)
            is_whole = 0 < len(array) == kind.lengths.get(key, len(array))
            require(is_whole and low <= array.min() <= array.max() <= high, f"{key} is impossible")
        return kind(**fields)  # type: ignore[return-value]


class Transform(Stage):
    """It takes from a column what should not count as a change."""

    def apply(self, column: Column) -> Column:
        raise NotImplementedError


def transformed(column: Column, transforms: Sequence[Transform]) -> Column:
    for transform in transforms:
        column = transform.apply(column)
    return column


class Boundary(NamedTuple):
    """One column on either side of a change."""

    before: Fit  # with frequent spikes counted as values
    after: Fit
    without_spikes: list[Fit]
    view: Any
    time: float
    second: float  # the time that rates are given for


class Kind(KindTerms):
    """A kind of change, with its wording. The signal that finds it lists it."""

    # Of the kinds with a fair share of the evidence, that of the lowest rank names a change.
    rank: ClassVar[int] = 3
    has_interval: ClassVar[bool] = False  # whether the level and the spread can tell its place

    @classmethod
    def sides(cls, at: Boundary) -> tuple[float, float, float] | None:
        """Its measure before and after, and the size under which that is lost in the noise."""
        return None


class Signal(Stage):
    """A statistic of a transformed column, in whose mean the search looks for changes."""

    kinds: ClassVar[tuple[type[Kind], ...]]
    switch: ClassVar[str] = ""  # the setting without which it is not used
    # How a segment fits it. Each column has one "line", which is its first signal.
    fitted_as: ClassVar[Literal["line", "level", "count"]] = "level"
    size: ClassVar[int] = 1  # its values for each row, which share one precision
    reach: ClassVar[int] = 0  # the rows on either side that it needs, if more than the screen does
    shortest: ClassVar[int] = 1  # the fewest rows that it can tell a segment by
    warmup: ClassVar[int] = 0  # and that it can be fitted to
    # Whether `evidence` can find its kinds in the pieces' statistics. If not, the rows beside a
    # change are read again, and it has just one kind.
    in_pieces: ClassVar[bool] = False
    reads_waves: ClassVar[bool] = False  # so that no stage may take a waveform away
    comparable: ClassVar[bool] = True  # whether two fits of it give values on the same axes
    cheap: ClassVar[bool] = True  # whether the search can afford many candidates with it
    rows_wanted: float = 0.0  # by the next fit, as known just after this one

    @classmethod
    def fit(cls, column: Column, options: Options) -> Self:
        raise NotImplementedError

    @property
    def swings(self) -> bool:
        """Whether it has found the column to be a wave, where a sudden move proves nothing."""
        return False

    def emit(self, column: Column, width: int) -> tuple[Floats, Floats]:
        """Its values and each row's precision, in a stream of `width` columns."""
        raise NotImplementedError

    @staticmethod
    def least_unit(column: Column) -> float:
        """Where the search for the unit of the column's values may start, with this one in use."""
        return 0.0

    def beside(self, other: "Signal", column: Column) -> "Signal":
        """Another of the column's signals, as it should be when this one is in use."""
        return other

    @staticmethod
    def evidence(before: Fit, after: Fit, time: float) -> dict[str, float]:
        """For each kind of change that it shows, twice the log-likelihood ratio in its favour."""
        return {}


def signals_for(settings: Any) -> tuple[type[Signal], ...]:
    """Those in use, in the search's order: the line first, and the counts last."""
    known = (stage for stage in STAGES.values() if issubclass(stage, Signal))
    used = (each for each in known if not each.switch or getattr(settings, each.switch))
    order = ("line", "level", "count")
    return tuple(sorted(used, key=lambda each: (order.index(each.fitted_as), each.size, each.name)))


class Needs(NamedTuple):
    """The most that any of a stream's signals asks for. `Signal` explains the fields."""

    reach: int
    shortest: int
    warmup: int
    # And what holds of them all:
    in_pieces: bool
    comparable: bool
    cheap: bool

    @classmethod
    def of(cls, signals: Sequence[type[Signal]]) -> Self:
        each = [[getattr(signal, name) for signal in signals] for name in cls._fields]
        return cls._make([*map(max, each[:3]), *map(all, each[3:])])


def precisions(weights: Floats, unit: float) -> Floats:
    """Weights in a unit of cost. They are 0 only where the weight is."""
    return np.maximum(weights / unit, _LEAST_PRECISION * (weights > 0))
