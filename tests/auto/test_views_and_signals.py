"""Counters, growth, tails, recurring excursions and many columns."""

import json
import pickle
from datetime import timedelta

import numpy as np
import pytest
from auto.support import each_mode, sample, share_right, streamed
from kinds import noisy
from metrics import MEANINGS
from numpy.random import default_rng

from streamseg import AutoSegmenter, InvalidValueError, segment


@each_mode
@pytest.mark.parametrize(
    ("name", "changes", "kind", "view"),
    [
        ("counter.csv", [250], "level", "rate"),
        ("counter-resets.csv", [], None, "rate"),
        ("growth.csv", [], None, "log"),
        ("growing-season.csv", [], None, "log"),
        ("slow-tail.txt", [1500], "tail", "values"),
        ("two-speeds.txt", [1300], "level", "values"),
        ("sawtooth.txt", [], None, "values"),
        ("loud-minute.txt", [45, 90], "spread", "values"),
        ("scattered-nulls.csv", [140], "level", ("values",) * 6),
        ("quiet-columns.csv", [30, 62], "level", ("values",) * 12),
    ],
)
def test_small_files(name, changes, kind, view, solve):
    result = solve(sample(name), on_missing="skip")
    assert result.changes == pytest.approx(changes, abs=10)
    assert {change.kind for change in result.change_details} <= {kind}
    assert result.model.view == view
    assert pickle.loads(pickle.dumps(result)) == result and json.dumps(result.to_dict())


@pytest.mark.parametrize("kind", MEANINGS)
@each_mode
def test_each_kind_is_mostly_right(kind, solve):
    young = {"two speeds": 500, "a counter with a daily cycle": timedelta(days=3)}.get(kind)
    assert share_right(MEANINGS[kind], solve, young=young) >= 0.5


@each_mode
def test_a_counter_has_a_rate_and_resets_in_its_own_units(solve):
    series = sample("counter-resets.csv")
    result = solve(series)
    assert result.resets == [130, 310]
    assert result.segments[0].rate * 60 == pytest.approx(40, abs=1)
    assert result.segments[0].mean == pytest.approx(series.mean(), rel=0.01)
    assert np.abs(result.fitted() - series.to_numpy()).max() < 0.05 * series.max()
    (change,) = solve(sample("counter.csv")).change_details
    assert (change.relative, change.size * 60) == pytest.approx((0.5, 20), rel=0.1)


def test_a_counter_that_wraps():
    total = np.cumsum(default_rng(0).poisson(300, 1000)) % 2**16
    result = segment(total)
    assert (result.changes, result.resets) == (
        [],
        (np.flatnonzero(np.diff(total) < 0) + 1).tolist(),
    )


@pytest.mark.parametrize(
    "values",
    [noisy(default_rng(0), np.arange(500) * 20.0), np.repeat(np.arange(51.0) ** 1.1, 40)],
    ids=["a steep trend", "fifty steps"],
)
@each_mode
def test_what_merely_rises_is_no_counter(values, solve):
    result = solve(values)
    assert result.model.view == "values"
    assert len(result.changes) == (50 if len(set(values)) == 51 else 0)


def test_growth_is_told_in_percent():
    series = sample("growth.csv")
    result = segment(series)
    assert result.segments[0].growth * 86_400 == pytest.approx(0.009, abs=2e-4)
    assert result.segments[0].mean == pytest.approx(series.mean())
    assert np.median(np.abs(result.fitted() / series.to_numpy() - 1)) < 0.05
    doubled = series.to_numpy() * np.repeat([1, 2], 250)
    assert segment(doubled).change_details[0].relative == pytest.approx(1, abs=0.1)
    assert [len(segment(doubled, min_change=m).changes) for m in ("80%", "120%")] == [1, 0]
    assert segment(series, view="values").model.view == "values"


@each_mode
def test_frequent_bursts_belong_to_the_mean_and_rare_ones_are_owned_up_to(solve):
    series = sample("bursty-meter.csv")
    result = solve(series)
    assert (result.segments[0].mean, result.outliers) == (pytest.approx(series.mean()), [])
    values = noisy(default_rng(0), np.full(1000, 10.0))
    values[[100, 700]] = 2000
    result = solve(values)
    assert result.segments[0].mean_with_outliers == pytest.approx(values.mean())
    assert f"With its spikes, the mean from row 0 is {values.mean():.3g} and not" in repr(result)


@pytest.mark.parametrize(("view", "bad"), [("log", 0.0), ("rate", -1.0), ("rate", 3e4)])
@pytest.mark.parametrize("taken", [5, 400])
def test_a_named_view_refuses_what_it_cannot_take(view, bad, taken):
    values = 4e4 + np.cumsum(default_rng(0).poisson(10, 500))
    engine = AutoSegmenter(view=view)
    for value in values[:taken].tolist():
        engine.push(value)
    with pytest.raises(InvalidValueError, match=f"position {taken}.*view='{view}'"):
        engine.push(bad)
    with pytest.raises(InvalidValueError, match=f"position {taken + 1}"):
        engine.extend([values[taken], bad])
    engine.extend(values[taken:])
    assert (engine.n, engine.segmentation().model.view) == (500, view)


@pytest.mark.parametrize("name", ["growth.csv", "counter.csv"])
def test_an_automatic_view_gives_way_and_keeps_what_had_settled(name):
    first = sample(name).to_numpy(float)
    values = np.concatenate([first, noisy(default_rng(0), np.zeros(600))])
    engine = AutoSegmenter()
    engine.extend(first)
    assert engine.segmentation().model.view != "values"
    engine.extend(values[len(first) :])
    result = AutoSegmenter.from_bytes(engine.to_bytes()).segmentation()
    assert result.model.view == "values" and result.changes[-1] == len(first)
    assert result.segments[-1].mean == pytest.approx(0, abs=0.2)


def test_a_stream_changes_its_view_as_it_learns():
    values = 50 * np.exp(noisy(default_rng(0), np.arange(4000) / 1500, 0.03))
    assert streamed(values[:250]).model.view == "values"
    result = streamed(values)
    assert (result.model.view, result.changes) == ("log", [])


def test_an_empty_cell_costs_that_cell():
    frame = sample("scattered-nulls.csv").assign(never=np.nan)
    result = segment(frame, on_missing="skip")
    assert result.change_details[0].column == "c"
    first = frame[: result.changes[0]]
    assert result.segments[0].means["a"] == pytest.approx(first["a"].mean())
    with pytest.raises(InvalidValueError, match="infinite"):
        AutoSegmenter(on_missing="skip").push([np.nan, np.inf])


@each_mode
def test_hundreds_of_columns_with_lines_in_the_last(solve):
    values = default_rng(0).normal(size=(260, 200))
    values[130:, :6] += 3
    values[:, -1] += np.arange(260) / 5
    result = solve(values)
    assert result.changes == [130]
    assert np.flatnonzero(result.segments[0].slope).tolist() == [199]


@pytest.mark.parametrize(
    ("slopes", "words"),
    [
        ((1, 0.2), "growth slowed"),
        ((0.2, 1), "growth quickened"),
        ((-1, -0.2), "decline slowed"),
        ((1, -1), "trend turned down"),
    ],
)
def test_a_turn_is_told_by_where_the_values_still_go(slopes, words):
    values = noisy(default_rng(0), np.cumsum(np.repeat(slopes, 200)))
    assert words in str(segment(values, view="values"))


def test_an_outage_with_a_slow_recovery_is_told_by_levels_that_it_had():
    outage = [24] * 7 + [34, 59, 67, 74, 82]
    values = np.r_[[100] * 120, [30] * 15, [100] * 120, outage, [100] * 300]
    result = streamed(values + default_rng(0).normal(0, 0.5, len(values)))
    assert {change.kind for change in result.change_details} <= {"level", "slope"}
    levels = [change.after for change in result.change_details if change.kind == "level"]
    assert len(levels) >= 3 and 22 < min(levels) < max(levels) < 102
