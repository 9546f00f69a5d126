"""The size of the noise: the root of the size of each bend, which is nearly Gaussian."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from streamseg._auto.pilot_fit import CONVERGED, MOST_ROUNDS, pilot_fit
from streamseg._auto.rows import Column, Floats
from streamseg._auto.signals.level import rough_variance
from streamseg._auto.stage import VARIANCE, Options, Signal, precisions

# A change of spread must be clearer than one of level, so it counts this much.
SPREAD_WEIGHT = 0.5

_WHITE_UNIT = 0.18  # the long-run variance of this signal on white noise whose variance is 1
_LARGEST_BEND = 3**2  # in variances, so that a step is not a change of spread


@dataclass(frozen=True, eq=False)
class Spread(Signal):
    name = "spread"
    fitted_as = "level"
    stored: ClassVar = {"rough": VARIANCE, "unit": VARIANCE}

    rough: float
    unit: float

    @classmethod
    def fit(cls, column: Column, options: Options, last: Self | None = None) -> Self:
        rough = rough_variance(column)
        values, weights = _sizes(column, rough)
        unit, levels = _WHITE_UNIT * math.sqrt(rough), options._replace(trend=False)
        for _ in range(MOST_ROUNDS):
            wanted = max(unit, pilot_fit(column, values, weights, unit, levels).long_run)
            unit, converged = wanted, wanted < CONVERGED * unit
            if converged:
                break
        return cls(rough, unit)

    def emit(self, column: Column, width: int) -> tuple[Floats, Floats]:
        values, weights = _sizes(column, self.rough)
        return values, precisions(weights, self.unit * width / SPREAD_WEIGHT)


def _sizes(column: Column, rough: float) -> tuple[Floats, Floats]:
    variances = np.maximum(column.local, rough)
    sizes = np.sqrt(np.sqrt(np.minimum(column.bends, _LARGEST_BEND * variances)))
    return sizes, np.where(column.spikes, 0.0, math.sqrt(rough) / np.sqrt(variances))
