"""The right column, missing values, units, bounds, calendar columns and encodings."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

STEP = [10.1, 9.9, 10.0, 10.2, 9.8, 10.0, 20.1, 19.9, 20.0, 20.2, 19.8, 20.0]
DAYS = [f"2025-03-{day:02}" for day in range(1, 13)]
LATE = ["Ice"] * 7 + STEP[7:]
SEGMENT = "segment x -k 2 --format json"


def write(sep=",", **columns):
    pd.DataFrame(columns).to_csv("x", index=False, sep=sep)


def means(outcome):
    return [segment["mean"] for segment in outcome.json["segments"]]


@pytest.mark.parametrize(
    "other",
    [
        {"id": range(12)},
        {"site_no": "01234567"},
        {"n": range(5, 17)},
        {"gain": 2},
        {"height": STEP},
    ],
    ids=lambda other: next(iter(other)),
)
def test_a_column_with_words_in_it_is_not_passed_over(run, other):
    write(**other, date=DAYS, flow=LATE)
    message = run(SEGMENT).refusal()
    assert f"1 '{next(iter(other))}', 3 'flow'; choose one with --column" in message


def test_an_id_gives_way_to_the_values(run):
    write(deviceId=7, date=DAYS, flow=STEP)
    assert run(SEGMENT).json["input"]["columns"] == ["flow"]
    write(id=range(12), date=DAYS, flow=LATE)
    for flags in ("--missing ice", "--on-bad skip"):
        assert run(f"{SEGMENT} {flags}").json["input"]["columns"] == ["flow"]
    write(id=range(12), date=DAYS, flow="Ice")
    assert "found no column of values" in run(SEGMENT).refusal()


@pytest.mark.parametrize(
    ("columns", "note"),
    [
        ({"gain": 2, "flow": ["Ice"] * 12}, "starts out constant"),
        ({"v": STEP, "remark": [*"abcdefghija", 5]}, "some numbers in 2 'remark'"),
        ({"v": STEP * 200, "flow": ["Ice"] * 1200 + STEP * 100}, "2 ('flow') holds numbers too"),
        ({"v": STEP, "unit": ["KiB"] * 6 + ["MiB"] * 6}, "2 ('unit') holds several units"),
    ],
)
def test_a_doubtful_choice_is_reported(run, columns, note):
    write(**columns)
    assert note in run(SEGMENT).err


def test_codes_are_not_quantities(run):
    write(commit=[f"{at}{letter * 2}" for at, letter in enumerate("abcdefqxyzjo")], v=STEP)
    outcome = run(SEGMENT)
    assert outcome.json["changes"] == [6] and not outcome.err


def test_json_output_names_the_columns(run):
    write(date=DAYS, host="a", n=1, used=[f"{value} MiB" for value in STEP])
    assert run(f"{SEGMENT} --key host --weight n").json["input"] == {
        "columns": ["used"],
        "units": ["MiB"],
        "time": ["date"],
        "weight": "n",
        "key": "host",
        "order": "as written",
    }
    Path("x").write_text("1\n2\n")
    assert run(SEGMENT).json["input"]["columns"] == ["1"]


@pytest.mark.parametrize("sentinel", ["-9999", "-99.99", "999.9", "-32768", "-1", "-1e30"])
@pytest.mark.parametrize("form", ["csv", "float32"])
def test_a_sentinel_is_noticed_and_can_be_declared(run, sentinel, form):
    values = [*STEP[:3], float(sentinel), *STEP[4:6], *STEP[:6]]
    write(v=values) if form == "csv" else pd.DataFrame({"v": np.float32(values)}).to_parquet("x")
    flag = run(SEGMENT).err.split("give ")[-1].strip()
    assert flag.replace("=", " ") == f"--missing {sentinel}"
    outcome = run(f"segment x --penalty 5 --format json {flag}")
    assert (outcome.json["changes"], outcome.json["skipped"]) == ([], 1)
    assert "far outside" not in outcome.err


@pytest.mark.parametrize("values", [[-1, 0, 1, 2], [99.9, 100, 100], [500, 999, 1200], [999, 999]])
def test_a_usual_sentinel_among_its_like_is_a_value(run, values):
    write(v=values)
    assert not run(SEGMENT).err


def test_several_missing_values_may_be_declared(run):
    write(";", date=DAYS[:6], v=["M", "1,5", "-99,90", "m", "3,5", "-7"])
    outcome = run(f"{SEGMENT} --missing M --missing -99.9 --missing -7")
    assert (means(outcome), outcome.json["skipped"]) == ([1.5, 3.5], 4)
    write(date=DAYS[:3], v=[1, "M", None])
    assert "line 4" in run(f"{SEGMENT} --missing M").refusal()


def test_a_word_may_be_declared_once_it_has_stopped_a_job(run):
    write(date=DAYS[:5], v=[1, 1, "Ice", "Ice", 5])
    command = f"{SEGMENT} --checkpoint c"
    assert "--missing Ice" in run(command).refusal()
    assert "different options" in run(f"{command} --missing 1").refusal()
    assert means(run(f"{command} --missing Ice")) == [1, 5]


@pytest.mark.parametrize(
    ("cells", "values", "unit"),
    [
        (["10.1 MiB", "512 KiB", "2 MiB", "1 GiB"], [10.1, 0.5, 2, 1024], "MiB"),
        (["1 kB", "1KB", "1 KiB", "500 B"], [1000, 1000, 1024, 500], "B"),
        (["250 ms", "1.2 s", "300 ms", "900 µs", "0"], [250, 1200, 300, 0.9, 0], "ms"),
        (["45s", "1m30s", "2m", "1h 1s"], [45, 90, 120, 3601], "s"),
        (["156.12K", "1.2M", "980", "1.50B"], [156_120, 1.2e6, 980, 1.5e9], None),
        (["156.12K", "2K"], [156_120, 2000], None),
        (["$1.2M", "-$300k", "($2k)", "$1.1m"], [1.2e6, -3e5, -2000, 1.1e6], None),
        (["1,5 kW", "900 W", "2,25 kW"], [1.5, 0.9, 2.25], "kW"),
        (["8 Mbps", "8 Mbps", "2 MB/s"], [8, 8, 16], "Mbps"),
        (["293.1 K", "300 K"], [293.1, 300], "K"),
        (["21 °C", "-3.5°C"], [21, -3.5], "°C"),
        (["1 item", "12 items"], [1, 12], "item"),
        (["4 m3/s", "5 m3/s"], [4, 5], "m3/s"),
        (["<1", "20", "< 0.1", ">100", "≤2", "<1%"], [0.5, 20, 0.05, 100, 1, 0.5], None),
        (["<1 ms", "3 ms"], [0.5, 3], "ms"),
    ],
    ids=lambda value: ascii(value)[:24],
)
@pytest.mark.parametrize("form", ["csv", "lone", "jsonl"])
def test_units_multipliers_and_bounds(run, cells, values, unit, form):
    if form == "csv":
        write(date=DAYS[: len(cells)], v=cells)
    else:
        lines = ["v", *cells] if form == "lone" else [json.dumps({"v": cell}) for cell in cells]
        Path("x").write_text("\n".join(lines) + "\n")
    outcome = run(f"segment x -k {len(cells)} --format json")
    assert (means(outcome), outcome.json["input"]["units"]) == (values, [unit])
    assert ("half of it" in outcome.err) == ("<" in cells[0])


def test_a_unit_is_not_split_off_as_a_column(run):
    Path("x").write_text("512 KiB\n1 MiB\n1 MiB\n")
    assert means(run(SEGMENT)) == [0.5, 1]
    assert len(run("segment x -k 1 --key 2 --format json").json["keys"]) == 2


@pytest.mark.parametrize(
    "cells",
    [
        ["10 MiB", "11 MiB", "250 ms"],
        ["21 °C", "22 °C", "70 °F"],
        ["5 ms", "6 ms", "7"],
        ["1", "2", "250m"],
        ["1.2K", "3.4K", "512B"],
        ["$5", "$6", "€7"],
        ["5", "6", "~20"],
        ["5", "6", "down", "down"],
    ],
    ids=ascii,
)
def test_a_refusal_never_advises_skipping_what_may_be_the_change(run, cells):
    write(date=DAYS[: len(cells)], v=cells)
    message = run(SEGMENT).refusal()
    assert f"line 4, column 2 ('v'): '{cells[2]}'" in message and "--on-bad" not in message


def test_nor_does_a_family_that_refuses_a_bound(run):
    write(date=DAYS[:3], v=["<1", "<1", 1])
    message = run(f"{SEGMENT} --family bernoulli").refusal()
    assert "--on-bad" not in message


@pytest.mark.parametrize(
    ("calendar", "label"),
    [
        ({"year": 2025, "month": 3, "day": range(1, 13)}, "2025-03-07"),
        ({"DAY": range(1, 13), "MO": 3.0, "YEAR": 2025}, "2025-03-07"),
        ({"Year": 2025, "Month": range(1, 13)}, "2025-07"),
        (
            {
                "Year": 2025,
                "Month": [f"{day:%b}" for day in pd.date_range("2025", "2025-12", freq="MS")],
            },
            "2025-Jul",
        ),
        ({"year": 2025, "month": 3, "day": 1, "hour": range(12)}, "2025-03-01 06:00"),
        ({"yy": 2025, "mm": 3, "dd": 1, "hh": 0, "min": range(12)}, "2025-03-01 00:06"),
        ({"year": 2025, "month": 3, "day": range(1, 13), "at": "9:30"}, "2025-03-07 9:30"),
    ],
)
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_calendar_columns_make_one_date(run, calendar, label, form):
    frame = pd.DataFrame({**calendar, "flow": STEP})
    for rows in (frame, frame[::-1]):
        rows.to_csv("x", index=False) if form == "csv" else rows.to_parquet("x", index=False)
        assert run(SEGMENT).json["segments"][1]["label"] == label


def test_a_calendar_is_never_the_values(run):
    write(year=[2025] * 11 + ["Total"], month=[3] * 11 + [33], day=range(1, 13), flow=STEP)
    assert run(SEGMENT).json["segments"][1]["label"] == "2025-03-07"
    write(year=2025, month=3, day=range(1, 13), flow=None)
    assert "no column of values" in run(SEGMENT).refusal()


def test_a_year_is_the_time_under_a_key(run):
    write(Entity=np.repeat(["A", "B"], 12), Year=[*range(2001, 2013)] * 2, Output=STEP * 2)
    outcome = run(f"{SEGMENT} --key Entity")
    assert [key["segments"][1]["label"] for key in outcome.json["keys"]] == ["2007", "2007"]
    assert not outcome.err and "--key Entity" in run(SEGMENT).err


def test_a_duration_named_time_is_a_value(run):
    write(test=list("abcdefghijkl"), time=STEP)
    assert run(SEGMENT).json["input"]["columns"] == ["time"]


@pytest.mark.parametrize("clean_lines", [0, 2000])
@pytest.mark.parametrize("form", ["jsonl", "json", "bars"])
def test_another_encoding_is_named_as_the_cause(run, form, clean_lines):
    rows = [{"site": site, "flow": 1} for site in ["a"] * clean_lines + ["ポ表"] * 3]
    text = {
        "jsonl": "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows),
        "json": json.dumps(rows, ensure_ascii=False),
        "bars": "site|flow\n" + "".join(f"{row['site']}|1\n" for row in rows),
    }[form]
    Path("x").write_bytes(text.encode("cp932"))
    message = run(SEGMENT).refusal()
    assert "UTF-8" in message and "--encoding" in message and "--on-bad" not in message
    assert run(f"{SEGMENT} --encoding cp932").json["n"] == len(rows)
