"""What the engines return."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamseg._common import display
from streamseg._core.shared.solution import Solution
from streamseg._inputs.rows import Name
from streamseg._results import words
from streamseg._results.change import Change, direction_of
from streamseg._results.curves import Curves
from streamseg._results.event import Event
from streamseg._results.fields import chief_column, closing_fields, idle_fields, table_row
from streamseg._results.intervals import Contrast, position_interval
from streamseg._results.parameters import share_lines
from streamseg._results.segment import Segment
from streamseg._results.tables import cell, html_table, table_lines
from streamseg.families import Family
from streamseg.model import Model

__all__ = ["Change", "Event", "Segment", "Segmentation", "Stats"]

_MOST_ROWS = 30  # in a repr
_draw: Callable[..., Any]


def draw_with(draw: Callable[..., Any]) -> None:
    """Have `Segmentation.plot` call this. `streamseg.plot`, which needs the results, gives it."""
    global _draw
    _draw = draw


class Split(NamedTuple):
    """A solver's solution, with all else that it takes to build its segments later."""

    family: Family
    solution: Solution
    start: int
    stop: int
    labels: list[Any] | None  # of each piece

    def changes(self) -> list[int]:
        return self.solution.positions()[1:]

    def segments(self) -> list[Segment]:
        # Skipped positions belong to the segment before them, or else to the first.
        bounds = [self.start, *self.changes(), self.stop]
        pieces, labels = self.solution.pieces(), self.labels or repeat(None)
        return list(map(self._segment, pieces, bounds, bounds[1:], labels))

    def _segment(self, piece: dict[str, Any], start: int, stop: int, label: Any) -> Segment:
        family, piece["start"] = self.family, start
        return Segment(
            start=start,
            stop=stop,
            mean=family.mean_of(piece),
            cost=piece["cost"],
            label=label,
            count=piece["count"],
            weight=piece["weight"],
            parameters=family.parameters(piece),
            _level=piece["level"],
            _scatter=piece["scatter"],
            _roughness=piece["roughness"],
            _jump=piece["jump"],
            columns=family.column_keys,
            _details=family.details(piece),
        )

    def result(self, exact: bool) -> "Segmentation":
        """Its segments are built when they are first read, since many callers want only changes."""
        result = Segmentation([], math.fsum(self.solution.costs()), self.stop, exact, self.family)
        if self.family.runs_user_code:  # whose errors belong to this call
            result.segments.extend(self.segments())
        else:
            del vars(result)["segments"]
            vars(result)["_split"] = self
        return result


class _SegmentsOfSplit:
    """Stands in for the field of a `Segmentation` until it is read, and then fills it."""

    def __get__(self, result: object, owner: type | None = None) -> list[Segment]:
        if result is None:
            raise AttributeError("segments")  # so the field has no default
        state = vars(result)
        if split := state.get("_split"):  # in an order that is safe among threads
            state.setdefault("segments", split.segments())
            state.pop("_split", None)
        return state["segments"]


@dataclass(frozen=True, repr=False)
class Segmentation:
    """A split into consecutive segments.

    Attributes:
        segments: Each `Segment`, in order.
        cost: The sum of their costs, without penalties.
        n: Positions consumed, skipped ones included.
        exact: Whether the split is proved optimal. It is False only after a bounded search.
        family: The model of a segment.
        cap_reached: Whether a rule or a penalty chose `max_segments` segments, so that the stream
            may hold more.
        model: What `AutoSegmenter` chose, or None where the caller named the model.
        outlier_cells: The position, the column's index and the value of the latest spikes.
        reset_cells: The same for the latest resets of counters, with the value before each.
        pending: A change at the end that is still too short to tell from a spike, or None. Its
            values are among the `outliers` for now.

    >>> from streamseg import segment
    >>> result = segment([1, 3, 8, 8, 5], 3)
    >>> result
    3 segments of 5 values, gaussian, cost 2
    start  stop  mean  cost  change  gain
        0     2     2     2
        2     4     8     0       6    36
        4     5     5     0      -3     6
    >>> result.changes, result.breakpoints
    ([2, 4], [2, 4, 5])
    >>> result.change_details[1]
    Change(position=4, label=None, size=-3.0, direction='down', gain=6.0)
    >>> result.fitted()
    array([2., 2., 8., 8., 5.])
    >>> result.to_dict()["segments"][1]["mean"]
    8.0
    """

    segments: list[Segment]
    cost: float
    n: int
    exact: bool
    family: Family
    cap_reached: bool = False
    model: Model | None = None
    outlier_cells: Sequence[tuple[int, int, float]] = ()
    _changes: list[Change] | None = None  # if the family cannot work them out
    reset_cells: Sequence[tuple[int, int, float]] = ()
    pending: Change | None = None
    _timeline: dict[str, Any] | None = field(default=None, compare=False)  # for `Curves`

    if not TYPE_CHECKING:
        segments = _SegmentsOfSplit()

    def __getstate__(self) -> dict[str, Any]:
        state = {"segments": self.segments, **vars(self)}
        state.pop("_source", None)
        return state

    @property
    def outliers(self) -> list[int]:
        """The positions that were set aside as spikes, or the latest if there are very many."""
        return list(dict.fromkeys(position for position, _, _ in self.outlier_cells))

    @property
    def resets(self) -> list[int]:
        """The positions at which a counter started again. They are not changes."""
        return list(dict.fromkeys(position for position, _, _ in self.reset_cells))

    @property
    def changes(self) -> list[int]:
        """The 0-based starts of all segments but the first."""
        if split := vars(self).get("_split"):
            return split.changes()
        return [segment.start for segment in self.segments[1:]]

    @property
    def breakpoints(self) -> list[int]:
        """The changes followed by `n`, as ruptures gives them."""
        if split := vars(self).get("_split"):
            return [*split.changes(), split.stop]
        return [segment.stop for segment in self.segments]

    @property
    def columns(self) -> tuple[Name, ...]:
        """The names of several columns, or else their numbers. It is empty for a single one."""
        return self.family.column_keys

    @property
    def change_details(self) -> list[Change]:
        """The size, direction and gain of each of `changes`."""
        if self._changes is not None:
            return list(self._changes)
        return [_change(self.family, *pair) for pair in pairwise(self.segments)]

    def fitted(self, cycles: bool = False) -> NDArray[np.float64]:
        """At each position covered, the mean or the line of its segment.

        In the variance family it is the variance. Several columns give a row for each position.
        A cycle that was removed is put back only with `cycles`, so that the data less the fit is
        noise. A regression gives its segments' means, since a result does not hold the regressors.
        """
        if not self.model:
            return self.family.fitted(self.segments)
        positions, curves = np.arange(self.segments[0].start, self.n), curves_of(self)
        columns = [curves.at(positions, column) for column in range(len(self.columns) or 1)]
        for column, fit in enumerate(columns if cycles else ()):
            cycle = curves.cycle(positions, column, *curves.clock(positions))
            columns[column] = curves.with_cycle(fit, cycle, positions, column)
        return np.column_stack(columns) if self.columns else columns[0]

    def plot(self, data: Any = None, *, labels: Any = None, ax: Any = None) -> Any:
        """Draw the segments over the data, and return the axes. It needs matplotlib.

        A result of `segment` knows its own data. The arguments are those of `plot.series`.
        """
        if data is None and labels is None:
            data, labels = vars(self).get("_source", (None, None))
        return _draw(self, data, labels=labels, ax=ax)

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain data for `json.dumps`. Dates become ISO 8601 text."""
        return {
            "n": self.n,
            "family": self.family.to_dict(),
            "cost": self.cost,
            "exact": self.exact,
            "cap_reached": self.cap_reached,
            "changes": self.changes,
            "segments": [segment.to_dict() for segment in self.segments],
            "change_details": [change.to_dict() for change in self.change_details],
        } | self._automatic_fields()

    def _automatic_fields(self) -> dict[str, Any]:
        if not self.model:
            return {}
        return {
            "model": self.model.to_dict(),
            "outliers": self.outliers,
            "resets": self.resets,
            "pending": self.pending and self.pending.to_dict(),
        }

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each segment and the change that starts it."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        closing = map(closing_fields, self.segments, [None, *self.change_details])
        return pandas.DataFrame(list(map(dict.__or__, self._rows(), closing)))

    def summary(self) -> str:
        """In one line, what was done and whether the search was exact."""
        done = self.model or self.family.name
        return f"{done}; {'exact' if self.exact else 'bounded'} search"

    def __repr__(self) -> str:
        headline, rows, remarks = self._shown()
        return "\n".join([headline, *table_lines(rows, _MOST_ROWS), *remarks])

    def _repr_html_(self) -> str:
        headline, rows, remarks = self._shown()
        return html_table(headline, rows, _MOST_ROWS, remarks)

    def _shown(self) -> tuple[str, list[dict[str, Any]], list[str]]:
        """A headline, the rows of a table, and remarks."""
        if not (self.model and self._timeline):
            remarks = [self.summary()] if self.model else share_lines(self.segments, _MOST_ROWS)
            return self._headline(), self._shown_rows(), remarks
        speaker, first = speaker_of(self), self.segments[0].start
        headline = words.count_of_changes(len(self.changes), self.n - first, start=first)
        rows = words.rows_of(self.segments, self.change_details, speaker)
        return headline, rows, words.remarks(self, speaker)

    def _headline(self) -> str:
        first = self.segments[0].start
        return (
            f"{display.counted(len(self.segments), 'segment')} of "
            f"{display.counted(self.n - first, 'value')}"
            + (f" from position {first}" if first else "")
            + f", {self.family.name}, cost {cell(self.cost)}"
            + ("" if self.exact else ", approximate")
            + (", max_segments reached" if self.cap_reached else "")
        )

    def _shown_rows(self) -> list[dict[str, Any]]:
        """The rows, with None in the cells that would say nothing."""
        rows = self._rows()
        rows[0].update(change=None, gain=None)
        blank: dict[str, Any] = {}
        if all(segment.count == segment.stop - segment.start for segment in self.segments):
            blank["count"] = None
        if all(segment.weight == segment.count for segment in self.segments):
            blank["weight"] = None
        blank |= dict.fromkeys(idle_fields(self.segments))
        return [row | blank for row in rows]

    def _rows(self) -> list[dict[str, Any]]:
        return list(map(table_row, self.segments, [None, *self.change_details]))


def curves_of(result: Segmentation) -> Curves:
    return Curves(result.segments, result._timeline, result.reset_cells)


def speaker_of(result: Segmentation, unit: str = "") -> words.Speaker:
    last = result.segments[-1]
    pace = last.duration and last.duration.total_seconds() / (last.stop - last.start)
    return words.Speaker.at_pace(None if last.duration is None else pace or 0.0, unit)


def with_source(result: Segmentation, xs: Any, labels: Any) -> Segmentation:
    """Let `result.plot()` find the data, unless reading it used it up."""
    if not (isinstance(xs, Iterator) or isinstance(labels, Iterator)):
        vars(result)["_source"] = xs, labels
    return result


def _change(family: Family, before: Segment, after: Segment) -> Change:
    step = family.change(before, after)
    lead = (
        step.size[after.columns.index(chief_column(step.contributions))]
        if after.columns
        else step.size
    )
    where = size = None
    old, new = family.side(before, after.start), family.side(after, after.start)
    if old and new and not after.columns:
        contrast = Contrast(old, new, step.size, step.slope_change or 0.0)
        starts = before.start, after.start, after.stop
        where = position_interval(starts, [contrast], family.fits_spread)
        size = contrast.size_interval(where)
    return Change(
        after.start,
        after.label,
        direction=direction_of(lead),
        **step._asdict(),
        position_interval=where,
        size_interval=size,
    )


@dataclass(frozen=True)
class Stats:
    """The work done so far, and the size of the state.

    Attributes:
        comparisons: How many times a candidate, or possible start of a segment, was scored.
        performance_ratio: That, as a share of the comparisons without pruning.
        candidates: Those that are alive now, over all numbers of segments.
        tree_nodes: The candidates and their borders, in the trees that they share.
    """

    comparisons: int
    performance_ratio: float
    candidates: int
    tree_nodes: int
