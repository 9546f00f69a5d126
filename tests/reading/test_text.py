"""Text as people save it gives the right values, or a message that says what to do."""

import gzip
import math
import random
import struct
from pathlib import Path

import numpy as np
import pytest
from draws import draws

from streamseg._reading import ReadOptions, open_reader
from streamseg._reading.messages import ReadError
from streamseg._reading.source import byte_source
from streamseg._reading.text import row_parser
from streamseg.cli._terminal import note


def batches(reader, limit):
    while not reader.ended:
        yield from filter(None, [reader.read(limit)])
    yield from iter(reader.read_unfinished, None)


def read(content, limit=1000, **options):
    """The values (None where skipped) and labels of a file with this content."""
    Path("input").write_bytes(content.encode() if isinstance(content, str) else content)
    values, labels = [], []
    with open_reader("input", ReadOptions(**options), note) as reader:
        for batch in batches(reader, limit):
            values += [None if math.isnan(value) else value for value in batch.values.tolist()]
            labels += batch.labels or []
    return values, labels


DAYS = [f"2024-01-0{day}" for day in range(1, 5)]
VALUES = [1200.5, -3.25, 7.0, 0.125]
CLEAN = "date,site,flow\n" + "".join(f"{d},Zürich,{v}\n" for d, v in zip(DAYS, VALUES, strict=True))
BODY = CLEAN.split("\n", 1)[1]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAME_AS_CLEAN = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip members": gzip.compress(CLEAN[:30].encode()) + gzip.compress(CLEAN[30:].encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '" , "') + '"\n' for line in CLEAN.splitlines()),
    "awkward text": CLEAN.replace("Zürich", '"a, ""b"";\nc"'),
    "inch mark": CLEAN.replace("Zürich", '5" pipe'),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1200", "1\xa0200").encode("cp1252"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands apostrophes": CLEAN.replace("1200", "1'200"),
    "currency": CLEAN.replace("1200.5", "$1200.5").replace("-3.25", "($3.25)"),
    "typographic minus": CLEAN.replace("-3.25", "\u22123.25"),
    "no header": BODY,
    "title": "Flow report, 2024\n\n" + CLEAN,
    "export details": "Station,17,\nExported,2024-02-01,\n\n" + CLEAN,
    "comments": "# one\n# 2,3,4\n" + CLEAN.replace("2024-01-03", '#2024-01-02,"x,9\n2024-01-03'),
    "separator line": "sep=;\n" + GERMAN,
    "units": "date,site,flow\n,,m3/s\n" + BODY,
    "rule": "date,site,flow\n-,-,-\n" + BODY,
    "dash for units": "date,site,flow\n,,-\n" + BODY,
    "groups": "where,,what\n" + CLEAN,
    "a year as a name": CLEAN.replace("flow", "2024"),
    "header again": CLEAN.replace("2024-01-03", "date,site,flow\n2024-01-03"),
    "totals": CLEAN + "Total,,1204.375\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter below the header": "date,site,flow\n" + BODY.replace("\n", ",\n"),
    "optional last column": "date,site,flow,remark\n" + BODY.replace("7.0", "7.0,checked"),
    "pandas index": "".join(
        f"{'' if row < 0 else row},{line}\n" for row, line in enumerate(CLEAN.splitlines(), -1)
    ),
    "json lines": "".join(
        f'{{"at": "{day}", "ok": true, "pump": {{"flow": {value}}}}}\n\n'
        for day, value in zip(DAYS, VALUES, strict=True)
    ),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
@pytest.mark.parametrize("chunk", [1, 7, 1 << 20])
def test_same_as_the_clean_file(name, chunk, monkeypatch):
    monkeypatch.setattr(byte_source, "CHUNK_BYTES", chunk)
    assert read(SAME_AS_CLEAN[name], limit=3) == (VALUES, DAYS)


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("1\n2\n3", {}, [1, 2, 3]),
        ("5", {}, [5]),
        ("# values\n[1, 2, 3]\n", {}, [1, 2, 3]),
        ('```json\n{"v": [1, 2]}\n```\n', {}, [1, 2]),
        (" -2.2000000e-001\n  2.0e+002\n", {}, [-0.22, 200]),
        ("Flow rate\n1.5\n2\n", {}, [1.5, 2]),
        ("Wert\n1,5\n2\n3,25\n", {}, [1.5, 2, 3.25]),
        ("1,5\n2,25\n", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25\n", {"column": "2"}, [5, 25]),
        ("a,b\n1,5\n2,25\n", {"column": " B"}, [5, 25]),
        ("a,A\n1,5\n2,25\n", {"column": "A"}, [5, 25]),
        ("1, 5\n2, 25\n", {"column": "2"}, [5, 25]),
        ("day flow\n2024-01-01 1,5\n2024-01-02 2,5\n", {}, [1.5, 2.5]),
        ("2024-01-01 10:00,5\n2024-01-01 11:00,6\n", {}, [5, 6]),
        ("#t flow\n#s l/s\n0 5.5\n1 6.5\n", {"column": "flow"}, [5.5, 6.5]),
        ("# t flow\n0 5.5\n1 6.5\n", {"column": "flow"}, [5.5, 6.5]),
        ("time flow\n2024-01-01 10:00 5\n2024-01-01 11:00 6\n", {"column": "flow"}, [5, 6]),
        ("timestamp,flow\n9,5\n8,7\n7,6\n", {}, [6, 7, 5]),
        pytest.param("# remark\n" * 1500 + "v\n1\n", {}, [1], id="long comment"),
        ("year,flow\n1871,5\n1872,6\n", {}, [5, 6]),
        (",0\n0,5.5\n1,6.5\n", {}, [5.5, 6.5]),
        ("7\n8\n9\n", {"header": "yes"}, [8, 9]),
        ("7\n8\n9\n", {"skip_rows": 2}, [9]),
        ("load,5m\n0.5,\n0.7,\n", {}, [0.5, 0.7]),
        ("PM2.5\n8\n9\n", {}, [8, 9]),
        ("up\nTRUE\nfalse\n", {}, [1, 0]),
        ("a;v\nx;1.234\ny;2.5\n", {}, [1.234, 2.5]),
        ("a;v\nx;1.234\ny;2,5\n", {}, [1234, 2.5]),
        ("a;v\nx;1.234\ny;2.345\n", {"decimal": ","}, [1234, 2345]),
        ("v\n1.234\n2.345\n", {}, [1.234, 2.345]),
        ("name,v\n#1,5\nb,6\n#3,7\n", {}, [5, 6, 7]),
        ("name,v\ntotal,5\nb,6\ntotal,7\n", {}, [5, 6, 7]),
        ('v\n1\n""\nNA\n#N/A\n4\n', {"on_missing": "skip"}, [1, None, None, None, 4]),
        ("v\nNA\nNA\n", {"on_missing": "skip"}, [None, None]),
        ("NaN\n1\n", {"on_missing": "skip"}, [None, 1]),
        ("a,v\nx,1\ny\nz,oops\nw,4\n", {"on_bad": "skip"}, [1, None, None, 4]),
        ('a,v\nx,1\n"y,2\nz,3\n', {"on_bad": "skip"}, [1, None, 3]),
        ('{"v": 1}\n{}\n{"v": null}\n{"v": "4"}\n', {"on_missing": "skip"}, [1, None, None, 4]),
        ('{"v": 1.234}\n{"v": "1,5"}\n', {}, [1.234, 1.5]),
        ("Größe,b\n1,2\n".encode("cp1252"), {"column": "größe"}, [1]),
        ("Цена,b\n1,2\n".encode("cp1251"), {"column": "цена", "encoding": "cp1251"}, [1]),
    ],
)
def test_values(content, options, values):
    assert read(content, **options)[0] == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,4\n", r"1 'a', 2 'b'; choose one with --column"),
        ("1,5\n2,25\n", "--decimal ,"),
        ("a;v\nx;1.234\ny;2.345\n", "line 2, column 2 .* ambiguous: give --decimal"),
        ('a,v\nx,"1,234"\ny,"2,345"\n', "ambiguous"),
        ("v\n987\n1.234\n", "line 3.*ambiguous"),
        ("a;v\n" + "x;1\n" * 2000 + "y;1,234\n", "line 2002.*ambiguous"),
        ("a;v\n" + "x;1.5\n" * 2000 + "y;1,5\n", "line 2002.*decimal mark"),
        ("2024-01-01 1,5\n2024-01-02 2,5\n", "--delimiter"),
        ("date,v\n2024-01-01,1,5\n2024-01-02,2,5\n", "header has 2 cells"),
        ("a,v\nx,1.5\ny,1,234.5\nz,2\n", "line 3: the row has 3 cells"),
        ("a,v\nx,1\n\ny,\n", r"line 4, column 2 \('v'\): the value is missing; --on-missing skip"),
        ('a,v\n"x\ny",1\nz,1_000\nw,2\n', "line 4.*'1_000' is not a number"),
        ('a,v\nx,1\ny,"12"3\nz,2\n', "line 3: a quote"),
        ('a,v\nx,1\ny,"12\n', "line 3: a quote"),
        ("v\n1\n1e999\n", "line 3.*too large"),
        ("v\n1\n0x10\n2\n", "line 3"),
        ("v\n1\n1 2\n2\n", "line 3"),
        ("site,v\na,\nb,1\nc,2\n", "line 2.*missing"),
        ("12.5x\n1\n2\n", "line 1"),
        ("v\nabout 5\n1\n2\n", "line 2"),
        ("v\n#DIV/0!\n1\n2\n", "line 2"),
        ("2024-01-01,oops\n2024-01-02,1\n2024-01-03,2\n", "line 1"),
        ("date,v\n2024-01-01\n2024-01-02,1\n2024-01-03,2\n", "line 2"),
        ("date,v\nlater,1\n2024-01-02,1\n2024-01-03,2\nx,y\n", "line 5"),
        ("timestamp,v\n1,low\n2,high\n", "no column of values"),
        ("a,v\n1,5 kg\n2,6 kg\n", "1 'a', 2 'v'; choose"),
        ("a,b\nx,y\n", "no numbers"),
        ('{\n  "v": 1\n}\n', "JSON with no array"),
        ('{"v": 1}\n{"v": ' + "[" * 100_000 + "\n", "line 2: .*nested"),
        ("1\n2\n" + "3" * 3_000_000, "line 3: longer than the limit of 1,048,576 bytes"),
        ("1\n2\n" + "3" * 1_100_000 + "\n4\n", "line 3: longer than"),
        (b"PK\x03\x04....", "spreadsheet"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-8] + bytes(8), "damaged"),
        (CLEAN.encode("utf-16") + b"\x00\xdc\n\x00", "not valid utf-16"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals(content, message):
    with pytest.raises(ReadError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Report\n\n" + CLEAN, "passed over line 1 ('Report')"),
        (CLEAN + "Total,,1\n", "line 6, a summary row"),
        ("Wert\n1,5\n2,5\n", "read as one number"),
        ("v\n1\n\n2\n", "blank lines, such as line 3"),
        ("0\n" + "1.5\n" * 9, "--header yes"),
        ("month,v\nMärz 2024,1\n".encode("cp1252"), "Windows-1252"),
    ],
)
def test_a_judgement_is_reported(content, message, capsys):
    read(content)
    assert message in capsys.readouterr().err


def test_a_clean_file_needs_no_note(capsys):
    read(CLEAN)
    read("v\n1\n2\n\n\n")
    assert not capsys.readouterr().err


def test_times_are_carried_as_written():
    assert read("v,when\n1,01/02/2024\n2,01/03/2024\n")[1] == ["01/02/2024", "01/03/2024"]
    assert read("2024-01-01 10:00:00 5\n")[1] == ["2024-01-01 10:00:00"]
    assert read("id,v\n007,1\n008,2\n", time="id")[1] == ["007", "008"]
    assert read('{"t": 1.50, "v": 2}\n', time="t")[1] == ["1.50"]


def test_numbers_are_rounded_as_python_rounds_them():
    noise = random.Random(1)
    texts = [
        "0",
        "-0.0",
        "+5.",
        ".5",
        "1e-400",
        "4.9e-324",
        "1.7976931348623157e308",
        "0" * 30 + "1",
    ]
    for _ in range(20_000):
        texts.append(repr(noise.gauss(0, 10 ** noise.randint(-12, 22))))
        digits = str(noise.getrandbits(noise.randint(1, 70)))
        texts.append(f"{digits[:-3]}.{digits[-3:]}e{noise.randint(-30, 30)}")
        # The decimals nearest to a midpoint between two doubles are the hardest to round.
        midpoint = 2 * noise.randrange(2**52, 2**53) + 1
        texts.append(f"{midpoint * 10**21 >> noise.randint(61, 64)}e-21")
        texts.append(str(midpoint << noise.randint(0, 9)))
    values = read("\n".join(texts), limit=50_000, decimal=".")[0]
    assert [struct.pack("d", x) for x in values] == [struct.pack("d", float(t)) for t in texts]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_the_fast_path_agrees_with_the_general_one(delimiter, monkeypatch):
    noise = random.Random(delimiter)
    pieces = [*'1234567890.,-+e" \t#x\0', delimiter, "total", "//", "\n"]
    lines = [delimiter.join(["name", "v", "remark"]), *[delimiter.join(["a", "1.5", "b"])] * 1000]
    for _ in range(draws(1500, 4000)):
        line = list(delimiter.join(noise.choice([["a", "-12.5", "b"], ['"a"', '"3e2"', '""']])))
        for _ in range(noise.randint(0, 2)):
            at = noise.randrange(len(line))
            line[at : at + noise.randint(0, 1)] = noise.choice([*pieces, ""])
        lines.append("".join(line))
    fast = read("\n".join(lines), on_bad="skip", time="name")
    monkeypatch.setattr(row_parser.RowParser, "scan", lambda _, data, start, *__: start)
    assert fast == read("\n".join(lines), on_bad="skip", time="name")
    assert None in fast[0][1000:] and 300 in fast[0]


def test_damaged_files_give_values_or_a_message():
    noise = np.random.default_rng(2)
    originals = [c.encode() if isinstance(c, str) else c for c in SAME_AS_CLEAN.values()]
    refused = 0
    originals *= draws(4, 12)
    for original in originals:
        content = bytearray(original[: noise.integers(len(original) // 2, 2 * len(original))])
        for at in noise.integers(len(content), size=3):
            content[at] = noise.choice(list(b'\n\n",;\t #{1.\0\xff'))
        try:
            assert all(math.isfinite(value) for value in read(bytes(content))[0])
        except ReadError:
            refused += 1
    assert 0 < refused < len(originals)
