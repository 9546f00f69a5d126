"""What must stay bounded on a stream that never settles, or that nobody pops."""

import warnings
from itertools import pairwise

import numpy as np
import pytest
from draws import draws

from streamseg import PenalizedSegmenter, TrendWarning
from streamseg._core.shared.problem import MAX_UNSETTLED, SETTLING_INTERVAL
from streamseg._engine.exact import ExactEngine

COUNTER = np.arange(draws(30_000.0, 60_000.0))
ENDLESS_TIES = {
    "level": (100, COUNTER, {}),
    "min_size": (100, COUNTER, {"min_size": 4}),
    "columns": (200, np.column_stack([COUNTER, COUNTER]), {}),
    "trend": (100, COUNTER**2, {"family": "trend"}),
    "mean_variance": (8, COUNTER, {"family": "mean_variance"}),
}


def total(segments, penalty):
    return sum(segment.cost + penalty for segment in segments)


@pytest.mark.parametrize(("penalty", "xs", "options"), ENDLESS_TIES.values(), ids=ENDLESS_TIES)
def test_the_bounded_mode_settles_a_chain_that_the_exact_one_keeps(penalty, xs, options):
    exact = PenalizedSegmenter(penalty, **options)
    with pytest.warns(TrendWarning, match="have not settled.*memory grows") as caught:
        exact.extend(xs)
    assert len(caught) == 1
    assert exact.segmentation().exact

    whole = PenalizedSegmenter(penalty, **options, max_candidates=100, on_limit="approximate")
    engine, popped = PenalizedSegmenter(**whole.settings), []
    with pytest.warns(TrendWarning, match="settled by force"):
        whole.extend(xs, labels=range(len(xs)))
        for start in range(0, len(xs), 1025):  # so that it is restored at each phase of a check
            part = xs[start : start + 1025]
            engine.extend(part, labels=range(start, start + len(part)))
            popped += engine.pop_settled()
            assert len(engine.segmentation().segments) <= MAX_UNSETTLED + SETTLING_INTERVAL
            engine = PenalizedSegmenter.from_bytes(engine.to_bytes())
    result = engine.segmentation()
    segments = popped + list(result.segments)
    assert popped and not result.exact
    assert segments == list(whole.segmentation().segments)
    assert all(a.stop == b.start == b.label for a, b in pairwise(segments))
    least = total(exact.segmentation().segments, penalty)
    assert -1e-9 < (total(segments, penalty) - least) / abs(least) < 1e-3


@pytest.mark.parametrize("family", ["gaussian", "trend"])
def test_settled_segments_that_are_not_popped_count_against_no_limit(family):
    xs = np.random.default_rng(0).normal(np.tile([0, 20], 1500).repeat(10))
    engine = PenalizedSegmenter(30, family, on_limit="approximate")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        engine.extend(xs)
    assert engine.segmentation().exact
    assert len(engine.pop_settled()) > 2 * MAX_UNSETTLED


def test_labelled_batches_go_over_the_old_labels_ever_more_seldom(monkeypatch):
    tidied, tidy = [], ExactEngine._tidy_labels
    monkeypatch.setattr(ExactEngine, "_tidy_labels", lambda self: tidied.append(tidy(self)))
    xs = np.random.default_rng(0).normal(np.tile([0, 20], 2000).repeat(25))
    engine = PenalizedSegmenter(30)
    for start in range(0, len(xs), 100):
        engine.extend(xs[start : start + 100], labels=range(start, start + 100))
    assert all(segment.label == segment.start for segment in engine.segmentation().segments)
    assert len(tidied) < 50
