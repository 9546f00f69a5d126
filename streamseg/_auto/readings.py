"""Rows that share a label may be readings of one draw, as repeated runs of one commit are.

Such rows have the same `wall`. A whole series takes their mean, and a stream the first of them.
"""

from dataclasses import replace

import numpy as np

from streamseg._auto.rows import Mask, Rows

# They are if there are this many repeats, and a step within a label is this share of one between.
_FEWEST_REPEATS, _TIGHTER = 8, 0.6


def marked(rows: Rows, repeats: Mask, last_wall: float = 0.0) -> Rows:
    """Rows without a clock, given which of them repeat the label before."""
    if not repeats.any():
        return rows
    return replace(rows, wall=np.maximum.accumulate(np.where(repeats, last_wall, rows.wall)))


def are_readings(rows: Rows) -> bool:
    repeats = _repeats(rows)[1:]
    if min(np.count_nonzero(repeats), np.count_nonzero(~repeats)) < _FEWEST_REPEATS:
        return False
    steps = np.ma.masked_invalid(np.abs(np.diff(rows.values, axis=0)))
    # Medians, so that a few real changes between labels do not count.
    within, between = (np.ma.median(steps[which], axis=0) for which in (repeats, ~repeats))
    return bool(np.ma.filled(within < _TIGHTER * between, False).mean() >= 0.5)


def averaged(rows: Rows) -> Rows:
    """The mean of each label's rows, at its first position."""
    firsts = np.flatnonzero(~_repeats(rows))
    weights = rows.weights[:, None] * ~np.isnan(rows.values)
    totals = np.add.reduceat(weights, firsts)
    sums = np.add.reduceat(weights * np.nan_to_num(rows.values), firsts)
    means = np.divide(sums, totals, out=np.full_like(sums, np.nan), where=totals > 0)
    return Rows.untimed(rows.positions[firsts], means, rows.weights[firsts])


def firsts_only(rows: Rows) -> Rows:
    """With the other rows of each label missing."""
    return replace(rows, values=np.where(_repeats(rows)[:, None], np.nan, rows.values))


def _repeats(rows: Rows) -> Mask:
    return np.append(False, rows.wall[1:] == rows.wall[:-1])
