"""A signal from outside the package: whether each step turns back from the one before."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from streamseg._auto.fitting.stage import VARIANCE, Kind, Signal, precisions


class ZigzagChange(Kind):
    name, noun = "zigzag", "pattern of turns"


@dataclass(frozen=True, eq=False)
class Zigzag(Signal):
    name, kinds = "zigzag", (ZigzagChange,)
    stored: ClassVar = {"unit": VARIANCE}

    unit: float

    @classmethod
    def fit(cls, column, options):
        return cls(0.25)  # the most that a share can vary

    def emit(self, column, width):
        steps = np.diff(column.screened, prepend=column.screened[0], append=column.screened[-1])
        return 1.0 * (steps[1:] * steps[:-1] < 0), precisions(np.ones(len(steps) - 1), self.unit)
