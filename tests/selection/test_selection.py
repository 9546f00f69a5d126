"""Choosing K, by rule and by penalty."""

import json
import math

import numpy as np
import pytest
from numpy.random import default_rng

from streamseg import InvalidTypeError, InvalidValueError, PenalizedSegmenter, Segmenter, segment
from streamseg.families import Binomial, Gamma, NegativeBinomial

RULES = ["auto", "bic", "mbic", "mdl"]


def autoregressive(rng, n, correlation):
    xs = rng.normal(size=n)
    for i in range(1, n):
        xs[i] = correlation * xs[i - 1] + math.sqrt(1 - correlation**2) * xs[i]
    return xs


def steps(levels, length, seed=0):
    return np.repeat(levels, length) + default_rng(seed).normal(size=len(levels) * length)


NOISE = {
    "short": ("gaussian", lambda rng: rng.normal(size=40)),
    "normal": ("gaussian", lambda rng: rng.normal(size=300)),
    "autocorrelated": ("gaussian", lambda rng: autoregressive(rng, 500, 0.8)),
    "overdispersed": ("poisson", lambda rng: rng.negative_binomial(3, 0.1, 300)),
    "rare events": ("bernoulli", lambda rng: rng.random(300) < 0.03),
    "waiting times": ("exponential", lambda rng: rng.exponential(size=300)),
}


@pytest.mark.parametrize("name", NOISE)
def test_noise_is_one_segment(name):
    family, draw = NOISE[name]
    results = (segment(draw(default_rng(s)), family=family, max_segments=8) for s in range(100))
    assert sum(not result.changes for result in results) >= 95


@pytest.mark.parametrize("name", ["autocorrelated", "overdispersed"])
def test_bic_cuts_noise_that_auto_leaves_whole(name):
    family, draw = NOISE[name]
    assert len(segment(draw(default_rng(0)), "bic", family=family).changes) > 3


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("n", [1, 2, 3, 1000])
@pytest.mark.parametrize(
    ("family", "value"),
    [("gaussian", 0.1), ("poisson", 0), ("poisson", 7), ("bernoulli", 1), ("variance", 0)],
)
def test_constant_data_is_one_segment(rule, n, family, value):
    assert segment([value] * n, rule, family=family).changes == []


@pytest.mark.parametrize("rule", RULES)
def test_clear_steps_are_found_with_and_without_noise(rule):
    assert segment(steps([0, 8, -3, 6], 100), rule).changes == [100, 200, 300]
    assert segment(np.repeat([0.1, 0.7, 0.3], 5), rule).changes == [5, 10]


def test_many_short_steps_are_not_taken_for_autocorrelation():
    assert segment(steps([0, 8] * 8, 12)).changes == list(range(12, 192, 12))


def test_a_huge_step_does_not_hide_a_small_one():
    assert segment(steps([0, 8, 1e13], 100)).changes == [100, 200]


def test_a_ramp_has_no_change():
    assert segment(np.arange(500.0)).changes == []


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("poisson", lambda rng, m: rng.negative_binomial(5, 5 / (5 + 10 * m))),
        ("bernoulli", lambda rng, m: rng.random(len(m)) < m / 10),
        ("variance", lambda rng, m: rng.normal(0, m)),
        ("exponential", lambda rng, m: rng.exponential(m)),
        (Gamma(3), lambda rng, m: rng.gamma(3, m)),
        (Binomial(20), lambda rng, m: rng.binomial(20, m / 10)),
        (NegativeBinomial(5), lambda rng, m: rng.negative_binomial(5, 5 / (5 + 10 * m))),
    ],
)
def test_steps_are_found_in_every_family(family, draw):
    xs = draw(default_rng(1), np.repeat([1.0, 8.0, 1.0], 200))
    assert segment(xs, family=family).changes == pytest.approx([200, 400], abs=8)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("scale", "offset"), [(1e-90, 0), (-1e90, 0), (1, 1e9), (1e-3, -5)])
def test_scale_and_offset_make_no_difference(rule, scale, offset):
    for seed in range(5):
        xs = steps([0, 0.7, 0, 2], 50, seed)
        assert segment(xs * scale + offset, rule).changes == segment(xs, rule).changes


def test_weights_are_precisions_of_any_scale():
    rng = default_rng(2)
    weights = rng.choice([0.01, 1, 100], 400)
    xs = np.repeat([0, 1], 200) + rng.normal(size=400) / np.sqrt(weights)
    found = segment(xs, weights=weights).changes
    assert found == pytest.approx([200], abs=5)
    assert segment(xs, weights=weights * 1e6).changes == found


def test_skipped_values_and_min_size_are_respected():
    xs = steps([0, 9], 60).repeat(2)
    xs[1::2] = np.nan
    assert segment(xs, on_missing="skip", min_size=25).changes == [120]


def test_the_choice_is_the_same_after_a_restore():
    xs = steps([0, 3, 1], 80)
    engine = Segmenter()
    for chunk in np.split(xs, 8):
        engine = Segmenter.from_bytes(engine.to_bytes())
        engine.extend(chunk)
        assert engine.segmentation("auto") == segment(xs[: engine.n], max_segments=10)


@pytest.mark.parametrize("rule", RULES)
def test_the_cap_is_reported(rule):
    xs = steps([0, 30, 10, 50, 20, 70], 60)
    capped = segment(xs, rule, max_segments=3)
    assert (len(capped.segments), capped.cap_reached) == (3, True)
    assert not segment(xs, rule).cap_reached
    assert not segment(xs, 3).cap_reached


def test_steps_far_beyond_the_cap_reach_it():
    assert segment(steps([0, 4] * 30, 50), max_segments=10).cap_reached


def test_exact_zeros_are_a_change_of_variance_only_in_a_long_run():
    xs = default_rng(3).normal(size=500).round(1)
    assert segment(xs, family="variance").changes == []
    assert segment([*xs, 1, *[0] * 40], family="variance").changes == [501]


@pytest.mark.parametrize("penalty", [6, 15, 1e4])
def test_a_penalty_agrees_with_the_penalized_engine(penalty):
    xs = steps([0, 2, 1, 4], 30)
    engine = PenalizedSegmenter(penalty)
    engine.extend(xs)
    assert segment(xs, penalty=penalty).changes == engine.segmentation().changes


def test_the_criteria_follow_their_formulas():
    def complexity(rule, sizes, n=120):
        changes, levels = len(sizes) - 1, np.log(sizes).sum()
        return {
            "bic": 2 * changes * np.log(n),
            "mbic": (2 * changes - 1) * np.log(n) + levels,
            "mdl": 2 * np.log(changes + 1) + 2 * changes * np.log(n) + levels,
        }[rule]

    for seed in range(20):
        engine = Segmenter(6)
        engine.extend(steps([0, 0.9, 0], 40, seed))
        optima = [engine.segmentation(k) for k in range(1, 7)]
        for rule in RULES[1:]:
            scores = [
                120 * np.log(r.cost) + complexity(rule, np.diff([0, *r.breakpoints]))
                for r in optima
            ]
            assert engine.segmentation(rule).changes == optima[np.argmin(scores)].changes


def test_bad_requests_name_the_cause():
    engine = Segmenter(min_size=2)
    engine.push(1)
    with pytest.raises(InvalidValueError, match="too few points"):
        engine.segmentation("auto")
    with pytest.raises(InvalidValueError, match="'auto', 'bic', 'mbic', 'mdl', not 'aic'"):
        engine.segmentation("aic")
    with pytest.raises(InvalidValueError, match="not both"):
        engine.segmentation(2, penalty=1)
    with pytest.raises(InvalidValueError, match="penalty must be"):
        engine.segmentation(penalty=math.nan)
    with pytest.raises(InvalidTypeError, match="penalty must be a number"):
        segment([1, 2], penalty="bic")


def test_the_nile_changes_once(data_dir):
    nile = json.loads((data_dir / "tcpd" / "nile.json").read_text())["series"][0]["raw"]
    assert segment(nile, "auto").changes == [28]
