"""What live events promise the owner of a metric."""

from collections import Counter

import forge
import numpy as np
import pandas as pd
import pytest
from auto.support import each_mode, sample
from kinds import KINDS, correlated, noisy
from metrics import TIMED
from numpy.random import default_rng

import streamseg
from streamseg import AutoSegmenter, InvalidValueError


def events_of(values, labels=None, **settings):
    engine = AutoSegmenter(events=True, **settings)
    engine.extend(values, labels=labels)
    return engine.pop_events()


def having(status, events):
    return [event for event in events if event.status == status]


def hourly(days):
    return pd.date_range("2025-01-06", periods=24 * days, freq="h")


def traffic(times, seed=0):
    """Busy by day, and less so at weekends."""
    day = 1.2 + np.sin((np.asarray(times.hour) - 8) * np.pi / 12)
    usual = 1000 * day * np.where(times.day_of_week < 5, 1, 0.4)
    return usual, usual * default_rng(seed).lognormal(0, 0.04, len(times))


@pytest.mark.parametrize("slope", [0, 1e-3, 0.03, -0.03, 0.1, 1, -1, 100, -1e4])
@pytest.mark.parametrize("start", [0, 60, 1500])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_ramp_is_quiet(slope, start, noise):
    assert events_of(noisy(default_rng(0), start + slope * np.arange(3000), noise)) == []


def test_a_very_short_cycle_delays_no_alert():
    first = events_of(np.array([99.0, 101, 100] * 100 + [125] * 100))[0]
    assert (first.position, first.told_position) == (300, 307)


def test_white_noise_is_quiet():
    assert len(having("provisional", events_of(default_rng(0).normal(size=10**6)))) <= 5


@pytest.mark.parametrize("kind", ["heavy tails", "skewed", "mostly zeros", "bursts and a step"])
def test_spikes_seldom_alert(kind):
    draws = [KINDS[kind](default_rng(seed)) for seed in range(10)]
    told = sum(len(having("provisional", events_of(draw.values))) for draw in draws)
    assert told - sum(len(draw.changes) for draw in draws) <= 6


@pytest.mark.parametrize("pace", ["1min", "10min"])
def test_a_nightly_job_is_quiet_after_its_first_nights(pace):
    times = pd.date_range("2025-01-06 13:07", "2025-01-18", freq=pace)
    values = noisy(default_rng(0), 20 + 30.0 * times.hour.isin([2, 3]))
    late = [e for e in events_of(values, times) if e.label > times[0] + pd.Timedelta("3D")]
    assert len(having("provisional", late)) <= 2  # of 16 edges


@pytest.mark.parametrize("seed", range(3))
def test_a_holiday_that_looks_like_a_sunday_raises_no_alert(seed):
    times = hourly(70)
    values = traffic(times, seed)[1] * np.where(times.day_of_year == 64, 0.4, 1)
    late = [event for event in events_of(values, times) if event.label > times[24 * 21]]
    assert all(event.told_position - event.position > 32 for event in late)


@pytest.mark.parametrize("start", [1000, 1203, 1410])
def test_an_outage_is_told_with_what_was_expected_and_so_is_its_end(start):
    times = hourly(70)
    usual, values = traffic(times)
    values[start : start + 30] *= 0.1
    events = [event for event in events_of(values, times) if event.position > 600]
    fall, rise = having("provisional", events)
    assert [event.id for event in having("confirmed", events)] == [fall.id, rise.id]
    assert (fall.change.direction, rise.change.direction) == ("down", "up")
    assert fall.told_position < start + 12 and rise.told_position < start + 30 + 12
    latest = slice(fall.told_position - 7, fall.told_position + 1)
    assert fall.observed == pytest.approx(np.median(values[latest]))
    assert fall.expected == pytest.approx(np.median(usual[latest]), rel=0.25)
    assert rise.observed == pytest.approx(rise.expected, rel=0.25)
    assert list(fall.to_dict())[-2:] == ["observed", "expected"]


def test_a_collapse_soon_after_a_rise_is_not_taken_for_its_end():
    levels = np.interp(np.arange(900), [0, 599, 600, 660, 672], [100, 100, 115, 115, 10])
    rise, fall, *_ = having("provisional", events_of(noisy(default_rng(0), levels)))
    assert (rise.position, fall.expected) == (600, pytest.approx(115, abs=3))
    assert fall.told_position < 672 and fall.observed < 95


@pytest.mark.parametrize("size", [6, 10, 1e6])
def test_clean_steps_are_told_at_their_eighth_row(size):
    values = noisy(default_rng(0), 100 + size * np.repeat([0, 1, 3, 2, 0, 1], 300))
    told = having("provisional", events_of(values))
    assert [event.position for event in told] == pytest.approx(range(300, 1800, 300), abs=1)
    assert max(event.told_position - event.position for event in told) <= 8


@pytest.mark.parametrize("length", [2, 5, 9, 14])
def test_a_gradual_fall_is_told_as_it_becomes_plain(length):
    fall = np.clip((np.arange(900) - 600) / length, 0, 1)
    first = events_of(100 - 70 * fall + 3 * correlated(default_rng(0), 900, 0.7))[0]
    assert abs(first.position - 600) <= length and first.told_position <= 609 + length


@pytest.mark.parametrize("at", [30, 100, 160, 190])
@pytest.mark.parametrize("pace", ["min", "h", "D"])
def test_a_large_change_in_the_warm_up_is_told_when_that_ends(at, pace):
    times = pd.date_range("2025-01-06", periods=1200, freq=pace)
    values = noisy(default_rng(0), 50 + 20.0 * (np.arange(1200) >= at))
    first, second = events_of(values, times)
    assert (first.position, second.status) == (at, "confirmed") and first.told_position < 256


def test_without_a_cycle_the_hour_and_the_weekday_do_not_matter():
    values = noisy(
        default_rng(0), np.repeat([0, 20, 0, 1, 9, 7.0], [540, 480, 322, 1500, 900, 700])
    )
    answers = {
        tuple(
            (event.status, event.id, event.position, event.told_position)
            for event in events_of(values, pd.date_range(start, periods=len(values), freq="min"))
        )
        for start in ("2025-03-04", "2025-03-07 13:37", "2025-03-08 06:00", "2025-03-09 23:10")
    }
    (answer,) = answers
    assert Counter(status for status, *_ in answer) == {"provisional": 5, "confirmed": 5}


@pytest.mark.parametrize("kind", ["no cycle", "outages", "days, in correlated noise", "seasons"])
def test_one_change_has_one_id(kind):
    for seed in range(5):
        draw = TIMED[kind](default_rng(seed))
        events = events_of(draw.values, draw.labels)
        assert events or not draw.changes
        for change in draw.changes:
            assert len({event.id for event in events if abs(event.position - change) < 16}) <= 1


def test_a_faint_step_is_told_by_the_search():
    told, settled = events_of(noisy(default_rng(0), np.repeat([0.0, 1], 1500)))
    assert (told.id, settled.id, settled.status) == (0, 0, "confirmed")
    assert told.told_position < 1700
    assert (told.observed, told.expected) == pytest.approx((1, 0), abs=0.3)


def test_a_counter_and_one_of_several_columns():
    rng, times = default_rng(0), pd.date_range("2025-01-06", periods=900, freq="min")
    total = np.cumsum(rng.poisson(np.repeat([600, 120], [700, 200])))
    frame = pd.DataFrame({"load": rng.normal(size=900), "requests": total}, times)
    frame.iloc[::5, 0] = np.nan
    first, second = events_of(frame, on_missing="skip")
    assert (first.position, first.told_position, second.status) == (700, 707, "confirmed")
    for event in (first, second):
        assert event.change.columns == ("requests",)
        assert (event.observed, event.expected) == pytest.approx((2, 10), rel=0.1)


@each_mode
@pytest.mark.parametrize("view", ["auto", "rate"])
def test_a_counter_survives_a_small_correction(solve, view):
    result = solve(sample("corrected-total.csv"), view=view)
    assert (result.model.view, result.resets) == ("rate", [])


def test_a_gauge_is_no_counter():
    with pytest.raises(InvalidValueError, match="a lone correction"):
        AutoSegmenter(view="rate").extend(default_rng(0).normal(1000, 1, 100))


@each_mode
def test_wander_does_not_hide_a_deep_short_event(solve):
    values = 100 + 20 * correlated(default_rng(1), 3000, 0.997)
    values[2000:2030] = 0
    assert {2000, 2030} <= set(solve(values).changes)


def test_a_stream_that_was_stored_without_the_test_learns_it_from_its_rows():
    values, engine = (
        noisy(default_rng(0), np.repeat([0.0, 9], [1003, 20])),
        AutoSegmenter(events=True),
    )
    engine.extend(values[:1000])
    body = forge.contents(engine.to_bytes())
    body["state"]["pipeline"]["alerts"] = None
    engine = streamseg.from_bytes(forge.seal(body))
    engine.extend(values[1000:])
    assert [(e.position, e.told_position) for e in engine.pop_events()] == [(1003, 1010)]
