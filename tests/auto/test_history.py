"""The segments of a series say what its plot shows."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from auto.support import each_mode, sample
from draws import draws
from kinds import correlated, noisy
from metrics import TIMED
from numpy.random import default_rng

from streamseg import AutoSegmenter, segment


@each_mode
@pytest.mark.parametrize("seed", range(draws(3, 12)))
def test_times_do_not_change_the_answer_on_steps(solve, seed):
    rng = default_rng(seed)
    lengths = rng.integers(150, 600, 14)
    levels = np.cumsum(rng.choice([-1, 1], 14) * rng.uniform(5, 15, 14))
    values = noisy(rng, 1000 + np.repeat(levels, lengths))
    times = pd.date_range(
        "2025-03-04", periods=len(values), freq=rng.choice(["1min", "2min", "5min"])
    )
    timed = solve(values, labels=times)
    assert (timed.changes, timed.model.periods) == (solve(values).changes, ())


@each_mode
def test_an_outage_in_a_daily_metric_is_two_changes(solve):
    series = sample("outage-season.csv")
    result = solve(series)
    assert result.changes == [490, 538]
    assert [part.cycle_scale for part in result.segments] == pytest.approx([1, 0, 1], abs=0.1)
    fall, rise = result.change_details
    assert (fall.kind, fall.after, rise.kind, rise.before) == ("level", 0, "level", 0)
    assert np.std(series - result.fitted(cycles=True)) < 4 < np.std(series - result.fitted()) / 5


@each_mode
def test_a_swing_that_triples_is_one_change_of_the_cycle(solve):
    series = sample("season-amplitude.csv")
    result = solve(series)
    (change,) = result.change_details
    assert (change.kind, change.position) == ("cycle", pytest.approx(432, abs=2))
    assert change.relative == pytest.approx(2, abs=0.2) and "cycle's swing rose" in repr(result)
    assert np.std(series - result.fitted(cycles=True)) < 2.5
    assert solve(series, min_change=10).changes == result.changes
    assert solve(series, min_change=40).changes == []


def test_a_clock_that_jumps_is_one_change_of_the_cycle():
    result = segment(sample("clock-shift.csv"))
    (change,), (before, after) = result.change_details, result.segments
    assert (change.kind, change.position) == ("cycle", pytest.approx(1440, abs=24))
    assert after.cycle_shift - before.cycle_shift == pytest.approx(-7200, rel=0.15)
    assert "cycle shifted" in repr(result)


def test_without_a_cycle_there_is_no_scale():
    result = segment(noisy(default_rng(0), np.repeat([0.0, 9], 100)))
    assert result.segments[0].cycle_scale is None
    assert (result.fitted(cycles=True) == result.fitted()).all()


def test_a_scaled_cycle_does_not_depend_on_batches_or_restarts():
    series, rng = sample("outage-season.csv"), default_rng(0)
    whole, parts = AutoSegmenter(trend=False, events=True), AutoSegmenter(trend=False, events=True)
    whole.extend(series)
    while parts.n < len(series):
        parts.extend(series.iloc[parts.n : parts.n + rng.choice([1, 7, 40])])
        parts = AutoSegmenter.from_bytes(parts.to_bytes())
    assert parts.to_bytes() == whole.to_bytes() and parts.segmentation().changes == [490, 538]


def test_the_day_is_listed_once():
    series = sample("weekends.csv")
    assert segment(series, period=["1d", "1w", 24]).model.periods.count(timedelta(days=1)) == 1


@each_mode
def test_a_stalled_clock_neither_makes_a_change_nor_hides_later_ones(solve):
    assert solve(sample("stalled-clock.csv")).changes == []
    rows = np.arange(8000)
    times = pd.Timestamp("2025-01-07") + pd.to_timedelta(np.where(rows // 600 == 1, 600, rows), "s")
    lengths = [1500, *default_rng(0).integers(100, 400, 20)]
    starts = np.cumsum(lengths)
    values = noisy(default_rng(0), 5.0 * (np.searchsorted(starts, rows, "right") % 2))
    assert solve(values, labels=times).changes == pytest.approx(starts, abs=2)


@each_mode
def test_a_step_across_a_long_gap_is_found(solve):
    minutes = np.append(np.arange(700), 10**5 + np.arange(700))
    times = pd.Timestamp("2025-01-07") + pd.to_timedelta(minutes, "min")
    assert solve(noisy(default_rng(0), np.repeat([10.0, 20], 700)), labels=times).changes == [700]


@each_mode
def test_a_level_that_moves_several_fold_is_a_change_of_level(solve):
    change = solve(sample("sparse-errors.csv")).change_details[0]
    assert (change.kind, change.direction) == ("level", "up") and change.before < 0.05


@each_mode
@pytest.mark.parametrize("seed", range(4))
def test_a_quoted_level_lies_within_the_data(solve, seed):
    rng, times = default_rng(seed), pd.date_range("2025-01-06", periods=2000, freq="h")
    day = np.maximum(np.sin(np.asarray(times.hour) * np.pi / 12), 0)
    values = rng.poisson(300 * day * np.exp(0.3 * correlated(rng, 2000, 0.98)))
    for start in rng.integers(300, 1900, 4):
        values[start : start + rng.integers(9, 60)] = 0
    levels = [c for c in solve(values, labels=times).change_details if c.kind == "level"]
    assert levels and all(0 <= x <= values.max() for c in levels for x in (c.before, c.after))


@each_mode
@pytest.mark.parametrize("count", [60, 300, 2000])
def test_four_values_that_stand_apart_at_the_start_are_a_segment(solve, count):
    assert solve(noisy(default_rng(0), 60.0 * (np.arange(count) < 4))).changes == [4]


@each_mode
@pytest.mark.parametrize("length", [12, 30, 100])
def test_a_stall_that_alternates_zeros_with_huge_values_is_a_change(solve, length):
    rng = default_rng(0)
    values = rng.normal(100, 5, 1500)
    values[900 : 900 + length] = np.arange(length) % 2 * 2000 * rng.lognormal(size=length)
    assert solve(values).changes == pytest.approx([900, 900 + length], abs=1)


@pytest.mark.parametrize("length", [12, 24, 60])
@pytest.mark.parametrize("noise", [3, 60])
def test_noise_that_is_larger_at_one_time_of_day_is_no_change(length, noise):
    times = pd.date_range("2025-01-06", periods=288 * 12, freq="5min")
    runs = (np.arange(len(times)) - 24) % 288 < length
    values = noisy(default_rng(0), 20 + 8.0 * noise * runs, np.where(runs, noise, 1))
    assert len(segment(values, labels=times).changes) <= 2  # one night of the twelve, by chance


@pytest.mark.parametrize("as_times", [False, True])
def test_repeated_runs_of_a_commit_are_one_draw(as_times):
    rng = default_rng(0)
    commits, runs = rng.normal(100, 2, 120) + 12 * (np.arange(120) >= 80), rng.integers(5, 30, 120)
    names = pd.date_range("2025-01-06", periods=120, freq="h") if as_times else np.arange(120)
    labels = names.repeat(runs) if as_times else [f"c{name}" for name in names.repeat(runs)]
    result = segment(noisy(rng, commits.repeat(runs), 0.5), labels=labels)
    assert result.changes == [runs[:80].sum()] and result.segments[-1].stop == runs.sum()
    assert [part.count for part in result.segments] == [80, 40]
    assert "each label counts once" in result.model.notes[0] and result.model.clock == as_times


@pytest.mark.parametrize("form", [list, np.array, pd.Index, pd.to_datetime])
def test_a_stream_counts_them_once_too_whatever_its_batches(form):
    rng = default_rng(0)
    commits, runs = rng.normal(100, 2, 120) + 12 * (np.arange(120) >= 80), rng.integers(5, 30, 120)
    names = np.arange(120).repeat(runs)
    labels = form([f"2025-01-06 {n // 60:02}:{n % 60:02}" for n in names])
    values = noisy(rng, commits.repeat(runs), 0.5)
    whole, parts = AutoSegmenter(clock=False), AutoSegmenter(clock=False)
    whole.extend(values, labels=labels)
    while parts.n < len(values):
        part = slice(parts.n, parts.n + rng.choice([1, 20, 300]))
        parts.extend(values[part], labels=labels[part])
        parts = AutoSegmenter.from_bytes(parts.to_bytes())
    assert parts.to_bytes() == whole.to_bytes()
    result = whole.segmentation()
    assert result.changes == [runs[:80].sum()] and "counts once" in result.model.notes[0]


@each_mode
def test_reruns_of_one_revision_are_no_change(solve):
    rng = default_rng(0)
    values, times = rng.normal(100, 2, 600), np.arange(600)
    values[400:430], times[400:430] = rng.normal(104, 0.3, 30), 400
    assert solve(values, labels=1.7e9 + 3600 * times).changes == []


@each_mode
def test_missing_labels_are_no_repeats(solve):
    values = noisy(default_rng(0), np.repeat([0.0, 6], 300))
    assert solve(values, labels=pd.Index([pd.NA] * 600, object)).changes == [300]


def test_rows_that_merely_share_a_coarse_label_all_count():
    values = noisy(default_rng(0), np.repeat([0.0, 6], [510, 490]))
    result = segment(values, labels=[f"day {row // 24}" for row in range(1000)])
    assert (result.changes, result.model.notes) == ([510], ())


@pytest.mark.parametrize("seed", [2, 5])
def test_an_alert_at_the_first_weekend_buys_no_cut_once_the_week_is_known(seed):
    draw = TIMED["weekends"](default_rng(seed))
    assert draw.is_right(segment(draw.values, labels=draw.labels).changes)
