"""A cycle's length as users name it: a number of positions, or a duration such as "1d"."""

import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from streamseg._common.arguments import brief, whole_number
from streamseg._times import readings
from streamseg.errors import InvalidValueError

LONGEST_PERIOD = 100_000

_DURATION = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(ms|s|min|h|d|w|y)\s*", re.IGNORECASE)
_SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400, "w": 604800, "y": 31557600}


def checked_period(period: Any) -> int | str | None:
    """A number of positions, a duration as text, "auto", or None for no cycle."""
    if period is None or period is False:
        return None
    if isinstance(period, np.timedelta64):
        period = period.astype("timedelta64[us]").item()
    if isinstance(period, timedelta):
        period = f"{period.total_seconds():f}".rstrip("0").rstrip(".") + "s"
    if not isinstance(period, str):
        return whole_number("period", period, 2, LONGEST_PERIOD)
    if period != "auto" and not (_DURATION.fullmatch(period) and _seconds(period) > 0):
        raise InvalidValueError(
            "period must be 'auto', None, a number of values, or a duration such as '1d' "
            f"(in {', '.join(_SECONDS)}), not {brief(period)}"
        )
    return period


def is_duration(period: int | str | None) -> bool:
    return isinstance(period, str) and period != "auto"


def _seconds(duration: str) -> float:
    match = _DURATION.fullmatch(duration)
    assert match
    return float(match[1]) * _SECONDS[match[2].lower()]


def needs_times(duration: str, found: str) -> InvalidValueError:
    return InvalidValueError(
        f"a period of {duration} needs times as labels, and {found}; "
        "give the times, or the period as a number of values"
    )


def length_of(duration: str, positions: Sequence[int], labels: Sequence[Any]) -> int:
    """The positions in a duration, judging by the labels at some of them."""
    lengths = {_length(_seconds(duration), np.array(positions), t) for t in readings(list(labels))}
    if not lengths:
        raise needs_times(duration, f"{brief(labels[0])} is not one")
    if len(lengths) > 1:
        raise needs_times(duration, f"{brief(labels[0])} could have its day or its month first")
    length = lengths.pop()
    if not (1.9 <= length <= LONGEST_PERIOD and abs(length - round(length)) <= 0.05 * length):
        raise InvalidValueError(
            f"at the pace of these times a period of {duration} is {length:.4g} values, "
            f"and it must be a whole number from 2 to {LONGEST_PERIOD:,}"
        )
    return round(length)


def _length(duration: float, positions: Any, times: Any) -> float:
    known = ~np.isnat(times)
    positions, seconds = positions[known], times[known].astype(np.int64) / 1e6
    if len(seconds) < 2:
        return 0.0
    pace = float(np.median(np.diff(seconds) / np.diff(positions)))
    if not pace > 0:
        return 0.0
    # Where the sample spans the duration, count: a week of working days has five.
    ends = np.searchsorted(seconds, seconds + duration - pace / 2)
    within = ends < len(seconds)
    if within.any() and (np.diff(seconds) >= 0).all():
        return float(np.round(np.median(positions[ends[within]] - positions[within])))
    return duration / pace
