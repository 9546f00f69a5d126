"""What a piece says of each column, and what two neighbours say of the change between them."""

import math
from typing import Any, NamedTuple

import numpy as np

from streamseg._core.auto.segment_stats import KEPT, SPIKES, Piece, merged
from streamseg._results.intervals import Contrast, Side

# Spikes belong to their segment if it has this many, and they are this share of it.
FREQUENT_COUNT, FREQUENT_SHARE = 16, 0.02


class Fit(NamedTuple):
    """One column of a piece, in its view and less its cycles. It starts with its moments."""

    rows: float
    weight: float
    time: float
    level: float
    span: float
    best_slope: float
    misfit: float
    raw: float
    first: float
    last: float
    steps: float
    sloped: bool
    spikes: float  # besides its rows
    pace: float  # the usual time between rows

    @property
    def moments(self) -> tuple[Any, ...]:
        return self[: self._fields.index("sloped")]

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
        rise = self.slope * self.pace
        tilt = rise * (rise * (self.rows - 1) - 2 * (self.last - self.first))
        return max(0.0, self.steps + tilt) / 2 * self.weight / max(1, self.rows)

    def at(self, time: float) -> float:
        return self.level + self.slope * (time - self.time)

    def side(self, time: float) -> Side:
        leverage = (time - self.time) ** 2 / self.span if self.sloped and self.span else 0.0
        return Side(max(1, int(self.rows)), self.weight or 1.0, self.cost, self.roughness, leverage)


def fits_of(piece: Piece, pace: float) -> list[Fit]:
    moments: Any = piece.moments.tolist()
    return [
        Fit._make((*kept, sloped, spikes[0], pace))
        for kept, spikes, sloped in zip(*moments, piece.lines.tolist(), strict=True)
    ]


def contrast(before: Fit, after: Fit, time: float) -> Contrast:
    jump = after.at(time) - before.at(time) if before.rows and after.rows else 0.0
    bend = (after.slope - before.slope) * after.pace
    return Contrast(before.side(time), after.side(time), jump, bend)


def magnitude(before: Fit, after: Fit, time: float) -> float:
    """How far the new fit gets from the old one carried on, or the standard deviation moves."""
    if not (before.rows and after.rows):
        return 0.0
    jump = after.at(time) - before.at(time)
    at_end = jump + (after.slope - before.slope) * 2 * (after.time - time)
    return max(abs(jump), abs(at_end), abs(math.sqrt(after.variance) - math.sqrt(before.variance)))


def frequent(piece: Piece) -> Any:
    """For each column, whether its spikes come so often that they are part of the segment."""
    kept, spikes = piece.moments["count"]
    return (spikes >= FREQUENT_COUNT) & (spikes >= FREQUENT_SHARE * (kept + spikes))


def with_bursts(piece: Piece) -> Piece:
    """With frequent spikes counted as values."""
    if piece.spikes < FREQUENT_COUNT or not (columns := frequent(piece)).any():
        return piece
    moments = piece.moments.copy()
    moments[KEPT, columns] = merged(*piece.moments)[columns]
    moments[SPIKES, columns] = 0
    rows = max(piece.rows, int(moments["count"][KEPT].max()))
    return piece._replace(
        moments=moments, rows=rows, spikes=min(piece.spikes, int(moments["count"][SPIKES].sum()))
    )


def as_spikes(piece: Piece) -> Piece:
    """With all its rows set aside."""
    moments = np.zeros_like(piece.moments)
    moments[SPIKES] = merged(*piece.moments)
    count = max(piece.rows, int(moments["count"].max()))
    return piece._replace(moments=moments, rows=0, spikes=count, lines=np.zeros_like(piece.lines))
