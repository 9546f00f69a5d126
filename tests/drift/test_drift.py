"""SegmentationDrift on streams whose truth is known."""

import math
import sys
from decimal import Decimal

import numpy as np
import pytest
from drift_runs import alarms, changes, steps

from streamseg import InvalidTypeError, InvalidValueError, StreamsegError, families, segment
from streamseg.drift import SegmentationDrift

LARGEST = sys.float_info.max


STATIONARY = {
    "gaussian": lambda rng, n: rng.normal(size=n),
    "bernoulli": lambda rng, n: rng.random(n) < 0.3,
    "rare": lambda rng, n: rng.random(n) < 0.002,
    "exponential": lambda rng, n: rng.exponential(size=n),
    "student": lambda rng, n: rng.standard_t(5, n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "nearly binary": lambda rng, n: (rng.random(n) < 0.2) + rng.normal(0, 1e-6, n),
    "mostly zero": lambda rng, n: (rng.random(n) < 0.03) * rng.lognormal(size=n),
}


@pytest.mark.parametrize("name", STATIONARY)
def test_false_alarms_are_rare(name):
    assert len(alarms(STATIONARY[name](np.random.default_rng(0), 500_000))) <= 5


@pytest.mark.parametrize("direction", ["both", "up"])
@pytest.mark.parametrize("interval", [200, 2_000])
def test_the_interval_is_what_was_asked_for(interval, direction):
    noise = steps([0], [200 * interval])
    assert 140 < len(alarms(noise, false_alarm_interval=interval, direction=direction)) < 260


@pytest.mark.parametrize("size", [0.5, 1, -3, 10, -1e6])
def test_one_shift_gives_one_alarm_near_it(size):
    runs = [alarms(steps([0, size], [500, 1000], seed)) for seed in range(50)]
    single = [run[0] for run in runs if len(run) == 1]
    assert len(single) >= 48
    assert np.median([abs(alarm.change - 500) for alarm in single]) <= 4 / size**2
    assert np.mean([alarm.index - 500 for alarm in single]) < 6 + 45 / size**2


@pytest.mark.parametrize("size", [0.4, 2, 1000])
def test_the_means_are_those_of_the_values(size):
    values = steps([5, 5 + size], [1000, 1000])
    values[300] = 1e4
    (alarm,) = alarms(values)
    assert alarm.before == pytest.approx(values[: alarm.change].mean())
    assert alarm.after == pytest.approx(values[alarm.change : alarm.index + 1].mean())


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("gaussian", lambda rng, t: rng.uniform(t, 4 + t)),
        (None, lambda rng, t: rng.random(len(t)) < 0.4 + 0.25 * t),
        ("bernoulli", lambda rng, t: rng.random(len(t)) < 0.6 - 0.25 * t),
        ("poisson", lambda rng, t: rng.poisson(9 + 2 * t)),
        ("exponential", lambda rng, t: rng.uniform(0, 2 - 1.2 * t)),
        ("variance", lambda rng, t: rng.uniform(-1, 1, len(t)) * (2 - t)),
        (families.Gamma(8), lambda rng, t: rng.gamma(8, 1 - 0.3 * t)),
        (families.Binomial(10), lambda rng, t: rng.binomial(10, 0.5 + 0.1 * t)),
        (families.NegativeBinomial(9), lambda rng, t: rng.negative_binomial(9, 0.3 + 0.1 * t)),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_statistic_is_the_gain_of_the_optimal_split(family, draw, seed):
    values = draw(np.random.default_rng(seed), np.repeat([0, 1], [400, 600])).astype(float)
    alarm = alarms(values, family=family, autocorrelation=0)[0]

    def gain(count):
        one, two = (segment(values[:count], k, family=family or "bernoulli") for k in (1, 2))
        if family == "gaussian":
            return count * math.log(one.cost / two.cost), two.changes[0]
        return one.cost - two.cost, two.changes[0]

    assert (alarm.statistic, alarm.change) == pytest.approx(gain(alarm.index + 1))
    assert gain(alarm.index)[0] <= SegmentationDrift().threshold < alarm.statistic


@pytest.mark.parametrize("gap", [20, 60, 400])
@pytest.mark.parametrize("levels", [(0, 6, 0), (0, 6, 12), (0, 1e4, -1e4)])
def test_a_second_change_soon_after_is_found(levels, gap):
    assert changes(steps(levels, [500, gap, 300])) == [500, 500 + gap]


def test_direction_reports_one_way_and_follows_both():
    values = steps([0, 8, 0, 8, 0], [300] * 5)
    assert changes(values, direction="up") == [300, 900]
    assert changes(values, direction="down") == [600, 1200]


def test_a_warning_precedes_the_alarm_and_is_off_during_it():
    detector, deaf = SegmentationDrift(), SegmentationDrift(direction="down")
    warned = []
    for value in steps([0, 0.7], [1000, 1000]):
        detector.update(value)
        deaf.update(value)
        assert not (deaf.warning_detected and deaf.n > 1000)
        if detector.drift_detected:
            break
        warned.append(detector.warning_detected)
    assert detector.drift_detected and not detector.warning_detected
    assert warned[-1] and sum(warned[:1000]) < 10


def test_the_report_is_empty_at_first_and_outlasts_the_alarm():
    detector = SegmentationDrift()
    assert detector.change_index is detector.mean_before is None
    assert detector.mean_after is detector.statistic is None
    alarms([2] * 100 + [3] * 100, detector)
    assert not detector.drift_detected
    assert (detector.change_index, detector.mean_before, detector.mean_after) == (100, 2, 3)


@pytest.mark.parametrize(
    ("scale", "offset"), [(1e-300, 0), (1e300, 0), (1, 1e12), (1e-6, -40), (-1e306, 1e308)]
)
def test_scale_and_offset_do_not_matter(scale, offset):
    values = steps([0, 1, -2], [700, 700, 700])
    expected = [alarm[:2] for alarm in alarms(values)]
    assert len(expected) == 2
    assert [alarm[:2] for alarm in alarms(values * scale + offset)] == expected


def test_rare_errors_and_skewed_errors():
    rng = np.random.default_rng(0)
    (rare,) = alarms(rng.random(30_000) < np.repeat([0.001, 0.02], [20_000, 10_000]))
    assert 20_000 < rare.index < 21_500
    (skewed,) = alarms(rng.lognormal(np.repeat([0, 1], 2000)))
    assert 2000 < skewed.index < 2150


@pytest.mark.parametrize("family", [None, "gaussian", "poisson", "exponential", "variance"])
@pytest.mark.parametrize("value", [0, 0.1, 1, 5e-324, LARGEST])
def test_constant_input_never_alarms(value, family):
    assert not alarms([value] * 5000, family=family, false_alarm_interval=100)


@pytest.mark.parametrize("place", [0, 1, 15, 16, 17, 700])
@pytest.mark.parametrize("outlier", [8, -1e3, LARGEST])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_lone_outlier_neither_alarms_nor_hides_a_change(noise, outlier, place):
    values = noise * steps([0], [3000]) + np.repeat([0, 2], [2000, 1000])
    values[place] = outlier
    (alarm,) = alarms(values)
    assert 2000 < alarm.index < 2030


def test_recurring_glitches_do_not_hide_a_change():
    values = steps([0, 1], [3000, 500])
    values[50::211] = -9999
    (alarm,) = alarms(values)
    assert 3000 < alarm.index < 3150


def test_a_glitch_does_not_move_a_jump():
    for seed in range(20):
        values = steps([0, 10], [500, 100], seed)
        values[[200, 490]] = 1e9, -1e9
        assert changes(values) == [500]


@pytest.mark.parametrize("share", [0.05, 0.1, 0.25])
def test_frequent_outliers_are_taken_as_ordinary_from_the_start(share):
    rng = np.random.default_rng(0)
    runs = (rng.random((200, 600)) < share) + rng.normal(0, 1e-6, (200, 600))
    assert sum(len(alarms(run)) for run in runs) <= 2


def test_a_noisy_past_does_not_hide_a_change():
    values = steps([0, 0, 2], [2000, 1000, 200])
    values[:2000] *= 1000
    assert changes(values)[-1] == pytest.approx(3000, abs=3)


def test_a_named_family_is_quicker():
    runs = np.random.default_rng(0).exponential(np.repeat([1, 0.2], 500), (40, 1000))
    default, named = (
        np.median([alarms(run, family=family)[0].index - 500 for run in runs])
        for family in (None, "exponential")
    )
    assert 0 < named < 0.9 * default


@pytest.mark.parametrize(
    "settings", [{}, {"direction": "down"}, {"autocorrelation": 0.999}, {"family": "poisson"}]
)
@pytest.mark.parametrize("wobble", [0, 1])
def test_state_is_bounded_on_a_rising_stream(wobble, settings):
    index = np.arange(60_000)
    detector = SegmentationDrift(**settings)
    for part in np.split(1 + 1e-9 * index + wobble * (index % 2), 20):
        alarms(part, detector)
        assert len(detector.to_bytes()) < 20_000


def test_a_trend_is_found_although_its_splits_are_thinned():
    index = np.arange(20_000)
    assert alarms(1e-4 * index + index % 2)[0].index < 3000


@pytest.mark.filterwarnings("ignore:the .* family takes")
@pytest.mark.parametrize(
    "settings",
    [
        *({"family": name} for name in (None, "gaussian", "bernoulli", "poisson", "exponential")),
        *({"family": name} for name in ("variance", "mean_variance")),
        {"autocorrelation": 0},
        {"min_change": "1%", "family": "mean_variance"},
        {"period": 5},
        {"period": "auto"},
    ],
)
def test_no_finite_number_raises_or_blinds(settings):
    rng = np.random.default_rng(0)
    extremes = [0, 1, -1, 5e-324, 1e-308, 1e154, 1e308, LARGEST, -LARGEST]
    detector = SegmentationDrift(100, **settings)
    for _ in range(150):
        size = rng.integers(1, 600)
        signs = rng.choice([-1, 1], size)
        choices = (
            rng.choice(rng.choice(extremes, 3), size, p=[0.9, 0.09, 0.01]),
            signs * 10 ** rng.uniform(-320, 308, size),
            signs * 10 ** np.linspace(*rng.uniform(-320, 308, 2), size),
        )
        assert np.isfinite([row[:5] for row in alarms(choices[rng.integers(3)], detector)]).all()
        assert np.isfinite([detector.estimation, detector.variance]).all()
        detector = SegmentationDrift.from_bytes(detector.to_bytes())
    start = detector.n
    found = alarms(rng.random(2000) < np.repeat([0.1, 0.9], [1500, 500]), detector)
    assert any(abs(alarm.change - start - 1500) < 20 for alarm in found)


def test_a_value_outside_the_family_warns_and_counts_as_the_nearest():
    with pytest.warns(RuntimeWarning, match="bernoulli family takes 0 and 1"):
        (alarm,) = alarms([-3] * 50 + [7] * 50, family="bernoulli")
    assert alarm[1:4] == (50, 0, 1)


@pytest.mark.parametrize("one", [1, True, np.True_, np.float32(1), np.int8(1), Decimal(1)])
def test_any_real_number_is_taken(one):
    detector = SegmentationDrift()
    for value in [0] * 50 + [one] * 50:
        detector.update(value)
    assert (detector.change_index, detector.mean_after) == (50, 1)


@pytest.mark.parametrize(
    ("value", "error"),
    [
        (math.nan, InvalidValueError),
        (None, InvalidValueError),
        (-math.inf, InvalidValueError),
        ("1", InvalidTypeError),
        ([1], InvalidTypeError),
    ],
)
def test_a_refused_value_changes_nothing(value, error):
    detector = SegmentationDrift()
    alarms(steps([0], [40]), detector)
    before = detector.to_bytes()
    with pytest.raises(error, match="position 40"):
        detector.update(value)
    assert detector.to_bytes() == before


def test_skipped_values_keep_their_positions():
    values = steps([0, 9, 0], [300, 40, 300])
    gappy = np.column_stack([values, np.full(len(values), np.nan)]).ravel()
    detector = SegmentationDrift(on_missing="skip")
    assert [alarm.change for alarm in alarms(gappy, detector)] == [600, 680]
    assert (detector.n, detector.skipped) == (1280, 640)


@pytest.mark.parametrize(
    "settings",
    [
        {"false_alarm_interval": 0.002},
        {"false_alarm_interval": math.nan},
        {"false_alarm_interval": "1000"},
        {"direction": "increase"},
        {"family": "gamma"},
        {"family": 3},
        {"family": "trend"},
        {"family": families.MeanVariance(floor=1)},
        {"autocorrelation": 1},
        {"autocorrelation": "learn"},
        {"period": 1},
        {"period": "1d"},
        {"min_change": -1},
        {"min_change": "5"},
        {"min_change": [1, 2]},
        {"on_missing": "drop"},
    ],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(StreamsegError, match=next(iter(settings))):
        SegmentationDrift(**settings)


@pytest.mark.parametrize("slope", [0, 0.5])
def test_the_window_is_the_segment_since_the_change(slope):
    values = steps([3, 40], [700, 500]) + slope * np.maximum(np.arange(1200) - 700, 0)
    values[900] = 1e3
    detector = SegmentationDrift()
    assert (detector.width, detector.estimation, detector.variance) == (0, 0, 0)
    found = []
    for stop in (5, 700, 1200):
        found += alarms(values[detector.n : stop], detector)
        window = values[stop - detector.width : stop]
        assert detector.n_detections == len(found)
        assert (detector.estimation, detector.variance) == pytest.approx(
            (window.mean(), window.var())
        )
        assert len(window) == stop - (found[-1].change if found else 0)
    assert found[0].change == 700


@pytest.mark.parametrize("settings", [{}, {"family": "mean_variance", "period": 4}])
def test_reset_forgets_the_stream(settings):
    detector = SegmentationDrift(**settings)
    assert alarms(steps([0, 5], [300, 300]), detector)
    detector._reset()
    assert detector.to_bytes() == SegmentationDrift(**settings).to_bytes()
