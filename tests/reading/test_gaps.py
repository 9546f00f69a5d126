"""Empty cells, and the words that exports write for them."""

from pathlib import Path

import numpy as np
import pytest

from streamseg._reading import ReadOptions, open_reader

SAMPLES = Path(__file__).parents[1] / "samples"
SEGMENT = "segment --format json"


def test_the_automatic_model_skips_gaps_with_a_note(run):
    outcome = run(SEGMENT, SAMPLES / "undefined.csv")
    assert (outcome.json["changes"], outcome.json["skipped"]) == ([15], 3)
    assert "skipped 3 rows" in outcome.err


@pytest.mark.parametrize(
    "command",
    ["segment --on-missing raise", "segment -k 2", "watch --no-follow --drift"],
)
def test_a_gap_stops_any_other_job(run, command):
    message = run(command, SAMPLES / "undefined.csv").refusal()
    assert "line 6, column 2 ('cpu'): the value is missing ('undefined')" in message


def test_a_followed_stream_notes_its_first_gap_at_once(spawn):
    child = spawn("watch -")
    child.stdin.write((SAMPLES / "undefined.csv").read_bytes())
    child.stdin.flush()
    assert b"line 6: a value is missing" in child.stderr.readline()


def test_a_job_that_a_gap_stopped_goes_on_without_the_flag(run):
    command = f"{SEGMENT} --checkpoint c"
    assert run(f"{command} --on-missing raise", SAMPLES / "undefined.csv").code == 1
    assert run(command, SAMPLES / "undefined.csv").json["changes"] == [15]


@pytest.mark.parametrize("gap", ["", "NA", "-9999"])
@pytest.mark.parametrize("unit", ["", " ms"], ids=["compiled", "general"])
def test_a_gap_costs_its_cell_and_any_other_fault_its_row(gap, unit):
    rows = [(1, 2, 1), (gap, 2, 3), (1, gap, 3), (gap, gap, 3), (1, 2, gap), (1, "oops", 1)]
    text = "".join(f"{a}{unit * (a == 1)},{b},{w}\n" for a, b, w in rows)
    Path("x").write_text(f"a,b,w\n{text}")
    options = ReadOptions(column=["a", "b"], weight="w", on_bad="skip", missing=["-9999"])
    with open_reader("x", options, print) as reader:
        batch = reader.read(10)
    assert np.nan_to_num(batch.values).tolist() == [[1, 2], [0, 2], [1, 0], *[[0, 0]] * 3]
    assert batch.weights.tolist() == [1, 3, 3, 1, 1, 1]


@pytest.mark.parametrize("command", ["segment -k 2", "watch --no-follow --family gaussian"])
def test_a_named_model_skips_a_row_that_lacks_a_cell(run, command):
    flags = "--column a --column b --on-missing skip"
    lines = (SAMPLES / "scattered-nulls.csv").read_text().splitlines()
    lacking = sum("" in line.split(",")[:2] for line in lines)
    outcome = run(f"{command} {flags}", SAMPLES / "scattered-nulls.csv")
    assert outcome.code == 0 and f"skipped {lacking} rows" in outcome.err


def test_a_column_may_start_late(run):
    outcome = run(SEGMENT, SAMPLES / "late-sensor.csv")
    assert outcome.json["changes"] == [1115] and "skipped 1,100 rows" in outcome.err


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("site,ppm", "north,{v}"),
        ("id,ppm", "{t},{v}"),
        ("Wall time,Step,ppm", "174873{t:04},{t}00,{v}"),
        ("", '{{"time": {t}, "ppm": {v}}}'),
    ],
)
def test_whatever_stands_beside_it(run, header, row):
    values = ["" if header else "null"] * 1200 + [10.5, 10.25, 10.75] * 5 + [20.5, 20.25] * 8
    lines = [header, *(row.format(t=t, v=v) for t, v in enumerate(values))]
    Path("x").write_text("\n".join(lines) + "\n")
    assert run(SEGMENT, "x").json["changes"] == [1215]


def test_of_several_late_columns_none_is_guessed(run):
    Path("x").write_text("time,a,b\n" + "".join(f"{t},,\n" for t in range(1200)))
    assert "start empty: 2 'a', 3 'b'; choose" in run(SEGMENT, "x").refusal()
