"""Several columns: the forms they come in, their names, and what is refused."""

import collections
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from streamseg import (
    InvalidTypeError,
    InvalidValueError,
    KeyedEngines,
    PenalizedSegmenter,
    Segmenter,
    segment,
)
from streamseg.families import GaussianColumns

pandas = pytest.importorskip("pandas")
polars = pytest.importorskip("polars")
pyarrow = pytest.importorskip("pyarrow")

ROWS = [[0, 5], [1, 5], [0, 6], [7, 1], [8, 1], [7, 0]]
TABLE = dict(zip("ab", zip(*ROWS, strict=True), strict=True))
DICTS = [dict(zip("ab", row, strict=True)) for row in ROWS]
Pair = collections.namedtuple("Pair", "a b")
UNNAMED = {
    "lists": ROWS,
    "integers": np.array(ROWS),
    "doubles": np.array(ROWS, float),
    "column-major": np.asfortranarray(ROWS, float),
    "strided": np.repeat(np.array(ROWS, float), 2, axis=1)[:, ::2],
    "big-endian": np.array(ROWS, ">f8"),
    "masked": np.ma.array(ROWS),
    "objects": np.array([[Decimal(x) for x in row] for row in ROWS]),
    "series of lists": pandas.Series(ROWS),
}
NAMED = {
    "dicts": DICTS,
    "reordered dicts": DICTS[:2] + [dict(reversed(row.items())) for row in DICTS[2:]],
    "named tuples": [Pair(*row) for row in ROWS],
    "structured": np.array(list(map(tuple, ROWS)), [("a", "i4"), ("b", "f8")]),
    "pandas rows": [pandas.Series(row) for row in DICTS],
    "arrow structs": pyarrow.array(DICTS),
}
FRAMES = {
    "pandas": pandas.DataFrame(DICTS),
    "nullable": pandas.DataFrame(DICTS, dtype="Int64"),
    "polars": polars.DataFrame(DICTS),
    "arrow": pyarrow.table(TABLE),
    "arrow batch": pyarrow.record_batch(TABLE),
}


@pytest.mark.parametrize("form", UNNAMED | NAMED | FRAMES)
def test_every_form_gives_the_same_result(form):
    xs = (UNNAMED | NAMED | FRAMES)[form]
    result = segment(xs, 2)
    assert result.columns == ((0, 1) if form in UNNAMED else ("a", "b"))
    assert np.allclose([s.mean for s in result.segments], [[1 / 3, 16 / 3], [22 / 3, 2 / 3]])
    if form not in FRAMES:
        pushed, extended = Segmenter(2), Segmenter(2)
        for row in xs:
            pushed.push(row)
        extended.extend(iter(xs))
        assert pushed.to_bytes() == extended.to_bytes()
        assert pushed.costs()[1] == pytest.approx(result.cost)


def test_names_decide_the_order_and_survive_a_checkpoint():
    engine = Segmenter(2)
    engine.push(ROWS[0])
    engine.push(DICTS[1])
    engine = Segmenter.from_bytes(engine.to_bytes())
    engine.push(ROWS[2])
    engine.extend(polars.DataFrame(DICTS[3:])["b", "a"])
    assert engine.columns == ("a", "b")
    assert engine.segmentation() == segment(DICTS, 2)


@pytest.mark.parametrize(
    ("x", "error", "words"),
    [
        (3.0, InvalidValueError, "has 2 columns, but this point has 1"),
        ([1, 2, 3], InvalidValueError, "has 2 columns, but this point has 3"),
        ([], InvalidValueError, "has 2 columns, but this point has 0"),
        ({"a": 1}, InvalidValueError, r"lacks \['b'\]"),
        ({"a": 1, "c": 2}, InvalidValueError, r"lacks \['b'\] and adds \['c'\]"),
        ({"a": 1, "b": None}, InvalidValueError, "column 'b': value .* is missing"),
        (None, InvalidValueError, "is missing"),
        ([np.inf, 1], InvalidValueError, "column 'a': value inf is infinite"),
        ([1, 1e120], InvalidValueError, r"column 'b': .* up to 1e\+100"),
        ([1, "2"], InvalidTypeError, "column 'b': value '2' is text"),
        ([1, [2]], InvalidTypeError, "column 'b': .* not a real number"),
        ({1, 2}, InvalidTypeError, "not a real number"),
    ],
)
def test_refusals_name_the_place_and_change_nothing(x, error, words):
    engine = Segmenter(2)
    engine.extend(DICTS)
    before = engine.to_bytes()
    with pytest.raises(error, match=f"position 6: .*{words}"):
        engine.push(x)
    with pytest.raises(error, match=f"position 7: .*{words}"):
        engine.extend([[1, 2], x])
    assert engine.to_bytes() == before


@pytest.mark.parametrize(
    ("family", "arguments", "words"),
    [
        ("gaussian", ([1, np.nan],), "column 1: value nan is missing"),
        ("gaussian", ([1, 2], -1), "weight"),
        ("gaussian", ([1, 2], 1, object()), "label"),
        ("gaussian", (np.zeros(1001),), "from 1 to 1,000 columns"),
        ("gaussian", ({1: 0, "1": 0},), "two columns are named '1'"),
        ("trend", ([1, 2],), "the trend family takes one column"),
        (GaussianColumns([1, 2]), ([1, 2, 3],), "has 2 columns"),
    ],
)
def test_a_refused_first_point_fixes_nothing(family, arguments, words):
    engine = Segmenter(2, family)
    with pytest.raises((InvalidValueError, InvalidTypeError), match=words):
        engine.push(*arguments)
    assert engine.to_bytes() == Segmenter(2, family).to_bytes()


def test_a_row_with_a_missing_cell_is_skipped():
    xs = [None, [np.nan, 1], *ROWS[:3], [100, None], np.nan, *ROWS[3:]]
    pushed, extended = (PenalizedSegmenter(5, on_missing="skip") for _ in range(2))
    for x in xs:
        pushed.push(x)
    extended.extend(xs)
    assert pushed.to_bytes() == extended.to_bytes()
    assert (pushed.skipped, pushed.segmentation().changes) == (4, [7])
    frame = pyarrow.table({"a": [1, None, 1, 5], "b": [2.0, 9.0, 2.0, 2.0]})
    assert segment(frame, 2, on_missing="skip").segments[0].mean == (1, 2)


def test_a_scale_divides_its_column_in_the_cost_alone():
    xs = np.random.default_rng(0).normal(size=(300, 2)) * [1000, 0.01]
    xs[100:, 1] += 0.03
    frame = pandas.DataFrame(xs, columns=["a", "b"])
    plain = segment(xs / [1000, 0.01], 2)
    for scale in ([1000, 0.01], {"a": 1000, "b": 0.01}, pandas.Series({"b": 0.01, "a": 1000})):
        result = segment(frame, 2, family=GaussianColumns(scale))
        assert (result.changes, result.cost) == ([100], pytest.approx(plain.cost))
        assert result.segments[0].means["a"] == pytest.approx(xs[:100, 0].mean())


@pytest.mark.parametrize(
    "arguments",
    [([1, 0],), ([1, np.nan],), (2.0,), ("ab",), ([],), ([1, 2], 3), ({"a": 1}, ["b"]), (None, 0)],
)
def test_impossible_scales_and_columns_are_refused(arguments):
    with pytest.raises((InvalidValueError, InvalidTypeError)):
        GaussianColumns(*arguments)


def test_the_family_of_columns_takes_a_single_one():
    result = segment([1, 1, 4], 2, family="gaussian_columns")
    assert (result.change_details[0].size, result.fitted().shape) == ((3,), (3, 1))


def test_keys_have_their_own_columns():
    keyed = KeyedEngines(Segmenter(2))
    report = keyed.extend_many({"named": DICTS, "plain": [1, 1, 4], "ragged": [[1, 2], [3]]})
    assert list(report.errors) == ["ragged"]
    keyed = KeyedEngines.from_bytes(keyed.to_bytes())
    keyed.push("named", {"b": 0, "a": 7})
    assert keyed["named"].segmentation().segments[1].means == {"a": 7.25, "b": 0.5}
    assert keyed["plain"].segmentation().segments[1].mean == 4


def test_one_column_stays_a_plain_series():
    engine = Segmenter(2)
    for value in (1, 1, 4):
        engine.push({"only": value})
    assert engine.segmentation() == segment([1, 1, 4], 2)


@pytest.mark.parametrize("times", [["09:00", "10:00"], pd.date_range("2024", periods=2)])
def test_a_frame_with_its_times_in_a_column_is_told_to_pass_them_as_labels(times):
    with pytest.raises(InvalidTypeError, match=r"column 'time': .* pass it as labels"):
        segment(pd.DataFrame({"time": times, "flow": [1, 2]}))


def test_a_stray_word_in_a_column_gets_no_such_advice():
    with pytest.raises(InvalidTypeError, match=r"position 1: column 'b': .* not a number$"):
        segment(pd.DataFrame({"a": [1, 2], "b": [1, "off"]}))
