"""Which kind a change is, and which column shows it best."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamseg._auto.context import Context
from streamseg._auto.fitting.calibration import evidence
from streamseg._auto.fitting.signals.level_kinds import LevelChange, SlopeChange
from streamseg._auto.fitting.stage import Kind
from streamseg._auto.searching.fits import Fit, fits_of, levels_beside, with_bursts
from streamseg._core.auto.segment_stats import Piece

_SHARE = 0.2  # of the greatest evidence, which a kind must have to name a change
_RISK = 1e-4  # of naming a column that did not move
_APART = 2.0  # standard deviations of the louder side
_SEVERAL = 2.5  # a ratio of means


class Naming(NamedTuple):
    kind: type[Kind]
    column: int
    strength: float  # the root of the evidence for that kind, in that column
    columns: tuple[int, ...]  # all that moved, from that one on in order of their evidence


def named(before: Piece, after: Piece, gains: list[float], context: Context) -> Naming:
    """`gains` are what the change saves in each column's squared error."""
    found = _evidence(before, after, context)
    strongest = max(max(amounts.values()) for amounts in found)
    kinds = [kind for signal in context.settings.signals for kind in signal.kinds]
    kind = min(
        (k for k in kinds if max(f.get(k.name, -1) for f in found) >= _SHARE * strongest),
        key=lambda k: k.rank,
    )
    in_errors = kind in (LevelChange, SlopeChange)
    column = int(np.argmax(gains if in_errors else [each[kind.name] for each in found]))
    own = found[column]
    if kind is LevelChange and own["slope"] > own["level"] / _SHARE**2:
        kind = SlopeChange
    strength = math.sqrt(own[kind.name])
    sides = [fits_of(with_bursts(piece), context.pace)[column] for piece in (before, after)]
    if kind.of_noise and _have_moved(sides, after, column):
        kind = LevelChange
    # The place is known, so another column need only stand out from what the many do by chance.
    amounts, chance = [max(each.values()) for each in found], 2 * math.log(len(found) / _RISK)
    others = [int(c) for c in np.argsort(amounts)[::-1] if c != column and amounts[c] > chance]
    return Naming(kind, column, strength, (column, *others))


def _evidence(before: Piece, after: Piece, context: Context) -> list[dict[str, float]]:
    """For each column, what speaks for each kind."""
    signals, least = context.settings.signals, context.limits.least
    pairs = zip(*(fits_of(piece, context.pace) for piece in (before, after)), strict=True)
    found = [evidence(signals, old, new, after.time) for old, new in pairs]
    if after.gains:
        # What moves such a signal moves the noise too, and alone may have kept a small change.
        alone = least and not least.passes(before, after._replace(gains=()))
        noisy = [kind.name for signal in signals for kind in signal.kinds if kind.of_noise]
        names = [signal.kinds[0].name for signal in signals if not signal.in_pieces]
        for index, amounts in enumerate(found if names else ()):
            gains = after.gains[index :: len(found)]
            outranked = list(amounts) if alone else noisy * any(gains)
            amounts |= dict.fromkeys(outranked, 0.0) | dict(zip(names, gains, strict=False))
    return found


def _have_moved(sides: Sequence[Fit], after: Piece, column: int) -> bool:
    """Whether the level is what a reader would see change, whatever else changed with it."""
    view, levels = after.views[column], levels_beside(sides[0], sides[1], after.time)
    low, high = sorted(view.shown(level, 1.0) for level in levels)
    is_several_fold = high > _SEVERAL * max(low, 0) and min(fit.low for fit in sides) >= 0
    spread = math.sqrt(max(fit.variance for fit in sides))
    return is_several_fold or abs(levels[1] - levels[0]) > _APART * spread
