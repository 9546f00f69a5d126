"""The drift detector's loop: test the current segment, and start a new one at each change."""

from typing import Any

import cython
from cython.cimports.libc.float import DBL_MAX, DBL_MIN
from cython.cimports.libc.math import isfinite
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg.drift._splits import (
    COLLECT_EVERY,
    MAX_NODES,
    RECENT,
    WARM_UP,
    Split,
    Splits,
    distance,
)

from streamseg._engine.alarm import ALARM_FIELDS

LIMITS = {"recent": RECENT, "nodes": MAX_NODES - COLLECT_EVERY, "warm_up": WARM_UP}

# A tenth of the steps between Gaussian points exceed this many standard deviations.
LARGE_STEP = cython.declare(cython.double, 2.33)


@cython.cclass
class Detector:
    """A subclass supplies the hooks that convert input and report a value outside the family."""

    drift_detected = cython.declare(cython.bint, visibility="readonly")
    warning_detected = cython.declare(cython.bint, visibility="readonly")
    n = cython.declare(int64_t, visibility="readonly")
    skipped = cython.declare(int64_t, visibility="readonly")
    threshold = cython.declare(cython.double, visibility="readonly")
    _alarm = cython.declare(object, visibility="readonly")  # the latest: ALARM_FIELDS
    splits: Splits  # empty until the segment has WARM_UP points
    length: int64_t  # of the segment
    values: cython.double[RECENT]  # rings, indexed by observed points
    positions: int64_t[RECENT]
    warning_threshold: cython.double
    reports_rise: cython.bint
    reports_fall: cython.bint
    lowest: cython.double
    highest: cython.double
    centre: cython.double
    squared: cython.bint

    def __cinit__(self) -> None:
        self.splits = Splits()

    def _configure(self, thresholds: tuple, direction: str, variance: Any, support: tuple) -> None:
        self.warning_threshold, self.threshold = thresholds
        self.reports_rise, self.reports_fall = direction != "down", direction != "up"
        self.splits.fitted = variance is None
        self.splits.linear, self.splits.quadratic = variance or (0, 0)
        self.lowest, self.highest, centre = support
        self.squared, self.centre = centre is not None, centre or 0.0

    def update(self, x: Any) -> None:
        """Take one value, and set `drift_detected` and `warning_detected`.

        If an error is raised, the detector is unchanged.
        """
        hooks: Any = self
        value: cython.double
        if isinstance(x, float) or x is True or x is False:
            value = x
        elif type(x) is int and -0x7FFFFFFF <= x <= 0x7FFFFFFF:
            value = cython.cast(cython.long, x)
        else:
            value = hooks._convert(x)
        if not isfinite(value):
            hooks._check_missing(value)
            self.drift_detected = False
            self.n += 1
            self.skipped += 1
            return
        if not self.lowest <= value <= self.highest:
            hooks._warn_outside()
            value = min(max(value, self.lowest), self.highest)
        if self.squared:
            value = min((value - self.centre) * (value - self.centre), DBL_MAX)

        if self.length >= WARM_UP:
            self.splits.add(self.n, value)
        self.values[self.slot(0)], self.positions[self.slot(0)] = value, self.n
        self.n += 1
        self.length += 1
        self.drift_detected = self.warning_detected = False
        if self.length == WARM_UP:
            self.restart(WARM_UP)
        if self.length >= WARM_UP:
            self.test()
        if self.length > WARM_UP and (
            self.length % RECENT == 0 or self.length & (self.length - 1) == 0
        ):
            self.rescale()

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(check=False)
    def slot(self, age: int64_t) -> int64_t:
        """Where the rings hold a point; the latest has age 1."""
        return (self.n - self.skipped - age) & (RECENT - 1)

    @cython.cfunc
    @cython.final
    def test(self) -> cython.int:
        splits: Splits = self.splits
        split: Split = splits.best(self.warning_threshold, True)
        if not split.node:
            return 0
        if split.statistic <= self.threshold:
            self.warning_detected = self.reports_rise if split.rising else self.reports_fall
            return 0
        node: int64_t = self.locate(split)
        # A change the other way also ends the segment, so that a return from it is reported.
        if self.reports_rise if split.rising else self.reports_fall:
            position: int64_t = splits.tree.nodes.position[node]
            fields = (position, splits.before[node], splits.after[node], split.statistic)
            self._alarm = dict(zip(ALARM_FIELDS, fields, strict=True))
            self.drift_detected = True
        return self.restart(splits.tree.count - splits.tree.nodes.rank[node])

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def locate(self, alarm: Split) -> int64_t:
        """The node at which the change behind an alarm most likely began."""
        splits: Splits = self.splits
        count: int64_t = splits.tree.count
        rank: cython.pointer[int64_t] = splits.tree.nodes.rank
        found: int64_t = splits.jump(alarm.rising)
        if not found or count - rank[found] > RECENT:
            # Now that a change is certain, an outlier is evidence of where it was.
            split: Split = splits.best(alarm.statistic, False)
            return split.node if split.node and split.rising == alarm.rising else alarm.node

        # A jump passes for a heavy tail and is cut by the fence, and both blur its place.
        # So each plain value votes for the nearer of the two levels, an outlier like any other.
        first = cython.declare(cython.double[WARM_UP])
        size: int64_t = min(count - rank[found], WARM_UP)
        age: int64_t
        for age in range(size):
            first[age] = self.values[self.slot(count - rank[found] - age)]
        before: cython.double = splits.level_before(found)
        height: cython.double = splits.held(_ranked(first, size, size // 2)) - before
        if height == 0 or (height > 0) != alarm.rising:
            return found
        votes: cython.double = 0
        most: cython.double = 0
        node: int64_t = splits.tree.nodes.size - 1
        for age in range(1, min(count - 1, RECENT) + 1):
            share: cython.double = (splits.held(self.values[self.slot(age)]) - before) / height
            votes += min(max(share - 0.5, -0.5), 0.5)
            if rank[node] == count - age:
                if votes > most:
                    found, most = node, votes
                node -= 1
        return found

    @cython.cfunc
    @cython.final
    def restart(self, length: int64_t) -> cython.int:
        """Make a segment of the latest `length` points, or as many as are kept."""
        self.length = min(length, RECENT)
        self.splits.clear(0, 0)
        if self.length < WARM_UP:
            return 0
        first = cython.declare(cython.double[WARM_UP])
        age: int64_t
        for age in range(WARM_UP):
            first[age] = self.values[self.slot(self.length - age)]
        self.splits.clear(_ranked(first, WARM_UP, WARM_UP // 2), self.noise())
        for age in range(self.length, 0, -1):
            self.splits.add(self.positions[self.slot(age)], self.values[self.slot(age)])
        return 0

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def noise(self) -> cython.double:
        """A robust standard deviation from the latest steps; 0 if there are too few.

        Repeats are left out, so a rare event is measured against other events.
        """
        steps = cython.declare(cython.double[RECENT])
        count: int64_t = 0
        age: int64_t
        for age in range(1, min(self.length, RECENT)):
            steps[count] = distance(self.values[self.slot(age)], self.values[self.slot(age + 1)])
            count += steps[count] > 0
        if count <= 2:  # a lone outlier makes two steps
            return 0
        return max(_ranked(steps, count, max(2, count // 10)) / LARGE_STEP, DBL_MIN)

    @cython.cfunc
    @cython.final
    def rescale(self) -> cython.int:
        """Follow the noise, and forget a past whose scale has nothing to do with the present."""
        splits: Splits = self.splits
        noise: cython.double = self.noise()
        fence: cython.double = splits.fence()
        if noise and not splits.screen.provisional:
            splits.screen.scale = noise / splits.screen.unit
        # What was cut off as outliers has turned out to be ordinary, or the unit is out of date.
        if splits.fence() > min(4 * fence, 1e20):
            return self.restart(self.length)
        if self.length > RECENT:
            lowest: cython.double = self.values[0]
            highest: cython.double = lowest
            index: int64_t
            for index in range(RECENT):
                lowest, highest = min(lowest, self.values[index]), max(highest, self.values[index])
            if lowest < highest and (
                distance(lowest, highest) / splits.screen.unit < splits.spread() / 4
            ):
                return self.restart(RECENT)
        return 0

    def _export_progress(self) -> dict[str, Any]:
        ages = range(min(self.length, RECENT), 0, -1)
        return {
            "position": self.n,
            "skipped": self.skipped,
            "drift": self.drift_detected,
            "warning": self.warning_detected,
            "alarm": self._alarm,
            "recent": {
                "position": [self.positions[self.slot(age)] for age in ages],
                "value": [self.values[self.slot(age)] for age in ages],
            },
            "segment": self.splits.export() if self.length >= WARM_UP else None,
        }

    def _restore_progress(self, state: dict[str, Any]) -> None:
        """Fill a new detector from a state that has been validated."""
        self.n, self.skipped = state["position"], state["skipped"]
        self.drift_detected, self.warning_detected = state["drift"], state["warning"]
        self._alarm = state["alarm"] and {name: state["alarm"][name] for name in ALARM_FIELDS}
        self.length = len(state["recent"]["value"])
        for index in range(self.length):
            self.values[self.slot(self.length - index)] = state["recent"]["value"][index]
            self.positions[self.slot(self.length - index)] = state["recent"]["position"][index]
        if state["segment"] is not None:
            self.splits.restore(state["segment"])
            self.length = self.splits.tree.count


@cython.cfunc
@cython.exceptval(check=False)
def _ranked(values: cython.p_double, count: int64_t, rank: int64_t) -> cython.double:
    """The value with `rank` larger ones before it. The array is overwritten."""
    index: int64_t
    for index in range(1, count):
        value: cython.double = values[index]
        place: int64_t = min(index, rank + 1)
        while place and values[place - 1] < value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return values[rank]
