"""The three kinds of change that the level signal finds, with their measures and their words."""

import math

from streamseg._auto.fitting.stage import Boundary, Kind
from streamseg._auto.searching.fits import levels_beside
from streamseg._results.change import Change, direction_of
from streamseg._results.terms import view_named


class LevelChange(Kind):
    name, rank, has_interval = "level", 0, True

    @classmethod
    def sides(cls, at: Boundary) -> tuple[float, float, float]:
        before, after, view = at.before, at.after, at.view
        levels = levels_beside(before, after, at.time)
        shown = [view.shown(level, at.second) for level in levels]
        # The end of a line may overshoot all of its values.
        old, new = view.within(shown[0], before), view.within(shown[1], after)
        if direction_of(new - old) != direction_of(shown[1] - shown[0]):
            low, high = min(before.low, after.low), max(before.high, after.high)
            old, new = (view.within(level, before._replace(low=low, high=high)) for level in shown)
        return old, new, view.step(levels[0], math.sqrt(before.variance), at.second)

    @classmethod
    def words(cls, change: Change) -> tuple[str, str]:
        noun, verb = super().words(change)
        return "rate" if view_named(change.view).quantity == "rate" else noun, verb


class SlopeChange(Kind):
    name, rank, has_interval = "slope", 1, True
    written_as, has_ratio = "trend", False

    @classmethod
    def sides(cls, at: Boundary) -> tuple[float, float, float]:
        return at.view.trend(at.before, at.second), at.view.trend(at.after, at.second), 0.0

    @classmethod
    def words(cls, change: Change) -> tuple[str, str]:
        old, new = change.before or 0, change.after or 0
        if change.direction == "none":
            return "trend", "changed"
        if min(old, new) > 0 or max(old, new) < 0:
            verb = "quickened" if (change.direction == "up") == (old > 0) else "slowed"
            return "growth" if old > 0 else "decline", verb
        return "trend", f"turned {change.direction}"


class CycleChange(Kind):
    name, rank = "cycle", 2
    noun, written_as = "cycle's swing", "share"

    @classmethod
    def sides(cls, at: Boundary) -> tuple[float, float, float] | None:
        """None if it has only shifted."""
        old, new = at.before.excess, at.after.excess
        return None if old == new else (1 + old, 1 + new, 0.0)

    @classmethod
    def words(cls, change: Change) -> tuple[str, str]:
        return ("cycle", "shifted") if change.before is None else super().words(change)
