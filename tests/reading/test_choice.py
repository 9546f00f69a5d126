"""Choosing the values, the labels and the key to advise, among columns that look alike."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import streamseg
from streamseg._reading import ReadOptions, open_reader

SAMPLES = Path(__file__).parents[1] / "samples"
STEP = [10.1, 9.9, 10.0, 10.2, 9.8, 10.0, 20.1, 19.9, 20.0, 20.2, 19.8, 20.0]
COMMITS = [f"c{at:x}f{at * 37 % 11}" for at in range(12)]
SEGMENT = "segment x -k 2 --format json"


def write(form="csv", **columns):
    frame = pd.DataFrame(columns)
    frame.to_csv("x", index=False) if form == "csv" else frame.to_parquet("x", index=False)


@pytest.mark.parametrize(
    ("name", "column", "other"), [("influx", "_value", "table"), ("training-run", "Value", "Step")]
)
def test_exports_with_one_plain_column_of_values(run, name, column, other):
    outcome = run("segment --format json", SAMPLES / f"{name}.csv")
    assert outcome.json["changes"] == [15]
    assert f"('{column}'), and not from" in outcome.err and other in outcome.err
    assert "--all-columns" in outcome.err


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize(
    "other",
    [
        {"n": range(12)},
        {"sample": range(0, 1200, 100)},
        {"global_step": [0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000]},
        {"alarm": [0, 0, 1] * 4},
        {"cores": 8},
    ],
    ids=lambda other: next(iter(other)),
)
def test_a_measurement_goes_before_counters_flags_and_constants(run, other, form):
    write(form, **other, loss=STEP)
    outcome = run(SEGMENT)
    assert outcome.json["input"]["columns"] == ["loss"] and next(iter(other)) in outcome.err


def test_a_flag_goes_before_a_counter_and_a_name_decides_among_measurements(run):
    write(n=range(12), up=[value > 15 for value in STEP])
    assert run(SEGMENT).json["input"]["columns"] == ["up"]
    write(low=STEP, value=STEP, high=STEP)
    assert run(SEGMENT).json["input"]["columns"] == ["value"]
    write(value=[True, False] * 6, ms=STEP)
    assert run(SEGMENT).json["input"]["columns"] == ["ms"]


def test_a_counter_does_not_quietly_stand_in_for_absent_values(run):
    write(time=range(12), Step=range(12), Value=None)
    assert "no column of values" in run(SEGMENT).refusal()
    write(time=range(12), Step=range(12))
    assert "which counts the rows" in run(SEGMENT).err


@pytest.mark.parametrize(
    "command",
    [
        "segment x --format json",
        "segment x --format json --noise 1,1,1",
        f"{SEGMENT} --scale 1,2,3",
        "watch x --no-follow --family gaussian --show-open --key host",
        "watch x --no-follow --show-open --key host",
    ],
)
def test_all_columns_takes_every_measurement(run, command):
    write(time=range(12), id=7, n=range(12), host="h", a=STEP, b=STEP[::-1], c=np.sin(STEP))
    assert "give --all-columns" in run(command.split(" --noise")[0].split(" --scale")[0]).refusal()
    outcome = run(f"{command} --all-columns --checkpoint c")
    assert outcome.out == run(f"{command} --column a --column b --column c --checkpoint d").out
    assert outcome.code == 0 and "leaves out 2 'id', 3 'n'" in outcome.err


def test_all_columns_with_one_too_few_or_too_many(run):
    write(v=STEP)
    assert run(f"{SEGMENT} --all-columns").json["changes"] == [6]
    assert "give 1 amounts, not 2" in run(f"{SEGMENT} --all-columns --scale 1,2").refusal(2)
    assert "not allowed" in run(f"{SEGMENT} --all-columns --column v").refusal(2)
    write(**{f"c{at}": STEP for at in range(1001)})
    assert "at most 1,000" in run(f"{SEGMENT} --all-columns").refusal()


@pytest.mark.parametrize("sizes", [40, 100_000])
@pytest.mark.parametrize("unit", ["", " kB"])
@pytest.mark.parametrize("each_second", [2, 200])
def test_a_measurement_is_never_advised_as_the_key(run, sizes, unit, each_second):
    noise = np.random.default_rng(0)
    sent = [f"{size}{unit}" for size in noise.integers(sizes, size=400)]
    write(time=np.arange(400) // each_second, bytes=sent, ms=noise.normal(size=400))
    notes = run(f"{SEGMENT} --column ms").err
    assert "repeats" in notes and "bytes" not in notes


def test_nor_is_one_beside_the_arrays_of_a_document(run):
    series = [{"bytes": 1000 + at * at, "host": f"h{at}", "v": STEP} for at in range(2)]
    Path("x").write_text(json.dumps(series))
    assert "--key host" in run(f"{SEGMENT} --array v").refusal()


def test_keys_that_only_look_alike_get_a_note(run):
    write(site=["New York"] * 12, v=STEP)
    assert not run(f"{SEGMENT} --key site --checkpoint c").err
    write(site=["New York"] * 12 + ["New\xa0York"] * 12, v=STEP * 2)
    outcome = run(f"{SEGMENT} --key site --checkpoint c")
    assert len(outcome.json["keys"]) == 2
    assert r"'New York' and 'New\xa0York' differ only by a no-break" in outcome.err


def test_a_commit_names_its_row(run):
    found = run("segment --penalty 50 --format json", SAMPLES / "newest-regression.csv").json
    line = (SAMPLES / "newest-regression.csv").read_text().splitlines()[196]
    assert found["changes"] == [195] and found["segments"][1]["label"] == line.split(",")[0]


def test_a_name_need_be_unique_only_within_its_key(run):
    commits = ["1234567", "12e4567", *COMMITS[2:]]
    write(test=["a"] * 12 + ["b"] * 12, branch="main", commit=commits * 2, ms=STEP * 2)
    outcome = run(f"{SEGMENT} --key test")
    assert outcome.json["keys"][1]["segments"][1]["label"] == COMMITS[6] and not outcome.err
    assert run(SEGMENT).json["segments"][1]["label"] is None


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_job_that_began_without_such_labels_goes_on_without(run, form):
    command = f"{SEGMENT} --checkpoint c"
    write(form, commit=COMMITS[:2], ms=STEP[:2])  # too few to show that they are names
    run(command)
    engine = streamseg.load("c")
    engine.metadata["streamseg.cli"]["input"].pop("roles", None)  # as 0.2.0 stored it
    engine.save("c")
    write(form, commit=COMMITS, ms=STEP)
    assert run(SEGMENT).json["segments"][1]["label"] == COMMITS[6]
    assert run(command).json["segments"][1]["label"] is None


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_the_work_grows_in_step_with_the_columns(form):
    def calls(width):
        frame = pd.DataFrame(np.random.default_rng(0).integers(99, size=(6, width))).add_prefix("c")
        frame.to_csv("x", index=False) if form == "csv" else frame.to_json(
            "x", orient="records", lines=True
        )
        count = 0

        def see(*_):
            nonlocal count
            count += 1

        sys.setprofile(see)
        try:
            with open_reader("x", ReadOptions(column="c1"), print) as reader:
                assert len(reader.read(10)) == 6
        finally:
            sys.setprofile(None)
        return count

    assert calls(800) < 5 * calls(200)


def test_too_many_fields_are_refused(run):
    Path("x").write_text((json.dumps({f"f{at}": at for at in range(20_000)}) + "\n") * 3)
    assert "20,000 fields, beyond the limit of 10,000" in run(f"{SEGMENT} --column f1").refusal()


def test_names_in_the_header_of_csv_output_are_escaped(run):
    write(**{"a\x1b[2J": STEP, "b\x07": STEP})
    header = run("segment x --column 1 --column 2 --format csv").out.splitlines()[0]
    assert r"mean_a\x1b[2J,mean_b\x07" in header and header.isprintable()
    assert "\x1b" not in run("segment x --column 1 --column 2").out
