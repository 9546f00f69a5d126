"""Changes of waveform, under `shape=True`."""

import numpy as np
import pandas as pd
import pytest
from auto.support import wave
from draws import draws
from numpy.random import default_rng

from streamseg import AutoSegmenter, CheckpointError, segment
from streamseg._auto.fitting.signals.shape import Shape

each_warmup = pytest.mark.parametrize("warmup", [200, 10_000], ids=["stream", "series"])


def result_of(values, warmup=200, **options):
    engine = AutoSegmenter(warmup=warmup, shape=True, **options)
    engine.extend(values)
    return engine.segmentation()


def found(result):
    """Each change's kind, and its position to the nearest fifty."""
    return [(round(change.position / 50) * 50, change.kind) for change in result.change_details]


def assert_mostly(expected, make, warmup, **options):
    """Every draw has these changes, and few have others."""
    made = [found(result_of(make(default_rng(seed)), warmup, **options)) for seed in range(5)]
    assert all(set(expected) <= set(draw) for draw in made)
    assert sum(len(draw) - len(expected) for draw in made) <= len(made)


def autoregressive(rng, coefficient, count):
    values = rng.normal(size=count) * np.sqrt(1 - coefficient**2)
    for index in range(1, count):
        values[index] += coefficient * values[index - 1]
    return values


@each_warmup
def test_a_change_of_frequency_is_placed_within_a_few_rows(warmup):
    errors = []
    for seed in range(8):
        length = 1400 + 37 * seed
        result = result_of(wave(default_rng(seed), (20, 14), length), warmup)
        change = max(result.change_details, key=lambda change: change.strength)
        assert (change.kind, change.direction, change.before) == ("shape", "none", None)
        errors.append(abs(change.position - length))
    assert np.median(errors) <= 4 and max(errors) <= 12


@each_warmup
def test_level_and_spread_are_found_beside_it(warmup):
    def make(rng):
        values = wave(rng, (20, 20, 20, 14), 1500)
        return values * np.repeat([1, 2], 3000) + np.repeat([0, 2], [1500, 4500])

    assert_mostly([(1500, "level"), (3000, "spread"), (4500, "shape")], make, warmup)


@each_warmup
def test_min_change_merges_a_small_step_but_no_change_of_shape(warmup):
    def make(rng):
        return wave(rng, (20, 20, 14, 20), 1500) + np.repeat([0, 2], [1500, 4500])

    assert_mostly([(3000, "shape"), (4500, "shape")], make, warmup, min_change=5)


@each_warmup
def test_the_column_that_changed_is_named(warmup):
    rng = default_rng(0)
    columns = {"x": (20, 20, 13), "y": (31, 31, 31), "z": (9, 15, 15)}
    frame = pd.DataFrame({name: wave(rng, periods, 1500) for name, periods in columns.items()})
    frame = frame.mask(rng.random(frame.shape) < 0.01)
    result = result_of(frame, warmup, on_missing="skip")
    assert found(result) == [(1500, "shape"), (3000, "shape")]
    assert [change.column for change in result.change_details] == ["z", "x"]


@pytest.mark.parametrize("gain", [10, 100])
def test_a_much_louder_wave_is_one_change_in_a_stream(gain):
    made = (
        wave(default_rng(seed), (20, 14), 2000) * np.repeat([1, gain], 2000) for seed in range(5)
    )
    changes = [result_of(values).changes for values in made]
    assert all(abs(each[0] - 2000) < 12 for each in changes) and sum(map(len, changes)) <= 6


def test_a_provisional_change_of_shape_is_named_so():
    for seed in range(5):
        engine = AutoSegmenter(shape=True, events=True)
        engine.extend(wave(default_rng(seed), (20, 14), 2000 + 7 * seed))
        assert {event.change.kind for event in engine.pop_events()} == {"shape"}


@each_warmup
@pytest.mark.parametrize("seed", range(draws(6, 30)))
def test_without_a_wave_it_keeps_the_steps_that_the_default_finds(seed, warmup):
    rng = default_rng(seed)
    lengths = rng.permutation([rng.integers(12, 48), *rng.integers(48, 700, rng.integers(2, 6))])
    steps = rng.choice([-1, 1], len(lengths)) * 2 ** rng.uniform(1, 6, len(lengths))
    noise = autoregressive(rng, rng.choice([0, 0.5]), lengths.sum())
    values = np.repeat(steps.cumsum(), lengths) + noise
    plain = AutoSegmenter(warmup=max(warmup, Shape.warmup))  # so both learn from the same rows
    plain.extend(values)
    levels = [change for change in plain.segmentation().change_details if change.kind == "level"]
    kept = np.array(result_of(values, warmup).changes)
    assert levels and all(np.abs(kept - change.position).min() <= 4 for change in levels)


def test_a_pulse_in_a_short_series_is_kept():
    values = np.repeat([0, 50, 0], 100) + default_rng(0).normal(size=300)
    assert segment(values, shape=True).changes == [100, 200]


def test_slow_drift_raises_the_price_but_not_above_a_jump(monkeypatch):
    def drifting(rng):
        periods = np.repeat([30, 14], 8000) * np.exp(0.04 * autoregressive(rng, 0.998, 16_000))
        return np.sin(np.cumsum(2 * np.pi / periods)) + 0.1 * rng.normal(size=16_000)

    made = [drifting(default_rng(seed)) for seed in range(5)]
    raised = [segment(values, shape=True).changes for values in made]
    assert all(np.abs(np.subtract(changes, 8000)).min() < 25 for changes in raised)
    monkeypatch.setattr("streamseg._auto.fitting.signals.shape._drift", lambda *_: 1.0)
    unraised = sum(len(segment(values, shape=True).changes) for values in made)
    assert sum(map(len, raised)) < 2 / 3 * unraised


def test_many_changes_are_not_taken_for_drift():
    values = wave(default_rng(0), (20, 14) * 20, 600)
    assert found(segment(values, shape=True)) == [(at, "shape") for at in range(600, 24_000, 600)]


STEADY = {
    "white noise": lambda rng: rng.normal(size=5000),
    "autoregressive": lambda rng: autoregressive(rng, 0.9, 5000),
    "a sine": lambda rng: wave(rng, [23.7], 5000),
    "a slow sine": lambda rng: wave(rng, [170], 5000),
    "a pure sine": lambda rng: wave(rng, [rng.uniform(6, 40)], 5000, noise=0),
    "a sawtooth": lambda rng: np.arange(5000) % 75 + rng.normal(size=5000),
    "a constant": lambda rng: np.full(5000, 3.0),
}


@each_warmup
@pytest.mark.parametrize("name", STEADY)
def test_it_is_quiet_on_what_is_steady(name, warmup):
    results = (result_of(STEADY[name](default_rng(seed)), warmup) for seed in range(draws(2, 6)))
    assert sum(bool(result.changes) for result in results) <= 1


@pytest.mark.parametrize("count", [1, 2, 100, 101, 330, 1025])
def test_a_short_series_is_one_segment(count):
    assert result_of(wave(default_rng(0), [20], count)).changes == []


def test_batches_queries_and_restarts_change_nothing():
    rng, options = default_rng(0), {"shape": True, "events": True, "min_change": 0.5}
    values = np.column_stack([wave(rng, periods, 2500) for periods in ((20, 14, 20), (9, 9, 12))])
    whole, engine = AutoSegmenter(**options), AutoSegmenter(**options)
    whole.extend(values)
    while engine.n < len(values):
        engine.extend(values[engine.n : engine.n + rng.choice([1, 7, 400])])
        engine.segmentation()
        engine = AutoSegmenter.from_bytes(engine.to_bytes())
    assert engine.to_bytes() == whole.to_bytes()
    confirmed = [event.change for event in engine.pop_events() if event.status == "confirmed"]
    assert [(round(c.position, -2), c.kind) for c in confirmed] == [
        (2500, "shape"),
        (5000, "shape"),
    ]


def test_the_state_is_bounded():
    engine, rng, sizes = AutoSegmenter(shape=True), default_rng(0), []
    for _ in range(6):
        engine.extend(wave(rng, (20, 14), 5000))
        engine.pop_settled()
        sizes.append(len(engine.to_bytes()))
    assert max(sizes) < 1.5 * sizes[0] < 500_000


def test_a_projection_of_the_wrong_size_is_refused():
    state = Shape(1.0, 1.0, np.zeros(256), np.ones(256), np.ones(100), 1.0, 1.0).export()
    with pytest.raises(CheckpointError, match="projection"):
        Shape.restore(state)


def test_a_waveform_gets_a_note_and_a_metric_does_not():
    rng = default_rng(0)
    values = wave(rng, (20, 14), 1000)
    assert "shape=True" in segment(values).model.notes[0]
    daily = pd.Series(values, pd.date_range("2020-01-01", periods=2000))
    for other in (
        daily,
        wave(rng, [7], 2000),
        wave(rng, [24], 2000),
        rng.normal(size=2000).cumsum(),
    ):
        assert segment(other).model.notes == ()
    result = segment(values, shape=True)
    assert result.model.shape and result.model.notes == ()
    assert "shape changed" in str(result)


def test_a_flood_of_changes_gets_a_note_only_on_a_waveform():
    rng = default_rng(0)
    breaths = [np.hanning(length) ** 2 for length in rng.integers(300, 900, 12)]
    flooded = segment(np.concatenate(breaths) + 0.01 * rng.normal(size=sum(map(len, breaths))))
    assert "swings of a waveform" in flooded.model.notes[0]
    steps = segment(np.repeat(rng.normal(0, 20, 20), 200) + rng.normal(size=4000))
    assert len(steps.changes) > 15 and steps.model.notes == ()
