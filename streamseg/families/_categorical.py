"""The share of each category in each segment."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._common.arguments import brief
from streamseg._core.vector.program import VectorSolver
from streamseg._inputs.rows import MAX_WIDTH, Name
from streamseg._inputs.words import read_words
from streamseg._results.segment import Segment
from streamseg.errors import InvalidValueError
from streamseg.families._base import Family, Pieces, Step, Support, register

if TYPE_CHECKING:
    from streamseg._core.shared.problem import Problem
    from streamseg._core.shared.solver import Solver
    from streamseg._inputs.inputs import Floats


@register
class Categorical(Family):
    """Changes in the shares of words or whole numbers, by twice the negative log-likelihood.

    A new category may come at any time, up to 1,000 in all. A result's `columns` are the
    categories in the order in which they came, and a segment's `mean` has the share of each.

    Args:
        categories: Any that should come first in results, whether or not they occur.

    >>> from streamseg import segment
    >>> result = segment(["ok"] * 8 + ["ok", "failed"] * 4, 2, family="categorical")
    >>> [s.shares for s in result.segments]
    [{'ok': 1.0, 'failed': 0.0}, {'ok': 0.42857142857142855, 'failed': 0.5714285714285714}]
    """

    name = "categorical"
    takes_words = True
    crowding = "the input has many categories and long quiet stretches"
    crowding_cure = "Merge the rare categories"
    categories: Sequence[Name] = ()

    def __post_init__(self) -> None:
        words = read_words(self.categories, 0)
        if not len(words) == len(words.names) <= MAX_WIDTH:
            raise InvalidValueError(
                f"categories must be up to {MAX_WIDTH:,} different words or whole numbers, "
                f"not {brief(self.categories)}"
            )
        object.__setattr__(self, "categories", tuple(words))

    @cached_property
    def codes(self) -> dict[Name, int]:
        return {name: code for code, name in enumerate(self.categories)}

    @property
    def prepares_points(self) -> bool:
        return True

    @property
    def column_keys(self) -> tuple[Name, ...]:
        return tuple(self.categories)

    @property
    def parameter_count(self) -> int:
        return max(1, len(self.categories) - 1)

    @property
    def noisy_columns(self) -> int:
        return self.parameter_count

    @property
    def support(self) -> Support:
        return Support("categories", 0, MAX_WIDTH - 1, whole=True)

    @property
    def _room(self) -> int:
        """The categories that its solver has room for. It doubles, so that it seldom changes."""
        return 1 << max(1, len(self.categories) - 1).bit_length()

    def coded(self, xs: Any, position: int) -> tuple[Family, Any]:
        words, known = read_words(xs, position), self.codes
        given = words.codes.tolist()
        codes: dict[float, int] = {}
        new: list[Name] = []
        for code in dict.fromkeys(filter(math.isfinite, given)):
            name = words.names[int(code)]
            codes[code] = known.get(name, len(known) + len(new))
            if name not in known:
                new.append(name)
            if codes[code] == MAX_WIDTH:
                raise InvalidValueError(
                    f"value {brief(name)} is one category too many: there may be {MAX_WIDTH:,}, "
                    "so merge the rare ones",
                    position + given.index(code),
                )
        family = Categorical((*self.categories, *new)) if new else self
        return family, np.array(list(map(codes.get, given)), float)

    def new_solver(self, problem: Problem) -> Solver:
        return VectorSolver(problem, "categories", (1.0,), (), self._room)

    def carried_over(self, earlier: Any, solver: Solver) -> dict[str, Any] | None:
        if (more := self._room - earlier._room) == 0:
            return None
        state = solver.export()
        columns, segments = state["nodes"]["columns"], state["segments"]
        state["nodes"]["columns"] = (columns + [[0.0] * len(columns[0])] * more)[
            : len(columns) + more
        ]
        for code in range(earlier._room, self._room):
            segments[f"detail_{code}"] = [0.0] * len(segments["count"])
        return state

    def learnt(self) -> dict[str, Any]:
        return {"categories": list(self.categories)}

    def with_learnt(self, state: Mapping[str, Any]) -> Family:
        return Categorical(state["categories"]) if "categories" in state else self

    def mean_of(self, piece: Mapping[str, Any]) -> Any:
        return piece["details"][: len(self.categories)]

    def parameters(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        return {"shares": dict(zip(self.categories, piece["details"], strict=False))}

    def change(self, before: Segment, after: Segment) -> Step:
        weights = np.array([[before.weight], [after.weight]])
        found = weights * [before.mean, after.mean]
        expected = weights * (found.sum(axis=0) / weights.sum())
        logs = np.log(np.divide(found, expected, out=np.ones(found.shape), where=found > 0))
        gains = np.maximum(0, 2 * (found * logs - found + expected).sum(axis=0)).tolist()
        sizes = tuple(np.subtract(after.mean, before.mean).tolist())
        contributions = dict(zip(self.categories, gains, strict=True))
        return Step(sizes, math.fsum(gains), contributions=contributions)

    def variances_in(self, pieces: Pieces) -> Floats:
        return pieces["scatter"] / pieces["weight"] / self.noisy_columns

    def abruptness(self, pieces: Pieces, variances: Floats) -> Floats:
        return np.zeros(len(variances) - 1)  # one switch is as abrupt as any other

    def effective_width(self, pieces: Pieces, rows: slice) -> float:
        return self.noisy_columns
