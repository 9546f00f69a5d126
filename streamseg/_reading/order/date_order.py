"""Settling whether a date such as 01/02/03 has the day, the month or the year first."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamseg._times import DATE_ORDERS

Floats = NDArray[np.float64]

OPEN = -1
_YEAR_FIRST = DATE_ORDERS.index("ymd")
_LESS_EVEN = 4  # well above the 31 to 28 of months, and the 3 to 1 of weekends


class DateOrder:
    """Judges each row by the rows up to it, so that nothing depends on where batches are cut.

    An order is an index into DATE_ORDERS. The first that is settled stays `preferred`, and gives
    way only while it makes fewer dates than another.
    """

    def __init__(self, preferred: int = OPEN) -> None:
        self.preferred = preferred
        # Under each order: the latest time, and then what `_likeliest` takes.
        self._totals = np.full((5, len(DATE_ORDERS)), np.nan)
        self._totals[1] = 0

    @property
    def settled(self) -> int:
        return int(self._orders(self._totals[1:, :, None])[0])

    @property
    def likeliest(self) -> int:
        """By all the rows so far, whatever is preferred."""
        return int(_likeliest(*self._totals[1:, :, None])[0])

    @property
    def is_judgement(self) -> bool:
        """Whether it is settled, though the day and the month could change places."""
        impossible = self._totals[1]
        return self.settled in (0, 1) and impossible[0] == impossible[1]

    def see(self, times: Floats) -> int | NDArray[np.intp]:
        """The order of each row, or of them all. `times` has a row for each order."""
        last, impossible, highest, lowest, shortest = self._totals[:, :, None]
        unread = np.isnan(times)
        if (at := self.preferred) != OPEN and not (impossible[at] or unread[at].any()):
            self._totals[1] += unread.sum(axis=1)  # the usual case, made quick
            return at
        known = np.hstack([last, times])
        latest = np.where(np.isnan(known), 0, np.arange(known.shape[1]))
        known = np.take_along_axis(known, np.maximum.accumulate(latest, axis=1), axis=1)
        steps = np.diff(known)
        steps[steps == 0] = np.nan
        totals = np.array(
            [
                impossible + np.cumsum(unread & ~unread.all(axis=0), axis=1),
                np.fmax(highest, np.fmax.accumulate(steps, axis=1)),
                np.fmin(lowest, np.fmin.accumulate(steps, axis=1)),
                np.fmin(shortest, np.fmin.accumulate(abs(steps), axis=1)),
            ]
        )
        self._totals = np.vstack([known[:, -1], totals[:, :, -1]])
        orders = self._orders(totals)
        if self.preferred == OPEN and (orders != OPEN).any():
            first = int((orders != OPEN).argmax())
            self.preferred = int(orders[first])
            orders[first:] = self._orders(totals[:, :, first:])
        return orders

    def state(self) -> dict[str, Any]:
        totals = [None if np.isnan(total) else total for total in self._totals.ravel().tolist()]
        return {"preferred": self.preferred, "totals": totals}

    def restore(self, state: dict[str, Any]) -> None:
        self.preferred = range(OPEN, len(DATE_ORDERS)).index(state["preferred"]) + OPEN
        self._totals = np.array(state["totals"], float).reshape(self._totals.shape)

    def _orders(self, totals: Floats) -> NDArray[np.intp]:
        orders = _likeliest(*totals)
        if self.preferred != OPEN:
            orders[totals[0, self.preferred] == totals[0].min(axis=0)] = self.preferred
        return orders


def _likeliest(
    impossible: Floats, highest: Floats, lowest: Floats, shortest: Floats
) -> NDArray[np.intp]:
    """The order that makes the most dates, then runs one way, then runs on most evenly.

    It takes the count of cells that are no date, and the extremes of the steps between dates.
    """
    left = impossible == impossible.min(axis=0)
    one_way = left & ~((highest > 0) & (lowest < 0))
    left = np.where(one_way.any(axis=0), one_way, left)
    longest = np.fmax(highest, -lowest)
    unevenness = np.where(left, np.nan_to_num(longest / shortest, nan=1), np.inf)
    left &= unevenness < _LESS_EVEN * unevenness.min(axis=0)
    # Nearly any 13/03/25 can be read with the year first, but then its days become years.
    left[_YEAR_FIRST] &= ~(left & (longest < longest[_YEAR_FIRST])).any(axis=0)
    return np.where(left.sum(axis=0) == 1, left.argmax(axis=0), OPEN)
