"""The alert test for one column: is the latest move larger than this series' own moves?

It needs no fitted stage and no later row, and what it keeps is bounded.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import copysign, fabs, hypot, sqrt
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._auto.alerting.baseline import (
    BEFORE,
    GAP,
    SAMPLES,
    Baseline,
    append,
    kept_rows,
    median,
    middle,
)
from cython.cimports.streamseg._core.shared.quickselect import quickselect

from streamseg._auto.alerting.baseline import IMPOSSIBLE
from streamseg._checkpoint.checks import require, within

Size = cython.typedef(cython.Py_ssize_t)
Doubles = cython.typedef(cython.const[cython.double][::1])

# A move must be this many usual ones, and this many standard deviations of the plain noise.
THRESHOLD = cython.declare(cython.double, 3.0)
NOISE = cython.declare(cython.double, 2.8)
# It should show in a plot, so this share of the series' standard deviation joins the usual move.
VISIBLE_SHARE = cython.declare(cython.double, 0.15)
# A series that often alerts needs larger moves: each alert adds this share, for about so many rows.
BACKOFF = cython.declare(cython.double, 0.2)
BACKOFF_ROWS = cython.declare(cython.double, 16_000)
# Those two raise the usual move at most by this factor, so a clean step is always told.
MOST_RAISE = cython.declare(cython.double, 2.0)
# Gaussian wander often just reaches the threshold, so the search is helped only beyond this.
MARGIN = cython.declare(cython.double, 1.1)
# A row has left the old level once it has made this share of the move.
DEPARTED = cython.declare(cython.double, 0.2)
# For so many rows after an alert its end is watched for, and the baselines do not learn.
INCIDENT = cython.declare(cython.double, 128)

Tally = cython.struct(
    rows=cython.double,
    mean=cython.double,
    variance=cython.double,
    alerts=cython.double,  # lately
    last_fall=cython.double,  # the latest row at which a fall that was told still showed
    last_rise=cython.double,
    # Of the latest alert, while its end is watched for:
    rows_to_go=cython.double,
    baseline=cython.double,
    old=cython.double,
    move=cython.double,
    shows=cython.double,
)


@cython.final
@cython.cclass
class MoveTest:
    """`layouts` are those of `Baseline`, for each period that may give one.

    A move is told once it has lasted `shortest` rows. With `root` it is measured on square roots,
    so that a fall to nothing weighs about as much as a rise of several times.
    """

    layouts = cython.declare(tuple, visibility="readonly")
    root = cython.declare(cython.bint, visibility="readonly")
    count = cython.declare(int64_t, visibility="public")  # of the stream's rows that it has had
    # The alerts since it was made or copied. Each has that count, the number of values that the
    # move has lasted, the levels that were observed, expected and left, and whether it would show
    # as a step in a plot.
    found = cython.declare(list, visibility="readonly")
    shortest: Size
    threshold: cython.double
    after: Size  # the rows of a move's new level
    sensitivity: cython.double
    baselines: list  # the first is 0 throughout
    numbers: cython.double[::1]  # the tally, and then the values
    tally: cython.pointer[Tally]
    values: cython.p_double  # the latest, oldest first
    scratch: cython.double[:, ::1]

    def __init__(
        self,
        layouts: tuple,
        root: bool,
        shortest: Size,
        sensitivity: float,
        count: int64_t,
        arrays: Any = None,
    ) -> None:
        """`arrays` are those of another test with these arguments, to carry on from."""
        self.layouts, self.root, self.sensitivity = layouts, root, sensitivity
        self.count, self.found, self.threshold = count, [], THRESHOLD / sqrt(sensitivity)
        self.shortest, self.after = shortest, max(GAP, shortest)
        head: Size = cython.sizeof(Tally) // 8
        size: Size = head + kept_rows(self.after)
        own, *others = arrays or [np.zeros(size)] + [None] * 2 * (len(layouts) + 1)
        require(len(own) == size and len(others) == 2 * (len(layouts) + 1), IMPOSSIBLE)
        self.numbers, self.scratch = own, np.empty((2, kept_rows(self.after)))
        self.tally = cython.cast(cython.pointer[Tally], cython.address(self.numbers[0]))
        self.values = cython.address(self.numbers[head])
        self.baselines = []
        for index, layout in enumerate(((0, 0, 0, 0, 0), *layouts)):
            self.baselines.append(Baseline(layout, self.after, *others[2 * index : 2 * index + 2]))

    def arrays(self) -> list:
        """Copies of all that it has learned."""
        found = [np.array(self.numbers)]
        baseline: Baseline
        for baseline in self.baselines:
            found += [np.array(baseline.numbers), np.array(baseline.table).ravel()]
        return found

    def copy(self) -> Any:
        settings = self.layouts, self.root, self.shortest, self.sensitivity
        return MoveTest(*settings, self.count, self.arrays())

    def check(self) -> None:
        """Refuse arrays from a checkpoint with which an index would be out of range."""
        is_known = 0 <= self.tally.baseline < len(self.baselines)
        require(is_known and within(np.abs(self.numbers), 0, 1e305), IMPOSSIBLE)
        baseline: Baseline
        for baseline in self.baselines:
            baseline.check()

    def feed(
        self,
        values: cython.const[cython.double][:],
        positions: cython.const[int64_t][::1],
        times: Doubles,
        wall: Doubles,
    ) -> None:
        if not values.shape[0] == positions.shape[0] == times.shape[0] == wall.shape[0]:
            raise ValueError("the arrays differ in length")
        row: Size
        for row in range(values.shape[0]):
            self.take(values[row], positions[row], times[row], wall[row])

    @cython.ccall
    def take(
        self, value: cython.double, position: int64_t, time: cython.double, wall: cython.double
    ) -> cython.bint:
        """Take a value, of which NaN is missing, and say whether it raises an alert."""
        self.count += 1
        if value != value:
            return False
        value = self.record(value)
        plain: Baseline = self.baselines[0]
        plain.advance(value)
        best: Baseline = plain
        index: Size
        for index in range(1, len(self.baselines)):
            other: Baseline = self.baselines[index]
            moment: cython.double = wall if other.axis > 1 else time if other.axis else position
            other.note(moment, value, plain.move, not self.tally.rows_to_go)
            other.advance(value)
            if other.usual() < best.usual():
                best = other
        alert = self.recovery() if self.tally.rows_to_go else None
        if alert is None and fabs(best.move) > self.threshold * best.usual():
            alert = self.onset(best, self.threshold)
        if alert is not None:
            self.found.append((self.count, *alert))
        return alert is not None

    @cython.cfunc
    @cython.exceptval(check=False)
    def record(self, value: cython.double) -> cython.double:
        """Keep a value, and return it on the scale of the moves."""
        tally: cython.pointer[Tally] = self.tally
        append(self.values, kept_rows(self.after), value)
        value = self.scaled(value)
        tally.rows += 1
        tally.alerts *= 1 - 1 / BACKOFF_ROWS
        tally.rows_to_go = max(0.0, tally.rows_to_go - 1)
        share: cython.double = 1 / max(1.0, min(tally.rows, SAMPLES * GAP / 2.0))
        off: cython.double = value - tally.mean
        tally.mean += share * off
        tally.variance = (1 - share) * (tally.variance + share * off * off)
        return value

    @cython.cfunc
    def onset(self, best: Baseline, threshold: cython.double) -> object:
        """The alert for a large move, unless it is no news."""
        tally: cython.pointer[Tally] = self.tally
        sign: cython.double = copysign(1, best.move)
        usual: cython.double = hypot(best.usual(), VISIBLE_SHARE * sqrt(tally.variance))
        most: cython.double = MOST_RAISE * best.usual()
        if not fabs(best.move) > threshold * min(usual * (1 + BACKOFF * tally.alerts), most):
            return None
        if self.recurs(sign, max(min(usual, most), fabs(best.move) / 3)):
            return None
        last = cython.address(tally.last_rise) if sign > 0 else cython.address(tally.last_fall)
        if tally.rows < last[0] + GAP + BEFORE:  # it is the move that was told
            last[0] = tally.rows
            return None
        old: cython.double = middle(best.old, BEFORE)
        if self.lasted(best, old, best.move, DEPARTED) < self.shortest:
            return None
        if not self.stands_out(best, sign):
            return None
        # Until it fills its window a move looks too small, and the noise before it would count.
        depth: cython.double = max(sign * best.move, sign * (self.newest(best) - old))
        lasted: Size = max(1, self.lasted(best, old, sign * depth, 0.5))
        last[0], tally.alerts = tally.rows, tally.alerts + 1
        tally.rows_to_go, tally.baseline = INCIDENT, self.baselines.index(best)
        tally.old, tally.move = old, best.move
        is_sure = fabs(best.move) > threshold * max(usual, MARGIN * best.usual())
        tally.shows = is_sure and self.is_solid(best, old)
        expected: cython.double = self.level_without(best.move)
        return lasted, self.level_without(0), expected, expected, bool(tally.shows)

    @cython.cfunc
    def recovery(self) -> object:
        """The alert for the end of the latest incident, however small that move is."""
        tally: cython.pointer[Tally] = self.tally
        used: Baseline = self.baselines[cython.cast(Size, tally.baseline)]
        left: cython.double = middle(used.new, self.after) - tally.old
        if used.move != used.move:
            return None
        if left / tally.move > 1:
            tally.move = left
        if not left / tally.move <= DEPARTED:
            return None
        if (self.newest(used) - tally.old) / tally.move < -0.5:  # a new move, and no mere return
            tally.rows_to_go = 0
            return None
        lasted: Size = self.lasted(used, tally.old + tally.move, -tally.move, 0.5)
        if lasted < self.shortest:
            return None
        tally.rows_to_go = 0
        if lasted == self.after + 2 * GAP:  # it has drifted back, as on a ramp
            return None
        tally.last_fall = tally.last_rise = tally.rows
        levels = self.level_without(left), self.level_without(left - tally.move)
        return (lasted, self.level_without(0), *levels, bool(tally.shows))

    @cython.cfunc
    @cython.exceptval(check=False)
    def is_solid(self, baseline: Baseline, old: cython.double) -> cython.bint:
        """Whether nearly all the latest rows have left the old level. Spikes cluster by chance."""
        count: Size = 0
        i: Size
        for i in range(self.after):
            count += (baseline.new[i] - old) / baseline.move > DEPARTED
        return count >= self.shortest - 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def newest(self, baseline: Baseline) -> cython.double:
        """The level of the last three rows."""
        rests = cython.declare(cython.double[3])
        memcpy(rests, baseline.rests + kept_rows(self.after) - 3, 3 * 8)
        return median(rests, 3)

    @cython.cfunc
    @cython.exceptval(check=False)
    def recurs(self, sign: cython.double, margin: cython.double) -> cython.bint:
        """Whether about such a move was made at this time in a recent repeat of some period."""
        plain: Baseline = self.baselines[0]
        index: Size
        for index in range(1, len(self.baselines)):
            other: Baseline = self.baselines[index]
            # In a very short period, the move itself has already come round again.
            if 2 * other.slots > GAP and other.largest_move(sign) > sign * plain.move - margin:
                return True
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def lasted(
        self, baseline: Baseline, old: cython.double, move: cython.double, share: cython.double
    ) -> Size:
        """For how many rows the values have made a share of a move. 0 if they are back."""
        stop: cython.p_double = baseline.rests + kept_rows(self.after)
        if (stop[-1] - old) / move < share / 2:
            return 0
        total: cython.double = 0
        greatest: cython.double = 0
        lasted: Size = 0
        age: Size
        for age in range(1, self.after + 2 * GAP + 1):
            total += min(1.0, max(0.0, (stop[-age] - old) / move)) - share
            if total > greatest:
                greatest, lasted = total, age
        return lasted

    @cython.cfunc
    @cython.exceptval(check=False)
    def stands_out(self, best: Baseline, sign: cython.double) -> cython.bint:
        """Whether the move, in the values' own units, is beyond all the rows before it.

        Noise, and sparse events above all, now and then make several usual moves. So does a line
        whose root steepens near zero.
        """
        rests: cython.p_double = cython.address(self.scratch[0, 0])
        spare: cython.p_double = cython.address(self.scratch[1, 0])
        i: Size
        for i in range(kept_rows(self.after)):
            rests[i] = self.values[i] - self.unscaled(self.scaled(self.values[i]) - best.rests[i])
        for i in range(BEFORE):
            spare[i] = rests[BEFORE + i] - rests[i]
        slope: cython.double = median(spare, BEFORE) / BEFORE
        steps: Size = 2 * BEFORE - 1
        for i in range(steps):
            spare[i] = fabs(rests[i + 1] - rests[i] - slope)
        # The least nine tenths of the steps of Gaussian noise have a mean of 0.92 of its deviation.
        counted: Size = 9 * steps // 10
        quickselect(spare, steps, counted)
        noise: cython.double = 0
        for i in range(counted):
            noise += spare[i] / (0.92 * counted)
        new: cython.double = median(rests + 2 * BEFORE + GAP, self.after)
        for i in range(BEFORE, 2 * BEFORE):
            if sign * (rests[i] - new) >= 0:
                return False
        move: cython.double = new - median(rests + BEFORE, BEFORE)
        trend: cython.double = slope * (GAP + (BEFORE + self.after) / 2.0)
        return sign * move > max(NOISE / sqrt(self.sensitivity) * noise, 2 * sign * trend)

    @cython.cfunc
    @cython.exceptval(check=False)
    def level_without(self, move: cython.double) -> cython.double:
        """The median of the latest values, as it would be without a move."""
        latest: cython.p_double = cython.address(self.scratch[0, 0])
        memcpy(latest, self.values + kept_rows(self.after) - self.after, self.after * 8)
        observed: cython.double = median(latest, self.after)
        level: cython.double = self.unscaled(self.scaled(observed) - move) if move else observed
        lowest: cython.double = observed  # near zero, a root would make any level look smaller
        i: Size
        for i in range(kept_rows(self.after)):
            lowest = min(lowest, self.values[i])
        return max(level, lowest / 2) if self.root else level

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def scaled(self, value: cython.double) -> cython.double:
        return copysign(sqrt(fabs(value)), value) if self.root else value

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def unscaled(self, value: cython.double) -> cython.double:
        return value * fabs(value) if self.root else value
