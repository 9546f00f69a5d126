"""`streamseg segment`: flags, output and manners."""

import csv
import errno
import gzip
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import streamseg
from streamseg import families

COUNTS = np.random.default_rng(0).poisson(np.repeat([3, 30, 10], 60)).astype(float)


@pytest.fixture(autouse=True)
def counts_file(in_scratch_folder):
    days = np.datetime64("2024-01-01") + np.arange(len(COUNTS))
    rows = "".join(f"{day},{count:g}\n" for day, count in zip(days, COUNTS, strict=True))
    Path("x.csv").write_text("day,count\n" + rows)


def test_the_known_changes_of_real_series(run, data_dir):
    marotta = run("segment -k 11 --format json", data_dir / "TEK17.txt").json
    assert marotta["changes"] == [161, 372, 1151, 1390, 2165, 2330, 3150, 3404, 4160, 4433]
    table = run("segment -k 3", data_dir / "dutch_power_demand.txt").out
    assert [line.split()[0] for line in table.splitlines()[2:]] == ["0", "8232", "22015"]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("-k auto", {}),
        ("-k 4", {"k": 4}),
        ("-k 2 --max-segments 5 --pruning none", {"k": 2}),
        ("--rule bic", {"k": "bic"}),
        ("-k auto --rule mdl --max-segments 2", {"k": "mdl", "max_segments": 2}),
        ("--penalty 300", {"penalty": 300}),
        ("--penalty 1 --max-segments 4", {"penalty": 1, "max_segments": 4}),
        ("-k 5 --min-size 30", {"k": 5, "min_size": 30}),
        ("--family poisson", {"family": "poisson"}),
        ("--family variance:10", {"family": families.Variance(10)}),
        ("--family binomial:100", {"family": families.Binomial(100)}),
        ("--family negative-binomial:2.5", {"family": families.NegativeBinomial(2.5)}),
        ("--family gamma:3", {"family": families.Gamma(3)}),
    ],
)
def test_flags_give_the_library_result(run, flags, options):
    found = run(f"segment x.csv --format json {flags}").json
    expected = streamseg.segment(COUNTS, **options).to_dict()
    for name in ("n", "changes", "family", "cap_reached"):
        assert found[name] == expected[name]
    assert found["cost"] == pytest.approx(expected["cost"])


def test_a_penalty_alone_has_no_cap(run):
    assert len(run("segment x.csv --penalty 1 --format json").json["changes"]) > 50
    assert "cap of 2 segments was reached" in run("segment x.csv --max-segments 2").err


def test_weights(run):
    Path("w.csv").write_text("v,w\n1,1\n3,3\n9,\n7,-1\n")
    command = "segment w.csv -k 1 --weight w --format json"
    assert "line 4, column 2 ('w')" in run(command).refusal()
    assert "line 5: weight -1.0 must be positive" in run(f"{command} --on-missing skip").refusal()
    result = run(f"{command} --on-bad skip").json
    assert (result["segments"][0]["mean"], result["n"], result["skipped"]) == (2.5, 4, 2)


def test_a_value_outside_the_family_is_traced_to_its_line(run):
    Path("x.txt").write_text("# counts\n" + "1\n" * 700 + "-1\n2.5\n" + "9\n" * 700)
    command = "segment x.txt -k 2 --family poisson --format json"
    assert "line 702: value -1.0 is outside the poisson" in run(command).refusal()
    outcome = run(f"{command} --on-bad skip")
    assert outcome.json["changes"] == [702]
    assert "line 703" in outcome.err and "skipped 2 rows" in outcome.err


def test_the_candidate_limit_and_the_approximate_mode(run):
    np.savetxt("ramp.txt", np.arange(2000))
    command = "segment ramp.txt -k 3 --max-candidates 50 --format json"
    assert "--on-limit approximate" in run(command).refusal()
    outcome = run(f"{command} --on-limit approximate")
    assert not outcome.json["exact"] and "may not be optimal" in outcome.err


def test_the_table(run):
    lines = run("segment x.csv --family poisson").out.splitlines()
    assert lines[0].startswith("3 segments in 180 values of 'count', poisson")
    assert lines[1].split() == ["start", "stop", "label", "mean", "cost", "rate", "change", "gain"]
    assert lines[3].split()[:3] == ["60", "120", "2024-03-01"]


LABELS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-5", "\x1b[31mred\x07", "a\x9bb\u202e", "a\nb"]


@pytest.mark.parametrize("form", ["table", "json", "csv"])
def test_text_from_the_input_is_harmless(run, form):
    rows = "".join(f'"{label}",{10 * row}\n' for row, label in enumerate(LABELS))
    Path("x.csv").write_text("t,v\x1b\n" + rows, encoding="utf-8")
    outcome = run(f"segment x.csv --time t -k {len(LABELS)} --format {form}")
    assert all(line.isprintable() for line in outcome.out.split("\n"))
    if form == "json":
        assert [segment["label"] for segment in outcome.json["segments"]] == LABELS
    if form == "csv":
        labels = [row["label"] for row in csv.DictReader(io.StringIO(outcome.out))]
        assert labels[:5] == ["'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "-5"]


def test_messages_are_harmless(run):
    Path("x.csv").write_text("v\n1\n\x1b]0;title\x07\n2\n")
    assert "\\x1b]0;title\\x07" in run("segment x.csv").refusal()


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "required"),
        ("segment x.csv -k 0", 2, "whole number from 1, or auto"),
        ("segment x.csv -k 5000", 2, "1,000"),
        ("segment x.csv -k 3 --max-segments 2", 2, "more than --max-segments"),
        ("segment x.csv -k 3 --penalty 2", 2, "--penalty chooses K"),
        ("segment x.csv -k 3 --rule bic", 2, "--rule is for -k auto"),
        ("segment x.csv --penalty nan", 2, "not a number"),
        ("segment x.csv --family cauchy", 2, "poisson"),
        ("segment x.csv --family gamma", 2, "gamma:NUMBER"),
        ("segment x.csv --family gamma:-1", 2, "shape"),
        ("segment x.csv --family poisson:1", 2, "no parameter"),
        ("segment x.csv --encoding base64", 2, "text encoding"),
        ("segment x.csv --checkpoint-every 5", 2, "needs --checkpoint"),
        ("segment x.csv --plot x.csv", 2, ".png"),
        ("segment x.csv --plot absent/x.png", 1, "existing folder"),
        ("segment x.csv --column flow", 1, "1 'day', 2 'count'"),
        ("segment x.csv -k 200", 1, "too few points"),
        ("segment absent.csv", 1, f"absent.csv: {os.strerror(errno.ENOENT)}"),
        ("segment .", 1, os.strerror(errno.EISDIR)),
    ],
)
def test_user_errors(run, line, code, message):
    assert message in run(line).refusal(code)


@pytest.mark.parametrize("command", ["", "segment", "watch", "inspect"])
def test_help_has_examples(run, command):
    outcome = run(f"{command} --help")
    assert outcome.code == 0 and "examples:" in outcome.out


def test_help_imports_nothing_heavy():
    script = "import sys, streamseg.cli; streamseg.cli.main(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"river", "pandas", "matplotlib", "pyarrow", "tqdm", "filelock"} & set(loaded)


def test_gzip_on_standard_input(run, spawn):
    child = spawn("segment - --format json")
    out, err = child.communicate(gzip.compress(Path("x.csv").read_bytes()))
    assert (json.loads(out), err) == (run("segment x.csv --format json").json, b"")


def test_a_closed_pipe_is_quiet(spawn):
    reading, writing = os.pipe()
    os.close(reading)
    child = spawn("segment x.csv", stdout=writing)
    os.close(writing)
    assert (child.communicate()[1], child.returncode) == (b"", 141)


def test_progress_is_drawn_on_a_terminal_only(run, monkeypatch):
    monkeypatch.setattr("streamseg.cli._terminal._PROGRESS_DELAY_SECONDS", 0)
    assert not run("segment x.csv").err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "B/s" in run("segment x.csv").err
    assert not run("segment x.csv --no-progress").err


def test_a_resumed_plot_shows_all_the_data(run):
    whole = Path("x.csv").read_text()
    assert run("segment x.csv --plot whole.png").code == 0
    Path("x.csv").write_text(whole[: whole.index("2024-03")])
    assert run("segment x.csv --plot resumed.png --checkpoint c").code == 0
    Path("x.csv").write_text(whole)
    assert run("segment x.csv --plot resumed.png --checkpoint c").code == 0
    assert Path("resumed.png").read_bytes() == Path("whole.png").read_bytes()


KEYED = "site,v\n" + "a,1\nb,5\n" * 3 + "a,9\nb,5\n" * 2 + "b,0\nc,4\n"


def test_each_key_is_segmented_on_its_own(run):
    Path("k.csv").write_text(KEYED)
    outcome = run("segment k.csv --key site -k 2 --format json")
    a, b, c = outcome.json["keys"]
    assert (a["key"], a["changes"], b["key"], b["changes"]) == ("a", [3], "b", [5])
    assert "too few points" in c["error"] and "key 'c'" in outcome.err
    table = csv.DictReader(io.StringIO(run("segment k.csv --key 1 -k 2 --format csv").out))
    assert [row["key"] + row["start"] for row in table] == ["a0", "a3", "b0", "b5"]


def test_bad_rows_under_keys(run):
    Path("k.csv").write_text(KEYED + ",3\na,-1\nb\n")
    command = "segment k.csv --key site -k 1 --family poisson --format json"
    assert "line 13: one key too many" in run(f"{command} --max-keys 2").refusal().replace(
        ", key 'c'", ""
    )
    assert "line 14: the key is missing" in run(command).refusal()
    assert "line 15, key 'a'" in run(f"{command} --on-missing skip").refusal()
    outcome = run(f"{command} --on-bad skip")
    assert [(key["n"], key["skipped"]) for key in outcome.json["keys"]] == [(6, 1), (6, 0), (1, 0)]
    assert "skipped 3 rows" in outcome.err
