"""The one score by which transforms are chosen: how briefly they let segments describe a column."""

import math
from typing import NamedTuple

import numpy as np

from streamseg._auto.fitting.noise import THIRD_QUARTILE
from streamseg._auto.fitting.pilot_fit import LEAST_WORTH, PilotFit, correlation_times, pilot_fit
from streamseg._auto.fitting.signals.level import rough_variance, rounding_variance
from streamseg._auto.fitting.spikes import screened
from streamseg._auto.fitting.stage import Options
from streamseg._auto.fitting.views.values import View
from streamseg._auto.rows import Column, Floats
from streamseg._series.windows import quantile

_CLIP = 8.0  # mean errors, beyond which a spike costs no more


class Score(NamedTuple):
    """In units of twice the log-likelihood. Less is better."""

    misfit: float  # for each row
    price: float  # of the changes, the lines and the cycles
    worth: float  # the number of independent rows

    def gain_over(self, other: "Score") -> float:
        # Steps that are left in the errors look like wander, which must not excuse a worse fit.
        worth = self.worth if self.misfit < other.misfit else max(self.worth, other.worth)
        return (other.misfit - self.misfit) * worth + other.price - self.price


class Description(NamedTuple):
    """A column after its view and cycles, and a quick fit of segments to it."""

    column: Column
    fitted: Floats
    fit: PilotFit
    freedom: float  # the cycles' free parameters

    def score(self, view: View | None = None) -> Score:
        column, count = self.column, len(self.fitted)
        cycle = column.cycle
        errors, units = (view or View()).errors(
            column._replace(values=column.values + cycle), self.fitted + cycle
        )
        weights = column.weights / quantile(column.weights, 0.5)
        sizes = np.abs(errors - quantile(errors, 0.5)) * np.sqrt(weights)
        least = max(column.resolution / 4, math.sqrt(quantile(column.local, 0.0)))
        size = max(float(sizes.mean()), least)
        for _ in range(2):
            size = max(float(np.minimum(sizes, _CLIP * size).mean()), least)
        # A cycle's parameters take their share of any noise, and by chance somewhat more.
        spare = max(count - self.freedom, 1) / count
        misfit = 2 * math.log(size) - math.log(spare) + float(np.mean(2 * units - np.log(weights)))
        chance = 2 * math.sqrt(2 * self.freedom) + 2 * math.log(count) * (self.freedom > 0)
        memory = min(self.fit.memory, max(1.0, count / LEAST_WORTH))
        return Score(misfit, self.fit.price + chance, count / memory)


def described(
    column: Column, options: Options, freedom: float = 0.0, errors: Floats | None = None
) -> Description:
    """`errors` are those of an earlier fit. Without them the noise is approached from below."""
    column = screened(column, options)
    weights = np.where(column.spikes, 0.0, column.weights)
    centre, count = quantile(column.screened, 0.5), len(weights)
    values, options = column.screened - centre, options._replace(live=False)
    unit = rough_variance(column)
    if errors is None:
        unit = max(unit, pilot_fit(column, values, weights, unit, options).long_run)
    else:
        errors = errors * np.sqrt(column.weights)
        memory = min(correlation_times(errors)[1], max(1.0, count / LEAST_WORTH))
        variance = (quantile(np.abs(errors), 0.75) / THIRD_QUARTILE) ** 2
        unit = max(unit, variance * memory, rounding_variance(column))
    fit = pilot_fit(column, values, weights, unit, options)
    return Description(column, fit.fitted + centre, fit, freedom)
