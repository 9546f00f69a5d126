"""How often bursts of spikes begin."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from streamseg._auto.fitting.stage import Boundary, Kind, Options, Signal
from streamseg._auto.rows import Column, Floats
from streamseg._auto.searching.fits import Fit


class TailChange(Kind):
    name, rank, has_interval, of_noise = "tail", 4, True, True
    noun, written_as, has_ratio = "share of spikes", "share", False

    @classmethod
    def sides(cls, at: Boundary) -> tuple[float, float, float]:
        old, new = (fit.spikes / max(1.0, fit.spikes + fit.rows) for fit in at.without_spikes)
        return old, new, 0.0


@dataclass(frozen=True, eq=False)
class Tail(Signal):
    name, switch, kinds = "tail", "spikes", (TailChange,)
    fitted_as, in_pieces = "count", True
    stored: ClassVar = {"unit": (1e-3, 1e9)}

    unit: float  # the variance of a count of bursts, over its mean
    rows_wanted: float = 0.0

    @classmethod
    def fit(cls, column: Column, options: Options) -> Self:
        # Where bursts recur, a screen that varied from fit to fit would move every signal.
        return cls(1.0, math.inf if _onsets(column).sum() > 1 else 0.0)

    def emit(self, column: Column, width: int) -> tuple[Floats, Floats]:
        return _onsets(column), np.full(len(column.values), 1 / (self.unit * width))

    @staticmethod
    def evidence(before: Fit, after: Fit, time: float) -> dict[str, float]:
        def cost(*fits: Fit) -> float:
            spikes, rows = sum(fit.spikes for fit in fits), sum(fit.rows for fit in fits)
            return 2 * spikes * math.log1p(rows / spikes) if spikes else 0.0

        return {"tail": max(0.0, cost(before, after) - cost(before) - cost(after))}


def _onsets(column: Column) -> Floats:
    onsets = column.spikes.astype(float)
    onsets[1:][column.spikes[:-1]] = 0
    return onsets
