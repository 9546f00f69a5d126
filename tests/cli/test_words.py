"""Columns of words, and the models of shares, covariances and regressions, in the command."""

import json
from pathlib import Path

import pandas as pd
import pytest

SAMPLES = Path(__file__).parent.parent / "samples"
STATUS = SAMPLES / "status-codes.csv"
WORDS = STATUS.read_text().split()[1:]
TIMES = pd.date_range("2025-03-01", periods=600, freq="min")
TOLD = "'failed' rose from 1.3% to 30%, and 'ok' fell from 79% to 55%"


def write(name, lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines))
    return name


@pytest.mark.parametrize("flags", ["", "-k 2", "--penalty 40", "--family categorical"])
def test_segment_says_which_share_rose(run, flags):
    assert f"at 373, {TOLD}" in run(f"segment {flags}", STATUS).out


def test_watch_says_so_too(run):
    (event,) = run("watch --no-follow", STATUS).events
    assert event["stop"] == 373 and "'failed' rose from 1.3% to" in event["ended_by"]["text"]
    assert event["ended_by"]["rose"] == {
        "category": "failed",
        "from": event["parameters"]["shares"]["failed"],
        "to": pytest.approx(0.3, abs=0.05),
    }


@pytest.mark.parametrize(
    "lines",
    [
        WORDS,
        ["time,status", *map("{},{}".format, TIMES, WORDS)],
        ["time,status", *map("{},{}".format, TIMES[::-1], WORDS[::-1])],
        ["epoch;status", *(f"{1748736000 + 60 * n};{word}" for n, word in enumerate(WORDS))],
        ["id,host,status", *(f"{n},web,{word}" for n, word in enumerate(WORDS))],
        [json.dumps({"at": str(at), "status": w}) for at, w in zip(TIMES, WORDS, strict=True)],
        ["status", *("NA" if n % 50 == 7 else word for n, word in enumerate(WORDS))],
    ],
    ids=["bare", "timed", "newest first", "epoch", "id", "json", "gaps"],
)
def test_the_words_are_found_without_flags(run, lines):
    assert run("segment --format json", write("log", lines)).json["changes"] == [373]


def test_parquet(run):
    pd.DataFrame({"at": TIMES, "status": pd.Categorical(WORDS)}).to_parquet("log.parquet")
    assert f"at 373 (2025-03-01 06:13:00), {TOLD}" in run("segment log.parquet").out


def test_numbers_come_first_unless_the_words_are_named(run):
    write("log", ["status,ms", *(f"{word},{n % 7}.5" for n, word in enumerate(WORDS))])
    assert run("segment log --format json").json["input"]["columns"] == ["ms"]
    assert TOLD in run("segment log --column status").out
    assert TOLD in run("segment log --family categorical").out


def test_numeric_codes_are_categories_on_request(run):
    codes = {"ok": 200, "redirect": 302, "denied": 403, "failed": "timeout"}
    write("log", ["code", *map(codes.get, WORDS)])
    assert (
        "'timeout' rose from 1.3% to 30%, and '200' fell"
        in run("segment log --family categorical").out
    )


@pytest.mark.parametrize("stray", [[20], [20, 21, 22], range(10, 50)])
def test_numbers_with_stray_words_are_still_refused(run, stray):
    write("log", ["ms", *("timeout" if n in stray else f"{n % 7}.5" for n in range(60))])
    assert "'timeout' is not a number" in run("segment log").refusal()


def test_a_number_after_words_is_refused(run):
    write("log", ["status", *WORDS * 2, "3.5"])
    assert "line 1202, column 1 ('status'): '3.5' is a number" in run("segment log").refusal()


def test_flags_for_numbers_are_refused(run):
    assert "--period is for numbers" in run("segment --period 7", STATUS).refusal(2)
    assert "no numbers" in run("segment --family poisson", STATUS).refusal()


@pytest.mark.parametrize("command", ["segment", "watch --no-follow --output events"])
@pytest.mark.parametrize("flags", ["", "--key host", "--family categorical", "--penalty 40"])
def test_restarts_change_nothing(run, command, flags):
    words = [*WORDS, *["down"] * 100, *WORDS[:300]]
    lines = [
        "host,status",
        *(f"{host},{word}" for word in words for host in "ab"[: 1 + ("key" in flags)]),
    ]
    outputs = []
    for stops in ([len(lines)], [40, 300, 777, len(lines)]):
        for name in ("job", "events"):
            Path(name).unlink(missing_ok=True)
        for stop in stops:
            done = run(f"{command} {flags} --checkpoint job", write("log", lines[:stop]))
            assert done.code == 0, done.err
        told = Path("events").read_text() if "watch" in command else done.out
        outputs.append(told.splitlines())
        assert "'failed' rose" in told and "'down' rose" in told
        assert run("inspect job").code == 0
    if "watch" in command:  # a share is told as it was when the event was written
        outputs = [sorted((e.get("key"), e["stop"]) for e in map(json.loads, o)) for o in outputs]
    assert outputs[0] == outputs[1]


def test_a_pipe_of_words(spawn):
    out, err = spawn("watch -").communicate(STATUS.read_bytes())
    assert json.loads(out)["ended_by"]["text"] == TOLD, err


@pytest.mark.parametrize(
    ("name", "flags", "place", "field", "values"),
    [
        ("correlation", "--all-columns --family covariance", 300, "correlation_a_b", [0.8, 0]),
        (
            "coefficient",
            "--column heating --column outside --family regression",
            250,
            "coefficient_outside",
            [-2, -2.8],
        ),
    ],
)
def test_joint_models(run, name, flags, place, field, values):
    line = f"segment {flags} --format csv --plot out.png --checkpoint job"
    first = run(line, SAMPLES / f"{name}.csv")
    rows = pd.read_csv(write("out.csv", [first.out]))
    assert list(rows.start) == pytest.approx([0, place], abs=3)
    assert list(rows[field]) == pytest.approx(values, abs=0.06)
    assert run(line, SAMPLES / f"{name}.csv").out == first.out


def test_model_flags_are_checked(run):
    assert "needs several --column" in run("segment x --family regression").refusal(2)
    assert "give this family its order" in run("segment x --family autoregressive").refusal(2)
    assert "takes one --column" in run("segment x --family categorical --all-columns").refusal(2)
