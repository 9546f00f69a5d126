"""The time of each row, as the whole column shows that its labels are meant."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamseg._reading.cells import cells
from streamseg._reading.order.date_order import OPEN, DateOrder, Floats
from streamseg._reading.order.timeline import Timeline
from streamseg._reading.reader import Batch, Schema
from streamseg._times import DATE_ORDERS, readings

_YEAR_NAME = re.compile(r"year|yr|jahr|année|año|ano|dat|年")
_YEAR_DIGITS, _ALL_DIGITS = 4, 14  # of 20250307093000
_LATEST = 2.0**62  # microseconds


class RowTimes:
    """Takes every batch in the order in which they are given out.

    `given` is the order of dates that a flag names, and `likely` one that looking ahead found.
    """

    def __init__(self, given: str | None, likely: str | None) -> None:
        self._given = given
        self.order = DateOrder(DATE_ORDERS.index(likely) if likely else OPEN)
        self._last: float | None = None  # of times that start again each day or year
        # The first number shows what all are: dates of so many digits, or counts of so many
        # microseconds since 1970. Both are 0 for numbers that are no times.
        self._digits, self._unit = 0, math.nan

    @property
    def date_order(self) -> str | None:
        return self._given or (None if (at := self.order.settled) == OPEN else DATE_ORDERS[at])

    def stamp(self, batch: Batch, schema: Schema, timeline: Timeline, read: Floats | None) -> None:
        """Set `batch.times`. `read` is what the timeline has read of the labels, if it has."""
        if batch.times is not None or batch.labels is None or not schema.roles.is_time:
            return
        read = timeline.read(batch) if read is None else read
        times: Floats | None
        if read is None:
            times = np.full(len(batch), np.nan) if timeline.kind == cells.EMPTY else None
        elif timeline.kind == cells.NUMBER:
            times = self._from_numbers(read[0], schema.names[schema.roles.time[0]])
        elif timeline.cycle:
            times = self._unwrapped(read[0].copy(), timeline.cycle)
        else:
            times = self._in_order(read) if timeline.dates.needs_order else read[0]
        if times is not None:
            with np.errstate(invalid="ignore"):
                batch.times = times.astype(np.int64).view("datetime64[us]")
            batch.times[np.isnan(times)] = np.datetime64("NaT", "us")

    def state(self) -> dict[str, Any]:
        unit = None if math.isnan(self._unit) else self._unit
        return {"last": self._last, "digits": self._digits, "unit": unit, **self.order.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self.order.restore(state)
        self._last = None if state["last"] is None else float(state["last"])
        self._digits = int(state["digits"])
        self._unit = math.nan if state["unit"] is None else float(state["unit"])

    def _in_order(self, read: Floats) -> Floats:
        orders = DATE_ORDERS.index(self._given) if self._given else self.order.see(read)
        if isinstance(orders, int):
            return read[orders]
        is_known = (orders != OPEN) | (read == read[0]).all(axis=0)
        return np.where(is_known, read[orders, np.arange(len(orders))], np.nan)

    def _unwrapped(self, times: Floats, cycle: float) -> Floats:
        if (known := ~np.isnan(times)).any():
            last = times[known][0] if self._last is None else self._last
            times[known] = np.unwrap(np.append(last, times[known]), period=cycle)[1:]
            self._last = float(times[known][-1])
        return times

    def _from_numbers(self, numbers: Floats, name: str) -> Floats | None:
        if math.isnan(self._unit) and len(known := numbers[np.isfinite(numbers)]):
            self._digits, self._unit = _meaning(int(known[0]), name)
        if self._digits:
            return _from_digits(numbers, self._digits)
        if self._unit == 0:
            return None
        with np.errstate(over="ignore"):
            times = np.rint(numbers * self._unit)
        return np.where(abs(times) < _LATEST, times, np.nan)


def _meaning(number: int, name: str) -> tuple[int, float]:
    digits, found = len(str(number)), readings([number])
    if not found:
        return 0, 0
    if digits == _YEAR_DIGITS:  # unless the name says so, it may count anything
        return digits if _YEAR_NAME.search(cells.fold(name)) else 0, 0
    if readings([number], counts=False):
        return digits, 0
    return 0, 1000.0 ** round(math.log(int(found[0].view(np.int64)[0]) / number, 1000))


def _from_digits(numbers: Floats, digits: int) -> Floats:
    """Years, or dates such as 20250307 with any hours, minutes and seconds after them."""
    fits = (10 ** (digits - 1) <= numbers) & (numbers < 10**digits)
    fits &= numbers == np.floor(numbers)
    rest: NDArray[np.int64] = np.where(fits, numbers, 0).astype(np.int64)
    rest = rest * 10 ** (_ALL_DIGITS - digits) + 101_000_000 * (digits == _YEAR_DIGITS)
    month, day, hour, minute, second = (rest // 100**place % 100 for place in range(4, -1, -1))
    months = (12 * (rest // 100**5 - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    fits &= (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    seconds = ((24 * days.view(np.int64) + hour) * 60 + minute) * 60 + second
    return np.where(fits, seconds * 1e6, np.nan)
