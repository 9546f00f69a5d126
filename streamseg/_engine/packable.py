"""What an engine needs so that keyed engines can pack its solver between batches."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamseg._core.level.packed_solver import PackedSolver, Packer
from streamseg._core.shared.solver import Solver
from streamseg._engine.stream import Stream


class Packable(Stream):
    """An engine whose solver may be packed. It must `_unpack` before it changes the solver."""

    @property
    def settings(self) -> dict[str, Any]:
        raise NotImplementedError

    def _packer(self) -> Packer:
        raise NotImplementedError

    def _unpack(self) -> Solver:
        """The caller holds the guard."""
        if isinstance(self._solver, PackedSolver):
            self._solver = self._solver.unpacked()
        return self._solver

    @contextmanager
    def _unpacked(self) -> Iterator[None]:
        """Unpack for a change that takes no points, and then be as before."""
        before = self._solver
        solver = self._unpack()
        yield
        if isinstance(before, PackedSolver):
            self._solver = before.packer.pack(solver)
