"""Taking the points of many resting solvers in one pass without the GIL."""

from typing import Any

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.ref import PyObject
from cython.cimports.libc.stdint import int64_t, uint8_t
from cython.cimports.libc.stdlib import calloc, free, malloc
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core.level.packed_solver import (
    Digest,
    Mould,
    RestingSolver,
    digest_of,
    is_small,
)
from cython.cimports.streamseg._core.level.packing import pack, unpack
from cython.cimports.streamseg._core.level.program import LevelSolver
from cython.cimports.streamseg._core.shared.coder import Coder
from cython.cimports.streamseg._core.shared.solver import Status
from cython.cimports.streamseg._inputs.gate import Gate, Strided

# Candidates and nodes visited between checks for Ctrl-C, and the most for one solver.
_SLICE_WORK = cython.declare(int64_t, 10_000_000)
_ONE = cython.declare(cython.double, 1.0)

Turn = cython.struct(
    # Borrowed from the caller's list and from the moulds.
    gate=cython.pointer[PyObject],
    worker=cython.pointer[PyObject],
    state=cython.pointer[cython.const[uint8_t]],
    state_size=int64_t,
    # What can change in a resting solver, and so is read under the GIL.
    position=int64_t,
    skipped=int64_t,
    max_candidates=int64_t,
    approximate=cython.bint,
    # Its points.
    count=int64_t,
    values=Strided,
    weights=Strided,
    # What becomes of it. `packed` stays null unless every point was taken.
    packed=cython.p_char,
    packed_size=int64_t,
    digest=Digest,
    small=cython.bint,
)


def sweep(batches: list) -> list[Any]:
    """For each resting solver, a new solver that has also taken a batch of points.

    A batch is a tuple that starts with the solver, its gate, the values, and the weights or None.
    The result is None where the points met a refusal, a warning or long work, which the engine's
    own `extend` deals with. The given solvers are not changed.
    """
    count: cython.Py_ssize_t = len(batches)
    turns = cython.cast(cython.pointer[Turn], calloc(count + 1, cython.sizeof(Turn)))
    if not turns:
        raise MemoryError
    workers: dict = {}
    coder: Coder = Coder()
    turn: cython.pointer[Turn]
    mould: Mould
    i: cython.Py_ssize_t
    try:
        for i in range(count):
            batch: tuple = batches[i]
            _prepare(turns + i, batch[0], batch[1], batch[2], batch[3], workers)
        i = 0
        while i < count:
            work: int64_t = 0
            with cython.nogil:
                while i < count and work < _SLICE_WORK:
                    turn = turns + i
                    work += _take(
                        turn,
                        cython.cast(Gate, turn.gate),
                        cython.cast(LevelSolver, turn.worker),
                        coder,
                    )
                    i += 1
            PyErr_CheckSignals()
        for mould, worker in workers.items():
            mould.spare = worker
        return [_outcome(turns + i, batches[i][0]) for i in range(count)]
    finally:
        for i in range(count):
            free(turns[i].packed)
        free(turns)


@cython.cfunc
def _prepare(
    turn: cython.pointer[Turn],
    resting: RestingSolver,
    gate: Gate,
    values: cython.const[cython.double][:],
    weights: cython.const[cython.double][:] | None,
    workers: dict,
) -> cython.void:
    if (worker := workers.get(resting.mould)) is None:
        worker = workers[resting.mould] = resting.mould.borrow()
    turn.gate = cython.cast(cython.pointer[PyObject], gate)
    turn.worker = cython.cast(cython.pointer[PyObject], worker)
    turn.state, turn.state_size = resting.state, len(resting.state)
    turn.position, turn.skipped = resting.position, resting.skipped
    turn.max_candidates, turn.approximate = resting.max_candidates, resting.approximate
    turn.count = values.shape[0]
    turn.values = Strided(cython.address(values[0]), values.strides[0] // 8)
    turn.weights = Strided(cython.address(_ONE), 0)
    if weights is not None:
        turn.count = min(turn.count, weights.shape[0])
        turn.weights = Strided(cython.address(weights[0]), weights.strides[0] // 8)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _take(turn: cython.pointer[Turn], gate: Gate, worker: LevelSolver, coder: Coder) -> int64_t:
    """Unpack, feed and pack. Return the work done."""
    coder.start_reading(turn.state, turn.state_size)
    if not unpack(worker, coder, turn.count):
        return 0
    worker.position, worker.skipped = turn.position, turn.skipped
    worker.max_candidates, worker.approximate = turn.max_candidates, turn.approximate
    work: int64_t = 0
    i: int64_t = 0
    while i < turn.count and work < _SLICE_WORK:
        taken: int64_t = 0
        if worker.burst_size():
            taken = gate.offer_burst(worker, turn.values, turn.weights, i, turn.count)
        if not taken:
            value: cython.double = turn.values.first[i * turn.values.stride]
            weight: cython.double = turn.weights.first[i * turn.weights.stride]
            if gate.offer(worker, cython.address(value), weight) != Status.TAKEN:
                break
            taken = 1
        i += taken
        work += taken * worker.work()
    worker.end_bursts()
    if i < turn.count:
        return work
    turn.small, turn.digest = is_small(worker), digest_of(worker)
    turn.packed_size = pack(worker, coder)
    if turn.packed_size:
        turn.packed = cython.cast(cython.p_char, malloc(turn.packed_size))
    if turn.packed:
        memcpy(turn.packed, coder.buffer, turn.packed_size)
    return work


@cython.cfunc
def _outcome(turn: cython.pointer[Turn], before: RestingSolver) -> object:
    if not turn.packed:
        return None
    after = before.mould.cast(turn.packed[: turn.packed_size], turn.digest, before)
    return after if turn.small else after.woken()
