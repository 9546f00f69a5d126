"""Checks on settings, with messages that name the argument."""

import numbers
import reprlib
from collections.abc import Collection
from decimal import Decimal
from typing import Any, TypeVar, cast

from streamseg.errors import InvalidTypeError, InvalidValueError

_Name = TypeVar("_Name", bound=str)

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 60


def brief(value: Any) -> str:
    """A repr of bounded length for a message."""
    try:
        return _BRIEF.repr(value)
    except ValueError:  # an integer with too many digits to print
        return f"a huge {type(value).__name__}"


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):
        raise InvalidTypeError(f"{name} must be an integer, not {brief(value)}")
    if not lowest <= int(value) <= highest:
        raise InvalidValueError(f"{name} must be from {lowest} to {highest:,}, not {brief(value)}")
    return int(value)


def real_number(name: str, value: Any, lowest: float, highest: float) -> float:
    if isinstance(value, bool) or not isinstance(value, float | numbers.Real | Decimal):
        raise InvalidTypeError(f"{name} must be a number, not {brief(value)}")
    try:
        if lowest <= float(value) <= highest:
            return float(value)
    except (OverflowError, ValueError):
        pass
    raise InvalidValueError(f"{name} must be from {lowest:g} to {highest:g}, not {brief(value)}")


def one_of(name: str, value: Any, choices: Collection[_Name]) -> _Name:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InvalidValueError(f"{name} must be one of {listed}, not {brief(value)}")
    return cast(_Name, str(value))
