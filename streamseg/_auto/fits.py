"""What a piece says of each column, and what two neighbours say of the change between them."""

import math
from typing import Any, NamedTuple

from streamseg._core.auto.segment_stats import KEPT, Piece
from streamseg._results.intervals import Contrast, Side


class Fit(NamedTuple):
    """One column of a piece. The fields before `sloped` are those of its moments."""

    rows: float
    weight: float
    time: float
    level: float  # with the cycle taken out
    span: float
    best_slope: float
    misfit: float
    raw: float
    first: float
    last: float
    steps: float
    sloped: bool

    @property
    def slope(self) -> float:
        return self.best_slope if self.sloped else 0.0

    @property
    def cost(self) -> float:
        return self.misfit + (0 if self.sloped else self.span * self.best_slope * self.best_slope)

    @property
    def variance(self) -> float:
        return self.cost / self.weight if self.weight else 0.0

    @property
    def roughness(self) -> float:
        """Half the squared steps between its residuals, at its mean weight."""
        tilt = self.slope * (self.slope * (self.rows - 1) - 2 * (self.last - self.first))
        return max(0.0, self.steps + tilt) / 2 * self.weight / max(1, self.rows)

    def at(self, position: int) -> float:
        return self.level + self.slope * (position - self.time)

    def side(self, position: int) -> Side:
        leverage = (position - self.time) ** 2 / self.span if self.sloped and self.span else 0.0
        return Side(max(1, int(self.rows)), self.weight or 1.0, self.cost, self.roughness, leverage)


def fits_of(piece: Piece) -> list[Fit]:
    moments: list[Any] = piece.moments[KEPT].tolist()
    return [
        Fit._make((*row, sloped)) for row, sloped in zip(moments, piece.lines.tolist(), strict=True)
    ]


def contrast(before: Fit, after: Fit, position: int) -> Contrast:
    jump = after.at(position) - before.at(position) if before.rows and after.rows else 0.0
    return Contrast(before.side(position), after.side(position), jump, after.slope - before.slope)


def magnitude(before: Fit, after: Fit, position: int) -> float:
    """How far the new fit gets from the old one carried on, or the standard deviation moves."""
    if not (before.rows and after.rows):
        return 0.0
    jump = after.at(position) - before.at(position)
    at_end = jump + (after.slope - before.slope) * 2 * (after.time - position)
    return max(abs(jump), abs(at_end), abs(math.sqrt(after.variance) - math.sqrt(before.variance)))
