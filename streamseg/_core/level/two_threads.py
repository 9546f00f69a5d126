"""Batches on two threads, with the bits of one: a helper takes the early layers, and runs ahead.

Each stage has a tree of its own, since a node's statistics do not depend on the other nodes. They
write different pieces of the same chains. The helper hands over a few batches, a chunk, at a time.
After a round of CHUNKS chunks both stop, and the chains are collected.

The helper runs no Python code, and ends before `take` returns.
"""

from typing import Any

import cython
from cython.cimports.cpython.pythread import (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.libc.string import memset
from cython.cimports.streamseg._core.level.batch import Stage, free_batch, reserve_batch, take_batch
from cython.cimports.streamseg._core.level.border_tree import merge
from cython.cimports.streamseg._core.level.packing import pack, unpack
from cython.cimports.streamseg._core.level.program import LevelSolver
from cython.cimports.streamseg._core.level.structs import BATCH, Layer, Optima
from cython.cimports.streamseg._core.level.two_threads import (
    CHUNKS,
    PYTHREAD_INVALID_THREAD_ID,
    PyThread_start_new_thread,
)
from cython.cimports.streamseg._core.shared.coder import Coder
from cython.cimports.streamseg._core.shared.link import Link
from cython.cimports.streamseg._core.shared.solver import Sample

_FEWEST_LAYERS = 4
_MOST_PENDING = 20_000  # starts, which each call of `take` copies
_ROUND_PIECES = cython.declare(int64_t, 2**15)  # fewer would stop more often, more leave the cache
_MOST_ROUNDS = cython.declare(int64_t, 32)


def two_threads_for(solver: Any, new_twin: Any, points: int) -> Any:
    """A `TwoThreads` for so many points, or None if it would gain nothing.

    `new_twin()` makes an unused solver of the same problem.
    """
    if type(solver) is not LevelSolver:
        return None
    level: LevelSolver = solver
    # A right interval depends on the nodes of all layers, so only mean ranges can be shared out.
    if not level.rules.ranges or level.needs_borders() or level.layer_count < _FEWEST_LAYERS:
        return None
    if level.layer_count * level.rules.delay > _MOST_PENDING:
        return None
    enough = points >= _chunk_of(level) * CHUNKS * BATCH
    return TwoThreads(level, new_twin()) if enough else None


@cython.cfunc
def _chunk_of(solver: LevelSolver) -> int64_t:
    return max(1, _ROUND_PIECES // (CHUNKS * BATCH * solver.layer_count))


class TwoThreads:
    solver: LevelSolver
    twin: LevelSolver
    early: Stage
    late: Stage
    handed: cython.pointer[Optima]
    samples: cython.pointer[Sample]
    start: PyThread_type_lock
    done: cython.pointer[PyThread_type_lock]
    failed: cython.pointer[cython.bint]

    def __cinit__(self, solver: LevelSolver, twin: LevelSolver) -> None:
        self.solver, self.twin, self.before = solver, twin, Coder()
        self.chunk = _chunk_of(solver)
        self.round_size = self.chunk * CHUNKS * BATCH
        self.capacity = _MOST_ROUNDS * self.round_size
        self.handed = cython.cast(
            cython.pointer[Optima], malloc(self.chunk * CHUNKS * cython.sizeof(Optima))
        )
        self.samples = cython.cast(
            cython.pointer[Sample], malloc(self.capacity * cython.sizeof(Sample))
        )
        if not self.handed or not self.samples:
            raise MemoryError
        self.start = _held_lock()
        for chunk in range(CHUNKS):
            self.done[chunk] = _held_lock()

    def __dealloc__(self) -> None:
        free(self.handed)
        free(self.samples)
        _free_held_lock(self.start)
        for chunk in range(CHUNKS):
            _free_held_lock(self.done[chunk])

    def wanted(self, work: int64_t) -> int64_t:
        """How many samples make about so much work for each thread, in whole rounds."""
        rounds: int64_t = 2 * work // (self.solver.work() * self.round_size)
        return min(rounds * self.round_size, self.capacity)

    def take(self, count: int64_t) -> cython.bint:
        """Take the whole rounds among `count` samples, when the solver is ready for a batch.

        Return False, with nothing changed, if there are none, a layer grows crowded, or
        resources run out.
        """
        count -= count % self.round_size
        if not count:
            return False
        packed: int64_t = pack(self.solver, self.before)
        if not packed or not _unpack(self, self.twin, packed):
            return False
        split: cython.int = (self.solver.layer_count + 1) // 2
        self.early = self.solver.stage(0, split)
        self.late = self.solver.stage(split, self.solver.layer_count)
        self.limit = self.solver.batch_limit()
        helper = PyThread_start_new_thread(_help, cython.cast(cython.p_void, self))
        if helper == PYTHREAD_INVALID_THREAD_ID:
            return False
        taken: int64_t = 0
        while taken < count and _take_round(self, self.samples + taken):
            taken += self.round_size
        self.round = cython.NULL
        PyThread_release_lock(self.start)
        PyThread_acquire_lock(self.done[0], WAIT_LOCK)
        free_batch(self.early.batch)
        free_batch(self.late.batch)

        merged: cython.bint = taken == count and merge(self.solver.tree, self.twin.tree)
        if merged:
            self.solver.renumber_starts(self.solver.tree.nodes.slot, 0, split)
            self.solver.renumber_starts(self.twin.tree.nodes.slot, split, self.solver.layer_count)
        else:
            _unpack(self, self.solver, packed)  # which needs no memory, since nothing has shrunk
        k: cython.int
        for k in range(split, self.solver.layer_count):
            # Stale links are read, and these may lie beyond the solver's own tree.
            layer: cython.pointer[Layer] = self.solver.layers + k
            memset(layer.link + layer.size, 0, (layer.capacity - layer.size) * cython.sizeof(Link))
        if not merged:
            return False
        self.late.comparisons += self.early.comparisons
        self.solver.catch_up(cython.address(self.late), self.samples[count - 1].position)
        self.solver.reserve_pieces(1)  # to give back the room of a round
        return True


@cython.cfunc
def _held_lock() -> PyThread_type_lock:
    lock: PyThread_type_lock = PyThread_allocate_lock()
    if not lock:
        raise MemoryError
    PyThread_acquire_lock(lock, WAIT_LOCK)
    return lock


@cython.cfunc
@cython.exceptval(check=False)
def _free_held_lock(lock: PyThread_type_lock) -> cython.void:
    if lock:
        PyThread_release_lock(lock)
        PyThread_free_lock(lock)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _unpack(team: TwoThreads, solver: LevelSolver, size: int64_t) -> cython.bint:
    team.before.start_reading(team.before.buffer, size)
    return unpack(solver, team.before, 0)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _take_round(team: TwoThreads, samples: cython.pointer[Sample]) -> cython.bint:
    """The late stage's part of a round."""
    team.solver.collect_solutions()
    first: int64_t = team.solver.chains.size
    end: int64_t = first + team.round_size * team.solver.layer_count
    if end > team.solver.chains.capacity and not team.solver.chains.resize(end + end // 8):
        return False
    team.early.pieces = team.late.pieces = first
    team.round = samples
    PyThread_release_lock(team.start)
    going: cython.bint = True
    chunk: cython.int
    for chunk in range(CHUNKS):
        PyThread_acquire_lock(team.done[chunk], WAIT_LOCK)
        going = going and not team.failed[chunk]
        going = going and _take_chunk(team, cython.address(team.late), team.twin, chunk)
    team.solver.chains.size = end
    return going


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _help(team: cython.p_void) -> cython.void:
    _take_early_chunks(cython.cast(TwoThreads, team))


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _take_early_chunks(team: TwoThreads) -> cython.void:
    chunk: cython.int
    PyThread_acquire_lock(team.start, WAIT_LOCK)
    while team.round:
        going: cython.bint = True
        for chunk in range(CHUNKS):
            going = going and _take_chunk(team, cython.address(team.early), team.solver, chunk)
            team.failed[chunk] = not going
            PyThread_release_lock(team.done[chunk])
        PyThread_acquire_lock(team.start, WAIT_LOCK)
    PyThread_release_lock(team.done[0])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _take_chunk(
    team: TwoThreads, shared: cython.pointer[Stage], owner: LevelSolver, chunk: cython.int
) -> cython.bint:
    """Take a stage through a chunk, with the tree and the window of `owner`."""
    stage: Stage = shared[0]  # on a cache line that the other thread leaves alone
    going: cython.bint = True
    index: int64_t
    k: cython.int
    for index in range(chunk * team.chunk, (chunk + 1) * team.chunk):
        for k in range(stage.first, stage.end):
            going &= stage.layers[k].size <= team.limit
        going = going and reserve_batch(cython.address(stage), owner.tree, owner.window)
        if not going:
            break
        stage.handed = team.handed + index
        take_batch(
            cython.address(stage),
            team.round + index * BATCH,
            owner.tree,
            owner.window,
            team.solver.chains,
        )
        owner.tree.clear_marks()
        team.solver.mark_starts(owner.tree.nodes.slot, stage.first, stage.end)
        owner.tree.drop_unmarked()
        team.solver.renumber_starts(owner.tree.nodes.slot, stage.first, stage.end)
    shared[0] = stage
    return going
