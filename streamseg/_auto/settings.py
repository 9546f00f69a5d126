"""The automatic engine's arguments, checked and in the form that checkpoints hold."""

# ruff: noqa: RUF009, since `_setting` makes a field, and not a default

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from datetime import tzinfo
from functools import cached_property, partial
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np

from streamseg._auto.fitting import signals, views  # noqa: F401, since that puts them in use
from streamseg._auto.fitting import spikes as spike_stage
from streamseg._auto.fitting.stage import Needs, Signal, signals_for
from streamseg._auto.searching.min_change import MinChange
from streamseg._common.arguments import (
    amounts,
    brief,
    checked_min_change,
    one_of,
    real_number,
    whole_number,
)
from streamseg._common.periods import checked_periods, is_duration
from streamseg._core.shared.problem import Pruning
from streamseg._results.terms import VIEWS
from streamseg._times import durations
from streamseg.errors import InvalidTypeError, InvalidValueError

WARMUP, LEAST_WARMUP = 200, 10
FILE_WARMUP = 32_768  # for data that is all there, and need not be answered early
LONGEST_BURST = 7

Check = Callable[[str, Any], Any]

_ROWS_FOR_EACH_SPIKE = 16  # in a short series, a few values are a fair part of the picture


def _zone_name(name: str, given: Any) -> str:
    key = getattr(given, "key", given)
    if not isinstance(key, str):
        raise InvalidTypeError(f"{name} must be a name such as 'Europe/Paris', not {brief(given)}")
    try:
        ZoneInfo(key)
    except (LookupError, ValueError, OSError):
        raise InvalidValueError(
            f"{name} {brief(key)} is not in this system's list of zones, which has names such as "
            "'Europe/Paris'; where there is no list, pip install tzdata"
        ) from None
    return key


def _switch(name: str, given: Any) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InvalidTypeError(f"{name} must be True or False, not {brief(given)}")
    return bool(given)


def _switch_or(check: Check) -> Check:
    return lambda name, x: bool(x) if isinstance(x, bool | np.bool_) else check(name, x)


def _optional(check: Check) -> Check:
    return lambda name, given: None if given is None else check(name, given)


def _whole(lowest: int, highest: int) -> Check:
    return partial(whole_number, lowest=lowest, highest=highest)


def _among(*choices: str) -> Check:
    return partial(one_of, choices=choices)


def _setting(check: Check, flag: str = "", help: str = "") -> Any:
    """`flag` is how the command spells it, unless the named models share that flag."""
    return field(metadata={"check": check, "flag": flag, "help": help})


@dataclass(frozen=True)
class Settings:
    """The one table of settings, from which the command's flags are made too."""

    period: int | str | list[Any] | None = _setting(
        lambda _, given: checked_periods(given),
        "--period P",
        "cycles: auto (default), off, 288, 1d or 1d,1w",
    )
    spikes: bool | int = _setting(
        _switch_or(_whole(0, spike_stage.LONGEST_BURST)),
        "--spikes N",
        "the longest burst to set aside, or off",
    )
    min_change: float | str | list[float] = _setting(
        lambda _, given: checked_min_change(given),
        "--min-change X",
        "the least to report, as 2.5 or 5%",
    )
    sensitivity: float = _setting(
        partial(real_number, lowest=1e-3, highest=1e3),
        "--sensitivity S",
        "2 finds more, 0.5 fewer (default: 1)",
    )
    warmup: int = _setting(_whole(LEAST_WARMUP, 10**7))
    trend: bool = _setting(_switch, "--no-trend", "fit levels only, never lines")
    spread: bool = _setting(_switch, "--no-spread", "ignore a change of spread alone")
    noise: float | list[float] | None = _setting(
        _optional(partial(amounts, least=1e-100)),
        "--noise SD",
        "the noise's long-run standard deviation",
    )
    min_size: int | None = _setting(_optional(_whole(1, 10**8)))
    pruning: Pruning = _setting(_among("full", "border", "none"))
    on_missing: Literal["raise", "skip"] = _setting(_among("raise", "skip"))
    max_candidates: int | None = _setting(_optional(_whole(1, 10**9)))
    on_limit: Literal["raise", "approximate"] = _setting(_among("raise", "approximate"))
    view: str = _setting(
        lambda name, given: one_of(name, given, choices=("auto", *VIEWS)),
        "--view V",
        "what to segment: auto (default), values, rate or log",
    )
    clock: bool = _setting(_switch, "--no-clock", "go by row, even where the labels are times")
    timezone: str | None = _setting(
        _optional(_zone_name), "--timezone ZONE", "whose days the times follow, as Europe/Paris"
    )
    events: bool = _setting(_switch)
    shape: bool = _setting(_switch, "--shape", "also find changes of waveform, rhythm or frequency")
    on_late: Literal["warn", "skip"] = _setting(_among("warn", "skip"))

    def __post_init__(self) -> None:
        for each in fields(self):
            vars(self)[each.name] = each.metadata["check"](each.name, getattr(self, each.name))
        if self.max_candidates is not None:
            name = f"max_candidates (with min_size={self.min_size or 1})"
            whole_number(name, self.max_candidates, (self.min_size or 1) + 3, 10**9)
        if self.durations and not self.clock:
            raise InvalidValueError(
                f"a period of {brief(self.period)} needs the clock; "
                "to go by row, give it as a number of values"
            )

    @cached_property
    def signals(self) -> tuple[type[Signal], ...]:
        return signals_for(self)

    @cached_property
    def needs(self) -> Needs:
        return Needs.of(self.signals)

    @property
    def named_periods(self) -> list[Any]:
        named = self.period if isinstance(self.period, list) else [self.period]
        return [period for period in named if period not in ("auto", None)]

    @cached_property
    def row_periods(self) -> list[int]:
        return [period for period in self.named_periods if isinstance(period, int)]

    @cached_property
    def durations(self) -> list[float]:
        """The named periods that are in time, in microseconds."""
        return sorted(durations.parsed(each) for each in self.named_periods if is_duration(each))

    @cached_property
    def zone(self) -> tzinfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None

    def longest_burst(self, count: int | None = None) -> int:
        """In a whole series of `count` rows, or else in a stream."""
        if self.spikes is not True:
            return int(self.spikes)
        most = LONGEST_BURST if count is None else max(1, count // _ROWS_FOR_EACH_SPIKE)
        # An excursion that may not be a segment is a burst, or it would drag its neighbours in.
        return min(
            max(min(most, LONGEST_BURST), (self.min_size or 0) - 1), spike_stage.LONGEST_BURST
        )

    def noises(self, width: int) -> Sequence[float | None]:
        return [None] * width if self.noise is None else _each("noise", self.noise, width)

    def least_change(self, width: int) -> MinChange | None:
        if isinstance(self.min_change, str):
            return MinChange((float(self.min_change[:-1]) / 100,) * width, True)
        least = _each("min_change", self.min_change, width)
        return MinChange(least, False) if any(least) else None

    def check_width(self, width: int) -> None:
        self.noises(width)
        self.least_change(width)


FLAGS = {each.name: each.metadata for each in fields(Settings) if each.metadata["flag"]}


def _each(name: str, given: float | list[float], width: int) -> tuple[float, ...]:
    if not isinstance(given, list):
        return (given,) * width
    if len(given) != width:
        raise InvalidValueError(f"{name} has {len(given)} entries, but there are {width} columns")
    return tuple(given)
