"""Several columns, and several keys."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from streamseg._reading import OrderedReader, ReadError, ReadOptions, open_reader
from streamseg.cli._arguments import parse

TABLE = {"a": [1.5, 2.5, 3.5], "w": [1.0, 2.0, 3.0], "b": [10.0, None, 30.0]}


@pytest.fixture(params=["csv", "jsonl", "parquet"])
def path(request):
    frame = pa.table(TABLE).to_pandas()
    if request.param == "parquet":
        pq.write_table(pa.table(TABLE), "x")
    elif request.param == "csv":
        frame.to_csv("x", index=False)
    else:
        frame.to_json("x", orient="records", lines=True)
    return "x"


def test_columns_come_in_the_order_given_and_a_missing_cell_costs_only_itself(path):
    options = ReadOptions(column=["b", "1"], weight="w", on_missing="skip")
    with open_reader(path, options, print) as reader:
        batch = reader.read(10)
        assert reader.value_names == ["b", "a"]
    np.testing.assert_array_equal(batch.values, [[10, 1.5], [np.nan, 2.5], [30, 3.5]])
    assert batch.weights.tolist() == [1, 2, 3]
    assert batch[2:].values.shape == (1, 2)


def test_a_missing_cell_is_named(path):
    with open_reader(path, ReadOptions(column=["a", "b"]), print) as reader:
        assert len(reader.read(10)) == 1
        with pytest.raises(ReadError, match=r"column 3 \('b'\): the value is missing"):
            reader.read(10)


def test_a_column_may_be_named_once(run):
    Path("x").write_text("a,b\n1,2\n")
    assert "names column 1 ('a') twice" in run("segment x -k 1 --column a --column 1").refusal()


def test_one_column_is_stored_as_text():
    assert parse(["segment", "x", "--column", "a"]).column == "a"
    assert parse(["segment", "x", *["--column", "a"] * 3]).column == ["a"] * 3


@pytest.mark.parametrize("columns", ["--column a --family poisson", "--column a --column b"])
def test_keys_fed_in_groups_agree_with_keys_fed_by_rows(run, monkeypatch, columns):
    noise = np.random.default_rng(4)
    keys = ["late", *noise.choice(["p", "q", "late", "r", ""], 2999, p=[0.3, 0.3, 0.2, 0.19, 0.01])]
    values = noise.poisson(np.repeat([3, 9], 1500)).astype(float)
    values[[0, 900, 901]], values[noise.integers(1, 3000, 30)] = -1, np.nan
    table = {"t": np.arange(3000), "k": keys, "a": values, "b": values[::-1], "w": 1 + values % 3}
    pa.table(table).to_pandas().to_csv("x", index=False)
    command = f"segment x -k 2 --key k --weight w --format json {columns}"
    flags = ["--on-bad skip", "--on-missing skip", "--on-bad skip --max-keys 3"]
    grouped = [run(f"{command} {flag}") for flag in flags]
    monkeypatch.setattr("streamseg.cli._feeding.Pool.suits", lambda template: False)
    monkeypatch.setattr("streamseg.cli._feeding._ROWS_WORTH_GROUPING", 10**9)
    assert grouped == [run(f"{command} {flag}") for flag in flags]
    assert grouped[0].json["keys"][0]["key"] == "late" and "one key too many" in grouped[2].err


@pytest.mark.parametrize("cell", ["-1", "oops"], ids=["refused", "unreadable"])
def test_reads_that_are_joined_for_many_keys_lose_no_row(run, monkeypatch, cell):
    lines = [f"{row},k{row % 300},{row * row % 7},{1 + row % 2}\n" for row in range(6000)]
    sound = "".join(["t,k,a,w\n", *lines])
    command = "segment x -k 2 --key k --column a --weight w --family poisson --format json"
    Path("x").write_text(sound)
    expected = run(command).json

    read = OrderedReader.read
    monkeypatch.setattr(OrderedReader, "read", lambda self, limit: read(self, min(limit, 170)))
    assert run(command).json == expected
    Path("x").write_text(sound.replace("\n5000,k200,4,", f"\n5000,k200,{cell},"))
    assert "line 5002" in run(f"{command} --checkpoint c").err
    Path("x").write_text(sound)
    assert run(f"{command} --checkpoint c").json == expected
