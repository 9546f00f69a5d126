"""Reading the rows beside a change, for a kind that the pieces' statistics cannot show.

What is found stays with the piece that the change opens, since the rows and the stages will not.
"""

import math
from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np

from streamseg._auto.context import Context
from streamseg._auto.fitting.calibration import Prepared, evidence, prepare, signal_cells
from streamseg._auto.rows import Rows
from streamseg._auto.searching.fits import Fit, fits_of
from streamseg._core.auto.segment_stats import Piece

_BESIDE = 1024  # the most rows that are read on either side
_CLEAR = 0.8  # of the price; less counts only if nothing else explains the change
# A column has only been scaled if its variance moves by this factor, and its roughness agrees.
_SCALED, _AGREEMENT = 1.5, 0.25


def reread(
    context: Context, pieces: Sequence[Piece], rows: Rows, prepared: Prepared | None = None
) -> list[Piece]:
    """Some pieces, from the search's first, each with what speaks for the change that opens it.

    `prepared` are those same rows, if they are at hand.
    """
    if context.needs.in_pieces:
        return list(pieces)
    found = [pieces[0]._replace(gains=context.outcome.gains)]
    for before, after in pairwise(pieces):
        start, at = np.searchsorted(rows.positions, [before.position, after.position]).tolist()
        start, stop = max(start, at - _BESIDE), at + min(after.rows + after.spikes, _BESIDE)
        stop += context.needs.reach * (after is pieces[-1])  # no later change is known
        if at - start > context.needs.reach:
            part = slice(start, stop)
            own = context.drawn(rows[part])
            beside = prepared.part(part) if prepared else prepare(own, context.columns)
            gains = _gains(beside, at - start, context)
        else:  # if the rows are gone, the search is taken at its word
            count = context.width * sum(not each.in_pieces for each in context.settings.signals)
            gains = [context.price / count * (before.rows > at - start)] * count
        pairs = list(zip(*(fits_of(piece, context.pace) for piece in (before, after)), strict=True))
        gains = [0.0 if _is_scaled(*pair) else gain for pair, gain in zip(cycle(pairs), gains)]
        others = max(
            max(evidence(stages.signals, old, new, after.time).values())
            for stages, (old, new) in zip(context.columns, pairs, strict=True)
        )
        counts = sum(gains) > min(_CLEAR * context.price, others)
        found.append(after._replace(gains=tuple(gains) if counts else ()))
    return found


def _gains(rows: Prepared, at: int, context: Context) -> list[float]:
    """What the search gains by a change at an index, in each signal that the pieces do not show."""
    reach, signals, gains = context.needs.reach, context.columns[0].signals, []
    # The outermost rows may show the changes before and after this one.
    sides = slice(reach, at), slice(at, len(rows.times) - reach)
    for place, cells in enumerate(signal_cells(context.columns)):
        if signals[place // context.width].in_pieces:
            continue
        precisions, values = rows.precisions[:, place], rows.signals[:, cells]
        first, second = (float(precisions[side].sum()) for side in sides)
        if not (first and second):
            gains.append(0.0)
            continue
        old, new = (np.einsum("i,ij", precisions[side], values[side]) for side in sides)
        squares = float(np.square(old / first - new / second).sum())
        gains.append(min(squares / (1 / first + 1 / second), 1e12))
    return gains


def _is_scaled(old: Fit, new: Fit) -> bool:
    """Whether the change is one of spread, which moves any other measure of the noise too."""
    if not min(old.cost, new.cost, old.roughness, new.roughness) > 0:
        return False
    variance = math.log(new.variance) - math.log(old.variance)
    roughness = math.log(new.roughness / new.weight) - math.log(old.roughness / old.weight)
    is_alike = abs(roughness - variance) < _AGREEMENT * abs(variance)
    return abs(variance) > math.log(_SCALED) and is_alike
