"""A column of dates written as text, in each order of day, month and year that it may have."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from streamseg._times import digits, grammar
from streamseg._times.durations import DAY

DATE_ORDERS = ("dmy", "mdy", "ymd")
Floats = NDArray[np.float64]
Spans = NDArray[np.longlong]


def packed(texts: Iterable[str]) -> tuple[bytes, Spans]:
    """Texts as one run of bytes, and where each starts and stops. A line end follows each."""
    encoded = [text.encode(errors="replace") for text in texts]
    lengths = np.fromiter(map(len, encoded), np.longlong, len(encoded))
    stops = np.cumsum(lengths + 1) - 1
    return b"\n".join([*encoded, b""]), np.column_stack([stops - lengths, stops])


class DateColumn:
    """Reads a column in pieces, and narrows down how its dates such as 01/02/03 are meant."""

    def __init__(self, order: str | None = None) -> None:
        self._given = order
        self._impossible = np.zeros(len(DATE_ORDERS), np.int64)  # cells, under each order
        self._lows = np.full(len(DATE_ORDERS), np.inf)
        self._highs = -self._lows
        self.needs_order = False  # whether any date has been met that starts with no full year
        self.cycle: float | None = DAY  # after which times without a date or a year come again
        self.is_dotted = False

    def read(self, data: bytes, spans: Spans) -> Floats:
        """Microseconds since 1970, or NaN, with a row for each of DATE_ORDERS."""
        times = np.empty((len(DATE_ORDERS), len(spans)))
        for shape, form in digits.read(data, spans, times).items():
            if form.has_date and self.cycle:
                self.cycle = None if form.has_year else 366 * DAY
            if grammar.THIRD in form.fields:
                self.needs_order = True
                self.is_dotted = b"." in shape[:3]
        if self.needs_order and len(spans):
            self._impossible += np.isnan(times).sum(axis=1)
            self._lows = np.fmin(self._lows, np.fmin.reduce(times, axis=1))
            self._highs = np.fmax(self._highs, np.fmax.reduce(times, axis=1))
        return times

    @property
    def orders(self) -> list[int]:
        """The rows of `read` that the cells so far leave open: those that make the most dates."""
        if not self.needs_order:
            return [0]
        if self._given:
            return [DATE_ORDERS.index(self._given)]
        orders = np.flatnonzero(self._impossible == self._impossible.min()).tolist()
        # Nearly any 13/03/25 can be read with the year first, but then its days become years.
        lengths = self._highs - self._lows
        if 2 in orders[1:] and lengths[2] >= lengths[orders[:-1]].min():
            orders.pop()
        return orders
