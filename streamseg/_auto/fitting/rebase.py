"""Describing unsettled rows again, after a column's view or cycles have changed.

Segments may then start only where they might before, since other rows' labels are gone.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from streamseg._auto.fitting.calibration import Prepared, Stages, signal_sizes
from streamseg._auto.rows import Floats, Rows
from streamseg._auto.searching.fits import Fit, fits_of
from streamseg._core.auto.segment_stats import KEPT, LINE, SPIKES, Piece, summarised

_GRID = 256  # times at which the cycles are sampled, under rows that are no longer kept
# Such rows are converted only roughly, so they count as at most this many.
_MOST_WORTH = 256


def rebased(
    parts: Sequence[Piece],
    rows: Rows,
    prepared: Prepared,
    old: Sequence[Stages],
    new: Sequence[Stages],
    pace: float,
) -> Iterator[tuple[Piece, Floats, Floats]]:
    """Each part under the `new` stages, with its signals' means and precisions.

    The rows end with the last part.
    """
    bounds = [*np.searchsorted(rows.positions, [part.position for part in parts]), len(rows)]
    ends = [*(part.time for part in parts[1:]), rows.times[-1]]
    sizes = np.array(signal_sizes(new))
    for part, (start, stop), end in zip(parts, pairwise(bounds), ends, strict=True):
        own = prepared.part(slice(start, stop))
        precisions = np.add.reduce(own.precisions)
        shares = own.precisions / np.maximum(precisions, 1e-300)
        means = np.add.reduce(shares.repeat(sizes, axis=1) * own.signals)
        if part.position >= rows.positions[0] and start < stop:
            yield summarised(*own[1:])._replace(position=part.position), means, precisions
            continue
        times = np.linspace(part.time, max(part.time, end - pace), _GRID)
        positions = part.position + np.rint(np.minimum((times - part.time) / pace, 2.0**53))
        wall = times + rows.wall[0] - rows.times[0]
        grid = Rows(positions.astype(np.int64), times, wall, np.zeros((_GRID, 1)), np.ones(_GRID))
        moments = part.moments.copy()
        for column, fit in enumerate(
            fits_of(part._replace(lines=np.full_like(part.lines, LINE)), pace)
        ):
            was, now, worth = old[column].choice, new[column].choice, fit.weight
            # Over many repeats, two estimates of one cycle have the same mean.
            if not was.is_like(now) or end - part.time < 2 * max(now.periods, default=0):
                converted = _converted(fit, grid, old[column], new[column])
                if was.is_like(now):
                    converted = fit._replace(level=converted.level, best_slope=converted.best_slope)
                else:
                    moments[SPIKES, column] = 0
                moments[KEPT, column] = converted.moments
                worth *= min(1.0, _MOST_WORTH / max(1.0, fit.rows))
            precisions[column] = worth / new[column].level.unit
        yield part._replace(moments=moments), means, precisions


def _converted(fit: Fit, grid: Rows, old: Stages, new: Stages) -> Fit:
    """Its line, with the old cycles put back, in the new view, and less the new cycles."""
    column, centred = grid.column(0), grid.times - grid.times.mean()
    values = fit.at(grid.times) + sum(cycle.at(column) for cycle in old.choice.cycles)  # type: ignore[arg-type]
    values = new.choice.view.converted(values, old.choice.view, fit)
    values = np.nan_to_num(values - sum(cycle.at(column) for cycle in new.choice.cycles))
    slope = float(centred @ values / max(centred @ centred, 1e-300))
    level, variance = float(values.mean()), new.level.scatter**2
    return fit._replace(
        level=level,
        best_slope=slope,
        misfit=variance * fit.weight,
        first=level + slope * centred[0],
        last=level + slope * centred[-1],
        steps=2 * variance * fit.rows,
        cycle_products=0.0,
        turn_products=0.0,
    )
