"""Arrow and Polars columns whose cells do not convert as their type suggests."""

import json

import pandas as pd
import pytest

from streamseg import AutoSegmenter, InvalidValueError, Segmenter
from streamseg.cli import main

pa = pytest.importorskip("pyarrow")
compute = pytest.importorskip("pyarrow.compute")
parquet = pytest.importorskip("pyarrow.parquet")

GAPPED = pa.array([1.0, None, 3.0])
CODED = pa.chunked_array([GAPPED.dictionary_encode()])
FAR_DATES = pa.array([1, 2, 2**30], pa.date32())


def wrapped(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


@pytest.mark.parametrize(
    "xs",
    [
        CODED,
        pa.table({"x": CODED}),
        wrapped(CODED),
        pa.chunked_array([compute.run_end_encode(GAPPED)]),
    ],
    ids=["chunked", "table", "pandas", "run-end"],
)
def test_an_encoded_null_is_missing(xs):
    engine = Segmenter(1, on_missing="skip")
    engine.extend(xs)
    assert (engine.skipped, engine.segmentation().segments[0].mean) == (1, 2)
    with pytest.raises(InvalidValueError, match="position 1"):
        Segmenter(1).extend([1, 2, 3], weights=CODED)


@pytest.mark.parametrize("kind", [Segmenter, AutoSegmenter])
@pytest.mark.parametrize(
    "make",
    [
        lambda: FAR_DATES,
        lambda: pa.chunked_array([FAR_DATES.dictionary_encode()]),
        lambda: wrapped(FAR_DATES),
        lambda: pytest.importorskip("polars").Series(FAR_DATES),
        lambda: pa.array([1, 2, -(2**62)], pa.timestamp("s")),
        lambda: pa.array([1, 2, 2**62], pa.duration("s")),
        lambda: pa.array([b"a", b"b", b"\xff"]).view(pa.string()),
    ],
)
def test_a_label_without_a_python_value_is_refused_before_any_point(kind, make):
    engine, labels = kind(), make()
    with pytest.raises(InvalidValueError, match="position 2: label"):
        engine.extend([1, 2, 3], labels=labels)
    assert engine.to_bytes() == kind().to_bytes()
    engine.extend([1, 2], labels=labels[:2])
    assert kind.from_bytes(engine.to_bytes()).n == 2


def test_a_parquet_key_that_is_not_utf8_leaves_the_others_alone(tmp_path, capsys):
    keys = [b"a"] * 70_000 + [b"\xff", b"a"]
    parquet.write_table(pa.table({"k": keys, "v": [1.0] * len(keys)}), path := tmp_path / "x")
    assert main(["segment", str(path), "--key", "k", "-k", "1", "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)["keys"]
    assert {key["key"]: key["n"] for key in found} == {"a": 70_001, "\\xff": 1}
