"""Counts, text and labels in a form that is safe to show."""

import math
import re
from datetime import date, time
from typing import Any

import numpy as np

# C0 and C1 controls, line separators, direction overrides, lone surrogates and non-characters.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_QUOTED_LENGTH = 60


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey rather than show."""
    return _CONTROLS.sub(lambda match: ascii(match.group())[1:-1], text)


def quoted(text: str) -> str:
    """Text from the input, short enough for a message."""
    return f"'{text}'" if len(text) <= _QUOTED_LENGTH else f"'{text[:_QUOTED_LENGTH]}...'"


def json_ready(label: Any) -> Any:
    """A label as None, a bool, a finite number, text or a list of those."""
    if isinstance(label, np.bool_ | np.number) and not isinstance(label, np.timedelta64):
        label = label.item()
    if isinstance(label, float):
        return label if math.isfinite(label) else None
    if label is None or isinstance(label, int):
        return label
    if isinstance(label, tuple):
        return [json_ready(part) for part in label]
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if type(label).__name__ in ("NaTType", "NAType") or (
        isinstance(label, np.datetime64 | np.timedelta64) and np.isnat(label)
    ):
        return None
    return label.isoformat() if isinstance(label, date | time) else str(label)


def listed(value: Any) -> Any:
    """With lists for tuples and text for keys, as JSON has them."""
    if isinstance(value, dict):
        return {str(name): listed(item) for name, item in value.items()}
    return list(map(listed, value)) if isinstance(value, tuple) else value
