"""A mean and a covariance matrix in each segment."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._common.arguments import real_number
from streamseg._core.vector.floor import LEAST_FLOOR, FloorLearner
from streamseg._core.vector.program import VectorSolver
from streamseg._inputs.rows import Columns, Name, WidthError, listed_by_column
from streamseg._results.segment import Segment
from streamseg.families._base import Family, Pieces, Step, register
from streamseg.families._joint import Joint, shared_out, upper_triangle

if TYPE_CHECKING:
    from streamseg._core.shared.problem import Problem
    from streamseg._core.shared.solver import Solver
    from streamseg._inputs.inputs import Floats

_VARIANCE_MARGIN = 2.0**-30  # as in costs/covariance.h


@register
class Covariance(Joint):
    """Changes in the means, variances or correlations of several columns.

    A segment of weight W costs W (ln det S + the number of columns), where S is its covariance
    with a floor added to each variance. It has a `covariance` and a `correlation`, as rows.

    Args:
        floor: One for all columns, or one for each. The default follows each column's
            resolution, as that of `MeanVariance` does. A result's family has those that were used.
        columns: Their names, or their number. By default the first point tells.

    >>> import numpy as np
    >>> from streamseg import segment
    >>> a, noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> b = np.repeat([1, -1], 200) * a + noise / 2
    >>> result = segment(np.column_stack([a, b]), 2, family="covariance")
    >>> [round(s.correlation[0][1], 1) for s in result.segments]
    [0.9, -0.9]
    """

    name = "covariance"
    for_one_column = "mean_variance"
    floor: float | Sequence[float] | None = None
    columns: Sequence[Name] | int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.iterable(self.floor):
            floors = listed_by_column("floor", self.floor)
            floor = tuple(real_number("floor", each, 1e-300, 1e201) for each in floors)
            object.__setattr__(self, "floor", floor)
            if self.layout:
                self._check_floors(self.width, None)
        elif self.floor is not None:
            self._check("floor", 1e-300, 1e201)

    @property
    def default_min_size(self) -> int | None:
        return 5 * self.width if self.layout else None  # fewer points often lie near a plane

    @property
    def parameter_count(self) -> int:
        return self.width * (self.width + 3) // 2

    @property
    def _floors(self) -> tuple[float, ...]:
        if isinstance(self.floor, Sequence):
            return tuple(self.floor[: self.width])
        return (self.floor or LEAST_FLOOR,) * self.width

    def for_columns(self, columns: Columns, position: int | None = None) -> Family:
        self._check_floors(columns.width, position)
        return super().for_columns(columns, position)

    def new_solver(self, problem: Problem) -> Solver:
        solver = VectorSolver if self.floor else FloorLearner
        return solver(problem, "covariance", self.scales, self._floors)

    def as_solved(self, solver: Any) -> Family:
        return self if self.floor else Covariance(solver.floors, self.columns)

    def parameters(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        roots = upper_triangle(piece["details"][self.width :], self.width)
        roots += np.triu(roots, 1).T
        covariance, scales = roots * np.abs(roots), np.outer(np.diag(roots), np.diag(roots))
        correlation = np.divide(covariance, scales, out=np.eye(self.width), where=scales > 0)
        return {
            "covariance": tuple(map(tuple, covariance.tolist())),
            "correlation": tuple(map(tuple, correlation.clip(-1, 1).tolist())),
        }

    def change(self, before: Segment, after: Segment) -> Step:
        size, weight = np.subtract(after.mean, before.mean), before.weight + after.weight
        share = after.weight / weight
        old, new = np.array(before.covariance), np.array(after.covariance)
        pooled = (1 - share) * old + share * new + share * (1 - share) * np.outer(size, size)
        matrices, weights = np.array([pooled, old, new]), [weight, -before.weight, -after.weight]
        variances = np.einsum("kii->ki", matrices)
        variances += _VARIANCE_MARGIN * variances + self._floors
        roots = np.sqrt(variances)
        correlations = matrices / roots[:, :, None] / roots[:, None, :]
        gain = weights @ (np.linalg.slogdet(correlations)[1] + np.log(variances).sum(axis=1))
        gain = max(0.0, float(gain))
        # A column claims the gain in its own distribution, given the others.
        left = np.log(variances) - np.log(np.einsum("kii->ki", np.linalg.inv(correlations)))
        return Step(
            tuple(size.tolist()),
            gain,
            variance_change=tuple(np.diag(new - old).tolist()),
            contributions=dict(
                zip(self.column_keys, shared_out(gain, weights @ left), strict=True)
            ),
        )

    def log_likelihood(self, cost: float, count: int, weight: float) -> float:
        return -(cost + weight * self.width * math.log(math.tau)) / 2

    def variances_in(self, pieces: Pieces) -> Floats:
        return np.ones(len(pieces["weight"]))  # the solver standardises the columns

    def effective_width(self, pieces: Pieces, rows: slice) -> float:
        return self.width

    def _check_floors(self, width: int, position: int | None) -> None:
        if isinstance(self.floor, Sequence) and len(self.floor) != width:
            raise WidthError(f"there are {width} columns but {len(self.floor)} floors", position)
