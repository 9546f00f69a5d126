"""Trending input, which defeats pruning."""

import warnings

import numpy as np
import pytest

from streamseg import (
    CandidateLimitError,
    InvalidValueError,
    PenalizedSegmenter,
    Segmenter,
    TrendWarning,
    segment,
)

RAMP = np.arange(3000.0)


@pytest.mark.parametrize("pruning", ["full", "border"])
@pytest.mark.parametrize("method", ["push", "extend"])
def test_a_trend_warns_once(pruning, method):
    engine = Segmenter(2, pruning=pruning)
    with pytest.warns(TrendWarning, match="trend.*differences") as caught:
        for x in RAMP if method == "push" else np.split(RAMP, 3):
            getattr(engine, method)(x)
        Segmenter.from_bytes(engine.to_bytes()).extend(RAMP + 3000)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert engine.segmentation().changes == [1500]


def test_the_warning_as_an_error_loses_nothing():
    engine = Segmenter(2)
    with warnings.catch_warnings(), pytest.raises(TrendWarning):
        warnings.simplefilter("error")
        engine.extend(RAMP, labels=range(3000))
    engine.extend(RAMP[engine.n :], labels=range(engine.n, 3000))
    assert engine.segmentation().segments[1].label == 1500


def test_a_large_min_size_is_no_trend():
    noise = np.random.default_rng(0).normal(size=8000)
    assert segment(noise, 3, min_size=2000).exact  # the tests turn the warning into an error


def test_the_limit_refuses_and_can_be_raised():
    engine = Segmenter(3, max_candidates=100)
    engine.extend(RAMP[:50], labels=range(50))
    before = engine.to_bytes()
    with pytest.raises(CandidateLimitError, match=r"max_candidates=100 .*trend"):
        engine.extend(RAMP[50:600], labels=range(50, 600))
    assert engine.to_bytes() == before

    with pytest.raises(CandidateLimitError) as caught:
        for x in RAMP[50:600]:
            before = engine.to_bytes()
            engine.push(x)
    assert engine.to_bytes() == before
    assert caught.value.position == engine.n
    with pytest.raises(InvalidValueError, match="100 are alive"):
        engine.max_candidates = 50

    engine.max_candidates = 1000
    engine.extend(RAMP[engine.n : 600])
    assert engine.segmentation().changes == [200, 400]
    assert engine.segmentation().exact


@pytest.mark.parametrize("min_size", [1, 20])
@pytest.mark.parametrize("pruning", ["full", "none"])
def test_approximate_mode_is_bounded_close_and_marked(min_size, pruning):
    engine = Segmenter(4, "gaussian", min_size, pruning, max_candidates=100, on_limit="approximate")
    engine.extend(RAMP[:90])
    assert engine.segmentation().exact
    n = 60_000
    for start in range(90, n, 9985):
        engine.extend(np.arange(start, start + 9985))
        assert engine.stats.candidates <= 301
        assert engine.stats.tree_nodes <= 3000
    result = Segmenter.from_bytes(engine.to_bytes()).segmentation()
    assert not result.exact
    optimum = 4 * ((n / 4) ** 3 - n / 4) / 12
    assert optimum * (1 - 1e-9) <= result.cost < 1.1 * optimum


@pytest.mark.parametrize("min_size", [1, 4])
def test_the_smallest_limit_still_gives_valid_results(min_size):
    engine = PenalizedSegmenter(1e6, min_size=min_size, max_candidates=min_size + 3)
    with pytest.raises(CandidateLimitError):
        engine.extend(RAMP)
    engine.on_limit = "approximate"
    segments = []
    for x in RAMP[:1500]:
        engine.push(x)
        segments += engine.pop_settled()
        assert engine.stats.candidates <= min_size + 3
    segments += PenalizedSegmenter.from_bytes(engine.to_bytes()).segmentation().segments
    assert [s.start for s in segments[1:]] == [s.stop for s in segments[:-1]]
    assert all(s.mean == pytest.approx(RAMP[s.start : s.stop].mean()) for s in segments)
