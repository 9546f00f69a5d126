"""The optimal split under a penalty per change, for streams without end."""

from collections.abc import Iterator
from typing import Any, Self, Unpack

from streamseg._common.arguments import real_number
from streamseg._common.ruptures_names import explains_ruptures_names
from streamseg._core.shared.problem import Pruning
from streamseg._engine.exact import MAX_CANDIDATES, ExactEngine, OnLimit, OnMissing
from streamseg._engine.options import SolverOptions
from streamseg._engine.penalty import DEFAULT_HORIZON, estimate_penalty
from streamseg._inputs import inputs
from streamseg.families import Family
from streamseg.results import Segment, Segmentation
from streamseg.selection._request import MAX_PENALTY

__all__ = ["PenalizedSegmenter"]


class PenalizedSegmenter(ExactEngine):
    """Keeps the split that minimises its cost plus `penalty` for each change.

    The penalty is in the units of the cost: the data's units squared for the Gaussian family,
    and twice the log-likelihood for the others. The other arguments are those of `Segmenter`.

    A segment settles when every split that could still become the optimum begins with it. That
    needs `pruning="full"`. If an unsettled segment has 1,000 more after it, there is a
    `TrendWarning`, and `on_limit="approximate"` then settles it by force.

    >>> engine = PenalizedSegmenter(penalty=10)
    >>> engine.extend([0, 0, 0, 9, 9, 9, 3, 3, 3])
    >>> engine.segmentation().changes
    [3, 6]
    >>> [(s.start, s.stop) for s in engine.pop_settled()]
    [(0, 3), (3, 6)]
    >>> [(s.start, s.stop) for s in engine.segmentation().segments]
    [(6, 9)]
    """

    _kind = "penalized"

    @explains_ruptures_names
    def __init__(
        self,
        penalty: float,
        family: str | Family = "gaussian",
        min_size: int | None = None,
        pruning: Pruning = "full",
        on_missing: OnMissing = "raise",
        *,
        max_candidates: int = MAX_CANDIDATES,
        on_limit: OnLimit = "raise",
    ) -> None:
        self._penalty = real_number("penalty", penalty, 0, MAX_PENALTY)
        super().__init__(family, min_size, pruning, on_missing, max_candidates, on_limit)

    @classmethod
    def from_sample(
        cls,
        sample: Any,
        family: str | Family = "gaussian",
        *,
        weights: Any = None,
        labels: Any = None,
        on_missing: OnMissing = "raise",
        horizon: int = DEFAULT_HORIZON,
        **options: Unpack[SolverOptions],
    ) -> Self:
        """An engine with the penalty of `estimate_penalty`, which has consumed the sample.

        `options` go to the constructor.

        >>> engine = PenalizedSegmenter.from_sample([5, 7, 6, 4, 5, 6, 7, 5, 4, 6] * 10)
        >>> engine.extend([20, 22, 21, 20])
        >>> engine.segmentation().changes
        [100]
        """
        # The sample is read twice, and may be an iterator.
        labels = inputs.own_labels(sample) if labels is None else labels
        sample = list(sample) if isinstance(sample, Iterator) else sample
        weights = None if weights is None else inputs.as_floats(weights, "weight", 0)
        penalty = estimate_penalty(
            sample, family, weights=weights, on_missing=on_missing, horizon=horizon
        )
        engine = cls(penalty, family, on_missing=on_missing, **options)
        engine.extend(sample, weights, labels)
        return engine

    @property
    def penalty(self) -> float:
        """The price of a change, in the units of the cost."""
        return self._penalty

    @property
    def settings(self) -> dict[str, Any]:
        return {"penalty": self._penalty, **super().settings}

    def segmentation(self) -> Segmentation:
        """The optimum as of now, from the end of the last popped segment.

        Its `cost` is that of its segments, without the penalties.
        """
        return self._result(0, 1)

    def pop_settled(self) -> list[Segment]:
        """Return and forget the segments that no future point can alter, oldest first."""
        with self._guard:
            self._check_writable()
            count = self._solver.count_settled()
            if not count:
                return []
            with self._unpacked():
                settled = self._split(0).segments()[:count]
                self._solver.drop_settled()
            return settled

    def _layout(self) -> tuple[int, float]:
        return 1, self._penalty

    def _unpruned_comparisons(self, count: int) -> int:
        steps = max(0, count - 2 * self._min_size + 1)
        return max(0, count - self._min_size + 1) + steps * (steps + 1) // 2
