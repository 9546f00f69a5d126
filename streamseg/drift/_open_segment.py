"""All that is kept of one signal since its last change: a level or a line, and the noise."""

import cython
from cython.cimports.libc.float import DBL_MAX
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg.drift._dependence import (
    Dependence,
    add_residuals,
    forget,
    inflation,
    refresh,
)
from cython.cimports.streamseg.drift._line import Line, add_to_line, level_at, slope
from cython.cimports.streamseg.drift._open_segment import Finding, Trend
from cython.cimports.streamseg.drift._recent import (
    RECENT,
    Recent,
    append,
    clipped,
    distance,
    finite,
    kept,
    latest_mean,
    ranked,
    signal,
    signal_range,
    slot,
    step_noise,
)
from cython.cimports.streamseg.drift._splits import WARM_UP, Splits

MAX_LEVEL = cython.declare(cython.double, 1e59)  # of a line, in units; keeps its sums finite


class OpenSegment:
    named: cython.bint
    learns: cython.bint
    recent: Recent
    noise: Dependence
    unlearned: int64_t
    trend: Trend
    mean: cython.double
    variance: cython.double

    def __cinit__(self) -> None:
        self.splits = Splits()
        self.trend.unit = 1
        forget(cython.address(self.noise))

    def add(self, position: int64_t, value: cython.double) -> cython.int:
        tested: cython.double = self._departure(position, value) if self.trend.followed else value
        append(cython.address(self.recent), position, value, tested)
        self.unlearned += self.learns
        self._measure(value, self.recent.length)
        if self.recent.length <= WARM_UP:
            return self._restart(WARM_UP) if self.recent.length == WARM_UP else 0
        self._enter(1)
        if self.trend.followed:
            # The line goes on learning, but not from how far an outlier lies beyond the fence.
            line: cython.pointer[Line] = cython.address(self.trend.line)
            time: cython.double = position - self.trend.start
            departure: cython.double = self.splits.plain(self.splits.tree.latest) / self.trend.unit
            add_to_line(line, time, clipped(level_at(line, time) + departure, MAX_LEVEL))
        return 0

    def begin(self, length: int64_t) -> cython.int:
        """Start a level with the latest `length` points, or as many as are kept."""
        if self.unlearned > length:
            self.learn(self.unlearned - length, 0, False)
        self.noise.run = 0
        if self.trend.followed:
            self.trend.followed = False
            self.recent.signal = self.recent.value
        return self._restart(length)

    def follow_trend(self) -> cython.int:
        self.trend.followed = True
        self.trend.origin, self.trend.unit = self.splits.screen.origin, self.splits.screen.unit
        recent: cython.pointer[Recent] = cython.address(self.recent)
        age: int64_t
        for age in range(1, kept(recent) + 1):
            at: int64_t = slot(recent, age)
            recent.signal[at] = self._departure(recent.position[at], recent.value[at])
        return self._restart(recent.length)

    def rescale(self) -> cython.bint:
        """Follow the noise, and forget a past whose scale has nothing to do with the present.

        Say whether it was forgotten.
        """
        splits: Splits = self.splits
        refresh(cython.address(self.noise), self.recent.length)
        noise: cython.double = step_noise(cython.address(self.recent))
        fence: cython.double = splits.fence()
        if noise and not splits.screen.provisional:
            splits.screen.scale = noise / splits.screen.unit
        # What was cut off as outliers has turned out to be ordinary, or the unit is out of date.
        stale: cython.bint = splits.fence() > min(4 * fence, 1e20)
        if not stale and self.recent.length > RECENT:
            covered: cython.double = signal_range(cython.address(self.recent))
            stale = covered > 0 and covered / splits.screen.unit < splits.spread() / 4
        if stale:
            self._restart(self.recent.length)
        return stale

    def learn(self, count: int64_t, node: int64_t, line: cython.bint) -> cython.void:
        """Show `noise` the oldest `count` unlearned points, less the line or a split's levels."""
        splits: Splits = self.splits
        recent: cython.pointer[Recent] = cython.address(self.recent)
        first: int64_t = self.unlearned
        self.unlearned -= count
        spread: cython.double = splits.spread()
        if not spread > 1e-100:
            return
        late: int64_t = 0
        before: cython.double = splits.moments.mean
        after: cython.double = before
        tilt: cython.double = 0
        if line:
            before = level_at(cython.address(self.trend.line), 0)
            tilt = slope(cython.address(self.trend.line))
        elif node:
            late = splits.tree.count - splits.tree.nodes.rank[node]
            before = splits.level_before(node)
            after = before + (splits.moments.mean - before) * splits.tree.count / late

        reach: cython.double = min(splits.fence() / spread, 1e6)
        residuals = cython.declare(cython.double[RECENT])
        index: int64_t
        for index in range(count):
            at: int64_t = slot(recent, first - index)
            value: cython.double = recent.signal[at]
            held: cython.double = splits.held(value) if line else splits.within(value)
            held -= after if first - index <= late else before
            held -= tilt * (recent.position[at] - self.trend.start)
            residuals[index] = clipped(held / spread, reach)
        early: int64_t = min(max(first - late, 0), count)
        if early:
            add_residuals(cython.address(self.noise), residuals, early)
        if early < count:
            if first >= late:
                self.noise.run = 0  # no pair of blocks may straddle the change
            add_residuals(cython.address(self.noise), residuals + early, count - early)
        if node or splits.tree.count < 4 * RECENT:  # later, `rescale` does it often enough
            refresh(cython.address(self.noise), splits.tree.count)

    def split_at(self, node: int64_t, statistic: cython.double, rising: cython.bint) -> Finding:
        splits: Splits = self.splits
        position: int64_t = splits.tree.nodes.position[node]
        length: int64_t = splits.tree.count - splits.tree.nodes.rank[node]
        before: cython.double = splits.before[node]
        after: cython.double = splits.mean_after(node)
        if splits.thrifty:
            latest: cython.double = latest_mean(cython.address(self.recent), length)
            if length <= RECENT or fabs(before) > 1e6 * fabs(latest):
                after = latest
        usual: cython.double = splits.plain(splits.level_before(node))
        return self._with_trend(Finding(position, length, before, after, usual, statistic, rising))

    def split_before(self, length: int64_t, statistic: cython.double) -> Finding:
        """At the latest `length` points, which need not start at a node but must leave some."""
        splits: Splits = self.splits
        recent: cython.pointer[Recent] = cython.address(self.recent)
        count: int64_t = min(length, RECENT)
        after: cython.double = latest_mean(recent, length)
        held: cython.double = 0
        age: int64_t
        for age in range(1, count + 1):
            held += splits.within(signal(recent, age)) / count
        share: cython.double = cython.cast(cython.double, length) / (recent.length - length)
        before: cython.double = finite(splits.after[0] + finite(splits.after[0] - after) * share)
        rise: cython.double = held - splits.moments.mean
        usual: cython.double = splits.plain(splits.moments.mean - rise * share)
        position: int64_t = recent.position[slot(recent, count)]
        return self._with_trend(
            Finding(position, length, before, after, usual, statistic, rise > 0)
        )

    def level(self) -> cython.double:
        """Where the values are now, outliers aside. There must be WARM_UP points."""
        if self.trend.followed:
            return self.trend_at(self.recent.position[slot(cython.address(self.recent), 1)])
        return self.splits.plain(self.splits.moments.mean)

    def trend_at(self, position: int64_t) -> cython.double:
        line: cython.pointer[Line] = cython.address(self.trend.line)
        level: cython.double = level_at(line, position - self.trend.start)
        return finite(self.trend.origin + self.trend.unit * level)

    def error(self, count: int64_t) -> cython.double:
        """The standard error of a mean of `count` points."""
        share: cython.double = inflation(cython.address(self.noise), count) / count
        return self.splits.spread() * sqrt(share) * self.splits.screen.unit

    def export(self) -> dict:
        recent: cython.pointer[Recent] = cython.address(self.recent)
        slots = [slot(recent, age) for age in range(kept(recent), 0, -1)]
        points = {
            "position": [recent.position[at] for at in slots],
            "value": [recent.value[at] for at in slots],
        }
        if self.trend.followed:
            points["departure"] = [recent.signal[at] for at in slots]
        state = {
            "recent": points,
            "segment": self.splits.export() if recent.length >= WARM_UP else None,
            "mean": self.mean,
            "variance": self.variance,
            "learned": None,
        }
        if self.learns:
            state["learned"] = {
                "noise": self.noise,
                "unlearned": self.unlearned,
                "trend": self.trend,
            }
        return state

    def restore(self, state: dict) -> cython.int:
        """Fill a new one from a state that has been validated."""
        if self.learns:
            learned = state["learned"]
            self.noise, self.trend = learned["noise"], learned["trend"]
            self.unlearned = learned["unlearned"]
        points = state["recent"]
        signals = points["departure" if self.trend.followed else "value"]
        for index, position in enumerate(points["position"]):
            append(cython.address(self.recent), position, points["value"][index], signals[index])
        self.mean, self.variance = state["mean"], state["variance"]
        if state["segment"] is not None:
            self.splits.restore(state["segment"])
            self.splits.fitted = self.trend.followed or not self.named
            self.recent.length = self.splits.tree.count
        return 0

    def _restart(self, length: int64_t) -> cython.int:
        recent: cython.pointer[Recent] = cython.address(self.recent)
        recent.length = length = min(length, RECENT)
        self.unlearned = min(self.unlearned, length)
        self.mean = self.variance = 0
        age: int64_t
        for age in range(length, 0, -1):
            self._measure(recent.value[slot(recent, age)], length - age + 1)
        self.splits.clear(0, 0)
        self.splits.fitted = self.trend.followed or not self.named
        if not self.trend.followed:
            self.trend.line = Line(0, 0, 0, 0, 0, 0)
        if length < WARM_UP:
            return 0
        if not self.trend.followed:
            self.trend.start = recent.position[slot(recent, length)]
        first = cython.declare(cython.double[WARM_UP])
        for age in range(WARM_UP):
            first[age] = signal(recent, length - age)
        self.splits.clear(ranked(first, WARM_UP, WARM_UP // 2), step_noise(recent))
        for age in range(length, 0, -1):
            self._enter(age)
        refresh(cython.address(self.noise), length)
        return 0

    def _enter(self, age: int64_t) -> cython.int:
        """Give a point to the splits, and to the line that competes with them."""
        splits: Splits = self.splits
        at: int64_t = slot(cython.address(self.recent), age)
        splits.add(self.recent.position[at], self.recent.signal[at])
        if self.trend.followed or not self.learns:
            return 0
        line: cython.pointer[Line] = cython.address(self.trend.line)
        time: cython.double = self.recent.position[at] - self.trend.start
        held: cython.double = splits.tree.latest
        if splits.screen.outlier_rank == splits.tree.count - 1:
            # What lies far from the level may lie near the line, which its first points span.
            fitted: cython.bint = splits.tree.count > WARM_UP
            expected: cython.double = level_at(line, time) if fitted else 0
            fence: cython.double = splits.fence() * (1 if fitted else WARM_UP // 2)
            held = expected + clipped(splits.held(self.recent.signal[at]) - expected, fence)
        add_to_line(line, time, clipped(held, MAX_LEVEL))
        return 0

    def _measure(self, value: cython.double, count: int64_t) -> cython.void:
        """Bring the mean and variance up to point number `count`."""
        if count == 1:
            self.mean, self.variance = value, 0
            return
        share: cython.double = 1.0 / count
        step: cython.double = value * share - self.mean * share  # dividing first keeps it finite
        self.mean = finite(self.mean + step)
        self.variance = min(self.variance * (1 - share) + step * step * (count - 1), DBL_MAX)

    def _departure(self, position: int64_t, value: cython.double) -> cython.double:
        """From the trend. One that rounding explains counts as none, since it is not random."""
        departure: cython.double = finite(value - self.trend_at(position))
        rounding: cython.double = 1e-11 * distance(value, self.trend.origin) + 4e-15 * fabs(value)
        return departure if fabs(departure) > rounding else 0

    def _with_trend(self, found: Finding) -> Finding:
        """Turn a finding about departures from the trend into one about values."""
        if self.trend.followed:
            recent: cython.pointer[Recent] = cython.address(self.recent)
            count: int64_t = min(found.length, RECENT)
            expected: cython.double = 0
            age: int64_t
            for age in range(1, count + 1):
                at: int64_t = slot(recent, age)
                expected = finite(expected + recent.value[at] / count - recent.signal[at] / count)
            found.before = finite(found.before + expected)
            found.after = finite(found.after + expected)
            found.usual = finite(found.usual + expected)
        return found
