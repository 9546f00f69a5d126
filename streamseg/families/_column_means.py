"""A mean for each of several columns, which change together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._common.arguments import brief, real_number
from streamseg._core.vector.program import VectorSolver
from streamseg._inputs.rows import (
    Columns,
    Name,
    checked_columns,
    layout_of,
    listed_by_column,
    plain_names,
)
from streamseg._results.segment import Segment
from streamseg.errors import InvalidValueError
from streamseg.families._base import Family, Pieces, SquaredError, Step, Support, register

if TYPE_CHECKING:
    from streamseg._core.shared.problem import Problem
    from streamseg._core.shared.solver import Solver
    from streamseg._inputs.inputs import Floats


@register
class GaussianColumns(SquaredError):
    """Changes in the means of several columns, by their summed squared error.

    The Gaussian family becomes this one when its first point is a row.

    Args:
        scale: What to divide each column by, such as the standard deviation of its noise: a
            sequence, or a mapping from the names. Means and sizes stay in the data's units.
        columns: Their names, or their number. By default the first point tells.

    >>> from streamseg import segment
    >>> rows = [{"volts": 230, "amps": 1}] * 3 + [{"volts": 220, "amps": 3}] * 3
    >>> result = segment(rows, 2, family=GaussianColumns({"volts": 10, "amps": 0.5}))
    >>> result.columns, result.segments[1].mean
    (('volts', 'amps'), (220.0, 3.0))
    >>> result.change_details[0].contributions
    {'volts': 1.5, 'amps': 24.0}
    """

    name = "gaussian_columns"
    crowding = "the input trends, or has many columns and long quiet stretches"
    crowding_cure = "Segment fewer columns, or the differences of those that trend"
    scale: Sequence[float] | Mapping[Any, float] | Floats | None = None
    columns: Sequence[Name] | int | None = None

    def __post_init__(self) -> None:
        scale: Any = self.scale
        columns = checked_columns(self.columns)
        if hasattr(scale, "keys"):
            by_name = dict(zip(plain_names(list(scale.keys())), dict(scale).values(), strict=True))
            columns = columns if isinstance(columns, tuple) else tuple(by_name)
            if by_name.keys() != set(columns):
                raise InvalidValueError(f"scale must have the names {brief(list(columns))}")
            scale = [by_name[name] for name in columns]
        if scale is not None:
            scale = tuple(
                real_number("scale", s, 1e-100, 1e100) for s in listed_by_column("scale", scale)
            )
            columns = columns or len(scale)
        object.__setattr__(self, "scale", scale)
        object.__setattr__(self, "columns", columns)
        if scale and len(scale) != self.width:
            raise InvalidValueError(f"there are {self.width} columns but {len(scale)} scales")

    @property
    def layout(self) -> Columns | None:
        return layout_of(self.columns)

    @property
    def column_keys(self) -> tuple[Name, ...]:
        return super().column_keys or (0,)

    @property
    def parameter_count(self) -> int:
        return self.width

    @property
    def scales(self) -> tuple[float, ...]:
        return self.scale if isinstance(self.scale, tuple) else (1.0,) * self.width

    @property
    def support(self) -> Support:
        limit = 1e100 * min(1.0, *self.scales)
        return Support(f"numbers up to {limit:g} in size", -limit, limit)

    def for_columns(self, columns: Columns, position: int | None = None) -> Family:
        return GaussianColumns(self.scale, columns.names or columns.width)

    def new_solver(self, problem: Problem) -> Solver:
        return VectorSolver(problem, "column_means", self.scales)

    def mean_of(self, piece: Mapping[str, Any]) -> Any:
        return piece["details"][1:]

    def change(self, before: Segment, after: Segment) -> Step:
        sizes = np.subtract(after.mean, before.mean)
        weight = before.weight / (before.weight + after.weight) * after.weight
        gains = (weight * (sizes / self.scales) ** 2).tolist()
        contributions = dict(zip(self.column_keys, gains, strict=True))
        return Step(tuple(sizes.tolist()), math.fsum(gains), contributions=contributions)

    def log_likelihood(self, cost: float, count: int, weight: float) -> float:
        scaling = count * math.fsum(map(math.log, self.scales))
        return super().log_likelihood(cost, count, weight) - scaling

    def effective_width(self, pieces: Pieces, rows: slice) -> float:
        # In d like and independent columns, two independent steps have a squared cosine of 1 / d.
        # The first detail is the sum of the squared cosines between steps two apart.
        overlap = sum(pieces["detail_0"][rows].tolist())
        steps = sum(pieces["count"][rows].tolist()) - (rows.stop - rows.start)
        return min(max(1.0, steps / overlap), self.width) if overlap > 0 else 1.0
