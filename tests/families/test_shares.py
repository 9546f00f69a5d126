"""Words with no model named, in the library."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import streamseg
from streamseg import InvalidTypeError, InvalidValueError, KeyedEngines, ShareSegmenter, segment


def statuses(rng, failing):
    """With these chances of a failure."""
    others = rng.choice(["ok", "redirect", "denied"], len(failing), p=[0.8, 0.14, 0.06])
    return np.where(rng.random(len(failing)) < failing, "failed", others).tolist()


def in_runs(rng, n, mean_length):
    return np.repeat(rng.choice(list("abc"), n), rng.geometric(1 / mean_length, n))[:n].tolist()


RISING = statuses(np.random.default_rng(0), np.repeat([0.02, 0.27], [350, 450]))


def test_a_rise_in_one_share_is_found_and_told():
    result = segment(RISING)
    assert result.changes == pytest.approx([350], abs=15) and result.exact
    assert "'failed' rose from 1" in repr(result) or "'failed' rose from 2" in repr(result)
    assert segment(RISING, 2).changes == segment(RISING, penalty=30).changes == result.changes


@pytest.mark.parametrize(
    "container",
    [
        tuple,
        iter,
        np.array,
        pd.Series,
        pd.Categorical,
        pa.array,
        lambda words: pa.array(words).dictionary_encode(),
        lambda words: pd.Series(words, dtype="category"),
        lambda words: pd.DataFrame({"status": words}),
    ],
)
def test_any_column_of_words_will_do(container):
    assert segment(container(RISING)).changes == segment(RISING).changes


def test_an_index_gives_labels_and_gaps_are_skipped():
    words = pd.Series(RISING, pd.date_range("2025-01-01", periods=800, freq="min"))
    words.iloc[[0, 7, 500]] = None
    first, second = segment(words).segments
    assert second.label == words.index[second.start] and first.count + second.count == 797


@pytest.mark.parametrize(
    "xs",
    [
        [1.5, 2.5, "timeout", 3.5],
        ["off", "off", 1.5, 2.5],
        ["1.5", "1.5", "n/a"],
        ["9 ms", "9 ms"],
        ["a", "b"],
    ],
)
def test_numbers_with_stray_words_are_still_refused(xs):
    with pytest.raises(InvalidTypeError, match="is text, not a number"):
        segment(xs)


def test_a_setting_for_numbers_is_refused():
    with pytest.raises(InvalidValueError, match="period is not a setting for words"):
        segment(RISING, period=7)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: statuses(rng, np.full(1500, 0.02)),
        lambda rng: rng.choice(["heads", "tails"], 60).tolist(),
        lambda rng: [f"w{n}" for n in rng.integers(0, 40, 1000)],
        lambda rng: [f"w{min(n, 300)}" for n in rng.zipf(1.5, 1000)],
        lambda rng: in_runs(rng, 1500, 5),
    ],
)
def test_steady_shares_are_quiet(draw):
    alarms = 0
    for seed in range(10):
        words, engine = draw(np.random.default_rng(seed)), ShareSegmenter()
        engine.extend(words)
        alarms += len(segment(words).changes) + len(engine.segmentation().changes)
    assert alarms <= 1


def test_clean_steps_are_not_taken_for_runs():
    assert segment(["on"] * 20 + ["off"] * 20).changes == [20]
    assert segment((["on"] * 150 + ["off"] * 150) * 10).changes == list(range(150, 3000, 150))


def test_a_change_settles_within_two_blocks():
    engine, settled = ShareSegmenter(), []
    for word in RISING:
        engine.push(word)
        settled += [(s.stop, engine.n) for s in engine.pop_settled()]
    ((stop, when),) = settled
    assert abs(stop - 350) < 15 and when - stop <= 256
    assert engine.segmentation().segments[0].start == stop


def test_pushing_is_the_same_as_extending():
    pushed, extended = ShareSegmenter(), ShareSegmenter()
    for position, word in enumerate(RISING):
        pushed.push(word, label=position)
    extended.extend(RISING, labels=range(800))
    assert pushed.to_bytes() == extended.to_bytes()


@pytest.mark.parametrize("min_size", [1, 5, 40])
def test_chunks_keys_and_restarts_change_nothing(min_size):
    rng = np.random.default_rng(min_size)
    words = RISING + [f"new{n}" for n in rng.integers(0, 9, 300)]
    words = [None if rng.random() < 0.03 else word for word in words]
    weights, labels = rng.uniform(0.5, 2, 1100), [f"row {n}" for n in range(1100)]
    whole, keyed = (
        ShareSegmenter(min_size=min_size),
        KeyedEngines(ShareSegmenter(min_size=min_size)),
    )
    whole.extend(words, weights, labels)
    for start in range(0, 1100, 37):
        part = slice(start, start + 37)
        keyed = streamseg.from_bytes(keyed.to_bytes())
        keys = ["a"] * len(words[part]) + ["b"]
        keyed.extend_rows(keys, [*words[part], "other"], [*weights[part], 1], [*labels[part], 0])
    assert keyed["a"].to_bytes() == whole.to_bytes()
    assert keyed["b"].family.categories == ("other",)
    result = whole.segmentation()
    assert result.changes == pytest.approx([350, 800], abs=15)
    assert all(s.label == f"row {s.start}" for s in result.segments[1:])


@pytest.mark.parametrize("taken", [10, 300])
def test_a_refused_batch_changes_nothing(taken):
    engine = ShareSegmenter(on_missing="raise")
    engine.extend(RISING[:taken])
    before = engine.to_bytes()
    for bad in (0.5, None):
        with pytest.raises(InvalidValueError, match=f"position {taken + 500}:"):
            engine.extend(["new"] * 500 + [bad])
    assert engine.to_bytes() == before
