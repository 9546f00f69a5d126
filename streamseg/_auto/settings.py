"""The automatic engine's arguments, checked and in the form that checkpoints hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal

import numpy as np

from streamseg._auto.min_change import Sieve
from streamseg._common.arguments import brief, one_of, real_number, whole_number
from streamseg._core.shared.problem import Pruning
from streamseg._stages.period import checked_period
from streamseg.errors import InvalidTypeError, InvalidValueError

WARMUP, LEAST_WARMUP = 200, 10
FILE_WARMUP = 32_768  # for data that is all there, and need not be answered early
LONGEST_BURST = 7
MAX_WIDTH = 63

Period = int | str | timedelta | None
Amounts = float | Sequence[float]

_PERCENT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*")


@dataclass(frozen=True)
class Settings:
    period: int | str | None
    spikes: bool | int
    min_change: float | str | list[float]
    sensitivity: float
    warmup: int
    trend: bool
    spread: bool
    noise: float | list[float] | None
    min_size: int | None
    pruning: Pruning
    on_missing: Literal["raise", "skip"]
    max_candidates: int | None
    on_limit: Literal["raise", "approximate"]

    def __post_init__(self) -> None:
        def keep(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        keep("period", checked_period(self.period))
        if isinstance(self.spikes, bool | np.bool_):
            keep("spikes", bool(self.spikes))
        else:
            keep("spikes", whole_number("spikes", self.spikes, 0, 200))
        keep("min_change", checked_min_change(self.min_change))
        keep("sensitivity", real_number("sensitivity", self.sensitivity, 1e-3, 1e3))
        keep("warmup", whole_number("warmup", self.warmup, LEAST_WARMUP, 10**7))
        for name in ("trend", "spread"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InvalidTypeError(f"{name} must be True or False, not {brief(value)}")
            keep(name, bool(value))
        if self.noise is not None:
            keep("noise", _amounts("noise", self.noise, 1e-100))
        if self.min_size is not None:
            keep("min_size", whole_number("min_size", self.min_size, 1, 10**8))
        keep("pruning", one_of("pruning", self.pruning, ("full", "border", "none")))
        keep("on_missing", one_of("on_missing", self.on_missing, ("raise", "skip")))
        keep("on_limit", one_of("on_limit", self.on_limit, ("raise", "approximate")))
        if self.max_candidates is not None:
            least = (self.min_size or 1) + 3
            name = f"max_candidates (with min_size={self.min_size or 1})"
            keep("max_candidates", whole_number(name, self.max_candidates, least, 10**9))

    def longest_burst(self, count: int | None = None) -> int:
        """In a whole series of `count` rows, or else in a stream."""
        if self.spikes is not True:
            return int(self.spikes)
        # In a short series, a few values are a fair part of the picture.
        return LONGEST_BURST if count is None else min(max(1, count // 16), LONGEST_BURST)

    def noises(self, width: int) -> Sequence[float | None]:
        return [None] * width if self.noise is None else _each("noise", self.noise, width)

    def sieve(self, width: int) -> Sieve | None:
        if isinstance(self.min_change, str):
            return Sieve((float(self.min_change[:-1]) / 100,) * width, True)
        amounts = _each("min_change", self.min_change, width)
        return Sieve(amounts, False) if any(amounts) else None

    def check_width(self, width: int) -> None:
        if width > MAX_WIDTH:
            raise InvalidValueError(
                f"the automatic engine takes at most {MAX_WIDTH} columns, not {width}; "
                "name a number of segments or a penalty for more"
            )
        self.noises(width)
        self.sieve(width)


def checked_min_change(given: Any) -> float | str | list[float]:
    if not isinstance(given, str):
        return _amounts("min_change", given, 0)
    if not (match := _PERCENT.fullmatch(given)):
        raise InvalidValueError(
            f"min_change must be a number, or a percentage such as '5%', not {brief(given)}"
        )
    return f"{real_number('min_change', float(match[1]), 0, 1e9):.15g}%"


def _amounts(name: str, given: Any, least: float) -> float | list[float]:
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 1):
        return [real_number(name, amount, least, 1e140) for amount in given]
    return real_number(name, given, least, 1e140)


def _each(name: str, amounts: float | list[float], width: int) -> tuple[float, ...]:
    if not isinstance(amounts, list):
        return (amounts,) * width
    if len(amounts) != width:
        raise InvalidValueError(f"{name} has {len(amounts)} entries, but there are {width} columns")
    return tuple(amounts)
