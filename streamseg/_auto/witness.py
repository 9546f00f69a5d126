"""Reading the rows beside a change, for a kind that the pieces' statistics cannot show.

What is found stays with the piece that the change opens, since the rows and the stages will not.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from streamseg._auto.calibration import Stages, evidence
from streamseg._auto.context import Context
from streamseg._auto.fits import Fit, fits_of
from streamseg._auto.rows import Column, Rows
from streamseg._auto.stage import transformed
from streamseg._core.auto.segment_stats import Piece

_BESIDE = 1024  # the most rows that are read on either side
_CLEAR = 0.8  # of the price; less counts only if nothing else explains the change
# A column has only been scaled if its variance moves by this factor, and its roughness agrees.
_SCALED, _AGREEMENT = 1.5, 0.25


def witnessed(context: Context, pieces: Sequence[Piece], rows: Rows) -> list[Piece]:
    """Some pieces, from the search's first, each with what speaks for the change that opens it."""
    if context.needs.in_pieces:
        return list(pieces)
    found = [pieces[0]._replace(witness=context.outcome.witness)]
    for before, after in pairwise(pieces):
        start, at = np.searchsorted(rows.positions, [before.position, after.position])
        start, stop = max(start, at - _BESIDE), at + min(after.rows + after.spikes, _BESIDE)
        beside = rows[start:stop]
        olds, news = (fits_of(piece, context.pace) for piece in (before, after))
        gains = tuple(
            _gain(stages, beside.column(index), old, new, after, context)
            for index, (stages, old, new) in enumerate(
                zip(context.columns, olds, news, strict=True)
            )
        )
        others = max(
            max(evidence(stages.signals, old, new, after.time).values())
            for stages, old, new in zip(context.columns, olds, news, strict=True)
        )
        counts = sum(gains) > min(_CLEAR * context.price, others)
        found.append(after._replace(witness=gains if counts else ()))
    return found


def _gain(
    stages: Stages, column: Column, old: Fit, new: Fit, after: Piece, context: Context
) -> float:
    """What the search gains by the change, in the signal that the pieces do not show."""
    if _is_scaled(old, new):
        return 0.0
    (signal,) = (signal for signal in stages.signals if not signal.in_pieces)
    at = int(np.searchsorted(column.positions, after.position))
    if at <= signal.reach:  # the rows are gone, so the search is taken at its word
        return context.price / context.width * (old.rows > at)
    values, precisions = signal.emit(transformed(column, stages.transforms), context.width)
    precisions[np.isnan(column.values)] = 0
    first, second = float(precisions[:at].sum()), float(precisions[at:].sum())
    if not (first and second):
        return 0.0
    weighted = values * precisions[:, None]
    difference = weighted[:at].sum(axis=0) / first - weighted[at:].sum(axis=0) / second
    return min(float((difference**2).sum()) / (1 / first + 1 / second), 1e12)


def _is_scaled(old: Fit, new: Fit) -> bool:
    """Whether the change is one of spread, which moves any other measure of the noise too."""
    if not min(old.cost, new.cost, old.roughness, new.roughness) > 0:
        return False
    variance = math.log(new.variance) - math.log(old.variance)
    roughness = math.log(new.roughness / new.weight) - math.log(old.roughness / old.weight)
    is_alike = abs(roughness - variance) < _AGREEMENT * abs(variance)
    return abs(variance) > math.log(_SCALED) and is_alike
