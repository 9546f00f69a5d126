"""The .npy and Parquet readers."""

import gzip
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

STEPS = np.repeat([1.0, 9.0], [70_000, 10])
DAYS = np.datetime64("2024-01-01") + np.arange(4)


@pytest.mark.parametrize(
    ("array", "flags"),
    [
        (STEPS, ""),
        (STEPS.astype(">i2"), ""),
        (STEPS > 1, "--family bernoulli"),
        (STEPS[None, :], ""),
        (np.column_stack([STEPS[::-1], STEPS]), "--column 2"),
        (np.asfortranarray(np.column_stack([STEPS[::-1], STEPS])), "--column 2"),
        (np.rec.fromarrays([STEPS.astype(str), STEPS], names="text,flow"), ""),
    ],
)
def test_npy(run, array, flags):
    np.save("x.npy", array)
    assert run(f"segment x.npy -k 2 --format json {flags}").json["changes"] == [70_000]


def test_npy_records_are_dated_and_may_be_gzipped(run):
    np.save("x.npy", np.rec.fromarrays([DAYS, [1, 1, 5, 5]], names="day,flow"))
    Path("x.gz").write_bytes(gzip.compress(Path("x.npy").read_bytes()))
    assert run("segment x.gz -k 2 --format json").json["segments"][1]["label"] == "2024-01-03"


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([1, None]), "Python objects"),
        (np.zeros((2, 2, 2)), "shape (2, 2, 2)"),
        (np.float64(3), "shape ()"),
        (np.zeros((3, 2)), "--column"),
        (np.array([1j, 2]), "not numeric"),
        (np.array([]), "no rows"),
        (np.array([1, 2, np.nan]), "row 3, column 1: the value is missing"),
        (np.array([1, np.inf]), "row 2, column 1: the value is infinite"),
    ],
)
def test_npy_refusals(run, array, message):
    np.save("x.npy", array)
    assert message in run("segment x.npy -k 1").refusal()


def write(name, values):
    if name == "x.npy":
        np.save(name, values)
    else:
        pq.write_table(pa.table({"flow": values}), name, row_group_size=len(values) // 3)


@pytest.mark.parametrize("name", ["x.npy", "x.parquet"])
@pytest.mark.parametrize("kept", [20, -20])
def test_a_cut_file_is_refused(run, name, kept):
    write(name, STEPS)
    Path(name).write_bytes(Path(name).read_bytes()[:kept])
    assert name in run(f"segment {name}").refusal()


@pytest.mark.parametrize("name", ["x.npy", "x.parquet"])
def test_resuming(run, name):
    command = f"segment {name} -k 2 --format json --checkpoint c"
    write(name, STEPS[:1000])
    assert run(command).json["n"] == 1000
    write(name, STEPS)
    assert run(command).json == run(f"segment {name} -k 2 --format json").json
    write(name, STEPS[:1000])
    assert "is shorter than the 70,010 rows" in run(command).refusal()
    write(name, STEPS + 1)
    assert "has changed" in run(command).refusal()


@pytest.mark.parametrize(
    ("times", "label"),
    [
        (pa.array(DAYS), "2024-01-03"),
        (pa.array(DAYS.astype("datetime64[ns]")), "2024-01-03 00:00:00"),
        (
            pa.array(DAYS.astype("datetime64[us]"), pa.timestamp("us", "UTC")),
            "2024-01-03 00:00:00Z",
        ),
        (pa.array(DAYS.astype(str)).dictionary_encode(), "2024-01-03"),
    ],
)
def test_parquet_dates_decimals_and_nulls(run, times, label):
    flow = [Decimal("0.1"), None, Decimal("0.7"), Decimal("0.7")]
    pq.write_table(pa.table({"at": times, "flow": flow, "tags": [[1]] * 4}), "x.parquet")
    assert "row 2, column 2 ('flow')" in run("segment x.parquet -k 1").refusal()
    result = run("segment x.parquet -k 2 --on-missing skip --format json --checkpoint c").json
    assert [segment["mean"] for segment in result["segments"]] == [0.1, 0.7]
    assert (result["segments"][1]["label"], result["skipped"]) == (label, 1)


def test_parquet_by_key(run):
    pq.write_table(pa.table({"at": DAYS, "id": [7, 8, 7, 8], "v": [1, 2, 5, 2]}), "x.parquet")
    first, second = run("segment x.parquet --key id -k 2 --format json").json["keys"]
    assert (first["key"], second["key"], first["segments"][1]["label"]) == ("7", "8", "2024-01-03")


def test_parquet_without_pyarrow_names_the_extra(run, monkeypatch):
    write("x.parquet", STEPS)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delitem(sys.modules, "streamseg._reading.formats.parquet", raising=False)
    assert "pip install pyarrow" in run("segment x.parquet").refusal()
