"""The newest change: at the right row, pending while it is short, and told at once."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from auto.support import each_mode, sample
from kinds import KINDS, noisy
from metrics import MEANINGS, TIMED
from numpy.random import default_rng

from streamseg import AutoSegmenter, KeyedEngines, StreamsegError, segment


def steps(levels, lengths, seed=0):
    return noisy(default_rng(seed), np.repeat(np.array(levels, float), lengths))


@each_mode
@pytest.mark.parametrize("length", [1, 3, 5, 7])
@pytest.mark.parametrize("before", [195, 900])
def test_a_short_run_at_the_end_is_pending_at_its_own_row(solve, length, before):
    values = steps([50, 70], [before, length])
    result = solve(values)
    assert (result.changes, result.pending.position) == ([], before)
    assert (result.pending.size, result.pending.relative) == pytest.approx((20, 0.4), rel=0.15)
    assert result.segments[0].mean == pytest.approx(values[:before].mean())
    assert result.to_dict()["pending"]["position"] == before and "Pending" in repr(result)


def test_a_small_regression_is_pending_three_rows_later():
    def pending_at(seed, factor):
        values = default_rng(seed).normal(100, 1.5, 150) * np.repeat([1, factor], [147, 3])
        result = segment(values)
        return [change.position for change in (*result.change_details, result.pending) if change]

    assert sum(any(at >= 146 for at in pending_at(seed, 1.05)) for seed in range(50)) >= 42
    assert sum(bool(pending_at(seed, 1)) for seed in range(100)) <= 2


def test_quiet_noise_is_seldom_pending():
    assert sum(segment(steps([0], 100, seed)).pending is not None for seed in range(200)) < 4


@each_mode
def test_nothing_drags_a_clear_change(solve):
    assert solve(sample("warm-up.txt")).changes == [5]
    assert solve(sample("newest-regression.csv")).pending.label == "c0c3e52x"
    for seed in range(5):
        assert solve(noisy(default_rng(seed), np.arange(2000) % 1000)).changes == [1000]
    overshoot = steps([0, 30, 20], [300, 1, 300])
    assert solve(overshoot).changes == [300]


@each_mode
def test_min_size_drags_no_change(solve):
    assert solve(steps([0, 20], [570, 30]), min_size=50).pending.position == 570
    for levels, lengths in (([20, 0], [30, 570]), ([0, 20, 0], [300, 30, 300])):
        assert solve(steps(levels, lengths), min_size=50).changes == []


def test_a_change_is_provisional_at_once_and_confirmed_later():
    times = pd.date_range("2025-01-07 10:03", periods=700, freq="s")
    engine, told = AutoSegmenter(events=True), []
    for value, time in zip(steps([100, 125], [400, 300]).tolist(), times, strict=True):
        engine.push(value, label=time)
        for event in engine.pop_events():
            assert (event.told_position, event.told_label) == (engine.n - 1, time)
            told.append(event)
    assert [(e.status, e.id, e.position, e.label) for e in told] == [
        (status, 0, 400, times[400]) for status in ("provisional", "confirmed")
    ]
    assert told[0].told_position < 412
    for event in told:
        assert (event.mean_before, event.mean_after) == pytest.approx((100, 125), abs=1)
        assert (event.change.kind, event.change.relative) == (
            "level",
            pytest.approx(0.25, abs=0.02),
        )


def test_an_alert_that_the_search_declines_is_withdrawn():
    counts = Counter()
    for seed in range(10):
        engine = AutoSegmenter(events=True, min_size=30, spikes=7)
        engine.extend(steps([0, 4, 0], [500, 8, 500], seed))
        counts.update(event.status for event in engine.pop_events())
    assert counts["provisional"] - counts["confirmed"] == counts["withdrawn"] > 2


@pytest.mark.parametrize(
    "make",
    [
        *(
            KINDS[name]
            for name in ("50 irregular steps", "more of mostly zeros", "a quiet stretch")
        ),
        *(
            MEANINGS[name]
            for name in ("a counter with resets", "growth with a jump", "empty cells")
        ),
        *(TIMED[name] for name in ("outages", "working hours only")),
    ],
)
@pytest.mark.parametrize("min_change", [0, "1%"])
def test_the_confirmed_are_the_settled_whatever_the_batches(make, min_change):
    draw, rng = make(default_rng(3)), default_rng(0)
    whole, parts, plain = (
        AutoSegmenter(events=events, min_change=min_change, **draw.settings or {})
        for events in (True, True, False)
    )
    for engine in (whole, plain):
        engine.extend(draw.values, labels=draw.labels)
    events, told = whole.pop_events(), []
    while parts.n < len(draw.values):
        part = slice(parts.n, parts.n + rng.choice([1, 5, 60, 300]))
        parts.extend(draw.values[part], labels=None if draw.labels is None else draw.labels[part])
        parts = AutoSegmenter.from_bytes(parts.to_bytes())
        told += (own := parts.pop_events())
        assert all(event.told_position >= min(part.start, 199) for event in own)
    assert told == events
    confirmed = [event.position for event in events if event.status == "confirmed"]
    settled = [part.stop for part in plain.pop_settled()]
    plain = AutoSegmenter(min_change=min_change, **draw.settings or {})
    plain.extend(draw.values[:-64], labels=None if draw.labels is None else draw.labels[:-64])
    assert confirmed == settled[: len(confirmed)] and len(confirmed) >= len(plain.pop_settled())
    for number in {event.id for event in events}:
        first, *rest = (event.status for event in events if event.id == number)
        assert first == "provisional" and rest in ([], ["confirmed"], ["withdrawn"])


def test_quiet_noise_gives_no_events():
    engine = AutoSegmenter(events=True)
    engine.extend(default_rng(0).normal(size=100_000))
    assert len(engine.pop_events()) < 10


def test_under_keys_and_without_the_setting():
    keyed = KeyedEngines(AutoSegmenter(events=True))
    keyed.extend_many({"calm": steps([0], 500), "moved": steps([0, 9], [480, 20])})
    assert {key: [e.position for e in news] for key, news in keyed.pop_events().items()} == {
        "moved": [480]
    }
    assert keyed.pop_events() == {}
    for engine in (AutoSegmenter(), KeyedEngines(AutoSegmenter())):
        with pytest.raises(StreamsegError, match="events=True"):
            engine.pop_events()
