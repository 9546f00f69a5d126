"""Pieces as the segments, changes and model that users see."""

import math
from collections.abc import Sequence
from typing import Any

from streamseg._auto.fits import Fit, contrast, fits_of
from streamseg._auto.pipeline import Pipeline
from streamseg._core.auto.segment_stats import Piece, joined
from streamseg._inputs.rows import Name
from streamseg._results.change import Change, direction_of
from streamseg._results.intervals import position_interval
from streamseg._results.segment import Segment
from streamseg.model import Model

# The spread signal holds about this share of what two variances could tell.
_SPREAD_EFFICIENCY = 0.5


def _per_column(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def segment_from(
    piece: Piece, start: int, stop: int, label: Any, columns: tuple[Name, ...]
) -> Segment:
    fits = fits_of(piece)
    cost = math.fsum(fit.cost for fit in fits)
    return Segment(
        start=start,
        stop=stop,
        mean=_per_column([fit.raw if fit.rows else math.nan for fit in fits]),
        cost=cost,
        label=label,
        count=piece.rows,
        weight=max(fit.weight for fit in fits),
        parameters={
            "intercept": _per_column([fit.at(start) for fit in fits]),
            "slope": _per_column([fit.slope for fit in fits]),
            "variance": _per_column([fit.variance for fit in fits]),
        },
        _level=fits[0].level,
        _scatter=cost,
        _roughness=math.fsum(fit.roughness for fit in fits),
        _jump=0.0,
        columns=columns,
        outliers=piece.spikes,
        automatic=True,
    )


def change_from(
    pieces: tuple[Piece, Piece], segments: tuple[Segment, Segment], spread: bool
) -> Change:
    before, after = segments
    pairs = list(zip(*map(fits_of, pieces), strict=True))
    contrasts = [contrast(old, new, after.start) for old, new in pairs]
    gains = [
        _gain(old, new, whole, bool(after.columns))
        for (old, new), whole in zip(pairs, fits_of(joined(*pieces)), strict=True)
    ]
    lead = contrasts[gains.index(max(gains))]
    starts = before.start, after.start, after.stop
    # Columns that did not change would each add a little evidence by chance.
    telling = [c for c, gain in zip(contrasts, gains, strict=True) if gain >= max(gains) / 10]
    interval = position_interval(starts, telling, _SPREAD_EFFICIENCY * spread)
    sizes = [each.size_interval(interval) for each in contrasts]
    # At a turn the jump is noise, and the direction is that of the bend.
    turn = lead.bend * (after.stop - after.start) / 2
    jumps = _is_clear(lead.size_interval(interval))
    return Change(
        position=after.start,
        label=after.label,
        size=_per_column([each.jump for each in contrasts]),
        direction=direction_of(lead.jump if jumps else turn or lead.jump),
        gain=math.fsum(gains),
        slope_change=_per_column([each.bend for each in contrasts]),
        variance_change=_per_column([new.variance - old.variance for old, new in pairs]),
        contributions=dict(zip(after.columns, gains, strict=True)) if after.columns else None,
        position_interval=interval,
        size_interval=None if None in sizes else _per_column(sizes),
    )


def _is_clear(interval: tuple[float, float] | None) -> bool:
    return interval is not None and not interval[0] <= 0 <= interval[1]


def _gain(before: Fit, after: Fit, whole: Fit, scaled: bool) -> float:
    """`scaled` counts it in the column's residual variances, so that columns can be compared."""
    gain = max(0.0, whole.cost - before.cost - after.cost)
    if not (scaled and gain):
        return gain
    return gain / (before.cost + after.cost + 1e-12 * gain) * whole.rows


def model_of(pipeline: Pipeline) -> Model:
    settings = pipeline.settings
    noises = [math.sqrt(stages.level.unit) for stages in pipeline.columns]
    return Model(
        trend=settings.trend,
        spread=settings.spread,
        period=_per_column([stages.period or None for stages in pipeline.columns]),
        spikes=pipeline.outcome.spike_count,
        shortest=pipeline.shortest,
        noise=_per_column(noises),
        price=pipeline.price * (noises[0] ** 2 if len(noises) == 1 else 1),
        min_change=settings.min_change,
    )
