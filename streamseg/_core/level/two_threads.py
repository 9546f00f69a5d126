"""Bursts on two threads, with the bits of one: a helper takes the early layers, and runs ahead.

Each stage has a tree of its own, since a node's statistics do not depend on the other nodes. They
write different pieces of the same chains. The helper hands over a leg of a few bursts at a time.
After a round of LEGS legs both stop, and the chains are collected.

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
from cython.cimports.streamseg._core.level.batch import Stage, free_burst, reserve_burst, take_burst
from cython.cimports.streamseg._core.level.border_tree import merge
from cython.cimports.streamseg._core.level.packing import pack, unpack
from cython.cimports.streamseg._core.level.program import LevelSolver
from cython.cimports.streamseg._core.level.structs import BURST, Layer, Optima
from cython.cimports.streamseg._core.level.two_threads import (
    LEGS,
    PYTHREAD_INVALID_THREAD_ID,
    PyThread_start_new_thread,
)
from cython.cimports.streamseg._core.shared.coder import Coder
from cython.cimports.streamseg._core.shared.link import Link
from cython.cimports.streamseg._core.shared.solver import Sample

_FEWEST_LAYERS = 4
_MOST_WAITING = 20_000  # starts, which each call of `take` copies
_ROUND_PIECES = cython.declare(int64_t, 2**15)  # fewer would stop more often, more leave the cache
_MOST_ROUNDS = cython.declare(int64_t, 32)


def relay_for(solver: Any, new_twin: Any, points: int) -> Any:
    """A `Relay` for so many points, or None if it would gain nothing.

    `new_twin()` makes an unused solver of the same problem.
    """
    if type(solver) is not LevelSolver:
        return None
    level: LevelSolver = solver
    if level.needs_borders() or level.layer_count < _FEWEST_LAYERS:
        return None
    if level.layer_count * level.rules.delay > _MOST_WAITING:
        return None
    enough = points >= _leg_of(level) * LEGS * BURST
    return Relay(level, new_twin()) if enough else None


@cython.cfunc
def _leg_of(solver: LevelSolver) -> int64_t:
    return max(1, _ROUND_PIECES // (LEGS * BURST * solver.layer_count))


class Relay:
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
        self.leg = _leg_of(solver)
        self.round_size = self.leg * LEGS * BURST
        self.capacity = _MOST_ROUNDS * self.round_size
        self.handed = cython.cast(
            cython.pointer[Optima], malloc(self.leg * LEGS * cython.sizeof(Optima))
        )
        self.samples = cython.cast(
            cython.pointer[Sample], malloc(self.capacity * cython.sizeof(Sample))
        )
        if not self.handed or not self.samples:
            raise MemoryError
        self.start = _held_lock()
        for leg in range(LEGS):
            self.done[leg] = _held_lock()

    def __dealloc__(self) -> None:
        free(self.handed)
        free(self.samples)
        _free_held_lock(self.start)
        for leg in range(LEGS):
            _free_held_lock(self.done[leg])

    def wanted(self, work: int64_t) -> int64_t:
        """How many samples make about so much work for each thread, in whole rounds."""
        rounds: int64_t = 2 * work // (self.solver.work() * self.round_size)
        return min(rounds * self.round_size, self.capacity)

    def take(self, count: int64_t) -> cython.bint:
        """Take the whole rounds among `count` samples, when the solver is ready for a burst.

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
        self.limit = self.solver.burst_limit()
        helper = PyThread_start_new_thread(_help, cython.cast(cython.p_void, self))
        if helper == PYTHREAD_INVALID_THREAD_ID:
            return False
        taken: int64_t = 0
        while taken < count and _take_round(self, self.samples + taken):
            taken += self.round_size
        self.round = cython.NULL
        PyThread_release_lock(self.start)
        PyThread_acquire_lock(self.done[0], WAIT_LOCK)
        free_burst(self.early.burst)
        free_burst(self.late.burst)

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
def _unpack(relay: Relay, solver: LevelSolver, size: int64_t) -> cython.bint:
    relay.before.start_reading(relay.before.buffer, size)
    return unpack(solver, relay.before, 0)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _take_round(relay: Relay, samples: cython.pointer[Sample]) -> cython.bint:
    """The late stage's part of a round."""
    relay.solver.collect_solutions()
    first: int64_t = relay.solver.chains.size
    end: int64_t = first + relay.round_size * relay.solver.layer_count
    if end > relay.solver.chains.capacity and not relay.solver.chains.resize(end + end // 8):
        return False
    relay.early.pieces = relay.late.pieces = first
    relay.round = samples
    PyThread_release_lock(relay.start)
    going: cython.bint = True
    leg: cython.int
    for leg in range(LEGS):
        PyThread_acquire_lock(relay.done[leg], WAIT_LOCK)
        going = going and not relay.failed[leg]
        going = going and _take_leg(relay, cython.address(relay.late), relay.twin, leg)
    relay.solver.chains.size = end
    return going


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _help(relay: cython.p_void) -> cython.void:
    _take_early_legs(cython.cast(Relay, relay))


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _take_early_legs(relay: Relay) -> cython.void:
    leg: cython.int
    PyThread_acquire_lock(relay.start, WAIT_LOCK)
    while relay.round:
        going: cython.bint = True
        for leg in range(LEGS):
            going = going and _take_leg(relay, cython.address(relay.early), relay.solver, leg)
            relay.failed[leg] = not going
            PyThread_release_lock(relay.done[leg])
        PyThread_acquire_lock(relay.start, WAIT_LOCK)
    PyThread_release_lock(relay.done[0])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _take_leg(
    relay: Relay, shared: cython.pointer[Stage], owner: LevelSolver, leg: cython.int
) -> cython.bint:
    """Take a stage through a leg, with the tree and the window of `owner`."""
    stage: Stage = shared[0]  # on a cache line that the other thread leaves alone
    going: cython.bint = True
    index: int64_t
    k: cython.int
    for index in range(leg * relay.leg, (leg + 1) * relay.leg):
        for k in range(stage.first, stage.end):
            going &= stage.layers[k].size <= relay.limit
        going = going and reserve_burst(cython.address(stage), owner.tree, owner.window)
        if not going:
            break
        stage.handed = relay.handed + index
        take_burst(
            cython.address(stage),
            relay.round + index * BURST,
            owner.tree,
            owner.window,
            relay.solver.chains,
        )
        owner.tree.clear_marks()
        relay.solver.mark_starts(owner.tree.nodes.slot, stage.first, stage.end)
        owner.tree.drop_unmarked()
        relay.solver.renumber_starts(owner.tree.nodes.slot, stage.first, stage.end)
    shared[0] = stage
    return going
