"""Engines with like settings, whose solvers are packed into bytes between batches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streamseg._core.level.packed_solver import PackedSolver
from streamseg._engine.packable import Packing
from streamseg._inputs import inputs
from streamseg._keyed.feed_packed import feed_packed
from streamseg.errors import StreamsegError

# Unpacking a state of so many bytes for fewer points is slower than `extend` on a working solver.
_LARGE_STATE, _SHORT_BATCH = 5000, 32
_LONGEST_BATCH = 5000  # beside a longer one the price of `extend` is nothing
_PLAIN_LABELS = (list, tuple, range, np.ndarray, inputs.PickedLabels)


class Given(NamedTuple):
    """The arguments of `extend`, and the engine that they are for. None is a new one."""

    engine: Any
    xs: Any
    weights: Any
    labels: Any


class Pool(Packing):
    """Feeds many packed engines at once."""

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
            solver, gate = self.solver_and_gate(engine, worth_packing)
            if type(solver) is PackedSolver and (worth_packing or solver.size < _LARGE_STATE):
                feeds.append((solver, gate, *points))
                places.append(place)
        takers: list[Any] = [None] * len(batches)
        for place, feed, after in zip(places, feeds, feed_packed(feeds), strict=True):
            if after is not None:
                before, _, values, _, labels = feed
                takers[place] = self.fed(batches[place].engine, before, after, len(values), labels)
        return takers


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
