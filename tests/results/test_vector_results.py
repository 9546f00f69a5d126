"""What lines, mean and variance, and several columns report, and how their K is chosen."""

import json
import math
import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from vector_reference import cost_table

from streamseg import (
    CandidateLimitError,
    PenalizedSegmenter,
    Segmenter,
    TrendWarning,
    estimate_penalty,
    families,
    segment,
)

N = 900
THIRDS = np.arange(N) // 300


def planted(model, seed=0, size=1.0):
    """A family, and a series that changes at 300 and 600 unless `size` is 0."""
    rng = np.random.default_rng(seed)
    if model == "trend":
        return model, 0.3 * np.arange(N) + size * 4 * (THIRDS == 1) + rng.normal(size=N)
    if model == "mean_variance":
        return model, rng.normal(size * 2 * (THIRDS == 2), 1 + size * 3 * (THIRDS == 1))
    xs = rng.normal(size=(N, 3))
    xs[:, 1] += size * 3 * (THIRDS == 1)
    return "gaussian", xs


each_model = pytest.mark.parametrize("model", ["trend", "mean_variance", "columns"])


def test_lines_match_least_squares():
    _, xs = planted("trend")
    ws = np.random.default_rng(0).lognormal(size=N)
    result = segment(xs, 3, family="trend", weights=ws)
    for s in result.segments:
        span = slice(s.start, s.stop)
        line = np.polyfit(np.arange(s.count), xs[span], 1, w=np.sqrt(ws[span]))
        assert [s.slope, s.intercept] == pytest.approx(line)
        residuals = xs[span] - result.fitted()[span]
        pairs = 1 / (1 / ws[span][1:] + 1 / ws[span][:-1])
        assert s.roughness == pytest.approx(pairs @ np.diff(residuals) ** 2)
    first, change = result.segments[0], result.change_details[0]
    carried_on = first.intercept + first.slope * change.position
    assert change.size == pytest.approx(result.fitted()[change.position] - carried_on)
    assert change.slope_change == result.segments[1].slope - first.slope


def test_means_and_variances_are_those_of_the_segments():
    family, xs = planted("mean_variance")
    result = segment(xs, 3, family=family)
    parts = np.split(xs, result.changes)
    assert [s.mean for s in result.segments] == pytest.approx([part.mean() for part in parts])
    assert [s.variance for s in result.segments] == pytest.approx([part.var() for part in parts])
    assert result.change_details[0].variance_change == pytest.approx(
        parts[1].var() - parts[0].var()
    )


def test_a_change_says_which_column_made_it():
    pandas = pytest.importorskip("pandas")
    _, xs = planted("columns")
    result = segment(pandas.DataFrame(xs, columns=["a", "b", "c"]), 3)
    assert result.columns == ("a", "b", "c")
    assert result.segments[1].means["b"] == pytest.approx(3, abs=0.2)
    assert ((xs - result.fitted()) ** 2).sum() == pytest.approx(result.cost)
    up, down = result.change_details
    assert (up.direction, down.direction) == ("up", "down")
    assert sum(up.contributions.values()) == pytest.approx(up.gain)
    assert up.contributions["b"] > 0.99 * up.gain
    assert list(result.to_frame()["led_by"][1:]) == ["b", "b"]
    assert "mean_c" in repr(result) and "mean_c" in result._repr_html_()


@each_model
def test_a_gain_is_the_cost_of_merging(model):
    family, xs = planted(model)
    result = segment(xs[200:700], 3, family=family)
    table = cost_table(model, xs[200:700], floor=getattr(result.family, "floor", None))
    for index, change in enumerate(result.change_details):
        before, after = result.segments[index : index + 2]
        merged = table[before.start, after.stop]
        assert change.gain == pytest.approx(merged - before.cost - after.cost)


@each_model
def test_results_are_plain_data(model):
    family, xs = planted(model)
    result = segment(xs, 3, family=family, labels=[f"t{i}" for i in range(N)])
    assert [s.label for s in result.segments] == [f"t{s.start}" for s in result.segments]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert pickle.loads(pickle.dumps(result)) == result
    assert len({*result.segments, *result.change_details}) == 5
    assert segment(xs, 3, family=result.family).cost == pytest.approx(result.cost)


@each_model
@pytest.mark.parametrize("bound", [{}, {"max_candidates": 30, "on_limit": "approximate"}])
@pytest.mark.parametrize("make", [partial(Segmenter, 3), partial(PenalizedSegmenter, 40)])
def test_a_restored_engine_carries_on_bit_for_bit(model, bound, make):
    family, xs = planted(model)
    xs[:20], xs[::50] = 1.0, np.nan
    whole, resumed = (make(family, on_missing="skip", **bound) for _ in range(2))
    whole.extend(xs, labels=range(N))
    for start in range(0, N, 17):
        resumed = pickle.loads(pickle.dumps(resumed))
        for position in range(start, min(N, start + 17)):
            resumed.push(xs[position], label=position)
    assert resumed.to_bytes() == whole.to_bytes()
    assert all(s.label == s.start for s in resumed.segmentation().segments[1:])


@each_model
@pytest.mark.parametrize("rule", ["auto", "bic", "mbic", "mdl"])
def test_the_rules_count_the_changes(model, rule):
    for size, expected in ((0, 0), (1, 2)):
        series = [planted(model, seed, size) for seed in range(6)]
        found = [len(segment(xs, rule, family=f, max_segments=6).changes) for f, xs in series]
        assert found.count(expected) >= 5


@pytest.mark.parametrize("mixing", [np.diag([30] + [1] * 7), np.ones((8, 8)) + 0.1 * np.eye(8)])
def test_auto_allows_for_unlike_and_correlated_columns(mixing):
    for seed in range(10):
        xs = np.random.default_rng(seed).normal(size=(500, 8)) @ mixing
        assert segment(xs, "auto", max_segments=5).changes == []


@pytest.mark.parametrize("offset", [0, 1e9])
def test_auto_finds_the_turn_of_noiseless_lines(offset):
    xs = offset + np.concatenate([0.1 * np.arange(200), 25 - 0.3 * np.arange(150)])
    assert segment(xs, "auto", family="trend").changes == [200]
    assert segment(xs[:200], "auto", family="trend").changes == []


@each_model
def test_an_estimated_penalty_finds_just_the_changes(model):
    family, xs = planted(model)
    engine = PenalizedSegmenter.from_sample(iter(xs[:250]), family)
    assert 4 <= engine.penalty / math.log(1e6) < 8
    engine.extend(xs[250:])
    assert engine.segmentation().changes == pytest.approx([300, 600], abs=5)


def test_a_penalty_for_lines_keeps_the_gaps():
    xs = 50.0 * np.arange(N) + np.random.default_rng(0).normal(size=N)
    whole = estimate_penalty(xs, "trend")
    xs[::3] = np.nan
    assert estimate_penalty(xs, "trend", on_missing="skip") == pytest.approx(whole, rel=0.3)


@pytest.mark.parametrize("spread", [0.2, 0.4, 0.7, 2])
@pytest.mark.parametrize("resolution", [1e-6, 0.1, 1024])
def test_rounded_data_does_not_shatter(spread, resolution):
    counts = np.random.default_rng(0).normal(0, spread, 5000).round()
    xs = (7 + counts) * resolution
    if spread > 0.5:  # differences of a running total are equal only to within rounding
        xs = np.diff(np.cumsum(xs))
    engine = PenalizedSegmenter(4 * math.log(1e6), "mean_variance")
    engine.extend(xs)
    result = engine.segmentation()
    assert result.family.floor == pytest.approx(resolution**2 / math.tau)
    assert result.changes == []


def test_a_tiny_floor_does_shatter_it():
    xs = np.random.default_rng(0).normal(0, 0.4, 5000).round()
    assert len(segment(xs, penalty=55, family=families.MeanVariance(1e-12)).changes) > 100


@pytest.mark.parametrize(
    ("family", "xs", "advice"),
    [
        ("gaussian", np.arange(9000.0), "family='trend'"),
        ("trend", np.linspace(0, 1, 9000) ** 2, "curve smoothly"),
        ("mean_variance", np.arange(9000.0), "family='trend'"),
        ("gaussian", np.outer(np.arange(9000.0), [1, 2]), "fewer columns"),
    ],
)
def test_the_warning_and_the_limit_give_advice_that_fits(family, xs, advice):
    with pytest.warns(TrendWarning, match=advice):
        Segmenter(2, family).extend(xs)
    engine = Segmenter(2, family, max_candidates=100)
    before = engine.to_bytes()
    with pytest.raises(CandidateLimitError, match=advice):
        engine.extend(xs)
    assert engine.to_bytes() == before


@each_model
@pytest.mark.parametrize("limit", [8, 24])
def test_bounded_work_stays_near_the_optimum(model, limit):
    family, xs = planted(model)
    engine = Segmenter(3, family, max_candidates=limit, on_limit="approximate")
    with warnings.catch_warnings(action="error"):
        for x in xs:
            engine.push(x)
            assert engine.stats.candidates <= 1 + 2 * limit
    result, best = engine.segmentation(), segment(xs, 3, family=family)
    assert not result.exact
    assert best.cost - 1e-6 <= result.cost <= best.cost + (10 if limit > 8 else 600)
