"""Taking the points of many packed solvers in one pass without the GIL."""

from typing import Any

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.ref import PyObject
from cython.cimports.libc.stdint import int64_t, uint8_t
from cython.cimports.libc.stdlib import calloc, free, malloc
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core.level.packed_solver import (
    Digest,
    PackedSolver,
    Packer,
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

Feed = cython.struct(
    # Borrowed from the caller's list and from the packers.
    gate=cython.pointer[PyObject],
    worker=cython.pointer[PyObject],
    state=cython.pointer[cython.const[uint8_t]],
    state_size=int64_t,
    # What can change in a packed solver, and so is read under the GIL.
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


def feed_packed(batches: list) -> list[Any]:
    """For each packed solver, a new solver that has also taken a batch of points.

    A batch is a tuple that starts with the solver, its gate, the values, and the weights or None.
    The result is None where the points met a refusal, a warning or long work, which the engine's
    own `extend` deals with. The given solvers are not changed.
    """
    count: cython.Py_ssize_t = len(batches)
    feeds = cython.cast(cython.pointer[Feed], calloc(count + 1, cython.sizeof(Feed)))
    if not feeds:
        raise MemoryError
    workers: dict = {}
    coder: Coder = Coder()
    feed: cython.pointer[Feed]
    packer: Packer
    i: cython.Py_ssize_t
    try:
        for i in range(count):
            batch: tuple = batches[i]
            _prepare(feeds + i, batch[0], batch[1], batch[2], batch[3], workers)
        i = 0
        while i < count:
            work: int64_t = 0
            with cython.nogil:
                while i < count and work < _SLICE_WORK:
                    feed = feeds + i
                    work += _take(
                        feed,
                        cython.cast(Gate, feed.gate),
                        cython.cast(LevelSolver, feed.worker),
                        coder,
                    )
                    i += 1
            PyErr_CheckSignals()
        for packer, worker in workers.items():
            packer.spare = worker
        return [_outcome(feeds + i, batches[i][0]) for i in range(count)]
    finally:
        for i in range(count):
            free(feeds[i].packed)
        free(feeds)


@cython.cfunc
def _prepare(
    feed: cython.pointer[Feed],
    stored: PackedSolver,
    gate: Gate,
    values: cython.const[cython.double][:],
    weights: cython.const[cython.double][:] | None,
    workers: dict,
) -> cython.void:
    if (worker := workers.get(stored.packer)) is None:
        worker = workers[stored.packer] = stored.packer.borrow()
    feed.gate = cython.cast(cython.pointer[PyObject], gate)
    feed.worker = cython.cast(cython.pointer[PyObject], worker)
    feed.state, feed.state_size = stored.state, len(stored.state)
    feed.position, feed.skipped = stored.position, stored.skipped
    feed.max_candidates, feed.approximate = stored.max_candidates, stored.approximate
    feed.count = values.shape[0]
    feed.values = Strided(cython.address(values[0]), values.strides[0] // 8)
    feed.weights = Strided(cython.address(_ONE), 0)
    if weights is not None:
        feed.count = min(feed.count, weights.shape[0])
        feed.weights = Strided(cython.address(weights[0]), weights.strides[0] // 8)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _take(feed: cython.pointer[Feed], gate: Gate, worker: LevelSolver, coder: Coder) -> int64_t:
    """Unpack, feed and pack. Return the work done."""
    coder.start_reading(feed.state, feed.state_size)
    if not unpack(worker, coder, feed.count):
        return 0
    worker.position, worker.skipped = feed.position, feed.skipped
    worker.max_candidates, worker.approximate = feed.max_candidates, feed.approximate
    work: int64_t = 0
    i: int64_t = 0
    while i < feed.count and work < _SLICE_WORK:
        taken: int64_t = 0
        if worker.batch_size():
            taken = gate.offer_batch(worker, feed.values, feed.weights, i, feed.count)
        if not taken:
            value: cython.double = feed.values.first[i * feed.values.stride]
            weight: cython.double = feed.weights.first[i * feed.weights.stride]
            if gate.offer(worker, cython.address(value), weight) != Status.TAKEN:
                break
            taken = 1
        i += taken
        work += taken * worker.work()
    worker.end_batches()
    if i < feed.count:
        return work
    feed.small, feed.digest = is_small(worker), digest_of(worker)
    feed.packed_size = pack(worker, coder)
    if feed.packed_size:
        feed.packed = cython.cast(cython.p_char, malloc(feed.packed_size))
    if feed.packed:
        memcpy(feed.packed, coder.buffer, feed.packed_size)
    return work


@cython.cfunc
def _outcome(feed: cython.pointer[Feed], before: PackedSolver) -> object:
    if not feed.packed:
        return None
    after = before.packer.wrap(feed.packed[: feed.packed_size], feed.digest, before)
    return after if feed.small else after.unpacked()
