"""Durations as users write them, such as "1d", and as microseconds."""

import re

SECOND, MINUTE, HOUR, DAY = 1e6, 60e6, 3600e6, 86_400e6
WEEK, YEAR = 7 * DAY, 365.25 * DAY
UNITS = {"ms": 1e3, "s": SECOND, "min": MINUTE, "h": HOUR, "d": DAY, "w": WEEK, "y": YEAR}

_DURATION = re.compile(rf"\s*(\d+\.?\d*|\.\d+)\s*({'|'.join(UNITS)})\s*", re.IGNORECASE)


def parsed(text: str) -> float:
    """Its microseconds, or 0 if it is no duration."""
    match = _DURATION.fullmatch(text)
    return float(match[1]) * UNITS[match[2].lower()] if match else 0.0


def written(microseconds: float, digits: int = 6) -> str:
    """In the largest unit of which it is a whole number, or else at least two."""
    for name, size in reversed(UNITS.items()):
        count = microseconds / size
        is_whole = count >= 1 and count % 1 == 0
        if is_whole or (count >= 2 and name != "w"):
            return f"{float(f'{count:.{digits}g}'):g}{name}"
    return f"{microseconds / UNITS['ms']:.{digits}g}ms"
