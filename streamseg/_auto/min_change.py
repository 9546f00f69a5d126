"""Merging neighbours that differ by less than `min_change`."""

from typing import NamedTuple

from streamseg._auto.fits import contrast, fits_of, magnitude
from streamseg._core.auto.segment_stats import Piece, joined


class MinChange(NamedTuple):
    amounts: tuple[float, ...]  # one for each column
    relative: bool  # whether they are shares of the level before the change

    def passes(self, before: Piece, after: Piece, surely: bool = False) -> bool:
        """Whether some column changes enough. `surely` allows for `after` being unfinished."""
        at = after.position
        for old, new, amount in zip(fits_of(before), fits_of(after), self.amounts, strict=True):
            needed = amount * abs(old.at(at)) if self.relative else amount
            if surely:
                low, high = contrast(old, new, at).size_interval() or (0, float("inf"))
                needed += (high - low) / 2
            if magnitude(old, new, at) >= needed:
                return True
        return False

    def merging(self, pieces: list[Piece]) -> list[Piece]:
        kept: list[Piece] = []
        for piece in pieces:
            while kept and not self.passes(kept[-1], piece):
                piece = joined(kept.pop(), piece)
            kept.append(piece)
        return kept
