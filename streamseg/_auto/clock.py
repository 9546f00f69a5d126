"""Labels that are times, turned into the times of rows.

Elapsed time never falls. It stands still while the labels are behind, unless they are so far
behind that their clock must have been set back, and then it runs on from there. A row without a
time follows the one before it at the usual pace.
"""

from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t

from streamseg._auto.rows import Rows
from streamseg._times.stamps import Stamps

SET_BACK = cython.declare(cython.double, 64)  # rows, at the usual pace


class Clock(NamedTuple):
    """Its times are microseconds."""

    pace: float  # between positions
    orders: tuple[int, ...]  # those in which dates such as 01/02/03 may still be meant
    # Of the latest row that had a time:
    position: int
    utc: tuple[float, ...]  # in each of those orders
    wall: float
    elapsed: float
    latest: float  # the greatest elapsed time of any row

    @classmethod
    def of(cls, positions: np.ndarray, stamps: Stamps) -> "Clock | None":
        """One that starts at the first of these rows, if most of them have times that advance."""
        found = {}
        for order, utc in enumerate(stamps.utc):
            known = ~np.isnan(utc)
            steps = np.diff(utc[known]) / np.diff(positions[known])
            if np.count_nonzero(steps > 0) >= max(1, (len(positions) - 1) / 2):
                pace = max(1.0, float(np.round(np.median(steps[steps > 0]))))
                found[order] = -len(steps), float(np.abs(steps / pace - 1).sum()), pace
        if not found:
            return None
        best = min(found.values())  # the most dates, and of those the evenest
        orders = tuple(order for order in found if found[order] == best)
        first = int(np.argmax(~np.isnan(stamps.utc[list(orders)]).any(axis=0)))
        lead = best[2] * float(positions[first] - positions[0] + 1)
        starts = tuple((stamps.utc[list(orders), first] - lead).tolist())
        if np.isnan(starts).any():
            return None
        wall = starts[0] + float(stamps.offsets[first])
        return cls(best[2], orders, int(positions[0]) - 1, starts, wall, -best[2], 0.0)

    def timed(self, rows: Rows, stamps: Stamps) -> "tuple[Clock, Rows]":
        """The clock after these rows, and the rows with their times."""
        if len(self.orders) > 1 and (choice := self._first_choice(stamps)):
            row, index = choice
            clock, before = (
                self.timed(rows[:row], stamps.part(slice(row))) if row else (self, rows[:0])
            )
            clock = clock._replace(orders=(self.orders[index],), utc=(clock.utc[index],))
            clock, after = clock.timed(rows[row:], stamps.part(slice(row, None)))
            return clock, before + after
        ticker, utc = Ticker(self), stamps.utc[self.orders[0]]
        times, wall = ticker.run(rows.positions, utc, stamps.offsets)
        known = np.flatnonzero(utc == utc)
        utcs = tuple(stamps.utc[self.orders, known[-1]].tolist()) if len(known) else self.utc
        clock = Clock(self.pace, self.orders, ticker.position, utcs, *ticker.times())
        return clock, Rows(rows.positions, times, wall, rows.values, rows.weights)

    def _first_choice(self, stamps: Stamps) -> tuple[int, int] | None:
        """The first row on which the orders differ, and the one that then takes the least step."""
        passed = stamps.utc[list(self.orders)] - np.array(self.utc)[:, None]
        differ = ~np.isnan(passed).all(axis=0) & (passed != passed[0]).any(axis=0)
        if not differ.any():
            return None
        row = int(np.argmax(differ))
        return row, int(np.nanargmin(np.abs(passed[:, row])))


@cython.final
@cython.cclass
class Ticker:
    """A clock that runs on, a row at a time, in its first order of dates."""

    position = cython.declare(int64_t, visibility="readonly")
    pace: cython.double
    utc: cython.double
    wall: cython.double
    elapsed: cython.double
    # Of the latest row:
    row_time = cython.declare(cython.double, visibility="readonly")
    row_wall = cython.declare(cython.double, visibility="readonly")

    def __init__(self, clock: Any) -> None:
        self.pace, _, self.position, (self.utc, *_), self.wall, self.elapsed, self.row_time = clock

    def times(self) -> tuple:
        """The last three fields of a `Clock`."""
        return self.wall, self.elapsed, self.row_time

    @cython.ccall
    def advance(self, position: int64_t, utc: cython.double, offset: cython.double) -> cython.void:
        """To a row whose time may be NaN."""
        if utc == utc:
            step: cython.double = utc - self.utc
            self.elapsed += self.pace if step < -SET_BACK * self.pace else step
            self.position, self.utc, self.wall = position, utc, utc + offset
        since: cython.double = (position - self.position) * self.pace
        self.row_time, self.row_wall = max(self.row_time, self.elapsed + since), self.wall + since

    def run(
        self,
        positions: cython.const[int64_t][:],
        utc: cython.const[cython.double][:],
        offsets: cython.const[cython.double][:],
    ) -> Any:
        """The elapsed time and the wall clock of each of some rows."""
        if not positions.shape[0] == utc.shape[0] == offsets.shape[0]:
            raise ValueError("the arrays differ in length")
        found = np.empty((2, positions.shape[0]))
        out: cython.double[:, ::1] = found
        row: cython.Py_ssize_t
        for row in range(positions.shape[0]):
            self.advance(positions[row], utc[row], offsets[row])
            out[0, row], out[1, row] = self.row_time, self.row_wall
        return found
