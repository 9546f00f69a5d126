"""The optimal split into K segments."""

import sys
from dataclasses import replace
from typing import Any, Unpack

from streamseg._auto.controls import FILE_WARMUP
from streamseg._core.problem import Pruning
from streamseg._engine.exact import MAX_CANDIDATES, ExactEngine, OnLimit, OnMissing
from streamseg._engine.options import AutoOptions, SegmentOptions
from streamseg._ruptures_names import explains_ruptures_names, refuse_ruptures_names
from streamseg._settings import whole_number
from streamseg.auto import AutoSegmenter
from streamseg.errors import InvalidValueError
from streamseg.families import Family
from streamseg.results import Segmentation, with_source
from streamseg.selection._optima import Optima
from streamseg.selection._request import MAX_PENALTY, SEGMENTS_TO_CHOOSE_FROM, Rule, checked_request
from streamseg.selection._rules import RULES, by_penalty

__all__ = ["Segmenter", "segment"]

_MAX_SEGMENTS = 1000


class Segmenter(ExactEngine):
    """Keeps the optimal split of a stream into each number of segments up to `max_segments`.

    For each number it keeps a layer of candidates, which are the positions where the last segment
    may yet prove to start. Among solutions of equal cost, the one with the latest last change
    wins, then the one with the latest change before that, and so on.

    Args:
        max_segments: The largest k that can be asked for, up to 1,000.
        family: A name or an object from `streamseg.families`.
        min_size: The fewest points in a segment. Skipped values do not count. The default is
            the family's: 1 for a level.
        pruning: How hopeless candidates are dropped: "full", "border" (the test of Tatti, 2013,
            alone) or "none". All are exact.
        on_missing: "raise", or "skip" to pass over NaN and None but count their positions.
        max_candidates: The most candidates in one layer. Trends can reach it.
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

    _kind = "segmenter"

    # It is compiled. A point goes from `Stream.push` (_engine/stream.py) through `Gate.offer`
    # (_engine/gate.pxd) to the family's solver: for a level, `LevelSolver.step`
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
        self._max_segments = whole_number("max_segments", max_segments, 1, _MAX_SEGMENTS)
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


def segment(
    xs: Any,
    k: int | Rule | None = None,
    *,
    penalty: float | None = None,
    weights: Any = None,
    labels: Any = None,
    **options: Unpack[SegmentOptions],
) -> Segmentation:
    """The segments of data in memory.

    Given only the data, it uses `AutoSegmenter`, which chooses the model. If you name a number of
    segments, a textbook rule, a `penalty`, a `family` or `max_segments`, it solves exactly that
    problem instead.

    Args:
        xs: The values, as a list, an array or a column; or rows of several, as a data frame.
        k: The number of segments, which is one more than the number of changes. Or the rule that
            chooses it: "auto" (the default), "bic", "mbic" or "mdl". For a named model a rule
            chooses among up to 20 segments, unless `max_segments` is given.
        penalty: Instead of `k`, the price of a change, in the units of the cost. There is no cap
            on the number of segments, unless `max_segments` is given.
        weights: A positive number for each point, which multiplies its cost.
        labels: A time or another id for each point. A pandas Series or frame brings its index.
        **options: The settings of `AutoSegmenter` or, for a named model, of `Segmenter`.

    >>> segment([2, 2, 9, 2, 2], 3).changes
    [2, 3]
    >>> segment([1, 2, 1, 1, 2, 9, 8, 9, 9, 8], "auto").changes
    [5]
    >>> len(segment([0, 0, 9, 9] * 20, penalty=5).segments)
    40
    """
    refuse_ruptures_names(options)
    if k is None and penalty is None:
        k = "auto"
    k, price = checked_request(k, penalty, _MAX_SEGMENTS)
    if k == "auto" and not options.keys() & {"family", "max_segments"}:
        result = _automatic(xs, weights, labels, options)
    elif automatic := [name for name in AutoOptions.__annotations__ if name in options]:
        raise InvalidValueError(
            f"{automatic[0]} is a setting of the automatic engine, so it does not go with a number "
            "of segments, a rule, a penalty, a family or max_segments"
        )
    elif k is None and "max_segments" not in options:
        result = _uncapped(xs, price, weights, labels, options)
    else:
        result = _capped(xs, k, penalty, weights, labels, options)
    return with_source(result, xs, labels)


def _automatic(xs: Any, weights: Any, labels: Any, options: Any) -> Segmentation:
    engine = AutoSegmenter(**{"warmup": FILE_WARMUP, **options})
    engine.extend(xs, weights, labels)
    return engine.segmentation()


def _capped(
    xs: Any, k: int | Rule | None, penalty: float | None, weights: Any, labels: Any, options: Any
) -> Segmentation:
    options.setdefault("max_segments", k if isinstance(k, int) else SEGMENTS_TO_CHOOSE_FROM)
    engine = Segmenter(**options)
    engine.extend(xs, weights, labels)
    return engine.segmentation(k, penalty=penalty)


def _uncapped(xs: Any, penalty: float, weights: Any, labels: Any, options: Any) -> Segmentation:
    from streamseg.penalized import PenalizedSegmenter  # it estimates penalties with `segment`

    # A hair more, so that of two splits that tie the one with fewer changes wins, as with a cap.
    raised = max(penalty * (1 + 2**-40), sys.float_info.min)
    engine = PenalizedSegmenter(min(raised, MAX_PENALTY), **options)
    engine.extend(xs, weights, labels)
    return engine.segmentation()
