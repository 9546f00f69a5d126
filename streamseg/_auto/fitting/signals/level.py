"""The values themselves, which a segment fits with a level or a line."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from streamseg._auto.fitting.noise import DUST
from streamseg._auto.fitting.pilot_fit import CONVERGED, MOST_ROUNDS, pilot_fit, rows_to_measure
from streamseg._auto.fitting.signals.level_kinds import CycleChange, LevelChange, SlopeChange
from streamseg._auto.fitting.signals.recurrence import recurring_unit
from streamseg._auto.fitting.stage import VARIANCE, Options, Signal, precisions
from streamseg._auto.rows import Column, Floats
from streamseg._auto.searching.fits import Fit, contrast, cycle_difference
from streamseg._series.windows import quantile

# A change should show in a plot, so the unit of cost is raised toward this share of the column's
# variance, cycles included. It is raised at most by MOST_RAISE, so a clear small step survives
# beside a huge one.
VISIBLE_SHARE = 1 / 3
MOST_RAISE = 4.0

# On white noise, `rough` is about this many variances.
_ROUGH_VARIANCES = 0.75
_WANDER = 2.0  # a correlation time, above which a column is varying without any change
_WARM_START = 1 / 16  # of the last unit: near enough to save rounds, and still below
_QUIET = 2.0  # typical variances; a stretch that is louder is damped
_UNDAMPED = 1e12  # under a known noise, `usual` is this many units, only so that no cost overflows


def rounding_variance(column: Column) -> float:
    """What rounding adds to the variance of a step."""
    return column.resolution**2 / 6 * quantile(column.weights, 0.5)


def rough_variance(column: Column) -> float:
    """A variance that nine tenths of the column keep under, and no less than rounding's."""
    return max(_ROUGH_VARIANCES * quantile(column.local, 0.9), rounding_variance(column))


def quiet_variance(column: Column) -> float:
    """The same, but not far above the typical variance."""
    quiet = max(rounding_variance(column), _QUIET * quantile(column.local, 0.5))
    return min(rough_variance(column), quiet)


@dataclass(frozen=True, eq=False)
class Level(Signal):
    name = "level"
    kinds = (LevelChange, SlopeChange, CycleChange)
    fitted_as, in_pieces = "line", True
    stored: ClassVar = {
        "rough": VARIANCE,
        "usual": VARIANCE,
        "unit": VARIANCE,
        "weight": (1e-30, 1e30),
    }

    rough: float  # a variance from one value to the next that most of the column keeps under
    usual: float  # where that variance is above this, values count for proportionally less
    unit: float  # the long-run variance, in which the cost is counted
    weight: float  # of a typical row
    scatter: float = 0.0  # the standard deviation about the segments, just after a fit
    varying: bool = True  # whether it showed changes or wander, just after a fit
    rows_wanted: float = 0.0

    @classmethod
    def fit(
        cls, column: Column, options: Options, last: Self | None = None, least: float = 0.0
    ) -> Self:
        """The least unit that covers the noise which segments leave at that unit.

        A unit that is too high would leave steps in the residuals, which look like correlation
        and so seem to confirm it. The search therefore comes from below.
        """
        rough, weight = rough_variance(column), quantile(column.weights, 0.5)
        if options.noise is not None:
            return cls(rough, _UNDAMPED * options.noise**2, options.noise**2, weight)
        values = column.screened - quantile(column.screened, 0.5)
        visible = VISIBLE_SHARE * float((values + column.cycle).var()) * weight
        quiet = quiet_variance(column)
        usual, unit = rough, max(rough, least)
        if last:  # lower with the noise
            unit = max(unit, last.unit * _WARM_START * min(1.0, rough / last.rough))
        for _ in range(MOST_ROUNDS):
            left = pilot_fit(column, values, _damped(column, usual), unit, options)
            # Smooth residuals show a curve, which every further line fits better.
            curved = left.variance * left.short_memory**2
            wanted = max(unit, left.long_run, min(visible, curved))
            # Autoregressive noise with this long-run variance would be about this rough.
            expected = max(quiet, wanted / left.short_memory**2)
            converged = wanted < CONVERGED * unit and expected > usual / 2
            usual, unit = expected, wanted
            if converged:
                break
        raised = MOST_RAISE * left.variance * max(left.memory, left.short_memory)
        unit, variance = max(unit, min(visible, raised)), left.variance
        recurring = recurring_unit(column, values, left)
        if recurring and recurring.unit > unit:
            unit, variance = recurring.unit, max(variance, recurring.variance)
            usual = max(usual, variance)
        varying = left.changes + left.lines > 0 or left.memory > _WANDER
        scatter = math.sqrt(variance / weight)
        return cls(rough, usual, unit, weight, scatter, varying, rows_to_measure(left.memory))

    def emit(self, column: Column, width: int) -> tuple[Floats, Floats]:
        return column.values, precisions(_damped(column, self.usual), self.unit)

    @staticmethod
    def evidence(before: Fit, after: Fit, time: float) -> dict[str, float]:
        found = contrast(before, after, time)
        jump, turn = found.jump, after.slope - before.slope
        jump_error = turn_error = cycle_error = 0.0
        # A short excursion is often a ramp, which says nothing of how the noise is correlated.
        longer = int(after.rows > before.rows)
        usual = found.variances[longer] * found.inflation(found.sides[longer].rows)
        for fit, side, variance in zip((before, after), found.sides, found.variances, strict=True):
            variance = max(variance, usual, DUST * fit.level * DUST * fit.level)
            jump_error += variance * (1 / side.weight + side.leverage)
            turn_error += variance / fit.span if fit.sloped and fit.span else 0.0
            cycle_error += variance / max(cycle_difference(before, after, fit), 1e-300)
        # At a turn, a position that is one row off shows as a jump.
        jump_error += found.bend * found.bend
        return {
            "level": _ratio(jump, jump_error),
            "slope": _ratio(turn, turn_error),
            "cycle": _ratio(before.spans_cycle and after.spans_cycle, cycle_error),
        }


def _ratio(difference: float, variance: float) -> float:
    return min(difference * difference / max(variance, 1e-300), 1e12)


def _damped(column: Column, usual: float) -> Floats:
    """The weights, lowered where the noise is above the usual, and 0 at a spike."""
    shares = np.maximum(usual / np.maximum(usual, column.loudness), 1e-250)
    return np.where(column.spikes, 0.0, column.weights * shares)
