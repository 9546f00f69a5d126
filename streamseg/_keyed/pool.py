"""Engines with like settings, whose solvers rest as bytes between batches."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from streamseg._checkpoint.checks import require
from streamseg._core.level.packed_solver import Mould, RestingSolver, can_pack, packed, should_rest
from streamseg._core.shared.solver import Solver
from streamseg._engine.stream import Stream
from streamseg._inputs import inputs
from streamseg._inputs.labels import Labels
from streamseg._keyed.feed_packed import sweep
from streamseg.errors import StreamsegError

# Unpacking a state of so many bytes for fewer points is slower than `extend` on a working solver.
_LARGE_STATE, _SHORT_BATCH = 5000, 32
_LONGEST_BATCH = 5000  # beside a longer one the price of `extend` is nothing
_FEW_LABELS = 16  # are all kept for now, which is cheaper than finding the live ones
_PLAIN_LABELS = (list, tuple, range, np.ndarray, inputs.PickedLabels)


class Poolable(Stream):
    """An engine whose solver may be resting. It must `_wake` before it changes the solver."""

    @property
    def settings(self) -> dict[str, Any]:
        raise NotImplementedError

    def _mould(self) -> Mould:
        raise NotImplementedError

    def _wake(self) -> Solver:
        """The caller holds the guard."""
        if isinstance(self._solver, RestingSolver):
            self._solver = self._solver.woken()
        return self._solver

    @contextmanager
    def _awake(self) -> Iterator[None]:
        """Wake for a change that takes no points, and then be as before."""
        before = self._solver
        solver = self._wake()
        yield
        if isinstance(before, RestingSolver):
            self._solver = before.mould.rest(solver)


class Given(NamedTuple):
    """The arguments of `extend`, and the engine that they are for. None is a new one."""

    engine: Any
    xs: Any
    weights: Any
    labels: Any


class Pool:
    """Makes, feeds and stores engines like `template`, which is unused and becomes its own."""

    def __init__(self, template: Poolable) -> None:
        self._template, self._settings = template, template.settings
        self._mould = template._mould()
        self._blank = self._mould.rest(template._solver)

    @staticmethod
    def suits(template: Any) -> bool:
        # A user's subclass may have state or an `extend` of its own.
        own = isinstance(template, Poolable) and "_kind" in vars(type(template))
        return own and can_pack(template._solver)

    def new_engine(self) -> Any:
        return self._engine_with(self._blank.woken())

    def _engine_with(self, solver: Solver) -> Poolable:
        template = self._template
        engine = Stream.__new__(type(template))
        engine.__dict__ = vars(template).copy()
        engine._gate, engine._solver = template._gate, solver
        return engine

    def rest(self, engine: Poolable) -> None:
        """Pack an engine's solver, if that is possible and worth while."""
        with engine._guard:
            solver = engine._solver
            if not engine._extending and should_rest(solver) and engine.settings == self._settings:
                engine._solver = self._mould.rest(solver)

    def extend_plainly(self, batches: Sequence[Given], save_memory: bool) -> list[Any]:
        """Take the batches that need nothing but arithmetic, all in one pass without the GIL.

        For each batch, return the engine that took it, or None if that is left to `extend`.
        Unless it is to `save_memory`, so is a batch that `extend` would take faster.
        """
        turns, places = [], []
        for place, (engine, xs, weights, labels) in enumerate(batches):
            if not (points := _plain(xs, weights, labels)):
                continue
            worth_packing = save_memory or len(points[0]) >= _SHORT_BATCH
            if engine is None:
                solver, gate = self._blank, self._template._gate
            else:
                if worth_packing and type(engine._solver) is not RestingSolver:
                    self.rest(engine)
                solver, gate = engine._solver, engine._gate
            if type(solver) is RestingSolver and (worth_packing or solver.size < _LARGE_STATE):
                turns.append((solver, gate, *points))
                places.append(place)
        takers: list[Any] = [None] * len(batches)
        for place, turn, after in zip(places, turns, sweep(turns), strict=True):
            if after is not None:
                takers[place] = self._adopt(batches[place].engine, turn, after)
        return takers

    def _adopt(self, engine: Poolable | None, turn: Any, after: Solver) -> Poolable | None:
        before, _, values, _, labels = turn
        first = after.position - len(values)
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

    def stored(self, engine: Poolable) -> list[Any] | None:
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
        engine = self._engine_with(self._mould.load(stored[0]))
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


def _plain(xs: Any, weights: Any, labels: Any) -> tuple[Any, Any, Any] | None:
    """The arguments as `extend` reads them, if they are simple, sound and not used up thereby."""
    try:
        values = _doubles(xs)
        if values is None or not 0 < len(values) <= _LONGEST_BATCH:
            return None
        if weights is not None:
            weights = _doubles(weights)
            if weights is None or len(weights) != len(values):
                return None
        if labels is not None:
            if type(labels) not in _PLAIN_LABELS:
                return None
            labels = inputs.as_labels(labels, 0)
            if len(labels) != len(values):
                return None
    except StreamsegError:
        return None
    return values, weights, labels


def _doubles(column: Any) -> inputs.Floats | None:
    if inputs.is_floats(column):
        return column
    if type(column) is np.ndarray:
        numeric = column.ndim == 1 and column.dtype.kind in "biuf"
    else:
        numeric = type(column) in (list, tuple) and {float, int}.issuperset(map(type, column))
    return inputs.as_floats(column, "value", 0) if numeric else None
