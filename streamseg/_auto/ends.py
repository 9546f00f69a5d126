"""The newest rows: a change that is too short to tell from a spike, and one that has just shown."""

from typing import Any, NamedTuple

import numpy as np

from streamseg._auto import early
from streamseg._auto.calibration import Prepared, Stages
from streamseg._auto.context import Context
from streamseg._auto.fits import as_spikes
from streamseg._auto.rows import LOOKBACK, Rows
from streamseg._auto.stage import transformed
from streamseg._core.auto.segment_stats import KEPT, Piece, joined, summarised

TELLING = 4  # the newest rows are tested this many at a time
_SHORTEST_SIDE = 4
_STRAY = 8  # median distances, beyond which a value is left out of an event's levels


def split_off_pending(
    pieces: list[Piece], rows: Prepared, context: Context
) -> tuple[list[Piece], tuple[Piece, Piece] | None]:
    """Set aside a last piece that is too short, and return it or else any spikes at the end."""
    width, shortest, outcome = context.width, context.shortest, context.outcome
    if len(pieces) > 1 and pieces[-1].rows < shortest:
        *pieces, before, after = pieces
        own = rows.part(slice(int(np.searchsorted(rows.positions, after.position)), None))
        outcome.forget(int(own.positions[0]))
        outcome.note(
            own.positions, own.raw, own.weights > 0, None, len(outcome.outliers) + own.raw.size
        )
        return [*pieces, joined(before, as_spikes(after))], (before, after)
    if not (rows.spikes[-1].any() and pieces[-1].rows):
        return pieces, None
    latest = rows.part(slice(-shortest, None))
    sides = np.sign(latest.signals[:, :width] - pieces[-1].moments["last"][KEPT]) * latest.spikes
    runs = np.cumprod((sides == sides[-1])[::-1] & (sides[-1] != 0), axis=0).sum(axis=0)
    own = latest.part(slice(-max(1, int(runs.max())), None))
    after = summarised(own.times, own.signals, own.weights, own.raw, own.weights)
    return pieces, (pieces[-1], after._replace(position=int(own.positions[0])))


class Step(NamedTuple):
    stop: int  # the index after the row at which it is told
    before: Piece
    after: Piece


def early_steps(rows: Rows, first: int, stop: int, context: Context) -> list[Step]:
    """The clear steps that are told at the rows from `first` up to `stop`, in that order."""
    offset, limits, columns = context.count - len(rows), context.limits, context.columns
    first, stop = ((index + offset) // TELLING * TELLING - offset for index in (first, stop))
    if stop <= first:
        return []
    start = max(0, first - 2 * early.LONGEST_SIDE - LOOKBACK)
    rows, found = rows[start:stop], set()
    shown = [
        transformed(rows.column(index), (stages.choice.view, *stages.choice.cycles))
        for index, stages in enumerate(columns)
    ]
    for column, stages in zip(shown, columns, strict=True):
        found.update(steps_in(column.values, first - start, stages, context))
    steps = []
    for end, side in sorted(found):
        before, after = (_piece(rows, shown, slice(at - side, at)) for at in (end - side, end))
        if not limits.least or limits.least.passes(before, after, surely=True):
            told = -(-(start + end + offset) // TELLING) * TELLING - offset
            steps.append(Step(told, limits.viewed(before), limits.viewed(after)))
    return steps


def steps_in(values: Any, first: int, stages: Stages, context: Context) -> list[tuple[int, int]]:
    shortest = max(context.shortest, _SHORTEST_SIDE)
    return early.steps(
        values, first, shortest, context.price * stages.level.unit / stages.level.weight
    )


def may_show_step(waiting: Any, context: Context) -> bool:
    """False if `early_steps` would surely find nothing in rows that the engine has yet to take."""
    known = context.history.values[-2 * early.LONGEST_SIDE - TELLING :]
    first = len(known) - context.count % TELLING
    return any(
        stages.choice.cycles
        or stages.choice.view.needs
        or steps_in(np.append(known[:, index], waiting[:, index]), first, stages, context)
        for index, stages in enumerate(context.columns)
    )


def _piece(rows: Rows, shown: list[Any], part: slice) -> Piece:
    values = np.column_stack([column.values[part] for column in shown])
    weights = np.column_stack([column.weights[part] for column in shown]) * ~np.isnan(values)
    values = np.nan_to_num(values)
    distances = np.abs(values - np.median(values, axis=0))
    kept = weights * (distances <= _STRAY * np.median(distances, axis=0))
    piece = summarised(rows.times[part], values, kept, rows.values[part], weights)
    return piece._replace(position=int(rows.positions[part][0]))
