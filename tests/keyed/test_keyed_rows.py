"""`KeyedEngines.extend_rows`."""

import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from streamseg import (
    AutoSegmenter,
    CandidateLimitError,
    InvalidTypeError,
    InvalidValueError,
    KeyedEngines,
    PenalizedSegmenter,
    Segmenter,
)
from streamseg.drift import SegmentationDrift
from streamseg.keyed import KeyLimitError


def states(engines):
    return [(key, engine.to_bytes()) for key, engine in engines.items()]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "template",
    [Segmenter(3), PenalizedSegmenter(9, min_size=3), Segmenter(2, "trend"), AutoSegmenter()],
    ids=["level", "penalized", "trend", "auto"],
)
def test_rows_give_what_pushes_do(template, threads):
    rng = np.random.default_rng(0)
    keys, xs, weights = rng.integers(-5, 400, 6000), rng.normal(size=6000), rng.uniform(1, 2, 6000)
    keyed, pushed = KeyedEngines(template), KeyedEngines(template)
    for part in (slice(0, 100), slice(100, 6000)):
        columns = keys[part], xs[part], weights[part], range(6000)[part]
        report = keyed.extend_rows(*columns, threads=threads)
        assert not (report.errors or report.refused_rows)
    for row in zip(keys.tolist(), xs, weights, range(6000), strict=True):
        pushed.push(*row)
    assert states(keyed) == states(pushed)


DAYS = np.array(["2025-01-02", "2025-01-01"], "datetime64[ns]")


@pytest.mark.parametrize(
    ("column", "distinct"),
    [
        (list, ["b", ("a", 1)]),
        (iter, [None, 2.5]),
        (np.array, ["b", "a"]),
        (np.array, [10**12, -3]),
        (np.array, [True, False]),
        (np.array, list(DAYS)),
        (lambda keys: np.array(keys, np.int8), [127, 126]),
        (lambda keys: np.array(keys, np.uint64), [2**64 - 1, 2**64 - 2]),
        (pd.Series, [3, 2]),
        (pd.Series, [pd.Timestamp("2025-01-02", tz="UTC"), pd.Timestamp("2025", tz="UTC")]),
        (lambda keys: pd.Series(keys, dtype="Int64"), [3, pd.NA]),
        (pd.Categorical, ["b", "a"]),
        (pd.MultiIndex.from_tuples, [("b", 1), ("a", 2)]),
        (pl.Series, ["b", "a"]),
        (pa.array, ["b", None]),
        (lambda keys: pa.array(keys).dictionary_encode(), ["b", "a"]),
    ],
)
def test_keys_come_in_any_column_and_keep_their_order(column, distinct):
    keyed = KeyedEngines(Segmenter(1))
    keyed.extend_rows(column([distinct[i] for i in (0, 1, 1, 0, 0)]), [1, 10, 20, 2, 3])
    assert list(map(repr, keyed)) == list(map(repr, distinct))
    assert [engine.segmentation().segments[0].mean for engine in keyed.values()] == [2, 15]


@pytest.mark.parametrize("names", [["x"], ["x", "y"], [7, 3]])
def test_a_frame_brings_its_names_and_its_index(names):
    times = pd.to_datetime(["2025-01-01", "2025-01-02", "2025-01-03"] * 2)
    frame = pd.DataFrame(dict.fromkeys(names, (0, 0, 5, 1, 7, 7)), times)
    keyed, grouped = KeyedEngines(Segmenter(2)), KeyedEngines(Segmenter(2))
    keyed.extend_rows(list("aaabbb"), frame)
    grouped.extend_many({"a": frame[:3], "b": frame[3:]})
    assert states(keyed) == states(grouped)
    assert keyed["b"].segmentation().segments[1].label == times[1]


def test_a_refusal_names_its_row_and_the_rows_to_give_again():
    keyed = KeyedEngines(Segmenter(2, max_candidates=20), max_keys=3)
    keyed.extend("old", [1, 2])
    before = keyed["old"].to_bytes()
    keys = np.array(["old", "a", "old", "new", "b", "c", "new"])
    xs = np.array([3, 1, math.inf, 1, 1, 1, math.nan])
    report = keyed.extend_rows(keys, xs)
    rows = {key: error.row for key, error in report.errors.items()}
    assert rows == {"old": 2, "new": 6, "c": 5}
    error = pickle.loads(pickle.dumps(report.errors["old"]))
    assert (str(error), error.row) == ("row 2: key 'old': position 3: value inf is infinite", 2)
    assert isinstance(report.errors["c"], KeyLimitError)
    assert (list(keyed), keyed["old"].to_bytes()) == (["old", "a", "b"], before)

    keyed.max_keys, again = 5, report.refused_rows
    assert not keyed.extend_rows(keys[again], np.ones(len(again))).errors
    assert sum(engine.n for engine in keyed.values()) == 2 + len(xs)

    error = keyed.extend_rows(["b"] + ["a"] * 99, np.arange(100.0)).errors["a"]
    assert isinstance(error, CandidateLimitError) and error.row == error.position > 20
    assert (keyed["a"].n, keyed["b"].n) == (1, 2)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ((["a", "b"], [1, "x"]), "^row 1: value 'x' is text"),
        ((["a", "b"], [1, 2], [1, "x"]), "^row 1: weight 'x' is text"),
        ((["a", "b"], [1, 2], None, [0, object()]), "^row 1: label .* cannot be stored"),
        ((["a", []], [1, 2]), "^row 1: key .*: a list cannot be a key"),
        ((np.array([1, 1, math.nan]), [1, 2, 3]), "^row 2: key nan: .* NaN"),
        ((["a", object()], [1, 2]), "^row 1: key .* cannot be stored"),
        ((["a"], [1, 2]), "2 values but 1 keys"),
        ((["a"], [1], [1, 2]), "1 values but 2 weights"),
        ((["a"], [1], None, []), "1 values but 0 labels"),
        (("ab", [1, 2]), "keys must come as a sequence"),
        ((np.zeros((2, 2)), [1, 2]), "keys must be one column"),
        ((pl.DataFrame({"a": [1, 2], "b": [1, 2]}), [1, 2]), "keys must be one column"),
    ],
)
def test_an_unreadable_column_changes_nothing(columns, words):
    keyed = KeyedEngines(Segmenter(1))
    with pytest.raises((InvalidValueError, InvalidTypeError), match=words):
        keyed.extend_rows(*columns)
    assert not keyed


def test_no_rows_make_no_keys():
    keyed = KeyedEngines(Segmenter(1))
    assert not keyed.extend_rows([], []).errors
    assert not keyed.extend_rows(np.zeros(0, int), np.zeros(0)).errors
    assert not keyed


def test_detectors_report_their_alarms():
    xs = np.random.default_rng(0).normal(np.repeat([0, 9], 400))
    keyed, alone = KeyedEngines(SegmentationDrift()), KeyedEngines(SegmentationDrift())
    alarms = keyed.extend_rows([0, 1] * 400, xs).alarms
    assert alarms and alarms == alone.extend_many({0: xs[::2], 1: xs[1::2]}).alarms
