"""What the engines return."""

from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from streamseg import _display, families
from streamseg._core.level.costs import segment_cost
from streamseg.families import Family

__all__ = ["Change", "Segment", "Segmentation", "Stats"]


@dataclass(frozen=True)
class Segment:
    """The positions from `start` up to, but not including, `stop`.

    Each entry of `parameters` is also an attribute: `rate`, `probability`, `variance`, `scale`.
    """

    start: int
    stop: int
    mean: float  # the weighted mean of its values
    cost: float
    label: Any  # that of its first point
    count: int  # its points, skipped ones excluded
    weight: float
    parameters: dict[str, float] = field(hash=False)
    # Of the family's statistic: the mean, the weighted squared deviations from it, and the
    # scatter of each pair of neighbours, summed (half the squared difference, at weight 1).
    _level: float = field(repr=False)
    _scatter: float = field(repr=False)
    _roughness: float = field(repr=False)
    _jump: float = field(repr=False)  # the scatter of its first point and the one before

    def __getattr__(self, name: str) -> float:
        try:
            return self.__dict__["parameters"][name]
        except KeyError:
            raise AttributeError(f"this segment has no attribute {name!r}") from None

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for `json.dumps`. Dates become ISO 8601 text."""
        row = {**self._row(), "label": _display.json_ready(self.label)}
        return {**row, "parameters": dict(self.parameters)}

    def _row(self) -> dict[str, Any]:
        names = ("start", "stop", "label", "count", "weight", "mean", "cost")
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class Change:
    """The step into the segment that starts at `position`."""

    position: int
    label: Any
    size: float  # the new mean less the old; variances, in the variance family
    direction: Literal["up", "down", "none"]
    gain: float  # the rise in cost were this change alone removed

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for `json.dumps`. Dates become ISO 8601 text."""
        return {**asdict(self), "label": _display.json_ready(self.label)}


@dataclass(frozen=True, repr=False)
class Segmentation:
    """A split into consecutive segments.

    `exact` is False only if candidates were evicted. `cap_reached` is True if a rule or a penalty
    chose `max_segments` segments, so that the stream may hold more.

    >>> from streamseg import segment
    >>> result = segment([1, 3, 8, 8, 5], 3)
    >>> result
    3 segments of 5 values, gaussian, cost 2
    start  stop  mean  cost  change  gain
        0     2     2     2
        2     4     8     0      +6    36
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

    @property
    def changes(self) -> list[int]:
        """The 0-based starts of all segments but the first."""
        return [segment.start for segment in self.segments[1:]]

    @property
    def breakpoints(self) -> list[int]:
        """The end of each segment, as in ruptures: the changes, and then `n`."""
        return [segment.stop for segment in self.segments]

    @property
    def change_details(self) -> list[Change]:
        """The size, direction and gain of each of `changes`."""
        return [_change(self.family, *pair) for pair in pairwise(self.segments)]

    def fitted(self) -> NDArray[np.float64]:
        """The step function: at each position covered, the mean of its segment.

        In the variance family it is the variance.
        """
        lengths = [segment.stop - segment.start for segment in self.segments]
        return np.repeat([segment._level for segment in self.segments], lengths)

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain data for `json.dumps`. Dates become ISO 8601 text."""
        return {
            "n": self.n,
            "family": families._to_state(self.family),
            "cost": self.cost,
            "exact": self.exact,
            "cap_reached": self.cap_reached,
            "changes": self.changes,
            "segments": [segment.to_dict() for segment in self.segments],
            "change_details": [change.to_dict() for change in self.change_details],
        }

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each segment and the change that starts it."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        return pandas.DataFrame(self._rows())

    def __repr__(self) -> str:
        return _display.text_table(self._headline(), self._rows())

    def _repr_html_(self) -> str:
        return _display.html_table(self._headline(), self._rows())

    def _headline(self) -> str:
        first = self.segments[0].start
        return (
            f"{_display.counted(len(self.segments), 'segment')} of "
            f"{_display.counted(self.n - first, 'value')}"
            + (f" from position {first}" if first else "")
            + f", {self.family.name}, cost {self.cost:.6g}"
            + ("" if self.exact else ", approximate")
            + (", max_segments reached" if self.cap_reached else "")
        )

    def _rows(self) -> list[dict[str, Any]]:
        steps = [(np.nan, np.nan), *((change.size, change.gain) for change in self.change_details)]
        return [
            {**segment._row(), **segment.parameters, "change": size, "gain": gain}
            for segment, (size, gain) in zip(self.segments, steps, strict=True)
        ]


def _change(family: Family, before: Segment, after: Segment) -> Change:
    size = after._level - before._level
    weight = before.weight + after.weight
    terms = family._terms()
    if terms is None:
        gain = before.weight / weight * after.weight * size * size
    else:
        total = before.weight * before._level + after.weight * after._level
        gain = max(0.0, segment_cost(terms, weight, total) - before.cost - after.cost)
    if size == 0:
        return Change(after.start, after.label, 0.0, "none", 0.0)
    return Change(after.start, after.label, size, "up" if size > 0 else "down", gain)


@dataclass(frozen=True)
class Stats:
    """The work done so far, and the size of the state."""

    comparisons: int  # candidates scored
    performance_ratio: float  # comparisons, as a share of those without pruning
    candidates: int  # alive now, over all layers
    tree_nodes: int  # candidates and their borders, in the shared border trees
