"""95% intervals for a change's size and position, from the running statistics beside it.

The noise in each segment is taken to be first-order autoregressive. docs/accuracy.md gives
the coverage in simulation.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from streamseg._common.correlation import long_run_inflation, unbiased_correlation

# The 97.5% point of the error in a step's position, in units of the noise's variance over the
# squared step (Bai, 1997).
_BAI = 11.03


class Side(NamedTuple):
    """One column of a segment."""

    rows: int
    weight: float
    scatter: float  # squared residuals
    roughness: float  # half the squared steps between neighbouring residuals
    leverage: float = 0.0  # of a line: the squared distance to the change over the positions' span
    least_variance: float = 0.0

    @property
    def fitted(self) -> int:
        return 2 if self.leverage else 1


class Contrast:
    """One column at a change: the `jump` between the fits, and the `bend` in their slope."""

    def __init__(self, before: Side, after: Side, jump: float, bend: float = 0.0) -> None:
        self.sides, self.jump, self.bend = (before, after), jump, bend
        noisy = [side for side in self.sides if side.scatter > 0 and side.rows > side.fitted + 1]
        rows = sum(side.rows for side in noisy)
        correlation = 0.0
        if rows:
            ratio = sum(s.rows * (s.roughness / s.scatter) for s in noisy) / rows
            correlation = unbiased_correlation(ratio, sum(s.fitted for s in noisy), rows)
        self.correlation = min(max(0.0, correlation), 1 - 1 / max(rows, 2))
        freedom = sum(side.rows - side.fitted for side in self.sides)
        self.known = freedom > 0 or all(side.least_variance for side in self.sides)
        pooled = (before.scatter + after.scatter) / max(1, freedom)
        self.variances = [max(self._variance(s, pooled), s.least_variance) for s in self.sides]

    def _variance(self, side: Side, pooled: float) -> float:
        if side.rows < side.fitted + 5:
            return pooled
        return side.scatter / max(side.rows - side.fitted * self.inflation(side.rows), 2.0)

    def inflation(self, rows: float) -> float:
        """How many times more a sum of so many values varies than if they were independent."""
        r = self.correlation
        return max(1.0, long_run_inflation(r) - 2 * r * (1 - r**rows) / (rows * (1 - r) ** 2))

    def size_interval(self, where: tuple[int, int] | None = None) -> tuple[float, float] | None:
        """`where` is the position's interval, over which the jump between two lines varies."""
        if not self.known:
            return None
        terms = [
            variance * self.inflation(side.rows) * (1 / side.weight + side.leverage)
            for side, variance in zip(self.sides, self.variances, strict=True)
        ]
        rows = sum(side.rows - side.fitted for side in self.sides)
        freedom = max(1.0, rows / (2 * self.inflation(max(1, rows)) - 1))
        student = 1.96 + 2.4 / freedom + 3 / freedom**2 + 5.3 / freedom**4
        doubt = (where[1] - where[0]) / 2 if where else 0.0
        margin = math.hypot(student * math.sqrt(sum(terms)), self.bend * doubt)
        return self.jump - margin, self.jump + margin

    def evidence(self, rows: int, direction: int) -> float:
        """What tells against moving the change by so many rows, earlier (-1) or later (1)."""
        side = self.sides[direction > 0]
        # The gap between the fits at the middle of those rows, and how it varies about that.
        middle = self.jump + self.bend * (direction * rows - 1) / 2
        squares = rows * (middle * middle + self.bend * self.bend * (rows * rows - 1) / 12)
        # Those rows would belong to the other side. Its variance may be low by their absence.
        variance = max(self.variances[direction < 0], sum(self.variances) / 2)
        # Smooth noise that favours a few rows tends to favour as many again.
        variance *= self.inflation(2 * rows) * side.rows / side.weight
        return squares / variance if variance > 0 else math.inf if squares else 0.0

    def spread_evidence(self) -> float:
        """The same for each row, from the two variances alone: a symmetric divergence."""
        low, high = sorted(self.variances)
        if not high > 0:
            return 0.0
        rows = min(side.rows for side in self.sides)
        ratio = math.log(high / max(low, high * 1e-12)) ** 2 - 4 * self.inflation(rows) / rows
        return 2 * math.log1p(max(0.0, ratio) / 4) / self.inflation(rows)


def position_interval(
    starts: tuple[int, int, int], contrasts: Sequence[Contrast], spread: float = 0.0
) -> tuple[int, int] | None:
    """The first and last likely position of the middle one of three starts.

    `spread` is how much of the evidence in the variances the search had the use of.
    """
    if not all(contrast.known for contrast in contrasts):
        return None
    earlier, position, later = starts
    each_row = spread * sum(contrast.spread_evidence() for contrast in contrasts) if spread else 0
    bounds = []
    for direction, room in ((-1, position - earlier), (1, later - position)):

        def excluded(rows: int, direction: int = direction) -> bool:
            return rows * each_row + sum(c.evidence(rows, direction) for c in contrasts) > _BAI

        rows = max(contrast.sides[direction > 0].rows for contrast in contrasts)
        distance = round(_last_allowed(excluded, rows) * room / rows)
        bounds.append(position + direction * min(distance, room - 1))
    return bounds[0], bounds[1]


def _last_allowed(excluded: Callable[[int], bool], most: int) -> int:
    low, high = 0, 1
    while high <= most and not excluded(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if middle > most or excluded(middle) else (middle, high)
    return low
