"""A line in each segment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._core.vector.program import VectorSolver
from streamseg._results.intervals import Side
from streamseg._results.segment import Segment
from streamseg.families._base import MODERATE, Pieces, SquaredError, Step, Support, register

if TYPE_CHECKING:
    from streamseg._core.shared.problem import Problem
    from streamseg._core.shared.solver import Solver
    from streamseg._inputs.inputs import Floats


@register
class Trend(SquaredError):
    """Changes in a line, fitted by squared error against position. Skipped positions count.

    A segment has a `slope` per position, and an `intercept`, which is the line at its `start`.

    >>> from streamseg import segment
    >>> result = segment([0, 1, 2, 3, 9, 7, 5, 3], 2, family="trend")
    >>> [(s.start, s.intercept, s.slope) for s in result.segments]
    [(0, 0.0, 1.0), (4, 9.0, -2.0)]
    >>> change = result.change_details[0]
    >>> change.size, change.slope_change
    (5.0, -3.0)
    """

    name = "trend"
    default_min_size = 3  # any two points lie on a line
    crowding = "the input seems to curve smoothly"
    crowding_cure = "Segment its differences or its logarithm, average it over blocks"

    @property
    def parameter_count(self) -> int:
        return 2

    @property
    def support(self) -> Support:
        return MODERATE

    def new_solver(self, problem: Problem) -> Solver:
        return VectorSolver(problem, "line")

    def parameters(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        slope, centre, _ = piece["details"]
        centre += piece["position"] - piece["start"]
        return {"intercept": piece["mean"] - slope * centre, "slope": slope}

    def details(self, piece: Mapping[str, Any]) -> dict[str, float]:
        """The mean of the positions, from the segment's start, and their scatter."""
        _, centre, span = piece["details"]
        return {"centre": centre + (piece["position"] - piece["start"]), "span": span}

    def fitted(self, segments: Sequence[Segment]) -> Floats:
        lines = [s.intercept + s.slope * np.arange(s.stop - s.start) for s in segments]
        return np.concatenate(lines)

    def change(self, before: Segment, after: Segment) -> Step:
        between = after.start - before.start
        apart = between + after.details["centre"] - before.details["centre"]
        bridge = before.weight / (before.weight + after.weight) * after.weight * apart**2
        # One line through both averages three slopes: their own, and that between their means.
        weights = np.array([before.details["span"], after.details["span"], bridge])
        rise = (after.mean - before.mean) / apart if apart else 0.0
        slopes = np.array([before.slope, after.slope, rise]) - rise
        gain = weights @ (slopes - weights @ slopes / (weights.sum() or 1)) ** 2
        size = (after.intercept - before.intercept) - before.slope * between
        return Step(size, float(gain), slope_change=after.slope - before.slope)

    def side(self, segment: Segment, position: int) -> Side | None:
        distance, span = (
            position - segment.start - segment.details["centre"],
            segment.details["span"],
        )
        leverage = distance**2 / span if span else 0.0
        return Side(segment.count, segment.weight, segment.scatter, segment.roughness, leverage)

    def abruptness(self, pieces: Pieces, variances: Floats) -> Floats:
        return np.zeros(len(variances) - 1)  # a steep line would pass for a jump
