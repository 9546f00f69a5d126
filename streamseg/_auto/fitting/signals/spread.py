"""The size of the noise: the root of the size of each bend, which is nearly Gaussian."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from streamseg._auto.fitting.pilot_fit import CONVERGED, MOST_ROUNDS, pilot_fit, rows_to_measure
from streamseg._auto.fitting.signals.level import quiet_variance, rounding_variance
from streamseg._auto.fitting.stage import (
    AMOUNT,
    VARIANCE,
    Boundary,
    Kind,
    Options,
    Signal,
    precisions,
)
from streamseg._auto.rows import Column, Floats
from streamseg._auto.searching.fits import Fit
from streamseg._series.windows import quantile

# A stream cannot take a change back, so it needs one of spread to be this much clearer.
STREAM_CAUTION = 1.5

_WHITE_UNIT = 0.18  # the long-run variance of this signal on white noise whose variance is 1
_SLIGHT = 0.01  # rounding under this share of the variance makes no difference
_FEW_ROWS = 20  # among about so many, the signal is too far from Gaussian to be taken at its word
_CLEAREST = 1e3  # a ratio of variances; a greater one tells no more
_HEIGHTS = 8  # parts of a cycle's range
_RAMP = 8  # rows
_LARGEST_BEND = 3**2  # in variances, so that a step is not a change of spread


class SpreadChange(Kind):
    name, rank, has_interval, of_noise = "spread", 5, True, True

    @classmethod
    def sides(cls, at: Boundary) -> tuple[float, float, float]:
        old, new = (at.view.step(f.level, math.sqrt(f.variance), at.second) for f in at[:2])
        return old, new, 0.0


@dataclass(frozen=True, eq=False)
class Spread(Signal):
    name = switch = "spread"
    kinds, in_pieces = (SpreadChange,), True
    stored: ClassVar = {
        "rough": VARIANCE,
        "unit": VARIANCE,
        "floor": (0, VARIANCE[1]),
        "loud_from": (AMOUNT[0], math.inf),
    }
    scales = ("rough", "floor")

    rough: float
    unit: float
    floor: float  # added to each bend, since rounding makes runs of exact zeros by chance
    loud_from: float  # the height of the cycle from which loud noise is usual, and tells nothing
    rows_wanted: float = 0.0

    @classmethod
    def fit(cls, column: Column, options: Options) -> Self:
        rough = quiet_variance(column)
        floor = rounding_variance(column)
        floor *= floor > _SLIGHT * rough
        loud_from = _loud_from(column, rough)
        values, weights = _sizes(column, rough, floor, loud_from)
        unit, levels = _WHITE_UNIT * math.sqrt(rough), options._replace(trend=False)
        column = column._replace(cycle=0.0)
        for _ in range(MOST_ROUNDS):
            left = pilot_fit(column, values, weights, unit, levels)
            wanted = max(unit, left.long_run)
            unit, converged = wanted, wanted < CONVERGED * unit
            if converged:
                break
        caution = STREAM_CAUTION if options.live else 1 + (_FEW_ROWS / len(values)) ** 2
        # The quantiles of coarsely rounded values jump from one short sample to the next.
        wanted = math.inf if floor else rows_to_measure(left.memory)
        return cls(rough, unit * caution, floor, loud_from, wanted)

    def emit(self, column: Column, width: int) -> tuple[Floats, Floats]:
        values, weights = _sizes(column, self.rough, self.floor, self.loud_from)
        return np.fmax(values, 0), precisions(weights, self.unit * width)

    @staticmethod
    def evidence(before: Fit, after: Fit, time: float) -> dict[str, float]:
        # By the steps between neighbours, as the signal goes, so that a poor fit does not count.
        low, high = sorted(fit.roughness / (fit.weight or 1) for fit in (before, after))
        rows = before.rows * after.rows / max(1.0, before.rows + after.rows)
        ratio = high / max(low, high / _CLEAREST) if high else 1.0
        return {"spread": rows * math.log(ratio) ** 2 / 4}


def _loud_from(column: Column, rough: float) -> float:
    """A job that runs at night, or a panel by day, is noisy just while its cycle is high."""
    if np.ndim(column.cycle):
        for height in np.linspace(column.cycle.min(), column.cycle.max(), _HEIGHTS + 1)[1:-1]:
            above = column.bends[column.cycle >= height]
            if quantile(above, 0.5) > _LARGEST_BEND * rough:
                return float(height)
    return math.inf


def _sizes(column: Column, rough: float, floor: float, loud_from: float) -> tuple[Floats, Floats]:
    variances = np.maximum(column.local, rough)
    sizes = np.sqrt(np.sqrt(np.minimum(column.bends, _LARGEST_BEND * variances) + floor))
    ignored = column.spikes | np.isnan(sizes) | (column.cycle >= loud_from)
    if (is_loud := np.fmax(variances, column.bends) > _LARGEST_BEND * rough).any():
        # A step makes large bends, but the values have moved much further.
        padded = np.pad(column.screened, _RAMP, "edge")
        moved = (padded[2 * _RAMP :] - padded[: -2 * _RAMP]) ** 2 * column.weights
        ignored |= is_loud & (moved > 2 * _LARGEST_BEND * variances)
    return sizes, np.where(ignored, 0.0, math.sqrt(rough) / np.sqrt(variances))
