"""A mean and a variance in each segment."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._core.vector.floor import FloorLearner
from streamseg._core.vector.program import VectorSolver
from streamseg._results.segment import Segment
from streamseg.families._base import LEAST_FLOOR, MODERATE, Family, Pieces, Step, Support, register

if TYPE_CHECKING:
    from streamseg._core.shared.problem import Problem
    from streamseg._core.shared.solver import Solver
    from streamseg._inputs.inputs import Floats


@register
class MeanVariance(Family):
    """Changes in the mean or the variance of real values. The variance is at least `floor`.

    Without a floor, each run of equal values in rounded data would fit perfectly. The default is
    gap**2 / 2 pi, for the finest gap among the first 200 values from the first that differs.
    A result's family has the floor that was used.

    At that variance a rounded value has a probability of 1, which no fit should exceed. Gaps that
    only arithmetic could have left are ignored. No segment settles until the floor is fixed.

    >>> from streamseg import segment
    >>> result = segment([4, 6] * 10 + [0, 10] * 10, 2, family=MeanVariance(floor=0.01))
    >>> [(s.start, s.mean, round(s.variance, 9)) for s in result.segments]
    [(0, 5.0, 1.0), (20, 5.0, 25.0)]
    """

    name = "mean_variance"
    default_min_size = 5  # fewer points often lie close together by chance
    fits_spread = True
    floor: float | None = None

    def __post_init__(self) -> None:
        if self.floor is not None:
            self._check("floor", 1e-300, 1e201)

    @property
    def parameter_count(self) -> int:
        return 2

    @property
    def support(self) -> Support:
        return MODERATE

    @property
    def _least_variance(self) -> float:
        return self.floor or LEAST_FLOOR

    def new_solver(self, problem: Problem) -> Solver:
        solver = VectorSolver if self.floor else FloorLearner
        return solver(problem, "mean_variance", (1.0,), (self._least_variance,))

    def as_solved(self, solver: Any) -> Family:
        return self if self.floor else MeanVariance(*solver.floors)

    def parameters(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        return {"variance": max(piece["scatter"] / piece["weight"], self._least_variance)}

    def change(self, before: Segment, after: Segment) -> Step:
        size, weight = after.mean - before.mean, before.weight + after.weight
        scatter = before.scatter + after.scatter + before.weight / weight * after.weight * size**2
        variance = max(scatter / weight, self._least_variance)
        gain = scatter / variance + math.fsum(
            s.weight * (math.log(variance) - math.log(s.variance)) - s.scatter / s.variance
            for s in (before, after)
        )
        return Step(size, max(0.0, gain), variance_change=after.variance - before.variance)

    def log_likelihood(self, cost: float, count: int, weight: float) -> float:
        return -(cost + weight * math.log(math.tau)) / 2

    def variance_in(self, segment: Segment) -> float:
        return segment.variance

    def variances_in(self, pieces: Pieces) -> Floats:
        return np.maximum(pieces["scatter"] / pieces["weight"], self._least_variance)

    def abruptness(self, pieces: Pieces, variances: Floats) -> Floats:
        return pieces["jump"][1:] / np.maximum(variances[:-1], variances[1:])
