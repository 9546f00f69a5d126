"""Workbooks and JSON documents."""

import gzip
import json
import sys
import zipfile
from datetime import datetime, time, timedelta
from itertools import zip_longest
from pathlib import Path

import pandas as pd
import pytest

from streamseg._reading.formats import json_document, workbook

STEP = [10.1, 9.9, 10.0, 10.2, 9.8, 10.0, 20.1, 19.9, 20.0, 20.2, 19.8, 20.0]
DAYS = [f"2025-03-{day:02}" for day in range(1, 13)]
EPOCHS = [1740787200 + 60 * at for at in range(12)]
RECORDS = [{"date": day, "value": str(value)} for day, value in zip(DAYS, STEP, strict=True)]
PAIRS = [[at, str(value)] for at, value in zip(EPOCHS, STEP, strict=True)]
FRAME = pd.DataFrame({"date": DAYS, "flow": STEP})
SEGMENT = "segment x -k 2 --format json"


def prometheus(*jobs):
    result = [{"metric": {"__name__": "up", "job": job}, "values": PAIRS} for job in jobs]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}}


def second_segment(outcome):
    segment = outcome.json["segments"][1]
    return segment["start"], segment["mean"], segment["label"]


DOCUMENTS = {
    "numbers": (STEP, None),
    "records": (RECORDS, DAYS[6]),
    "wrapped": ({"count": 12, "tags": ["a"], "a": {"b": {"observations": RECORDS}}}, DAYS[6]),
    "after a page of facts": ([{"page": 1, "pages": 1}, RECORDS], DAYS[6]),
    "with small arrays": ([{**record, "place": [1, 2]} for record in RECORDS], DAYS[6]),
    "pairs": (PAIRS, str(EPOCHS[6])),
    "pairs with the time last": ([pair[::-1] for pair in PAIRS], str(EPOCHS[6])),
    "counted pairs": (list(enumerate(STEP)), "6"),
    "prometheus": (prometheus("a"), str(EPOCHS[6])),
    "rows under names": ([["date", "flow"], *zip(DAYS, STEP, strict=True)], DAYS[6]),
    "split": (FRAME.to_dict("split", index=False), DAYS[6]),
    "columns": ({"height": 5, "daily": FRAME.to_dict("list")}, DAYS[6]),
    "a list for each column": ({"values": [EPOCHS, STEP]}, str(EPOCHS[6])),
    "times apart": ({"timestamp": EPOCHS, "quote": [{"close": STEP}]}, str(EPOCHS[6])),
    "an index apart": ({"time": {"index": list(range(12))}, "series": [{"raw": STEP}]}, None),
    "pandas": (FRAME.to_dict(), DAYS[6]),
    "by date": ({"rates": {r["date"]: {"EUR": r["value"]} for r in RECORDS[::-1]}}, DAYS[6]),
}


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("indent", [None, 0, 2])
def test_json_documents(run, name, indent):
    document, label = DOCUMENTS[name]
    Path("x").write_text(json.dumps(document, indent=indent))
    assert second_segment(run(SEGMENT)) == (6, 20, label)


def test_json_may_be_gzipped_in_utf16_piped_or_in_pieces(run, spawn):
    text = json.dumps(prometheus("a"))
    pieces = "\n".join(json.dumps(record, indent=2) for record in RECORDS)
    for content in (gzip.compress(text.encode()), text.encode("utf-16"), pieces.encode()):
        Path("x").write_bytes(content)
        assert run(SEGMENT).json["changes"] == [6]
    for command in ("segment - -k 2", "watch - --penalty 5 --show-open"):
        assert b"1740787560" in spawn(command).communicate(text.encode())[0]


def test_several_arrays_are_listed(run):
    Path("x").write_text(json.dumps(prometheus("api", "db")))
    message = run(SEGMENT).refusal()
    assert "data.result.1.values (12 items, 'db')" in message and "--key metric.job" in message
    assert run(f"{SEGMENT} --array data.result.1.values").json["n"] == 12
    assert [key["key"] for key in run(f"{SEGMENT} --key job").json["keys"]] == ["api", "db"]
    Path("x").write_text(json.dumps({"low": STEP, "high": STEP[:4]}))
    assert "low (12 items), high (4 items); choose with --array" in run(SEGMENT).refusal()
    assert "no array 'mid'" in run(f"{SEGMENT} --array mid").refusal()
    assert run(f"{SEGMENT} --array high").json["n"] == 4
    assert run(f"{SEGMENT} --column low").json["n"] == 12


def test_json_lines_with_arrays_are_still_lines(run):
    line = '{"v": 5, "histogram": [1, 2, 3]}\n'
    Path("x").write_text(line * 3)
    assert means_of(run("segment x -k 1 --format json")) == [5]
    Path("x").write_text(line)
    assert means_of(run("segment x -k 1 --format json --column v")) == [5]


def means_of(outcome):
    return [segment["mean"] for segment in outcome.json["segments"]]


def test_a_null_keeps_its_position(run):
    Path("x").write_text('{"v": [1, 1, null, 987, 987.125]}')
    assert "x, array v, item 3, column 1 ('v'): the value is missing" in run(SEGMENT).refusal()
    assert run(f"{SEGMENT} --on-missing skip").json["segments"][1]["mean"] == 987.0625


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 65 + "1" + "]" * 65, "limit of 64 levels"),
        ("[" * 100_000, "limit of 64 levels"),
        ('{"a":' * 500 + "[1]" + "}" * 500, "limit of 64 levels"),
        ("[" + "1," * 600_000 + "1]", "limit of 1 MiB"),
        (json.dumps([{f"f{at}": 1} for at in range(1001)]), "limit of 1,000 fields"),
        ('{"v": [1, 2,', "line 1, character 13: the JSON is damaged"),
        ("[]", "no array"),
        (json.dumps(prometheus(), indent=1), "no array"),
        (json.dumps(prometheus()), "no array"),
    ],
    ids=lambda value: value[:12],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_json_refusals(run, monkeypatch, text, message, pack):
    monkeypatch.setattr(json_document, "MOST_BYTES", 1 << 20)
    Path("x").write_bytes(pack(text.encode()))
    assert message in run(SEGMENT).refusal()


def save(engine="openpyxl", **sheets):
    pytest.importorskip("python_calamine")
    pytest.importorskip(engine)
    with open("x", "wb") as file, pd.ExcelWriter(file, engine=engine) as book:
        for name, rows in sheets.items():
            padded = list(zip(*zip_longest(*rows), strict=True))
            pd.DataFrame(padded, dtype=object).to_excel(
                book, sheet_name=name, header=False, index=False
            )


TABLE = [["Date", "Flow"], *zip(map(datetime.fromisoformat, DAYS), STEP, strict=True)]


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_a_report_with_titles_margins_and_totals(run, engine):
    rows = [["Flow report"], ["Station", 17], [], TABLE[0], *TABLE[:0:-1], ["Total", 180]]
    save(engine, Notes=[["Read me"]], Data=[[None, *row] for row in rows])
    outcome = run(SEGMENT)
    assert second_segment(outcome) == (6, 20, "2025-03-07")
    assert outcome.json["n"] == 12 and outcome.json["input"]["columns"] == ["Flow"]
    assert "row 17, a summary row" in outcome.err


def test_choosing_a_sheet(run):
    save(North=TABLE, South=TABLE[:5])
    assert "1 'North', 2 'South'; choose with --sheet" in run(SEGMENT).refusal()
    assert [run(f"{SEGMENT} --sheet {sheet}").json["n"] for sheet in ("north", 2)] == [12, 4]
    assert "no sheet 'West'" in run(f"{SEGMENT} --sheet West").refusal()
    Path("x").write_text("1\n2\n")
    assert "--sheet is for workbooks" in run(f"{SEGMENT} --sheet 1").refusal()


def test_cells_keep_their_types(run):
    start = datetime(2025, 3, 1, 23)
    save(S=[[start + timedelta(hours=at), value] for at, value in enumerate([987, 987, 1.234])])
    assert second_segment(run(SEGMENT)) == (2, 1.234, "2025-03-02 01:00:00")
    save(S=[["day", "at", "v"], [start.date(), str(time(9)), "1,5"], [start.date(), "10:00", 2.5]])
    assert second_segment(run(f"{SEGMENT} --decimal ,")) == (1, 2.5, "2025-03-01 10:00")
    save(S=[*TABLE[:3], [start, "n.d."], *TABLE[3:]])
    assert "x, sheet 'S', row 4, column 2 ('Flow'): 'n.d.'" in run(SEGMENT).refusal()


def test_a_workbook_resumes_and_may_be_piped(run, spawn):
    save(S=TABLE[:5])
    assert run(f"{SEGMENT} --checkpoint c").json["n"] == 4
    save(S=TABLE)
    assert run(f"{SEGMENT} --checkpoint c").json == run(SEGMENT).json
    assert b"2025-03-07" in spawn("segment - -k 2").communicate(Path("x").read_bytes())[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit on memory")
def test_a_stray_cell_in_the_far_corner_is_refused(run):
    save(S=TABLE)
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("x")
    refusal = run(SEGMENT).refusal()
    assert "a stray cell far from the table" in refusal and "save the sheet as CSV" in refusal


def test_workbook_refusals(run, monkeypatch):
    with zipfile.ZipFile("x", "w") as archive:
        archive.writestr("data.csv", "1\n")
    assert "zip archive" in run(SEGMENT).refusal()
    save(S=TABLE)
    whole = Path("x").read_bytes()
    Path("x").write_bytes(whole[:-40])
    assert "cut short" in run(SEGMENT).refusal()
    Path("x").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "cannot be read as a workbook" in run(SEGMENT).refusal()
    Path("x").write_bytes(whole)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert "pip install python-calamine" in run(SEGMENT).refusal()
    monkeypatch.setattr(workbook, "MOST_BYTES", 1000)
    assert "unpacks to more than the limit" in run(SEGMENT).refusal()
