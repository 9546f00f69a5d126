import array
import pickle
import subprocess
import sys
from collections import deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from streamseg import (
    InvalidTypeError,
    InvalidValueError,
    Segmenter,
    StreamsegError,
    families,
    segment,
)

XS = [1, 0, 1, 7, 8, 7, 3]
HOLED = [1, None, 1, 7, None, 7, 3]


def state_after(xs, **options):
    engine = Segmenter(3, **options)
    engine.extend(xs, labels=[None] * len(XS))
    return engine.to_bytes()


CONTAINERS = {
    "tuple": tuple,
    "generator": lambda xs: (x for x in xs),
    "deque": deque,
    "array module": lambda xs: array.array("i", xs),
    "decimals": lambda xs: [Decimal(x) for x in xs],
    "fractions": lambda xs: [Fraction(x) for x in xs],
    "rows": lambda xs: [[x] for x in xs],
    "column": lambda xs: np.array(xs, float)[:, None],
    "strided": lambda xs: np.repeat(np.array(xs, float), 3)[::3],
    "reversed": lambda xs: np.array(xs[::-1], float)[::-1],
    "read-only": lambda xs: np.frombuffer(np.array(xs, float).tobytes()),
    "unaligned": lambda xs: np.frombuffer(b"x" + np.array(xs, float).tobytes(), offset=1),
    "masked": np.ma.array,
    "pandas": pd.Series,
    "pandas nullable": lambda xs: pd.Series(xs, dtype="Int64"),
    "pandas frame": pd.DataFrame,
    "polars": pl.Series,
    "polars frame": lambda xs: pl.DataFrame({"x": xs}),
    "arrow": pa.array,
    "arrow chunks": lambda xs: pa.chunked_array([xs[:2], xs[2:]]),
    "arrow decimals": lambda xs: pa.array([Decimal(x) for x in xs]),
    **{
        code: lambda xs, code=code: np.array(xs, code)
        for code in ("i1", "u8", ">i4", "f2", "f4", ">f8", "longdouble", "O")
    },
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_containers(kind):
    assert state_after(CONTAINERS[kind](XS)) == state_after(XS)


@pytest.mark.parametrize(
    "number", [float, Decimal, Fraction, np.float16, np.float32, np.uint8, np.array, pa.scalar]
)
def test_pushed_numbers(number):
    engine = Segmenter(3)
    for x in XS:
        engine.push(number(x), number(1))
    assert engine.to_bytes() == state_after(XS)


def test_bools():
    flags = [True, True, False, False, False]
    engine = Segmenter(2, "bernoulli")
    for flag in [*flags[:3], *np.array(flags[3:])]:
        engine.push(flag)
    assert engine.segmentation() == segment(np.array(flags), 2, family="bernoulli")
    assert engine.segmentation().changes == [2]


@pytest.mark.parametrize(
    "xs",
    [
        np.array(HOLED, float),
        np.ma.masked_equal([x or 99 for x in HOLED], 99),
        np.ma.masked_equal(np.array([x or 99 for x in HOLED], object), 99)[:, None],
        [Decimal("sNaN") if x is None else x for x in HOLED],
        [pd.NA if x is None else x for x in HOLED],
        pd.Series(HOLED, dtype="Int64"),
        pl.Series(HOLED),
        pa.array(HOLED),
    ],
    ids=lambda xs: type(xs).__name__,
)
def test_every_spelling_of_missing(xs):
    assert state_after(xs, on_missing="skip") == state_after(HOLED, on_missing="skip")
    with pytest.raises(InvalidValueError, match=r"position 1: .*missing"):
        state_after(xs)


def test_skipped_values_keep_their_positions():
    engine = Segmenter(2, min_size=2, on_missing="skip")
    engine.extend([None, 1, 1, None, 6], weights=[None, 1, 1, 0, 1])
    with pytest.raises(InvalidValueError, match=r"needs 4, and there are 3 \(2 skipped\)"):
        engine.segmentation()
    engine.push(6)
    engine.push(float("nan"))
    assert (engine.n, engine.skipped) == (7, 3)
    spans = [(s.start, s.stop, s.count) for s in engine.segmentation().segments]
    assert spans == [(0, 4, 2), (4, 7, 2)]


@pytest.mark.parametrize(
    ("family", "x", "weight", "error", "words"),
    [
        ("gaussian", float("nan"), 1, InvalidValueError, "nan is missing"),
        ("gaussian", None, 1, InvalidValueError, "is missing"),
        ("gaussian", -np.inf, 1, InvalidValueError, "-inf is infinite"),
        ("gaussian", "3.5", 1, InvalidTypeError, "'3.5' is text"),
        ("gaussian", b"3", 1, InvalidTypeError, "b'3' is text"),
        ("gaussian", 1j, 1, InvalidTypeError, "1j is not a real number"),
        ("gaussian", [1, 2], 1, InvalidTypeError, r"\[1, 2\] is not a real number"),
        ("gaussian", np.timedelta64(1, "s"), 1, InvalidTypeError, "not a real number"),
        ("gaussian", 1e200, 1, InvalidValueError, r"1e\+200 is so large .* overflow"),
        ("gaussian", 1e140, 1e20, InvalidValueError, "overflow at weight"),
        pytest.param("gaussian", 10**5000, 1, InvalidValueError, "too large", id="huge"),
        ("variance", 1e100, 1, InvalidValueError, "overflow"),
        ("poisson", -1, 1, InvalidValueError, "-1.0 is outside the poisson"),
        ("poisson", 1.5, 1, InvalidValueError, "1.5 is outside the poisson"),
        ("bernoulli", 2, 1, InvalidValueError, "2.0 is outside the bernoulli"),
        ("exponential", -0.1, 1, InvalidValueError, "-0.1 is outside"),
        (families.Binomial(3), 4, 1, InvalidValueError, "from 0 to 3"),
        ("gaussian", 1, 0, InvalidValueError, "weight 0.0 must be positive"),
        ("gaussian", 1, -2, InvalidValueError, "weight -2.0"),
        ("gaussian", 1, np.nan, InvalidValueError, "weight nan"),
        ("gaussian", 1, np.inf, InvalidValueError, "weight inf"),
        ("gaussian", 1, "2", InvalidTypeError, "weight '2' is text"),
    ],
)
def test_refusals_name_the_place_and_change_nothing(family, x, weight, error, words):
    engine = Segmenter(2, family)
    engine.extend([1, 0, 1])
    before = engine.to_bytes()
    with pytest.raises(error, match=f"position 3: .*{words}"):
        engine.push(x, weight, label="lost")
    with pytest.raises(error, match=f"position 5: .*{words}") as caught:
        engine.extend([1, 0, x, 1], [1, 1, weight, 1], labels=range(4))
    assert engine.to_bytes() == before
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.position, str(copy)) == (5, str(caught.value))
    engine.push(1)
    assert engine.n == 4


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((np.zeros((3, 2, 2)),), InvalidValueError, r"shape \(3, 2, 2\)"),
        ((np.array(3.0),), InvalidValueError, r"shape \(\)"),
        ((3.0,), InvalidTypeError, "sequence"),
        ((None,), InvalidTypeError, "sequence"),
        (("123",), InvalidTypeError, "sequence"),
        (({1, 2},), InvalidTypeError, "sequence"),
        (({1: 2},), InvalidTypeError, "sequence"),
        ((np.array(["1", "2"]),), InvalidTypeError, "'1' is text"),
        ((np.array([1j]),), InvalidTypeError, "not a real number"),
        ((np.array(["2020-01-01"], "M8[ns]"),), InvalidTypeError, "not a real number"),
        (([1, 2], [1]), InvalidValueError, "2 values but 1 weights"),
        (([1, 2], None, [1, 2, 3]), InvalidValueError, "2 values but 3 labels"),
        (([1, 2], None, "ab"), InvalidTypeError, "labels must come as a sequence"),
    ],
)
def test_wrong_shapes(arguments, error, words):
    engine = Segmenter(2)
    with pytest.raises(error, match=words):
        engine.extend(*arguments)
    assert engine.n == 0


def test_a_generator_that_fails_leaves_the_engine():
    engine = Segmenter(2)
    with pytest.raises(ZeroDivisionError):
        engine.extend(1 / x for x in (2, 1, 0))
    engine.extend([])
    assert engine.to_bytes() == Segmenter(2).to_bytes()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_segments": 0}, "max_segments must be from 1 to 1,000"),
        ({"max_segments": 10**9}, "max_segments must be from 1 to 1,000"),
        ({"max_segments": 2.5}, "max_segments must be an integer"),
        ({"max_segments": True}, "max_segments must be an integer"),
        ({"min_size": 0}, "min_size"),
        ({"min_size": 50, "max_candidates": 20}, "max_candidates .*min_size=50"),
        ({"family": "normal"}, "'gaussian', 'variance'"),
        ({"family": "gamma"}, r"Gamma\(shape=...\)"),
        ({"family": families.Poisson}, "family must be a name or an object"),
        ({"pruning": None}, "pruning must be one of"),
        ({"on_missing": "drop"}, "on_missing must be one of"),
        ({"on_limit": "ignore"}, "on_limit must be one of"),
    ],
)
def test_bad_settings(options, words):
    with pytest.raises(StreamsegError, match=words):
        Segmenter(**options)


@pytest.mark.parametrize(
    "family", [families.Gamma, families.Binomial, families.NegativeBinomial, families.Exponential]
)
@pytest.mark.parametrize("parameter", [0, -1, float("nan"), "2"])
def test_bad_family_parameters(family, parameter):
    with pytest.raises(StreamsegError, match="must be"):
        family(parameter)


def test_bad_k():
    engine = Segmenter(3)
    engine.extend([1, 2])
    assert engine.costs() == [0.5, 0, np.inf]
    for k, words in [(3, "too few points"), (4, "from 1 to 3"), (0, "from 1"), (1.0, "integer")]:
        with pytest.raises(StreamsegError, match=words):
            engine.segmentation(k)


def test_an_uninitialised_engine_is_an_error_not_a_crash():
    with pytest.raises(StreamsegError, match="never initialised"):
        Segmenter.__new__(Segmenter).push(1.0)


def test_import_is_light():
    heavy = "{'river', 'pandas', 'matplotlib', 'pyspark', 'scipy'}"
    code = f"import streamseg, sys; assert not {heavy} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_name_of_a_file_is_told_how_to_be_read(tmp_path):
    for path in ("flow.csv", tmp_path / "flow.csv"):
        with pytest.raises(InvalidTypeError, match="load a file first"):
            Segmenter().extend(path)
