"""What the engines return."""

from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from streamseg import _display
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
    # Released pickles hold these names. The properties below explain them.
    _level: float = field(repr=False)
    _scatter: float = field(repr=False)
    _roughness: float = field(repr=False)
    _jump: float = field(repr=False)

    if TYPE_CHECKING:  # which must see the parameters, and no `__getattr__` that allows any name

        @property
        def rate(self) -> float: ...
        @property
        def probability(self) -> float: ...
        @property
        def variance(self) -> float: ...
        @property
        def scale(self) -> float: ...
    else:

        def __getattr__(self, name: str) -> float:
            try:
                return self.__dict__["parameters"][name]
            except KeyError:
                raise AttributeError(f"this segment has no attribute {name!r}") from None

    @property
    def level(self) -> float:
        """The mean of the family's statistic: the value, or its square about a known mean."""
        return self._level

    @property
    def scatter(self) -> float:
        """The statistic's weighted squared deviations from the fit."""
        return self._scatter

    @property
    def roughness(self) -> float:
        """The scatter of each pair of neighbours, summed: at weight 1, half the squared steps."""
        return self._roughness

    @property
    def jump(self) -> float:
        """The scatter of its first point and the one before."""
        return self._jump

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for `json.dumps`. Dates become ISO 8601 text."""
        row = {**_row(self), "label": _display.json_ready(self.label)}
        return {**row, "parameters": dict(self.parameters)}


def _row(segment: Segment) -> dict[str, Any]:
    names = ("start", "stop", "label", "count", "weight", "mean", "cost")
    return {name: getattr(segment, name) for name in names}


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
        return self.family.fitted(self.segments)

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
            {**_row(segment), **segment.parameters, "change": size, "gain": gain}
            for segment, (size, gain) in zip(self.segments, steps, strict=True)
        ]


def _change(family: Family, before: Segment, after: Segment) -> Change:
    size, gain = family.change(before, after)
    direction: Literal["up", "down", "none"] = "up" if size > 0 else "down" if size else "none"
    return Change(after.start, after.label, size, direction, gain)


@dataclass(frozen=True)
class Stats:
    """The work done so far, and the size of the state."""

    comparisons: int  # candidates scored
    performance_ratio: float  # comparisons, as a share of those without pruning
    candidates: int  # alive now, over all layers
    tree_nodes: int  # candidates and their borders, in the shared border trees
