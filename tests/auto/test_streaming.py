"""The automatic engine on a stream: batches, restarts, refusals and bounds."""

import contextlib
import copy
import random

import forge
import numpy as np
import pytest
from checkpoint.test_fuzz import ROUNDS, mutate, places
from draws import draws
from kinds import correlated, noisy
from numpy.random import default_rng

import streamseg
from streamseg import (
    AutoSegmenter,
    CandidateLimitError,
    CheckpointError,
    InvalidTypeError,
    InvalidValueError,
    KeyedEngines,
    StreamsegError,
)
from streamseg._auto.fitting import refit
from streamseg._auto.fitting.choice import choose
from streamseg._auto.pipeline import Pipeline
from streamseg._core.shared import deflated


def messy(n=2400, seed=0):
    """Steps, a cycle, a trend, spikes and gaps."""
    rng, t = default_rng(seed), np.arange(n)
    levels = rng.normal(0, 8, n)[np.cumsum(rng.random(n) < 0.006)]
    values = noisy(rng, levels + 4 * np.sin(t * np.pi / 12) + np.maximum(t - 0.7 * n, 0) / 10)
    values[rng.choice(n, n // 100)] += 60
    values[rng.choice(n, n // 100)] = np.nan
    return values


SETTINGS = [
    {},
    {"min_change": 6},
    {"events": True},
    {"events": True, "min_change": 6, "clock": False},
    {"warmup": 10, "spikes": False, "spread": False},
    {"period": "24s", "min_size": 20, "max_candidates": 30},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=repr)
@pytest.mark.parametrize("width", draws([2], [1, 2]))
def test_batches_queries_and_restarts_change_no_bit(settings, width):
    values = messy() if width == 1 else np.column_stack([messy(), 1e5 * messy(seed=1)])
    weights, labels = default_rng(2).uniform(0.5, 2, 2400), range(1_700_000_000, 1_700_002_400)
    whole = AutoSegmenter(**settings, on_missing="skip")
    whole.extend(values, weights, labels)
    expected = whole.pop_settled()
    assert len(expected) > 3
    events, told = whole.pop_events() if "events" in settings else [], []
    assert all(part.label == labels[part.start] for part in expected[1:])

    rng, engine, popped = random.Random(0), AutoSegmenter(**settings, on_missing="skip"), []
    while engine.n < len(values):
        part = slice(engine.n, engine.n + rng.choice([1, 3, 20, 90]))
        if rng.random() < 0.5:
            engine.extend(values[part], weights[part], labels[part])
        else:
            for point in zip(values[part].tolist(), weights[part], labels[part], strict=True):
                engine.push(*point)
        if rng.random() < 0.3:
            popped += engine.pop_settled()
        if rng.random() < 0.3 and events:
            told += engine.pop_events()
        if rng.random() < 0.3 and engine.n > 30:
            assert engine.segmentation().segments[-1].stop == engine.n
        if rng.random() < 0.5:
            engine = streamseg.from_bytes(engine.to_bytes())
    assert repr(popped + engine.pop_settled()) == repr(expected)  # since a mean may be NaN
    assert told + (engine.pop_events() if events else []) == events
    assert engine.to_bytes() == whole.to_bytes()
    assert repr(engine.segmentation().to_dict()) == repr(whole.segmentation().to_dict())


def test_many_columns_are_fitted_a_few_at_a_time_and_that_changes_no_bit(monkeypatch):
    values = default_rng(0).normal(size=(900, 48))
    values[500:, :5] += 1
    whole, engine, fits, counts = AutoSegmenter(), AutoSegmenter(), [], []
    whole.extend(values)
    monkeypatch.setattr(refit, "choose", lambda *given: fits.append(0) or choose(*given))
    for row, cells in enumerate(values):
        fits.clear()
        engine.push(cells)
        counts.append(len(fits))
        if row == 370:
            engine = copy.deepcopy(engine)  # in the middle of a fit
    assert engine.to_bytes() == whole.to_bytes()
    assert whole.segmentation().changes == pytest.approx([500], abs=5)
    assert 0 < max(counts[420:]) <= 16


def test_a_quiet_stream_keeps_fewer_rows_until_a_cycle_begins():
    t = np.arange(60_000)
    values = default_rng(0).normal(size=len(t)) + (t > 20_000) * 3 * np.sin(t * np.pi / 500)
    whole, engine, sizes = AutoSegmenter(), AutoSegmenter(), []
    whole.extend(values)
    for part in np.split(values, 40):
        engine.extend(part)
        sizes.append(len(blob := engine.to_bytes()))
        engine = streamseg.from_bytes(blob)
    assert max(sizes[4:13]) < 36_000 < sizes[-1]
    assert engine.to_bytes() == whole.to_bytes()
    assert engine.segmentation().model.period == pytest.approx(1000, abs=5)


def test_a_settled_segment_comes_soon_and_at_the_same_point_after_a_restart():
    values = noisy(default_rng(0), np.repeat([0.0, 10, 3, 12], 500)).tolist()
    engine, restarted, delays = AutoSegmenter(), AutoSegmenter(), []
    for index, value in enumerate(values):
        engine.push(value)
        restarted.push(value)
        if index % 7 == 0:
            restarted = copy.deepcopy(restarted)
        settled = engine.pop_settled()
        assert settled == restarted.pop_settled()
        delays += [engine.n - part.stop for part in settled]
    assert len(delays) == 3 and max(delays) < 130


def test_a_query_counts_the_latest_points():
    engine = AutoSegmenter()
    engine.extend(noisy(default_rng(0), np.repeat([0.0, 20], [1000, 9])))
    assert engine.segmentation().changes == [1000]


def test_the_price_follows_the_noise():
    rng = default_rng(0)
    parts = [rng.normal(size=8000), 30 * correlated(rng, 12_000, 0.9), rng.normal(size=14_000)]
    parts[2][13_000:] += 2
    engine = AutoSegmenter()
    engine.extend(np.concatenate(parts))
    changes = np.array(engine.segmentation().changes)
    assert abs(changes[-1] - 33_000) < 10
    assert np.count_nonzero((changes > 8700) & (changes < 19_900)) <= 2


@pytest.mark.parametrize(
    "make",
    [
        lambda t: default_rng(0).normal(size=len(t)),
        lambda t: t**2,
        lambda t: t % 3 * 1.0,
        lambda t: np.where(t % 9 == 0, default_rng(0).exponential(1e6, len(t)), 0),
    ],
)
def test_the_state_is_bounded(make):
    engine = AutoSegmenter()
    for part in np.split(make(np.arange(60_000.0)), 30):
        engine.extend(part, labels=range(engine.n, engine.n + len(part)))
        engine.pop_settled()
        assert len(engine.to_bytes()) < 150_000


@pytest.mark.parametrize("taken", [1, 150, 700])
@pytest.mark.parametrize(
    ("point", "words"),
    [
        (("a",), "is text"),
        ((np.nan,), "is missing"),
        ((np.inf,), "is infinite"),
        ((1e200,), "overflow"),
        ((1.0, 0), "weight"),
        ((1.0, 1.0, []), "label"),
        (([1, 2],), "one column"),
    ],
)
def test_a_refused_point_changes_nothing(taken, point, words):
    engine = AutoSegmenter()
    for value in default_rng(0).normal(size=taken).tolist():
        engine.push(value)
    twin = copy.deepcopy(engine)
    with pytest.raises((InvalidValueError, InvalidTypeError), match=f"position {taken}.*{words}"):
        engine.push(*point)
    with pytest.raises((InvalidValueError, InvalidTypeError), match=f"position {taken + 1}"):
        engine.extend(*([good, bad] for good, bad in zip((1.0, 1.0, 0), point, strict=False)))
    assert engine.to_bytes() == twin.to_bytes()


def test_too_few_points_and_too_many_columns():
    engine = AutoSegmenter(min_size=3, on_missing="skip")
    engine.extend([None, 1, 2])
    with pytest.raises(InvalidValueError, match=r"needs 3, and there are 2 \(1 skipped\)"):
        engine.segmentation()
    with pytest.raises(InvalidValueError, match="to 1,000 columns"):
        AutoSegmenter().push([0.0] * 1001)
    with pytest.raises(InvalidValueError, match="min_change has 2 entries"):
        AutoSegmenter(min_change=[1, 2]).push(0.0)


def test_ctrl_c_takes_nothing(monkeypatch):
    engine = AutoSegmenter(on_missing="skip")
    engine.extend(messy()[:900])
    before, take = engine.to_bytes(), Pipeline.take

    def interrupted(*arguments):
        take(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Pipeline, "take", interrupted)
    with pytest.raises(KeyboardInterrupt):
        engine.extend(messy()[900:], labels=range(1500))
    assert engine.to_bytes() == before


def test_exactness_can_be_demanded():
    values = noisy(default_rng(0), np.repeat([0.0, 5, 0], [300, 1000, 300]))
    engine = AutoSegmenter(max_candidates=500, on_limit="raise")
    engine.extend(values[:600])
    before = engine.to_bytes()
    with pytest.raises(CandidateLimitError, match="max_candidates=500"):
        engine.extend(values[600:])
    assert engine.to_bytes() == before
    engine.max_candidates = 5000
    engine.extend(values[600:])
    unpruned = AutoSegmenter(pruning="none", on_limit="raise")
    unpruned.extend(values)
    result = engine.segmentation()
    assert result.exact and result.changes == unpruned.segmentation().changes
    assert result.changes == pytest.approx([300, 1300], abs=1)


def test_under_keys():
    keyed = KeyedEngines(AutoSegmenter(on_missing="skip"))
    keyed.extend_many({"a": messy()[:100], "b": messy(seed=1)[:900]}, threads=2)
    keyed = streamseg.from_bytes(keyed.to_bytes())
    keyed.extend("a", messy()[100:])
    alone = AutoSegmenter(on_missing="skip")
    alone.extend(messy())
    assert keyed["a"].to_bytes() == alone.to_bytes()


@pytest.mark.parametrize("size", [40, 1200])
def test_threads_change_no_bit(size):
    table, states = default_rng(0).normal(size=(4, 2400)), []
    for threads in (1, 2):
        keyed = KeyedEngines(AutoSegmenter())
        for start in range(0, 2400, size):
            batches = dict(enumerate(table[:, start : start + size])) | {"bad": 5}
            assert list(keyed.extend_many(batches, threads=threads).errors) == ["bad"]
        states.append(keyed.to_bytes())
    assert states[0] == states[1]


@pytest.mark.parametrize("taken", [50, 420])
def test_mutated_checkpoints(taken, monkeypatch):
    monkeypatch.setattr(deflated, "LEAST", 10**9)  # so that a changed byte reaches the checks
    values = messy(700, seed=3)
    engine = AutoSegmenter(min_change=1, warmup=100, on_missing="skip", events=True)
    labels = range(1_700_000_000, 1_800_000_000, 600)
    engine.extend(values[:taken], labels=labels[:taken])
    body, rng, loaded = forge.contents(engine.to_bytes()), random.Random(0), 0
    for _ in range(ROUNDS // 2):
        mutant = mutate(body, rng) if rng.random() < 0.5 else with_a_byte_changed(body, rng)
        try:
            engine = streamseg.from_bytes(forge.seal(mutant))
        except CheckpointError:
            continue
        loaded += 1
        with contextlib.suppress(StreamsegError), np.errstate(all="ignore"):
            assert engine.segmentation().segments[-1].stop == engine.n
            engine.extend(values[taken : taken + 120], labels=labels[taken : taken + 120])
            engine.pop_events()
            engine.pop_settled()
            engine.to_bytes()
    assert 0 < loaded < ROUNDS // 2


@pytest.mark.parametrize(
    "damage",
    [
        *({"zlib": b"x"}, {"zlib": None}, {"records": 0}, {"records": 7}, {"records": 2.0}),
        *({"coded": b"\xff" * 9999}, {"coded": None}, {"words": 0}, {"words": 7}, {"words": 2**40}),
    ],
)
def test_a_damaged_compressed_array_is_refused(damage):
    engine = AutoSegmenter()
    engine.extend(default_rng(0).normal(size=3000))
    body = forge.contents(engine.to_bytes())
    packed = next(holder for holder, key in places(body) if key in damage)
    packed |= damage
    with pytest.raises(CheckpointError):
        streamseg.from_bytes(forge.seal(body))


def with_a_byte_changed(body, rng):
    """The arrays are stored as bytes, which `mutate` only replaces whole."""
    body = copy.deepcopy(body)
    holder, key = rng.choice([(h, k) for h, k in places(body) if type(h[k]) is bytes and h[k][7:]])
    raw = bytearray(holder[key])
    raw[rng.randrange(len(raw) // 8) * 8 + rng.choice([0, 0, 6, 7])] = rng.randrange(256)
    holder[key] = bytes(raw)
    return body
