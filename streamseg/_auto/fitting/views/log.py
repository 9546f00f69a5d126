"""The logarithm, for noise and cycles that scale with the level, and for steady growth."""

import math
from typing import Any

import numpy as np

from streamseg._auto.fitting.noise import DUST
from streamseg._auto.fitting.views.values import Rescaled
from streamseg._auto.rows import Column, Floats, Mask
from streamseg._auto.searching.fits import Fit
from streamseg._series.windows import quantile

# The logarithm is scored only if, among so many parts of a column, the level moves by this factor
# and the spread goes with at least this power of it.
_PARTS, _LEAST_GROWTH, _LEAST_POWER = 32, 1.2, 0.25
_BEYOND_NOISE = 5.0  # noise alone moves the parts' levels by about 3 large steps, over √rows
_LARGEST_LOGARITHM = 330.0


class Log(Rescaled):
    name = "log"
    needs = "every value must be above 0"
    phrase = "on a log scale"
    remark = "It scales with its level, so it was segmented on a log scale."
    slope_name, trend_is_share = "growth", True

    @classmethod
    def suits(cls, column: Column) -> bool:
        values = column.values
        if not values.min() > 0:
            return False
        size = max(3, len(values) // _PARTS)
        parts = values[len(values) % size :].reshape(-1, size)
        lows, levels, highs = np.sort(parts)[:, [size // 4, size // 2, size - 1 - size // 4]].T
        if len(levels) < 2 or not levels.max() > _LEAST_GROWTH * levels.min():
            return False
        steps = np.sort(np.abs(np.diff(parts)))[:, (size - 1) * 3 // 4]
        if np.ptp(levels) * math.sqrt(size) < _BEYOND_NOISE * quantile(steps, 0.5):
            return False
        logs = np.log(levels) - np.log(levels).mean()
        powers = (
            logs @ np.log(each + DUST * levels) / (logs @ logs) for each in (steps, highs - lows)
        )
        return bool(max(powers) > _LEAST_POWER)

    @classmethod
    def refuses(cls, values: Floats) -> Mask:
        return values <= 0

    @classmethod
    def show(cls, quantity: Any) -> Any:
        return np.log(np.where(quantity > 0, quantity, np.nan))

    @classmethod
    def invert(cls, viewed: Any) -> Any:
        return np.exp(np.minimum(viewed, _LARGEST_LOGARITHM))

    stretch = invert

    @classmethod
    def scale_axis(cls, ax: Any) -> None:
        ax.set_yscale("log")

    def variance(self, fit: Fit) -> float:
        return fit.raw * fit.raw * math.expm1(min(fit.variance, 20.0))
