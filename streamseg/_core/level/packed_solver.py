"""A level solver that is held as bytes between batches, in a fifth of the memory."""

from typing import Any

import cython
from cython.cimports.libc.stdint import int64_t, uint8_t
from cython.cimports.streamseg._core.level.packed_solver import Digest
from cython.cimports.streamseg._core.level.packing import count_rows, pack, unpack
from cython.cimports.streamseg._core.level.program import LevelSolver
from cython.cimports.streamseg._core.shared.coder import Coder
from cython.cimports.streamseg._core.shared.solver import Solver, Status

from streamseg._checkpoint.checks import require

# Unpacking costs as much as some tens of steps, unless old segments pile up or K is large.
_MOST_ROWS = cython.declare(int64_t, 1000)

# Used only by code that neither releases the GIL nor runs Python code meanwhile.
_coder = cython.declare(Coder, Coder())


class Packer:
    """What the packed solvers of one problem share. `new_solver(problem)` makes a working one."""

    spare: LevelSolver

    def __cinit__(self, new_solver: Any, problem: Any) -> None:
        self.new_solver, self.problem = new_solver, problem

    def borrow(self) -> LevelSolver:
        """A working solver in any state. To give it back, make it the spare."""
        solver: LevelSolver = self.spare
        self.spare = None
        return self.new_solver(self.problem) if solver is None else solver

    def wrap(self, packed: bytes, digest: Digest, limits: Solver) -> "PackedSolver":
        stored: PackedSolver = PackedSolver.__new__(PackedSolver, self.problem)
        stored.packer, stored.state = self, packed
        stored.position = stored.packed_at = digest.position
        stored.skipped, stored.settled = digest.skipped, digest.settled
        stored.comparisons, stored.largest = digest.comparisons, digest.largest
        stored.settled_pieces, stored.exact = digest.settled_pieces, digest.exact
        stored.max_candidates, stored.approximate = limits.max_candidates, limits.approximate
        return stored

    def pack(self, solver: LevelSolver) -> Any:
        """A packed copy of a solver of this problem."""
        return self.wrap(packed(solver), digest_of(solver), solver)

    def load(self, state: bytes) -> Any:
        """A solver from untrusted bytes. It stays packed unless it is large."""
        solver: LevelSolver = self.borrow()
        require(_unpack(solver, state), "a packed program is malformed")
        solver.max_candidates = self.problem.max_candidates
        solver.approximate = self.problem.approximate
        pieces: int64_t = solver.chains.size
        solver.check(solver.export())
        # The export leaves out garbage, which would stay in `state` unchecked.
        require(solver.chains.size == pieces, "a packed program has unused segments")
        if not is_small(solver):
            return solver
        stored = self.wrap(state, digest_of(solver), solver)
        self.spare = solver
        return stored


class PackedSolver(Solver):
    """It answers queries, and takes no points: its engine must replace it by `unpacked()`.

    Its bytes never change, so any thread may read them.
    """

    packer: Packer
    state: bytes

    def step(
        self, row: cython.pointer[cython.const[cython.double]], weight: cython.double
    ) -> Status:
        return Status.PACKED

    def fill(self, solver: LevelSolver) -> LevelSolver:
        _unpack(solver, self.state)
        solver.position, solver.skipped = self.position, self.skipped
        solver.max_candidates, solver.approximate = self.max_candidates, self.approximate
        return solver

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self.state)

    def unpacked(self) -> Any:
        return self.fill(self.packer.new_solver(self.packer.problem))

    def ask(self, method: str, arguments: tuple) -> object:
        solver: LevelSolver = self.fill(self.packer.borrow())
        answer = getattr(solver, method)(*arguments)
        self.packer.spare = solver
        return answer

    def solution(self, layer: int) -> Any:
        return self.ask("solution", (layer,))

    def costs(self) -> Any:
        return self.ask("costs", ())

    def candidates(self) -> Any:
        return self.ask("candidates", ())

    def count_candidates(self) -> Any:
        return self.ask("count_candidates", ())

    def count_nodes(self) -> Any:
        return self.ask("count_nodes", ())

    def live_starts(self) -> Any:
        return self.ask("live_starts", ())

    def recent_starts(self, first: int) -> Any:
        return self.ask("recent_starts", (first,))

    def optima_table(self) -> Any:
        return self.ask("optima_table", ())

    def export(self) -> Any:
        return self.ask("export", ())

    def count_settled(self) -> int:
        return self.settled_pieces


def can_pack(solver: object) -> bool:
    return type(solver) is LevelSolver or type(solver) is PackedSolver


def should_pack(solver: object) -> bool:
    """Whether it is a working solver that can be packed, and is small enough to gain by it."""
    return type(solver) is LevelSolver and is_small(solver)


def packed(solver: object) -> bytes:
    """The state of a solver that passes `can_pack`. It depends on the history alone."""
    if type(solver) is PackedSolver:
        stored: PackedSolver = solver
        if stored.position == stored.packed_at:
            return stored.state
        solver = stored.unpacked()
    size: int64_t = pack(cython.cast(LevelSolver, solver, typecheck=True), _coder)
    if not size:
        raise MemoryError
    state: bytes = cython.cast(cython.p_char, _coder.buffer)[:size]
    _coder.shrink()
    return state


@cython.cfunc
def _unpack(solver: LevelSolver, state: bytes) -> cython.bint:
    data: cython.pointer[cython.const[uint8_t]] = state
    _coder.start_reading(data, len(state))
    if not unpack(solver, _coder, 0):
        raise MemoryError
    return _coder.finish_reading()


def is_small(solver: LevelSolver) -> cython.bint:
    # Counting collects the garbage, which must not happen to a long chain at every batch.
    return solver.chains.size <= 4 * _MOST_ROWS and count_rows(solver) <= _MOST_ROWS


def digest_of(solver: LevelSolver) -> Digest:
    return Digest(
        position=solver.position,
        skipped=solver.skipped,
        settled=solver.settled,
        comparisons=solver.comparisons,
        largest=solver.largest,
        settled_pieces=solver.chains.depth(solver.find_settled()) if solver.rules.penalized else 0,
        exact=solver.exact,
    )
