"""What the automatic engine finds, and its controls."""

import json
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from auto.support import SAMPLES, share_right, streamed
from draws import draws
from kinds import KINDS, SINGLE_CHANGES, correlated, coverage, noisy
from numpy.random import default_rng

from streamseg import AutoSegmenter, InvalidTypeError, InvalidValueError, segment


def steps(levels, length=200, seed=0):
    return noisy(default_rng(seed), np.repeat(np.array(levels, float), length))


@pytest.mark.parametrize(
    ("name", "changes", "margin"),
    [
        ("spikes-hide-step", [150], 0),
        ("rare-counts", [], 0),
        ("flicker", [], 0),
        ("weekly", [91], 0),
        ("trend", [], 0),
        ("v-turn", [90], 3),
        ("slow-step", [100, 110], 1),
        ("variance-offset", [200, 400], 2),
    ],
)
def test_small_files(name, changes, margin):
    values = np.loadtxt(SAMPLES / f"{name}.txt")
    result = segment(values)
    assert result.changes == pytest.approx(changes, abs=margin)
    assert result.exact
    assert result.outliers == (np.flatnonzero(values > 150).tolist() if "spikes" in name else [])
    assert (result.model.period == 7) == (name == "weekly")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_mostly_right(kind):
    assert share_right(KINDS[kind], segment) >= draws(0.5, 0.7)


@pytest.mark.parametrize("kind", ["spikes and a step", "a turn", "a quiet stretch", "flicker"])
@pytest.mark.parametrize("solve", [segment, streamed])
def test_nothing_depends_on_scale_or_offset(kind, solve):
    values = KINDS[kind](default_rng(1)).values
    expected = solve(values)
    for scale, offset in ((1e-60, 0), (-1e120, 0), (3, 1e9)):
        result = solve(values * scale + offset)
        assert (result.changes, result.outliers) == (expected.changes, expected.outliers)


@pytest.mark.parametrize(
    ("values", "changes"),
    [
        ([3], []),
        ([1, 2], []),
        ([1, 1, 1, 6, 6, 6], [3]),
        ([0.1] * 1000, []),
        ([0] * 1000, []),
        (np.arange(100_000) * 0.1, []),
        (np.repeat([0, 1e-3, 1e6, 0], 300), [300, 600, 900]),
        (np.repeat([0, 1e140, 0], 300), [300, 600]),
        (np.arange(900) % 400, [400, 800]),
    ],
)
@pytest.mark.parametrize("solve", [segment, streamed])
def test_series_without_noise(values, changes, solve):
    assert solve(values).changes == changes


def test_spikes_are_left_out_as_skipped_values_are():
    values, weights = steps([5, 9]), default_rng(1).uniform(0.5, 2, 400)
    spikes = [0, 50, 51, 52, 300, 399]
    values[spikes] = 1e30
    result = segment(values, weights=weights)
    values[spikes] = np.nan
    named = segment(values, 2, weights=weights, on_missing="skip")
    assert (result.changes, result.outliers, result.model.spikes) == (named.changes, spikes, 6)
    for found, expected in zip(result.segments, named.segments, strict=True):
        for name in ("mean", "cost", "count", "weight"):
            assert getattr(found, name) == pytest.approx(getattr(expected, name))
    assert [part.outliers for part in result.segments] == [4, 2]
    assert result.fitted() == pytest.approx(named.fitted())
    found, expected = result.change_details[0], named.change_details[0]
    assert (found.size, found.gain) == pytest.approx((expected.size, expected.gain))


@pytest.mark.parametrize(("spikes", "shortest"), [(True, 8), (2, 3), (20, 21), (False, 1)])
def test_the_shortest_excursion_that_is_a_segment(spikes, shortest):
    for length in range(max(1, shortest - 1), shortest + 1):
        values = steps([0], 600)
        values[300 : 300 + length] += 50
        result = segment(values, spikes=spikes)
        assert result.changes == ([300, 300 + length] if length == shortest else [])
        assert result.model.shortest == shortest


def test_a_spike_on_a_steep_trend_with_gaps():
    values = noisy(default_rng(0), np.arange(600) * 100.0)
    values[200] += 50
    values[400:420] = values[450] = np.nan
    result = segment(values, on_missing="skip")
    assert (result.changes, result.outliers) == ([], [200])
    assert result.segments[0].slope == pytest.approx(100, abs=0.01)


def test_short_noise_is_seldom_cut():
    assert sum(bool(segment(default_rng(seed).normal(size=12)).changes) for seed in range(200)) < 20


def test_a_turn_is_described():
    change = segment(KINDS["a turn"](default_rng(0)).values).change_details[0]
    assert (change.direction, change.slope_change) == ("up", pytest.approx(1.35, abs=0.05))


def test_a_cycle_is_found_named_or_left():
    values = KINDS["a daily cycle and a step"](default_rng(0)).values
    values[1000:1010] = np.nan
    times = pd.date_range("2025-01-01", periods=len(values), freq="5min")
    for period in ("auto", 288, "1d", "24h", timedelta(days=1)):
        result = segment(pd.Series(values, times), period=period, on_missing="skip")
        assert (result.model.period, result.changes) == (288, [1700])
        assert result.change_details[0].size == pytest.approx(3, abs=0.3)
    assert result.segments[0].mean == pytest.approx(np.nanmean(values[:1700]))
    assert segment(values, period=None, on_missing="skip").model.period is None
    assert streamed(values, period=288, on_missing="skip").changes == [1700]


def test_a_week_of_working_days_has_five():
    days = pd.bdate_range("2025-01-01", periods=100)
    assert segment(steps([0], 100), labels=days, period="1w").model.period == 5


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (None, "there are none"),
        (["a"] * 100, "'a' is not one"),
    ],
)
def test_a_duration_needs_times(labels, words):
    engine = AutoSegmenter(period="5h")
    with pytest.raises(InvalidValueError, match=words):
        engine.extend(steps([0], 100), labels=labels)
    assert engine.n == 0


def test_sensitivity_and_noise_set_the_price():
    values = steps([0, 0.3, 3])
    counts = [len(segment(values, sensitivity=s).changes) for s in (0.01, 1, 16)]
    assert counts[:2] == [0, 1] and counts[2] > 1
    assert segment(values, noise=100, spread=False).changes == []
    assert segment(values, noise=2).model.price == pytest.approx(3 * np.log(600) * 4)


def test_lines_and_spread_can_be_turned_off():
    trend, spread = (KINDS[kind](default_rng(0)).values for kind in ("a trend", "a quiet stretch"))
    assert {part.slope for part in segment(trend, trend=False).segments} == {0}
    assert segment(spread, spread=False).changes == []


@pytest.mark.parametrize("solve", [segment, streamed])
@pytest.mark.parametrize(
    ("min_change", "changes"),
    [(0, [200, 400, 600, 800]), (5, [400, 800]), ("15%", [800]), (50, [])],
)
def test_min_change(solve, min_change, changes):
    result = solve(steps([100, 104, 112, 116, 80]), min_change=min_change)
    assert result.changes == pytest.approx(changes, abs=1)
    assert sum(part.count for part in result.segments) == 1000


def test_min_change_keeps_a_turn_that_goes_far():
    values = KINDS["a turn"](default_rng(0)).values
    assert [len(segment(values, min_change=amount).changes) for amount in (30, 300)] == [1, 0]


def test_min_size_and_weights():
    values = steps([0, 9, 0], [300, 20, 300])
    assert min(np.diff([0, *segment(values, min_size=50).breakpoints])) >= 50
    weights = default_rng(0).choice([0.01, 1], 400)
    values = np.repeat([0, 2.0], 200) + default_rng(1).normal(size=400) / np.sqrt(weights)
    assert segment(values, weights=weights).changes == pytest.approx([200], abs=5)
    assert (
        segment(values, weights=weights * 1e9).changes == segment(values, weights=weights).changes
    )


def test_columns_of_any_scale():
    values = KINDS["one of four columns"](default_rng(0)).values
    values[100, 1] = 1e9
    frame = pd.DataFrame(values, columns=list("abcd")).assign(e=7.0)
    result = segment(frame)
    (change,) = result.change_details
    assert max(change.contributions, key=change.contributions.get) == "c"
    assert change.size_interval[2] == pytest.approx((2e-3, 2e-3), rel=0.25)
    assert result.outlier_cells == [(100, 1, 1e9)]
    assert result.segments[0].means["a"] == pytest.approx(values[: change.position, 0].mean())
    assert result.fitted().shape == (600, 5)
    assert json.loads(json.dumps(result.to_dict()))["model"]["period"] == [None] * 5
    assert "level of c rose" in repr(result) and "slope_c" in result.to_frame()


def test_the_result_says_what_was_done():
    values = np.loadtxt(SAMPLES / "weekly.txt")
    values[30] = 1000
    result = segment(values)
    assert "period 7 removed, 1 spike set aside, price" in result.summary()
    assert result.summary().endswith("exact search") and "a cycle of 7 rows" in repr(result)
    assert pickle.loads(pickle.dumps(result)) == result
    assert "bounded" in streamed(steps([0], 2000)).summary()


def test_a_named_model_takes_the_exact_path():
    values = steps([0, 5])
    assert segment(values, "auto").model
    for named in (
        {"k": 2},
        {"k": "bic"},
        {"penalty": 9},
        {"family": "gaussian"},
        {"max_segments": 5},
    ):
        assert segment(values, **named).model is None
        with pytest.raises(InvalidValueError, match="period is a setting of the automatic engine"):
            segment(values, period=7, **named)


@pytest.mark.parametrize(
    "settings",
    [
        *({"period": bad} for bad in (1, 2.5, "daily", "0d", True)),
        *({"min_change": bad} for bad in (-1, "5", "-5%", None, [1, "a"])),
        {"spikes": -1},
        {"sensitivity": 0},
        {"warmup": 3},
        {"trend": "no"},
        {"noise": 0},
        {"max_candidates": 2},
        {"view": "cube"},
        {"timezone": "Mars/Olympus"},
        {"period": ["1d", "auto"]},
        {"period": "1d", "clock": False},
    ],
    ids=repr,
)
def test_bad_settings_are_named(settings):
    with pytest.raises((InvalidValueError, InvalidTypeError), match=next(iter(settings))):
        AutoSegmenter(**settings)


@pytest.mark.parametrize("name", SINGLE_CHANGES)
@pytest.mark.parametrize("automatic", [False, True])
def test_intervals_cover_without_being_useless(name, automatic):
    draw, size, family = SINGLE_CHANGES[name]
    solve = segment if automatic else lambda values: segment(values, 2, family=family)
    assert min(coverage(solve, draw, size, 40)) >= 0.8
    first, last = solve(draw(default_rng(0))).change_details[0].position_interval
    assert last - first < 100


def test_correlation_widens_the_intervals():
    widths = []
    for correlation in (0, 0.8):
        values = correlated(default_rng(0), 2000, correlation) + np.repeat([0, 1.5], 1000)
        widths.append(np.ptp(segment(values, 2).change_details[0].size_interval))
    assert 2.5 < widths[1] / widths[0] < 3.5
