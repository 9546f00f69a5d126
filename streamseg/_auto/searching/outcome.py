"""What has come out of the search: pieces on their way to being settled, spikes and resets."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from streamseg._auto.fitting.views.values import View
from streamseg._auto.searching.fits import as_spikes
from streamseg._auto.searching.min_change import MinChange
from streamseg._core.auto.segment_stats import Piece, joined

MOST_CELLS = 1000  # of spikes and of resets, or as many as the warm-up has rows
MOST_DEFERRED = 500
CELL = np.dtype([("position", np.int64), ("column", np.int64), ("value", np.float64)])


class Limits(NamedTuple):
    """What a piece must be, to be reported."""

    views: tuple[View, ...]
    least: MinChange | None
    min_size: int  # only the first piece can be shorter, and is then set aside

    def viewed(self, piece: Piece) -> Piece:
        return piece._replace(views=self.views)

    def merging(self, pieces: list[Piece]) -> list[Piece]:
        if len(pieces) > 1 and pieces[0].rows < self.min_size:
            pieces = [joined(as_spikes(pieces[0]), pieces[1]), *pieces[2:]]
        return self.least.merging(pieces) if self.least else pieces


@dataclass
class Outcome:
    """A piece that the search is done with may be deferred, then held, and is then settled."""

    deferred: tuple[Piece, ...] = ()  # a cycle may yet explain the changes after them
    held: Piece | None = None  # the change after it may prove too small
    gains: tuple[float, ...] = ()  # those of the search's first piece
    pieces: list[Piece] = field(default_factory=list)
    count: int = 0  # of those; copies share the list, so it may run on past this
    outliers: np.ndarray = field(default_factory=lambda: np.zeros(0, CELL))
    spike_count: int = 0
    resets: np.ndarray = field(default_factory=lambda: np.zeros(0, CELL))  # with the value before

    @property
    def settled(self) -> list[Piece]:
        return self.pieces[: self.count]

    @property
    def unsettled(self) -> list[Piece]:
        return [self.held, *self.deferred] if self.held else list(self.deferred)

    def copy(self) -> "Outcome":
        del self.pieces[self.count :]
        return replace(self)

    def without_settled(self) -> "Outcome":
        return replace(self, pieces=[], count=0)

    def defer(self, piece: Piece, limits: Limits) -> None:
        self.deferred += (piece,)
        if len(self.deferred) > MOST_DEFERRED:
            self.stop_deferring(limits)

    def stop_deferring(self, limits: Limits) -> None:
        deferred, self.deferred = self.deferred, ()
        for piece in deferred:
            self._hold(piece, limits)

    def settle(self, piece: Piece, limits: Limits) -> None:
        """Take a piece that ends in a change which does not wait, so nor can those before it."""
        self.stop_deferring(limits)
        self._hold(piece, limits)

    def _hold(self, piece: Piece, limits: Limits) -> None:
        if self.held:
            *done, piece = limits.merging([self.held, piece])
            self.held = done[0] if done else None
            self.release(limits)
        self.held = piece
        if not limits.least and piece.rows >= limits.min_size:
            self.release(limits)

    def release(self, limits: Limits) -> None:
        if self.held:
            self.pieces.append(limits.viewed(self.held))
            self.count, self.held = self.count + 1, None

    def note(self, positions: Any, raw: Any, spikes: Any, drops: Any, most: int) -> None:
        """Take the spikes and the resets of some rows."""
        self.outliers = _extended(self.outliers, positions, spikes, raw, most)
        self.spike_count += int(np.count_nonzero(spikes.any(axis=1)))
        if drops is not None:
            self.resets = _extended(self.resets, positions, drops > 0, drops, most)

    def forget(self, position: int) -> None:
        """Drop the spikes and the resets from a position on, so that they can be noted again."""
        later = self.outliers["position"] >= position
        self.spike_count -= len(np.unique(self.outliers["position"][later]))
        self.spike_count = max(0, self.spike_count)
        self.outliers = self.outliers[~later]
        self.resets = self.resets[self.resets["position"] < position]


def _extended(cells: Any, positions: Any, chosen: Any, values: Any, most: int) -> Any:
    rows, columns = np.nonzero(chosen)
    if not len(rows):
        return cells
    found = np.empty(len(rows), CELL)
    found["position"], found["column"], found["value"] = positions[rows], columns, values[chosen]
    return np.concatenate([cells, found])[-max(MOST_CELLS, most) :].copy()
