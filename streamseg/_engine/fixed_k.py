"""The engine for a fixed number of segments."""

from dataclasses import replace
from typing import Any

from streamseg._common.arguments import whole_number
from streamseg._common.ruptures_names import explains_ruptures_names
from streamseg._core.shared.problem import Pruning
from streamseg._engine.exact import MAX_CANDIDATES, ExactEngine, OnLimit, OnMissing
from streamseg.families import Family
from streamseg.results import Segmentation
from streamseg.selection._optima import Optima
from streamseg.selection._request import Rule, checked_request
from streamseg.selection._rules import RULES, by_penalty

MAX_SEGMENTS = 1000


class Segmenter(ExactEngine):
    """Keeps the optimal split of a stream into each number of segments up to `max_segments`.

    For each number it keeps a layer of candidates, which are the positions where the last segment
    may yet prove to start. Among solutions of equal cost, the one with the latest last change
    wins, then the one with the latest change before that, and so on.

    Values become doubles. One that could overflow the cost is refused: above 1e145 in size, or 1e72
    in the variance family, or 1e100 in a family with several parameters, and less at large weights
    or small scales. Differences below about 1e-150 vanish when they are squared, so rescale such
    data. A weight must lie between 1e-30 and 1e30. A skipped value belongs to the segment before
    it.

    Calls on one engine take turns, and `extend` releases the GIL. A signal handler that runs during
    `extend` may query or save the engine, but may not push to it.

    Args:
        max_segments: The largest k that can be asked for, up to 1,000.
        family: A name or an object from `streamseg.families`.
        min_size: The fewest points in a segment. Skipped values do not count. The default is
            the family's: 1 for a level, 3 for a line, 5 for each column whose variance is fitted,
            and one more than a regression's coefficients. Each point of it takes about 300 bytes
            in each layer.
        pruning: How hopeless candidates are dropped: "full", "border" (the test of Tatti, 2013,
            alone) or "none". All are exact.
        on_missing: "raise", or "skip" to pass over NaN and None but count their positions.
        max_candidates: The most candidates in one layer. Trends can reach it. It must be at least
            `min_size` + 3, or 35 if that is less.
        on_limit: "raise" refuses further points there. "approximate" evicts candidates
            instead, after which results have `exact=False`.

    >>> engine = Segmenter(max_segments=3)
    >>> engine.extend([1, 1, 1, 6, 6, 6])
    >>> engine.push(2, label="noon")
    >>> engine.segmentation(2).changes
    [3]
    >>> [(s.start, s.mean, s.label) for s in engine.segmentation().segments]
    [(0, 1.0, None), (3, 6.0, None), (6, 2.0, 'noon')]
    """

    __module__ = "streamseg.segmenter"  # pickles name the public path
    _kind = "segmenter"

    # It is compiled. A point goes from `Stream.push` (_engine/stream.py) through `Gate.offer`
    # (_inputs/gate.pxd) to the family's solver: for a level, `LevelSolver.step`
    # (_core/level/program.py).
    push = ExactEngine.push

    @explains_ruptures_names
    def __init__(
        self,
        max_segments: int = 10,
        family: str | Family = "gaussian",
        min_size: int | None = None,
        pruning: Pruning = "full",
        on_missing: OnMissing = "raise",
        *,
        max_candidates: int = MAX_CANDIDATES,
        on_limit: OnLimit = "raise",
    ) -> None:
        self._max_segments = whole_number("max_segments", max_segments, 1, MAX_SEGMENTS)
        super().__init__(family, min_size, pruning, on_missing, max_candidates, on_limit)

    @property
    def max_segments(self) -> int:
        """The largest k that can be asked for."""
        return self._max_segments

    @property
    def settings(self) -> dict[str, Any]:
        return {"max_segments": self._max_segments, **super().settings}

    @explains_ruptures_names
    def segmentation(
        self, k: int | Rule | None = None, *, penalty: float | None = None
    ) -> Segmentation:
        """The optimal split of everything so far.

        Args:
            k: The number of segments (default: `max_segments`), or the rule that chooses it:
                "auto", which allows for autocorrelation and overdispersion, or the textbook
                "bic", "mbic" or "mdl", which assume independent points.
            penalty: Instead of `k`, the price of a change, in the units of the cost.

        >>> engine = Segmenter()
        >>> engine.extend([1, 2, 1, 1, 2, 9, 8, 9, 9, 8])
        >>> engine.segmentation("auto").changes, engine.segmentation(penalty=500).changes
        ([5], [])
        """
        k, penalty = checked_request(k, penalty, self._max_segments)
        if isinstance(k, int):
            return self._result(k - 1, k)
        with self._guard:
            optima = optima_of(self)
            count = by_penalty(optima, penalty) if k is None else RULES[k](optima)
            return replace(optima.result(count), cap_reached=count == self._max_segments)

    def costs(self) -> list[float]:
        """The optimal cost for k = 1, 2, ..., `max_segments`; `inf` where points are too few."""
        with self._guard:
            return self._solver.costs()

    def _layout(self) -> tuple[int, None]:
        return self._max_segments, None

    def _unpruned_comparisons(self, count: int) -> int:
        steps = (count - k * self._min_size + 1 for k in range(2, self._max_segments + 1))
        return sum(step * (step + 1) // 2 for step in steps if step > 0)


def optima_of(engine: Segmenter) -> Optima:
    """What a rule chooses among, until the engine takes another point."""
    solver = engine._solver
    family = engine._model.as_solved(solver)
    return Optima(family, solver.optima_table(), lambda k: engine._result(k - 1, k))
