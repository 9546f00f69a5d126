"""Observed rows, as parallel arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Stretch:
    positions: NDArray[np.int64]
    values: Floats  # one column for each of the stream's
    weights: Floats

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, part: slice | NDArray[np.bool_]) -> "Stretch":
        return Stretch(self.positions[part], self.values[part], self.weights[part])

    def __add__(self, later: "Stretch") -> "Stretch":
        if not len(self):
            return later
        return Stretch(
            np.concatenate([self.positions, later.positions]),
            np.concatenate([self.values, later.values]),
            np.concatenate([self.weights, later.weights]),
        )


class History(NamedTuple):
    """A stretch at rest, which spends no memory on consecutive positions or on weights of 1."""

    first: int
    values: Floats
    positions: NDArray[np.int64] | None = None
    weights: Floats | None = None

    @classmethod
    def of(cls, rows: Stretch) -> "History":
        first = int(rows.positions[0])
        consecutive = rows.positions[-1] - first + 1 == len(rows)
        return cls(
            first,
            rows.values.copy(),
            None if consecutive else rows.positions.copy(),
            None if (rows.weights == 1).all() else rows.weights.copy(),
        )

    def stretch(self) -> Stretch:
        count = len(self.values)
        return Stretch(
            np.arange(self.first, self.first + count) if self.positions is None else self.positions,
            self.values,
            np.ones(count) if self.weights is None else self.weights,
        )
