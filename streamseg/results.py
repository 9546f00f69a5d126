"""What the engines return."""

from dataclasses import dataclass, field
from typing import Any

from streamseg.families import Family

__all__ = ["Segment", "Segmentation", "Stats"]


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


@dataclass(frozen=True)
class Segmentation:
    """A split into consecutive segments. `exact` is False only if candidates were evicted."""

    segments: list[Segment]
    cost: float
    n: int
    exact: bool
    family: Family

    @property
    def changes(self) -> list[int]:
        """The 0-based starts of all segments but the first."""
        return [segment.start for segment in self.segments[1:]]


@dataclass(frozen=True)
class Stats:
    """The work done so far, and the size of the state."""

    comparisons: int  # candidates scored
    performance_ratio: float  # comparisons, as a share of those without pruning
    candidates: int  # alive now, over all layers
    tree_nodes: int  # candidates and their borders, in the shared border trees
