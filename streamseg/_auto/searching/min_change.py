"""Merging neighbours that differ by less than `min_change`."""

from typing import NamedTuple

from streamseg._auto.fitting.views.values import View
from streamseg._auto.searching.fits import contrast, fits_of, magnitude, with_bursts
from streamseg._core.auto.segment_stats import Piece, joined


class MinChange(NamedTuple):
    amounts: tuple[float, ...]  # one for each column
    relative: bool  # whether they are shares of the level before the change
    # Of the stream that it judges:
    views: tuple[View, ...] = ()
    pace: float = 1.0
    second: float = 1.0

    def passes(self, before: Piece, after: Piece, surely: bool = False) -> bool:
        """Whether some column changes enough. `surely` allows for `after` being unfinished."""
        if after.gains:  # a change of shape has no size to fall short
            return True
        at = after.time
        olds, news = (fits_of(with_bursts(piece), self.pace) for piece in (before, after))
        for old, new, amount, view in zip(olds, news, self.amounts, self.views, strict=True):
            size = magnitude(old, new, at)
            if surely:
                low, high = contrast(old, new, at).size_interval() or (0, float("inf"))
                size -= (high - low) / 2
            start, sign = old.at(at), 1 if new.level >= old.at(at) else -1
            level, moved = (view.shown(each, self.second) for each in (start, start + sign * size))
            if sign * (moved - level) >= amount * (abs(level) if self.relative else 1):
                return True
        return False

    def merging(self, pieces: list[Piece]) -> list[Piece]:
        kept: list[Piece] = []
        for piece in pieces:
            while kept and not self.passes(kept[-1], piece):
                piece = joined(kept.pop(), piece)
            kept.append(piece)
        return kept
