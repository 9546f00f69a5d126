"""A penalty from a sample or a warm-up."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from test_selection import autoregressive, steps

from streamseg import InvalidValueError, PenalizedSegmenter, estimate_penalty

UNIT = 3 * math.log(1e6)


def test_the_penalty_is_in_squared_units_and_grows_with_the_horizon():
    xs = default_rng(0).normal(size=2000)
    penalty = estimate_penalty(xs)
    assert penalty == pytest.approx(UNIT, rel=0.2)
    assert estimate_penalty(1e6 + 7 * xs) == pytest.approx(49 * penalty)
    assert estimate_penalty(xs, horizon=10**12) == pytest.approx(2 * penalty)
    assert estimate_penalty(xs, weights=np.full(2000, 4)) == pytest.approx(4 * penalty)


@pytest.mark.parametrize("segments", [4, 1000])
def test_changes_in_the_sample_do_not_inflate_it(segments):
    assert estimate_penalty(steps([0, 20] * (segments // 2), 100)) == pytest.approx(UNIT, rel=0.4)


@pytest.mark.parametrize(
    ("family", "draw", "long_run_variance"),
    [
        ("gaussian", lambda rng, n: autoregressive(rng, n, 0.8), 9),
        ("poisson", lambda rng, n: rng.negative_binomial(3, 0.1, n), 10),
    ],
)
def test_autocorrelation_and_overdispersion_raise_it(family, draw, long_run_variance):
    xs = draw(default_rng(1), 50_000)
    engine = PenalizedSegmenter.from_sample(xs[:2000], family)
    assert engine.penalty == pytest.approx(UNIT * long_run_variance, rel=0.4)
    engine.extend(xs[2000:])
    engine.extend(xs[:500] + 60)
    assert engine.segmentation().changes == pytest.approx([50_000], abs=2)


def test_a_short_sample_errs_upwards():
    penalties = [estimate_penalty(default_rng(seed).normal(size=12)) for seed in range(50)]
    assert np.median(penalties) > 1.5 * UNIT


def test_samples_without_noise():
    assert estimate_penalty([0] * 500, "poisson") == pytest.approx(UNIT, rel=0.2)
    assert PenalizedSegmenter.from_sample([3] * 50 + [5] * 50).segmentation().changes == [50]
    with pytest.raises(InvalidValueError, match="constant"):
        estimate_penalty([0.1] * 500)


def test_bad_samples_are_refused():
    with pytest.raises(InvalidValueError, match="at least 10 values, and this has 2"):
        estimate_penalty([1, 2, *[None] * 20], on_missing="skip")
    with pytest.raises(InvalidValueError, match=r"position 30: .* support"):
        estimate_penalty([1] * 30 + [-1], "poisson")
    with pytest.raises(InvalidValueError, match="horizon"):
        estimate_penalty(range(20), horizon=0)


def test_from_sample_consumes_it_with_labels_and_options():
    xs = pd.Series(steps([0, 9], 100), pd.date_range("2024-01-01", periods=200))
    xs.iloc[5] = np.nan
    engine = PenalizedSegmenter.from_sample(xs, on_missing="skip", min_size=3)
    assert (engine.n, engine.skipped, engine.min_size) == (200, 1, 3)
    assert [s.label for s in engine.segmentation().segments] == [xs.index[0], xs.index[100]]
    from_iterator = PenalizedSegmenter.from_sample(iter(xs), on_missing="skip")
    assert (from_iterator.n, from_iterator.penalty) == (200, engine.penalty)
