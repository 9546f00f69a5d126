"""The rate of a counter."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from streamseg._auto.fitting.noise import DUST
from streamseg._auto.fitting.views.values import View
from streamseg._auto.rows import LOOKBACK, Column, Floats, Mask, latest_present
from streamseg._auto.searching.fits import Fit

# A counter rises, by varying amounts, in at least this share of its rows and this often. A
# staircase does not, nor does a straight line.
_RISING_SHARE, _FEWEST_RISES = 0.1, 12
_MOST_RESETS = 0.05  # as a share of its rises
_RESET = 0.5  # a reset is a fall to under this share
# A correction is a fall that leaves this share, and is the only one in so many rows.
_CORRECTED, _LONE = 0.9, LOOKBACK // 4


@dataclass(frozen=True, eq=False)
class Rate(View):
    """A counter's increase since the row before, over a usual interval. A fall shows nothing."""

    name = "rate"
    needs = (
        "no value may be below 0, and a fall must be a reset to under half, or a lone correction "
        "of under 10%"
    )
    quantity = "rate"
    phrase = "the rate of a counter"
    remark = "It is a counter, so its rate was segmented."
    tolerance = 0.002
    stored: ClassVar = {"interval": (1e-3, 1e30)}

    interval: float

    @classmethod
    def fit(cls, column: Column) -> Self:
        return cls(column.usual_interval())

    @classmethod
    def suits(cls, column: Column) -> bool:
        values = column.values
        steps = np.diff(values)
        rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        varied = np.count_nonzero(np.abs(np.diff(steps)) > DUST * np.abs(values[2:]))
        return bool(
            min(rises, varied) >= max(_FEWEST_RISES, _RISING_SHARE * len(values))
            and falls <= _MOST_RESETS * rises
            and cls.refuses(values).mean() <= cls.tolerance
        )

    @classmethod
    def refuses(cls, values: Floats) -> Mask:
        before = values[_before(values)]
        falls = (values < before) & (values >= _RESET * before)
        # A meter is corrected now and then, while a gauge keeps falling.
        so_far = np.cumsum(falls)
        lately = so_far - np.append(np.zeros(_LONE), so_far)[: len(values)]
        return (values < 0) | (falls & ((values < _CORRECTED * before) | (lately > 1)))

    @staticmethod
    def drops(values: Floats) -> Floats:
        before = values[_before(values)]
        return np.where(values < _RESET * before, before, 0.0)

    def told(self, quantity: float, second: float) -> float:
        return quantity / self.interval * second

    def within(self, level: float, fit: Fit) -> float:
        return max(level, 0.0)

    def trend(self, fit: Fit, second: float) -> float:
        return self.shown(fit.slope * second, second)

    def parameters(self, fit: Fit, begin: float, end: float, second: float) -> dict[str, float]:
        slope, unit = fit.level / self.interval, self.shown(1.0, second)
        return {
            "intercept": fit.raw - slope * (fit.time - begin),
            "slope": slope,
            "variance": fit.variance * unit * unit,
            "rate": slope * second,
        }

    def converted(self, levels: Any, old: View, fit: Fit) -> Any:
        if isinstance(old, Rate):
            return levels * (self.interval / old.interval)
        rise = old.invert(fit.level + fit.best_slope * self.interval) - old.invert(fit.level)
        return max(0.0, rise) + 0 * levels

    def apply(self, column: Column) -> Column:
        before = _before(column.values)
        rises = column.values - column.values[before]
        shares = (column.times - column.times[before]) / self.interval
        shown = (rises >= 0) & (shares > 0)
        # A longer interval averages more, so its rate counts for more.
        shares = np.where(shown, np.clip(shares, 1e-6, 1e12), 1.0)
        return column._replace(
            values=np.where(shown, np.minimum(rises / shares, 1e145), math.nan),
            weights=np.clip(column.weights * shares, 1e-30, 1e30),
            resolution=DUST * float(np.fmax.reduce(column.values, initial=0)),
        )


def _before(values: Floats) -> Any:
    """The index of the latest value before each, or its own if there is none within reach."""
    own = np.arange(len(values))
    before = np.append(0, latest_present(values)[:-1])
    return np.where(own - before <= LOOKBACK // 2, before, own)
