"""The way in to a program: checks on each point, labels, and the lock."""

import threading
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, floor
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.level.program import Program, Status

Doubles = cython.typedef(cython.const[cython.double][:])

# Within these limits no sum over 2^53 points overflows.
MIN_WEIGHT = 1e-30
MAX_WEIGHT = 1e30
MAX_WEIGHTED_SQUARE = 1e290

_min_weight = cython.declare(cython.double, MIN_WEIGHT)
_max_weight = cython.declare(cython.double, MAX_WEIGHT)
_max_weighted_square = cython.declare(cython.double, MAX_WEIGHTED_SQUARE)

# Candidates and nodes visited between checks for Ctrl-C: some tens of milliseconds.
_SLICE_WORK = cython.declare(int64_t, 10_000_000)

_PLAIN_NUMBERS = cython.declare(
    frozenset,
    frozenset({bool, np.bool_, np.float32, *(np.dtype(code).type for code in "bBhHiIlLqQ")}),
)


@cython.final
@cython.cclass
class Guard:
    """A reentrant lock that compiled code can see is free without taking it."""

    lock: object
    users: cython.int

    def __cinit__(self) -> None:
        self.lock = threading.RLock()

    def __enter__(self) -> None:
        self.lock.acquire()
        self.users += 1

    def __exit__(self, *exception: object) -> None:
        self.users -= 1
        self.lock.release()


@cython.cclass
class Stream:
    """Feeds a program. A subclass supplies the hooks that convert input and explain refusals."""

    _program = cython.declare(Program, visibility="public")
    _guard = cython.declare(Guard, visibility="readonly")
    _labels = cython.declare(dict, visibility="public")  # by position
    _label_budget = cython.declare(cython.Py_ssize_t, visibility="public")
    _extending = cython.declare(cython.bint, visibility="public")
    lowest: cython.double
    highest: cython.double
    centre: cython.double
    whole: cython.bint
    squared: cython.bint
    skips: cython.bint

    def __cinit__(self) -> None:
        self._guard = Guard()
        self._labels = {}

    def _accept(self, support: Any, skips: bool) -> None:
        self.lowest, self.highest, self.whole = support.lowest, support.highest, support.whole
        self.squared = support.centre is not None
        self.centre = support.centre or 0.0
        self.skips = skips

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(check=False)
    def statistic(self, value: cython.double, weight: cython.double) -> cython.double:
        """The family's statistic of a point, or infinity if the point is not acceptable."""
        if not (self.lowest <= value <= self.highest and _min_weight <= weight <= _max_weight):
            return INFINITY
        if self.whole and floor(value) != value:
            return INFINITY
        if self.squared:
            value = (value - self.centre) * (value - self.centre)
        return value if max(1.0, weight) * value * value <= _max_weighted_square else INFINITY

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(self, program: Program, value: cython.double, weight: cython.double) -> Status:
        statistic: cython.double = self.statistic(value, weight)
        if statistic != INFINITY:
            return program.step(value, statistic, weight)
        if self.skips and value != value:
            program.position += 1
            return Status.TAKEN
        return Status.REFUSED

    @cython.cfunc
    @cython.final
    def take(self, value: cython.double, weight: cython.double, label: object) -> Status:
        # No Python code runs before the point and its label are both in, so this is atomic.
        if self._extending or self._program is None:
            return Status.REFUSED
        status: Status = self.offer(self._program, value, weight)
        if label is not None and status == Status.TAKEN and value == value:
            self._labels[self._program.position - 1] = label
        return status

    def push(self, x: Any, weight: Any = 1.0, label: Any = None) -> None:
        """Take one value.

        `weight` multiplies its cost. `label` (a timestamp, an offset, any id) is reported
        by a segment that starts here. If an error is raised, the engine is unchanged.
        """
        hooks: Any = self
        value: cython.double
        mass: cython.double
        if _is_plain(x) and _is_plain(weight):
            value, mass = x, weight
        else:
            value, mass = hooks._convert_point(x, weight)
        if not (label is None or type(label) is str or type(label) is int):
            hooks._check_label(label)
        status: Status = Status.REFUSED
        while True:
            if self._guard.users:
                with self._guard:
                    status = self.take(value, mass, label)
            else:
                status = self.take(value, mass, label)
            if status == Status.TAKEN:
                break
            hooks._report(status, x, value, mass)
        if label is not None and len(self._labels) > self._label_budget:
            hooks._tidy_labels()

    def _first_refused(self, values: Doubles, weights: Doubles | None) -> int:
        """The index of the first unacceptable point, or -1."""
        found: cython.Py_ssize_t = -1
        i: cython.Py_ssize_t
        with cython.nogil:
            for i in range(values.shape[0]):
                if self.skips and values[i] != values[i]:
                    continue
                if self.statistic(values[i], 1.0 if weights is None else weights[i]) == INFINITY:
                    found = i
                    break
        return found

    def _feed(
        self,
        values: Doubles,
        weights: Doubles | None,
        index: cython.Py_ssize_t,
    ) -> tuple[int, int]:
        """Take a slice of points from `index` on; return the next index and the status.

        The caller holds the guard.
        """
        program: Program = self._program
        status: Status = Status.TAKEN
        work: int64_t = 0
        with cython.nogil:
            while index < values.shape[0] and work < _SLICE_WORK:
                status = self.offer(
                    program, values[index], 1.0 if weights is None else weights[index]
                )
                if status != Status.TAKEN:
                    break
                index += 1
                work += program.tree.nodes.size + program.layer_count * (program.largest + 8)
        return index, status


@cython.cfunc
@cython.inline
def _is_plain(x: Any) -> cython.bint:
    """Whether `x` converts to a double without running Python code or failing."""
    if isinstance(x, float):
        return True
    if type(x) is int:
        return -0x7FFFFFFF <= x <= 0x7FFFFFFF
    return type(x) in _PLAIN_NUMBERS
