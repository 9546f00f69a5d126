"""The way in to a solver: `push`, the loop of `extend`, and the lock."""

import threading
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.level.two_threads import TwoThreads
from cython.cimports.streamseg._core.shared.solver import Solver, Status
from cython.cimports.streamseg._inputs.gate import Gate, Strided
from cython.cimports.streamseg._inputs.labels import Labels

Row = cython.typedef(cython.pointer[cython.const[cython.double]])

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
    """Feeds a solver. A subclass supplies the hooks that convert input and explain refusals."""

    _solver = cython.declare(Solver, visibility="public")
    _gate = cython.declare(Gate, visibility="public")
    _labels = cython.declare(Labels, visibility="public")
    _guard = cython.declare(Guard, visibility="readonly")
    _extending = cython.declare(cython.bint, visibility="public")
    _prepares_points = cython.declare(cython.bint, visibility="public")
    _codes = cython.declare(dict, visibility="public")  # of the words that need no preparing
    untidy: cython.bint

    def __cinit__(self) -> None:
        self._guard = Guard()
        self._labels = Labels()

    def push(self, x: Any, weight: Any = 1.0, label: Any = None) -> None:
        """Take one point: a value or, for several columns, a sequence or a dict of them.

        `weight` multiplies its cost. `label` (a timestamp, an offset, any id) is reported
        by a segment that starts here. If an error is raised, the engine is unchanged.
        """
        hooks: Any = self
        value: cython.double
        mass: cython.double
        if self._prepares_points:
            code = self._codes.get(x) if type(x) is str and not self._guard.users else None
            if code is None:
                hooks.extend([x], [weight], None if label is None else [label])
                return
            x = code
        if not (label is None or type(label) is str or type(label) is int):
            hooks._check_label(label)
        if (
            _is_plain(x)
            and _is_plain(weight)
            and self._solver is not None
            and self._solver.width == 1
        ):
            value, mass = x, weight
        elif _is_plain(weight) and self.push_plain_row(x, weight, label):
            return
        else:
            point, mass = hooks._convert_point(x, weight)
            if type(point) is not float:
                self.push_row(x, point, mass, label)
                return
            value = point
        self.push_point(x, cython.address(value), 1, mass, label)

    @cython.cfunc
    @cython.final
    def push_plain_row(self, x: Any, weight: cython.double, label: Any) -> cython.bint:
        """Take a short row of plain numbers that fits the stream, or return False."""
        row = cython.declare(cython.double[64])
        if self._solver is None or not 1 < self._solver.width <= 64:
            return False
        width: cython.Py_ssize_t = self._solver.width
        cells = x
        if type(x) is dict and self._gate.names is not None and len(x) == width:
            cells = [x.get(name) for name in self._gate.names]
        elif type(x) is np.ndarray and x.dtype.kind == "f":
            cells = x.tolist()
        if not (type(cells) is list or type(cells) is tuple) or len(cells) != width:
            return False
        column: cython.Py_ssize_t
        for column in range(width):
            cell = cells[column]
            if not _is_plain(cell):
                return False
            row[column] = cell
        self.push_point(x, row, width, weight, label)
        return True

    @cython.cfunc
    @cython.final
    def push_row(
        self, x: Any, row: cython.const[cython.double][::1], weight: cython.double, label: Any
    ) -> cython.int:
        return self.push_point(x, cython.address(row[0]), row.shape[0], weight, label)

    @cython.cfunc
    @cython.final
    @cython.inline
    def push_point(
        self, x: Any, row: Row, width: cython.Py_ssize_t, weight: cython.double, label: Any
    ) -> cython.int:
        hooks: Any = self
        status: Status = Status.REFUSED
        while True:
            if self._guard.users:
                with self._guard:
                    status = self.take(row, width, weight, label)
            else:
                status = self.take(row, width, weight, label)
            if status == Status.TAKEN:
                break
            hooks._report(status, x, [row[column] for column in range(width)], weight)
        if self.untidy:
            self.untidy = False
            hooks._tidy_labels()
        return 0

    @cython.cfunc
    @cython.final
    @cython.inline
    def take(self, row: Row, width: cython.Py_ssize_t, weight: cython.double, label: Any) -> Status:
        # No Python code runs before the point and its label are both in, so this is atomic.
        if self._extending or self._solver is None or width != self._solver.width:
            return Status.REFUSED
        skipped: int64_t = self._solver.skipped
        status: Status = self._gate.offer(self._solver, row, weight)
        if label is not None and status == Status.TAKEN and self._solver.skipped == skipped:
            self.untidy = self._labels.put(self._solver.position - 1, label)
        return status

    def _feed(
        self,
        rows: cython.const[cython.double][:, :],
        weights: cython.const[cython.double][:] | None,
        index: cython.Py_ssize_t,
        team: TwoThreads | None,
    ) -> tuple[int, int]:
        """Take a slice of `as_rows` from `index` on; return the next index and the status.

        The caller holds the guard. A `team` for the solver adds a second thread.
        """
        solver: Solver = self._solver
        gate: Gate = self._gate
        if rows.shape[1] != solver.width:
            return index, Status.REFUSED
        status: Status = Status.TAKEN
        work: int64_t = 0
        sharing: cython.bint = team is not None
        one: cython.double = 1.0
        values: Strided = Strided(cython.address(rows[0, 0]), rows.strides[0] // 8)
        masses: Strided = Strided(cython.address(one), 0)
        if weights is not None:
            masses = Strided(cython.address(weights[0]), weights.strides[0] // 8)
        with cython.nogil:
            while index < rows.shape[0] and work < _SLICE_WORK:
                if sharing and solver.batch_size():
                    sharing = False  # it takes the rest of the slice, or else none of it
                    position: int64_t = solver.position
                    wanted: int64_t = team.wanted(_SLICE_WORK)
                    found: int64_t = gate.gather(
                        values, masses, index, rows.shape[0], position, team.samples, wanted
                    )
                    if team.take(found):
                        index += solver.position - position
                        break
                taken: cython.Py_ssize_t = gate.offer_batch(
                    solver, values, masses, index, rows.shape[0]
                )
                if taken:
                    index += taken
                    work += taken * solver.work()
                    continue
                weight: cython.double = 1.0 if weights is None else weights[index]
                status = gate.offer(solver, cython.address(rows[index, 0]), weight)
                if status != Status.TAKEN:
                    break
                index += 1
                work += solver.work()
            solver.end_batches()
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
