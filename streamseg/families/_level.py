"""The families whose segments each have one parameter, which the mean of a statistic fixes.

Each class gives its support, the coefficients of its cost (see `_core/level/costs.py`), and the
names of its parameters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from streamseg._common.arguments import whole_number
from streamseg._core.level.costs import segment_cost
from streamseg._core.level.program import LevelSolver
from streamseg._results.segment import Segment
from streamseg.families._base import (
    LEAST_FLOOR,
    REALS,
    Family,
    SquaredError,
    Step,
    Support,
    register,
)
from streamseg.families._column_means import GaussianColumns

if TYPE_CHECKING:
    from streamseg._core.shared.problem import Problem
    from streamseg._core.shared.solver import Solver
    from streamseg._inputs.inputs import Floats
    from streamseg._inputs.rows import Columns

_COUNTS = Support("whole numbers from 0", 0, whole=True)


class CostTerms(NamedTuple):
    size: float = 1.0
    floor: float = 1e-300
    log_weight: float = 0.0
    log_total: float = 0.0
    linear: float = 0.0
    ratio: float = 0.0
    tail: float = 0.0
    sign: float = 0.0


class _Level(Family):
    watchable = True

    def _terms(self) -> CostTerms | None:
        """None stands for squared error."""
        return None

    def _parameters_at(self, level: float) -> dict[str, float]:
        return {}

    def new_solver(self, problem: Problem) -> Solver:
        return LevelSolver(problem, self._terms(), self.support.centre)

    def parameters(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        return self._parameters_at(piece["level"])

    def fitted(self, segments: Sequence[Segment]) -> Floats:
        lengths = [segment.stop - segment.start for segment in segments]
        return np.repeat([segment.level for segment in segments], lengths)

    def change(self, before: Segment, after: Segment) -> Step:
        size = after.level - before.level
        if size == 0:
            return Step(0.0, 0.0)
        weight = before.weight + after.weight
        terms = self._terms()
        if terms is None:
            return Step(size, before.weight / weight * after.weight * size * size)
        total = before.weight * before.level + after.weight * after.level
        return Step(size, max(0.0, segment_cost(terms, weight, total) - before.cost - after.cost))


@register
class Gaussian(_Level, SquaredError):
    """Changes in the mean of real values. Given rows, it becomes `GaussianColumns`."""

    name = "gaussian"

    def for_columns(self, columns: Columns, position: int | None = None) -> Family:
        return GaussianColumns().for_columns(columns)


@register
class Variance(_Level):
    """Changes in the variance about a known `mean`. The fitted variance is at least `floor`."""

    name = "variance"
    mean: float = 0.0
    floor: float = LEAST_FLOOR

    def __post_init__(self) -> None:
        self._check("mean", -1e300, 1e300)
        self._check("floor", 1e-300, 1e140)

    @property
    def support(self) -> Support:
        return REALS._replace(centre=self.mean)

    def _terms(self) -> CostTerms:
        return CostTerms(floor=self.floor, log_weight=1, ratio=1)

    def _parameters_at(self, level: float) -> dict[str, float]:
        return {"variance": max(level, self.floor)}

    def variance_at(self, level: float) -> float:
        return 2 * max(level, self.floor) ** 2

    @property
    def variance_terms(self) -> tuple[float, float]:
        return 0, 2

    def at_floor(self, segment: Segment) -> bool:
        return segment.level <= self.floor

    def log_likelihood(self, cost: float, count: int, weight: float) -> float:
        return -cost / 2 - weight / 2 * math.log(math.tau)


@register
class Poisson(_Level):
    """Changes in the rate of counts."""

    name = "poisson"

    @property
    def support(self) -> Support:
        return _COUNTS

    def _terms(self) -> CostTerms:
        return CostTerms(log_total=-2, linear=2)

    def _parameters_at(self, level: float) -> dict[str, float]:
        return {"rate": level}

    def variance_at(self, level: float) -> float:
        return level

    @property
    def variance_terms(self) -> tuple[float, float]:
        return 1, 0


class _Successes(_Level):
    trials: int

    @property
    def support(self) -> Support:
        text = "0 and 1" if self.trials == 1 else f"whole numbers from 0 to {self.trials}"
        return Support(text, 0, self.trials, whole=True)

    def _terms(self) -> CostTerms:
        return CostTerms(size=self.trials, log_total=-2, tail=-2, sign=-1)

    def _parameters_at(self, level: float) -> dict[str, float]:
        return {"probability": min(level / self.trials, 1.0)}

    def variance_at(self, level: float) -> float:
        return level * max(1 - level / self.trials, 0.0)

    @property
    def variance_terms(self) -> tuple[float, float]:
        return 1, -1 / self.trials


@register
class Bernoulli(_Successes):
    """Changes in the probability of a 1."""

    name = "bernoulli"
    trials = 1


@register
class Binomial(_Successes):
    """Changes in the probability of success, from the successes in a fixed number of `trials`."""

    name = "binomial"
    trials: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "trials", whole_number("trials", self.trials, 1, 2**53))


@register
class NegativeBinomial(_Level):
    """Changes in the mean of counts whose variance is mean + mean**2 / `dispersion`."""

    name = "negative_binomial"
    dispersion: float

    def __post_init__(self) -> None:
        self._check("dispersion", 1e-12, 1e12)

    @property
    def support(self) -> Support:
        return _COUNTS

    def _terms(self) -> CostTerms:
        return CostTerms(size=self.dispersion, log_total=-2, tail=2, sign=1)

    def _parameters_at(self, level: float) -> dict[str, float]:
        return {"rate": level, "probability": self.dispersion / (self.dispersion + level)}

    def variance_at(self, level: float) -> float:
        return level + level**2 / self.dispersion

    @property
    def variance_terms(self) -> tuple[float, float]:
        return 1, 1 / self.dispersion


class _Durations(_Level):
    shape: float
    floor: float

    def __post_init__(self) -> None:
        self._check("shape", 1e-12, 1e12)
        self._check("floor", 1e-300, 1e140)

    @property
    def support(self) -> Support:
        return Support("numbers from 0", 0)

    def _terms(self) -> CostTerms:
        return CostTerms(floor=self.floor, log_weight=2 * self.shape, ratio=2 * self.shape)

    def _parameters_at(self, level: float) -> dict[str, float]:
        scale = max(level, self.floor) / self.shape
        return {"rate": 1 / scale, "scale": scale}

    def variance_at(self, level: float) -> float:
        return max(level, self.floor) ** 2 / self.shape

    @property
    def variance_terms(self) -> tuple[float, float]:
        return 0, 1 / self.shape

    def at_floor(self, segment: Segment) -> bool:
        return segment.level <= self.floor


@register
class Exponential(_Durations):
    """Changes in the rate of waiting times. The fitted mean is at least `floor`."""

    name = "exponential"
    shape = 1.0
    floor: float = LEAST_FLOOR


@register
class Gamma(_Durations):
    """Changes in the scale of values of known `shape`. The fitted mean is at least `floor`."""

    name = "gamma"
    shape: float
    floor: float = LEAST_FLOOR
