"""Noticing numbers such as -9999 that stand for a missing value.

There is a note if one lies more than half its own size away from all the other values. A number
above -99 is a likelier value, so it must also lie further from them than their range is wide.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamseg._common.display import counted
from streamseg._reading.reader import Batch

_NINES = ["99.9", "99.99", "99.999", "999.9", "999.99", "9999.9", "9999.99", "99999.9"]
_NINES += ["9" * count for count in range(3, 10)]
_USUAL = [*_NINES, *(f"-{text}" for text in _NINES), "-1", "-99", "-9.99", "-999.25", "-8888"]
_USUAL += ["-7777", "-6999", "-32768", "-32767", "32767", "65535", "2147483647", "-2147483648"]
_USUAL += ["4294967295", "1e20", "1e30", "-1e30", "9.9e37", "9.96921e36", "-3.4028235e38"]
_TEXTS = {float(kind(text)): text for text in _USUAL for kind in (np.float32, np.float64)}
_VALUES = np.array(sorted(_TEXTS))
_CLEARLY_NEGATIVE = -99


@dataclass
class Sentinels:
    """One column's usual sentinels so far, and the range of its other values. Plain data."""

    others: int = 0
    low: float = 0.0
    high: float = 0.0
    seen: dict[str, list[Any]] = field(default_factory=dict)  # how often, and where first

    def see(self, values: NDArray[np.float64], batch: Batch) -> None:
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        rest = values
        for sentinel in _VALUES[(low <= _VALUES) & (high >= _VALUES)].tolist():
            if count := int(np.count_nonzero(rows := values == sentinel)):
                first = [0, batch.places[int(rows.argmax())]]
                self.seen.setdefault(_TEXTS[sentinel], first)[0] += count
                rest = np.where(rows, np.nan, rest)
        if rest is not values:
            low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
        if not np.isnan(low):
            self.low = float(min(low, self.low) if self.others else low)
            self.high = float(max(high, self.high) if self.others else high)
            self.others += int(np.count_nonzero(rest == rest))

    def notes(self, column: str) -> Iterator[tuple[str, str]]:
        """A topic and a note for each that lies far outside the rest."""
        for text, (count, place) in self.seen.items() if self.others else ():
            value = float(text)
            gap = max(self.low - value, value - self.high)
            if gap > abs(value) / 2 and (value <= _CLEARLY_NEGATIVE or gap > self.high - self.low):
                flag = f"--missing{'=' if value < 0 and 'e' in text else ' '}{text}"
                yield (
                    f"{text} in {column}",
                    f"{column} has {text} at {place} ({counted(count, 'row')} in all), far outside "
                    f"its other values ({self.low:.6g} to {self.high:.6g}); "
                    f"if that marks a missing value, give {flag}",
                )
