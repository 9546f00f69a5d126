"""The types of the settings that functions pass on to an engine's constructor."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Literal, TypedDict

from streamseg._core.shared.problem import Pruning
from streamseg._engine.exact import OnLimit, OnMissing
from streamseg._inputs.late import OnLate
from streamseg.families import Family

Period = int | str | timedelta | Sequence[int | str | timedelta] | None
ViewName = Literal["auto", "values", "rate", "log"]
Amounts = float | Sequence[float]


class SolverOptions(TypedDict, total=False):
    min_size: int | None
    pruning: Pruning
    max_candidates: int
    on_limit: OnLimit


class AutoOptions(TypedDict, total=False):
    period: Period
    spikes: bool | int
    min_change: Amounts | str
    sensitivity: float
    warmup: int
    trend: bool
    spread: bool
    noise: Amounts | None
    view: ViewName
    clock: bool
    timezone: str | None
    shape: bool
    on_late: OnLate


class SegmentOptions(SolverOptions, AutoOptions, total=False):
    max_segments: int
    family: str | Family
    on_missing: OnMissing
