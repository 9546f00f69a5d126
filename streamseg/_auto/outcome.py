"""What has come out of the search: settled pieces, and spikes."""

from dataclasses import dataclass, field, replace

import numpy as np

from streamseg._auto.calibration import Prepared
from streamseg._auto.min_change import MinChange
from streamseg._core.auto.segment_stats import Piece, joined

MOST_OUTLIERS = 1000  # or as many as the warm-up has rows
OUTLIER = np.dtype([("position", np.int64), ("column", np.int64), ("value", np.float64)])


@dataclass
class Outcome:
    pieces: list[Piece] = field(default_factory=list)
    count: int = 0  # of those; copies share the list, so it may run on past this
    held: Piece | None = None  # settled, but the change after it may prove too small
    outliers: np.ndarray = field(default_factory=lambda: np.zeros(0, OUTLIER))
    spike_count: int = 0

    @property
    def settled(self) -> list[Piece]:
        return self.pieces[: self.count]

    def copy(self) -> "Outcome":
        del self.pieces[self.count :]
        return replace(self)

    def without_settled(self) -> "Outcome":
        return replace(self, pieces=[], count=0)

    def settle(self, piece: Piece, least: MinChange | None) -> None:
        if least and self.held and not least.passes(self.held, piece):
            self.held = joined(self.held, piece)
            return
        self.release()
        self.held = piece
        if not least:
            self.release()

    def release(self) -> None:
        if self.held:
            self.pieces.append(self.held)
            self.count, self.held = self.count + 1, None

    def note_spikes(self, rows: Prepared, most: int) -> None:
        spikes = (rows.precisions[:, : rows.raw.shape[1]] == 0) & (rows.weights > 0)
        at, columns = np.nonzero(spikes)
        if len(at):
            found = np.empty(len(at), OUTLIER)
            found["position"], found["column"] = rows.positions[at], columns
            found["value"] = rows.raw[at, columns]
            self.outliers = np.concatenate([self.outliers, found])[
                -max(MOST_OUTLIERS, most) :
            ].copy()
            self.spike_count += int(np.count_nonzero(spikes.any(axis=1)))
