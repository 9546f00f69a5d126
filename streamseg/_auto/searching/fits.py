"""What a piece says of each column, and what two neighbours say of the change between them."""

import math
from typing import Any, NamedTuple

import numpy as np

from streamseg._core.auto.segment_stats import (
    KEPT,
    LINE,
    SCALE,
    SHIFT,
    SPIKES,
    Piece,
    coefficient_of,
    gain_of,
    merged,
)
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
    low: float
    high: float
    cycle: float
    cycle_squares: float
    cycle_products: float
    turn: float
    turn_squares: float
    turn_products: float
    form: int  # LINE, SCALE or SHIFT, or 0 for a level
    spikes: float  # besides its rows
    pace: float  # the usual time between rows

    @property
    def moments(self) -> tuple[Any, ...]:
        return self[: self._fields.index("form")]

    @property
    def sloped(self) -> bool:
        return self.form == LINE

    @property
    def excess(self) -> float:
        """Its scale of the cycle, less 1."""
        return coefficient_of(SCALE, *self._sums(SCALE)) if self.form == SCALE else 0.0

    @property
    def lead(self) -> float:
        """The hours by which its cycle comes early."""
        return coefficient_of(SHIFT, *self._sums(SHIFT)) if self.form == SHIFT else 0.0

    @property
    def spans_cycle(self) -> bool:
        return self.cycle * self.weight * self.cycle < self.cycle_squares

    def gain(self, form: int) -> float:
        """The squared error that a form saves beside a level."""
        if form == LINE:
            return self.span * self.best_slope * self.best_slope
        return gain_of(form, *self._sums(form))

    def _sums(self, form: int) -> tuple[float, float]:
        if form == SCALE:
            return self.cycle_squares, self.cycle_products
        return self.turn_squares, self.turn_products

    @property
    def slope(self) -> float:
        return self.best_slope if self.sloped else 0.0

    @property
    def cost(self) -> float:
        if self.sloped:
            return self.misfit
        return max(0.0, self.misfit + self.gain(LINE) - (self.gain(self.form) if self.form else 0))

    @property
    def variance(self) -> float:
        return self.cost / self.weight if self.weight else 0.0

    @property
    def roughness(self) -> float:
        """Half the squared steps between its residuals, at its mean weight."""
        rise = self.slope * self.pace
        tilt = rise * (rise * (self.rows - 1) - 2 * (self.last - self.first))
        roughness = max(0.0, self.steps + tilt) / 2 * self.weight / max(1, self.rows)
        # The steps of a scaled or shifted cycle are not known apart from the noise's.
        return min(roughness, self.cost) if self.form > LINE else roughness

    def at(self, time: float) -> float:
        return self.level + self.slope * (time - self.time)

    def under(self, time: Any, cycle: Any, turn: Any) -> Any:
        """The same where the cycle has this value and this derivative, but less that value."""
        return self.at(time) + self.excess * (cycle - self.cycle) + self.lead * (turn - self.turn)

    def side(self, time: float) -> Side:
        leverage = (time - self.time) ** 2 / self.span if self.sloped and self.span else 0.0
        return Side(max(1, int(self.rows)), self.weight or 1.0, self.cost, self.roughness, leverage)


def fits_of(piece: Piece, pace: float) -> list[Fit]:
    """A segment that has seen only a small part of a cycle says nothing of its scale or shift."""
    return [
        fit._replace(form=0) if fit.form > LINE and not fit.spans_cycle else fit
        for fit in as_searched(piece, pace)
    ]


def as_searched(piece: Piece, pace: float) -> list[Fit]:
    moments: Any = piece.moments.tolist()
    return [
        _in_best_form(Fit._make((*kept, forms, spikes[0], pace)))
        for kept, spikes, forms in zip(*moments, piece.lines.tolist(), strict=True)
    ]


def _in_best_form(fit: Fit) -> Fit:
    """Of those that it may have, which are several if pieces were joined."""
    if fit.form <= LINE:
        return fit
    forms = [form for form in (LINE, SCALE, SHIFT) if fit.form & form and fit.gain(form)]
    return fit._replace(form=max(forms, key=fit.gain, default=0))


def levels_beside(before: Fit, after: Fit, time: float) -> tuple[float, float]:
    """The two fits at a change. If one has seen only a part of the cycle, both are given that."""
    short = min(before, after, key=lambda fit: fit.rows)
    cycle, turn = (0.0, 0.0) if short.spans_cycle else (short.cycle, short.turn)
    old, new = (fit.under(time, cycle, turn) + cycle for fit in (before, after))
    return old, new


def contrast(before: Fit, after: Fit, time: float) -> Contrast:
    old, new = levels_beside(before, after, time)
    jump = new - old if before.rows and after.rows else 0.0
    bend = (after.slope - before.slope) * after.pace
    return Contrast(before.side(time), after.side(time), jump, bend)


def magnitude(before: Fit, after: Fit, time: float) -> float:
    """How far the new fit gets from the old one carried on, or the standard deviation moves."""
    if not (before.rows and after.rows):
        return 0.0
    old, new = levels_beside(before, after, time)
    jump = new - old
    at_end = jump + (after.slope - before.slope) * 2 * (after.time - time)
    spread = math.sqrt(after.variance) - math.sqrt(before.variance)
    swing = math.sqrt(2 * cycle_difference(before, after, after) / after.weight)
    return max(abs(jump), abs(at_end), abs(spread), swing)


def cycle_difference(before: Fit, after: Fit, over: Fit) -> float:
    """The squared distance between two fits' cycles, over the rows of one of them."""
    scale, shift = after.excess - before.excess, after.lead - before.lead
    return scale * over.cycle_squares * scale + shift * over.turn_squares * shift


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
