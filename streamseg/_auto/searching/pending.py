"""A change among the newest rows that is too short to tell from a spike."""

import math

import numpy as np

from streamseg._auto.context import Context
from streamseg._auto.fitting.calibration import Prepared
from streamseg._auto.rows import Floats
from streamseg._auto.searching.fits import Fit, as_spikes, fits_of
from streamseg._core.auto.segment_stats import Piece, joined, summarised

_RISK = 0.01  # at most about this share of series of plain noise end in a pending change


def split_off_pending(
    pieces: list[Piece], rows: Prepared, context: Context
) -> tuple[list[Piece], tuple[Piece, Piece] | None]:
    """Set aside a last piece that is too short, and return it or else a run that stands out."""
    width, shortest, outcome = context.width, context.shortest, context.outcome
    if len(pieces) > 1 and pieces[-1].rows < shortest:
        *pieces, before, after = pieces
        own = rows.part(slice(int(np.searchsorted(rows.positions, after.position)), None))
        outcome.forget(int(own.positions[0]))
        outcome.note(
            own.positions, own.raw, own.weights > 0, None, len(outcome.outliers) + own.raw.size
        )
        return [*pieces, joined(before, as_spikes(after))], (before, after)
    if not pieces[-1].rows or shortest < 2:
        return pieces, None
    latest, fits = rows.part(slice(1 - shortest, None)), fits_of(pieces[-1], context.pace)
    evidence = np.max(
        [
            _evidence_of_runs(latest, index, fit, stages.level.unit / stages.level.weight)
            for index, (fit, stages) in enumerate(zip(fits, context.columns, strict=True))
        ],
        axis=0,
    )
    # The end is one place and not any of many, so a run there need not pay a change's price.
    if evidence.max() <= math.sqrt(2 * math.log(width / _RISK)):
        return pieces, None
    own = latest.part(slice(-1 - int(evidence.argmax()), None))
    after = summarised(own.times, own.signals, own.weights, own.raw, own.weights, own.cycles)
    return pieces, (pieces[-1], after._replace(position=int(own.positions[0])))


def _evidence_of_runs(rows: Prepared, column: int, fit: Fit, variance: float) -> Floats:
    """The standard errors by which the last row has left the fit, or the last two, and so on."""
    cycle, turn = rows.cycles[:, 2 * column : 2 * column + 2].T if rows.cycles.size else (0.0, 0.0)
    errors = rows.signals[:, column] - fit.under(rows.times, cycle, turn)
    errors = (errors * (rows.weights[:, column] > 0))[::-1] / math.sqrt(max(variance, fit.variance))
    is_run = np.cumprod(np.sign(errors) * np.sign(errors[0]) > 0)
    return is_run * np.abs(np.cumsum(errors)) / np.sqrt(np.arange(1, len(errors) + 1))
