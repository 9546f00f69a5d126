"""The view that leaves the values as they are, from which the others are made."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from streamseg._auto.fitting.stage import Transform
from streamseg._auto.rows import Column, Floats, Mask
from streamseg._auto.searching.fits import Fit
from streamseg._results.terms import ViewTerms


@dataclass(frozen=True, eq=False)
class View(ViewTerms, Transform):
    """A cell that a view cannot show becomes NaN."""

    name = "values"
    needs: ClassVar[str] = ""  # what it asks of the values
    tolerance: ClassVar[float] = 0.0  # the share that may fail it, unless it is named

    @classmethod
    def fit(cls, column: Column) -> Self:
        return cls()

    @classmethod
    def suits(cls, column: Column) -> bool:
        """Whether it is worth scoring on a column without missing cells."""
        return True

    @classmethod
    def refuses(cls, values: Floats) -> Mask:
        """Which values it cannot take. They are those of one column, with NaN for missing ones."""
        return np.zeros(len(values), bool)

    @staticmethod
    def drops(values: Floats) -> Floats:
        """Where a count starts again, the value before, and elsewhere 0."""
        return np.zeros(len(values))

    def apply(self, column: Column) -> Column:
        return column

    def told(self, quantity: float, second: float) -> float:
        """As users are told it: a value, or a rate for each `second`."""
        return quantity

    def shown(self, viewed: float, second: float) -> float:
        """The same for a level of this view."""
        return self.told(float(self.invert(viewed)), second)

    def within(self, level: float, fit: Fit) -> float:
        """The nearest level to one that is told which a fit's own values could have."""
        return min(max(level, fit.low), fit.high) if fit.rows else level

    def step(self, level: float, jump: float, second: float) -> float:
        """How much a jump from a level of this view moves what users are told."""
        return self.shown(jump, second)

    def trend(self, fit: Fit, second: float) -> float:
        """A fit's slope as users are told it."""
        return fit.slope * second

    def parameters(self, fit: Fit, begin: float, end: float, second: float) -> dict[str, float]:
        """Those of a segment between two times, in the values' units. The slope is by time."""
        return {"intercept": fit.under(begin, 0, 0), "slope": fit.slope, "variance": fit.variance}

    def converted(self, levels: Any, old: "View", fit: Fit) -> Any:
        """The levels of a fit that was made in another view."""
        return self.show(old.invert(levels) if old.quantity == "value" else fit.raw + 0 * levels)

    def errors(self, viewed: Column, fitted: Floats) -> tuple[Floats, Floats]:
        """A fit's errors on one scale, and the logarithm of that scale's unit at each row."""
        return viewed.values - fitted, np.zeros(len(fitted))


class Rescaled(View):
    """A rising function of each value. It needs `show`, `invert`, `stretch` and a `slope_name`."""

    @classmethod
    def refuses(cls, values: Floats) -> Mask:
        return np.isnan(cls.show(values)) & ~np.isnan(values)  # type: ignore[no-any-return]

    def apply(self, column: Column) -> Column:
        return column._replace(values=self.show(column.values))

    def step(self, level: float, jump: float, second: float) -> float:
        return self.shown(level + jump, second) - self.shown(level, second)

    def trend(self, fit: Fit, second: float) -> float:
        return fit.slope * second * (1 if self.trend_is_share else float(self.stretch(fit.level)))

    def parameters(self, fit: Fit, begin: float, end: float, second: float) -> dict[str, float]:
        first, last = (self.shown(fit.under(time, 0, 0), second) for time in (begin, end))
        return {
            "intercept": first,
            "slope": (last - first) / (end - begin) if end > begin else 0.0,
            "variance": self.variance(fit),
            self.slope_name: fit.slope * second,
        }

    def variance(self, fit: Fit) -> float:
        """In the values' units."""
        return fit.variance * float(self.stretch(fit.level)) ** 2

    def errors(self, viewed: Column, fitted: Floats) -> tuple[Floats, Floats]:
        # These are the values' own errors. Those of the view would favour it on any skewed noise,
        # even where the level never moves.
        units = np.maximum(self.stretch(fitted), 1e-150)
        return (self.invert(viewed.values) - self.invert(fitted)) / units, np.log(units)
