"""What the models of how columns vary together share."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from streamseg._core.vector.nodes import MATRIX_WIDTH
from streamseg._inputs.rows import Columns, Name, WidthError, checked_columns, layout_of
from streamseg.families._base import MODERATE, Family, Pieces, Support

if TYPE_CHECKING:
    from streamseg._inputs.inputs import Floats


class Joint(Family):
    """Its points are rows of 2 to `MATRIX_WIDTH` columns."""

    crowding = "the input has a long stretch without a change"
    crowding_cure = "Segment it in parts"
    for_one_column: ClassVar[str]  # the family to use instead
    columns: Sequence[Name] | int | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", checked_columns(self.columns))
        if self.layout:
            self._check_width(self.width, None)

    @property
    def layout(self) -> Columns | None:
        return layout_of(self.columns)

    @property
    def prepares_points(self) -> bool:
        return not self.layout

    @property
    def support(self) -> Support:
        return MODERATE

    def for_columns(self, columns: Columns, position: int | None = None) -> Family:
        self._check_width(columns.width, position)
        return dataclasses.replace(self, columns=columns.names or columns.width)  # type: ignore[type-var]

    def prepared(self, values: Floats, position: int) -> tuple[Family, Floats]:
        if not self.layout and not np.isnan(values).all():
            self._check_width(1, position)
        return self, values

    def mean_of(self, piece: Mapping[str, Any]) -> Any:
        return piece["details"][: self.width]

    def abruptness(self, pieces: Pieces, variances: Floats) -> Floats:
        return np.zeros(len(variances) - 1)  # the solver measures no jump in what is fitted

    def _check_width(self, width: int, position: int | None) -> None:
        if not 2 <= width <= MATRIX_WIDTH:
            advice = f"; for one, use the {self.for_one_column} family" if width == 1 else ""
            raise WidthError(
                f"the {self.name} family takes from 2 to {MATRIX_WIDTH} columns, "
                f"not {width}{advice}",
                position,
            )


def upper_triangle(entries: Sequence[float], width: int) -> Floats:
    """The matrix that a solver gives row by row."""
    matrix = np.zeros((width, width))
    matrix[np.triu_indices(width)] = entries
    return matrix


def shared_out(gain: float, claims: Floats) -> list[float]:
    """A gain in parts that are in proportion to the claims."""
    claims = np.maximum(np.nan_to_num(claims), 0)
    claims = claims / claims.max() if claims.any() else np.ones(len(claims))
    return (gain * claims / claims.sum()).tolist()
