"""Engines whose solvers can be packed between batches, and what keyed engines may do with them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamseg._checkpoint.checks import require
from streamseg._core.level.packed_solver import PackedSolver, Packer, can_pack, packed, should_pack
from streamseg._core.shared.solver import Solver
from streamseg._engine.stream import Stream
from streamseg._inputs import inputs
from streamseg._inputs.gate import Gate
from streamseg._inputs.labels import Labels

_FEW_LABELS = 16  # are all kept for now, which is cheaper than finding the live ones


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


class Packing:
    """Makes, packs and stores engines like `template`, which is unused and becomes its own."""

    def __init__(self, template: Packable) -> None:
        self._template, self._settings = template, template.settings
        self._packer = template._packer()
        self._blank = self._packer.pack(template._solver)

    @staticmethod
    def suits(template: Any) -> bool:
        # A user's subclass may have state or an `extend` of its own.
        own = isinstance(template, Packable) and "_kind" in vars(type(template))
        return own and can_pack(template._solver)

    def new_engine(self) -> Any:
        return self._engine_with(self._blank.unpacked())

    def _engine_with(self, solver: Solver) -> Packable:
        template = self._template
        engine = Stream.__new__(type(template))
        engine.__dict__ = vars(template).copy()
        engine._gate, engine._solver = template._gate, solver
        return engine

    def pack(self, engine: Packable) -> None:
        """Pack an engine's solver, if that is possible and worth while."""
        with engine._guard:
            solver = engine._solver
            if not engine._extending and should_pack(solver) and engine.settings == self._settings:
                engine._solver = self._packer.pack(solver)

    def solver_and_gate(self, engine: Packable | None, pack: bool) -> tuple[Solver, Gate]:
        """What an engine's points go through. None stands for a new engine."""
        if engine is None:
            return self._blank, self._template._gate
        if pack and type(engine._solver) is not PackedSolver:
            self.pack(engine)
        return engine._solver, engine._gate

    def fed(
        self, engine: Packable | None, before: Solver, after: Solver, count: int, labels: Any
    ) -> Packable | None:
        """The engine with `after`, which is `before` and `count` more points; None if too late."""
        first = after.position - count
        if engine is None:
            engine = self._engine_with(after)
            if labels is not None:
                engine._labels = _labels_after(engine._labels, labels, first, after)
            return engine
        with engine._guard:
            # Another thread may have fed it, or lowered its limit.
            same = engine._solver is before and before.position == first
            if not same or after.largest > before.max_candidates:
                return None
            after.max_candidates, after.approximate = before.max_candidates, before.approximate
            kept = engine._labels
            if labels is not None:
                kept = _labels_after(kept, labels, first, after)
            engine._solver, engine._labels = after, kept
        return engine

    def stored(self, engine: Packable) -> list[Any] | None:
        """An engine's packed program and any labels; None if its whole state must be stored."""
        with engine._guard:
            solver, labels = engine._solver, engine._labels
            if type(engine) is not type(self._template) or not can_pack(solver):
                return None
            if engine.settings != self._settings:
                return None
            if labels:
                labels.tidy(solver.live_starts(), solver.position)
            return [packed(solver), labels.export()] if labels else [packed(solver)]

    def restored(self, stored: list[Any]) -> Any:
        """The reverse, from a list that is not trusted."""
        require(len(stored) in (1, 2) and type(stored[0]) is bytes, "an engine is malformed")
        engine = self._engine_with(self._packer.load(stored[0]))
        if len(stored) == 2:
            engine._labels.restore(stored[1], engine._solver.position)
        return engine


def _labels_after(kept: Labels, batch: Any, first: int, solver: Solver) -> Labels:
    labels = kept.copy()
    crowded = len(batch) > _FEW_LABELS
    for index in range(0 if crowded else len(batch)):
        crowded = labels.put(first + index, inputs.label_at(batch, index))
    if crowded:
        labels.lend(batch, first)
        labels.tidy(solver.live_starts(), solver.position)
        labels.lend(None)
    return labels
