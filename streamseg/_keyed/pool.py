"""Engines with like settings, whose solvers are packed into bytes between batches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streamseg._checkpoint.checks import require
from streamseg._core.level.packed_solver import PackedSolver, can_pack, packed, should_pack
from streamseg._core.shared.solver import Solver
from streamseg._engine.packable import Packable
from streamseg._engine.stream import Stream
from streamseg._inputs import inputs
from streamseg._inputs.labels import Labels
from streamseg._keyed.feed_packed import feed_packed
from streamseg.errors import StreamsegError

# Unpacking a state of so many bytes for fewer points is slower than `extend` on a working solver.
_LARGE_STATE, _SHORT_BATCH = 5000, 32
_LONGEST_BATCH = 5000  # beside a longer one the price of `extend` is nothing
_FEW_LABELS = 16  # are all kept for now, which is cheaper than finding the live ones
_PLAIN_LABELS = (list, tuple, range, np.ndarray, inputs.PickedLabels)


class Given(NamedTuple):
    """The arguments of `extend`, and the engine that they are for. None is a new one."""

    engine: Any
    xs: Any
    weights: Any
    labels: Any


class Pool:
    """Makes, feeds and stores engines like `template`, which is unused and becomes its own."""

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

    def extend_plainly(self, batches: Sequence[Given], save_memory: bool) -> list[Any]:
        """Take the batches that need nothing but arithmetic, all in one pass without the GIL.

        For each batch, return the engine that took it, or None if that is left to `extend`.
        Unless it is to `save_memory`, so is a batch that `extend` would take faster.
        """
        feeds, places = [], []
        for place, (engine, xs, weights, labels) in enumerate(batches):
            if not (points := _plain(xs, weights, labels)):
                continue
            worth_packing = save_memory or len(points[0]) >= _SHORT_BATCH
            if engine is None:
                solver, gate = self._blank, self._template._gate
            else:
                if worth_packing and type(engine._solver) is not PackedSolver:
                    self.pack(engine)
                solver, gate = engine._solver, engine._gate
            if type(solver) is PackedSolver and (worth_packing or solver.size < _LARGE_STATE):
                feeds.append((solver, gate, *points))
                places.append(place)
        takers: list[Any] = [None] * len(batches)
        for place, feed, after in zip(places, feeds, feed_packed(feeds), strict=True):
            if after is not None:
                takers[place] = self._adopt(batches[place].engine, feed, after)
        return takers

    def _adopt(self, engine: Packable | None, feed: Any, after: Solver) -> Packable | None:
        before, _, values, _, labels = feed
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
