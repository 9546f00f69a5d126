"""Whether a change was one of level, of spread, or of both."""

import math
import sys
from typing import NamedTuple

import numpy as np

from streamseg._engine.alarm import Changed

_CLEAR = 6.6  # a squared score that chance exceeds once in a hundred
_HINT = 2.0
_MOST_WAIT = 24
_FEWEST_BEFORE = 64


class Sides(NamedTuple):
    changed: Changed = "level"
    variance_before: float | None = None
    variance_after: float | None = None

    @property
    def wider(self) -> bool:
        return (self.variance_after or 0) > (self.variance_before or 0)


def contrast(
    points: list[float],
    late: int,
    length: int,
    spread: float,
    inflations: tuple[float, float],
    suspect: Changed,
) -> Sides | None:
    """Compare the last `late` of a segment's `length` points with the rest.

    `points` are its latest, and `spread` is the standard deviation of all. The inflations are
    those of the level and of the spread. Either test can alarm at a change of the other kind, so
    `suspect`, the one that did, stands only if the evidence is not against it. None means that
    a few more points may show that both have changed.
    """
    unit = max(map(abs, points)) or 1.0
    values = np.array(points) / unit
    before, after = values[:-late], values[-late:]
    if len(before) < min(_FEWEST_BEFORE, length - late):
        # A change found so late is a faint one, and the segment's own spread gives the rest.
        whole = min(spread / unit, 1e100) ** 2
        rest = max((whole * length - after.var() * late) / (length - late), 0)
        return Sides(suspect, _plain(rest, unit), _plain(after.var(), unit))

    # Welch's test of the means, and Levene's of the distances from them.
    variances = [side.var(ddof=1) if len(side) > 1 else 0.0 for side in (before, after)]
    level = _score(after.mean() - before.mean(), variances[0] / len(before) + variances[1] / late)
    old, new = (np.abs(side - np.median(side)) for side in (before, after))
    pooled = np.concatenate([old - old.mean(), new - new.mean()]).var()
    scatter = _score(new.mean() - old.mean(), pooled * (1 / len(old) + 1 / len(new)))

    few = min(len(before), len(after))
    level, scatter = level / inflations[0], scatter / inflations[1]
    moved, scattered = level > _CLEAR * (1 + 4 / few) ** 2, scatter > _CLEAR
    if late < _MOST_WAIT and min(level, scatter) > _HINT and not (moved and scattered):
        return None
    changed: Changed = suspect
    if moved and scattered:
        changed = "both"
    elif moved or scattered:
        changed = "level" if moved else "spread"
    return Sides(changed, _plain(variances[0], unit), _plain(variances[1], unit))


def _score(difference: float, variance: float) -> float:
    if not variance > 0:
        return math.inf if abs(difference) > 1e-15 else 0.0
    return float(difference) ** 2 / float(variance)


def _plain(variance: float, unit: float) -> float:
    return min(float(variance) * unit * unit, sys.float_info.max)
