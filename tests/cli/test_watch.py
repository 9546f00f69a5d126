"""`streamseg watch`."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from draws import draws

import streamseg

VALUES = np.random.default_rng(4).normal(np.repeat([0, 8, -3, 5, 0], 300)).round(3)
LINES = ["t,v\n", *(f"{t},{value}\n" for t, value in enumerate(VALUES))]
KEYED = ["t,site,v\n", *(f"{t},a,{v}\n{t},b,{1000 * v}\n" for t, v in enumerate(VALUES))]
SPANS = [(0, 300), (300, 600), (600, 900), (900, 1200)]


def spans(events, key=None):
    return [(event["start"], event["stop"]) for event in events if event.get("key") == key]


def append(lines):
    with open("x.csv", "a") as file:
        file.writelines(lines)


def test_settled_and_open_segments_are_the_optimum(run):
    append(LINES)
    events = run("watch x.csv --no-follow --penalty 30 --show-open").events
    engine = streamseg.PenalizedSegmenter(30)
    engine.extend(VALUES, labels=[str(t) for t in range(len(VALUES))])
    assert [event.pop("event") for event in events] == ["segment"] * 4 + ["open"]
    assert events == engine.segmentation().to_dict()["segments"]


def test_each_key_gets_a_penalty_for_its_own_scale(run):
    append(KEYED)
    events = run("watch x.csv --no-follow --key site").events
    assert spans(events, "a") == spans(events, "b") == SPANS


@pytest.mark.parametrize(("flags", "size"), [("--family gaussian", 10_000), ("", 100_000)])
def test_a_stuck_start_takes_bounded_memory_and_hides_no_change(run, flags, size):
    append(["0\n"] * 20_000)
    assert not run(f"watch x.csv --no-follow --checkpoint c {flags}").events
    assert Path("c").stat().st_size < size
    append(f"{value + 50}\n" for value in VALUES)
    events = run(f"watch x.csv --no-follow --checkpoint c {flags}").events
    assert [event["stop"] for event in events] == [20_000, 20_300, 20_600, 20_900, 21_200]


def test_input_shorter_than_the_warm_up(run):
    append(LINES[250:350])
    events = run("watch x.csv --no-follow --column 2 --show-open").events
    assert spans(events) == [(0, 51), (51, 100)]
    Path("x.csv").write_text("1\n2\n")
    assert "--penalty" in run("watch x.csv --no-follow").err


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("flags", ["", "--family gaussian", "--penalty 30", "--drift"])
def test_restarts_give_each_event_once(run, flags, keyed):
    command = f"watch x.csv --no-follow {flags} {'--key site' * keyed}"
    text = "".join(KEYED if keyed else LINES)
    events = []
    step = draws(3499, 1499)
    for start in range(0, len(text), step):
        append(text[start : start + step])
        events += run(f"{command} --checkpoint c").events
        assert run("inspect c").code == 0
    assert len(events) >= 4
    assert sorted(map(json.dumps, events)) == sorted(map(json.dumps, run(command).events))
    assert run("inspect c --format json").json["n"] == len(VALUES) * (1 + keyed)


def test_drift_alarms(run):
    append(LINES)
    events = run("watch x.csv --no-follow --drift").events
    assert [event["change_index"] for event in events] == [300, 600, 900, 1200]
    assert all(event["label"] == str(event["index"]) for event in events)
    rises = run("watch x.csv --no-follow --drift --direction up").events
    assert [event["change_index"] for event in rises] == [300, 900]
    assert "line 2" in run("watch x.csv --no-follow --drift --family poisson").refusal()


def test_drift_takes_a_period_a_least_change_and_a_spread(run):
    append(LINES)
    command = "watch x.csv --no-follow --drift"
    assert not run(f"{command} --min-change 1000").events
    assert len(run(f"{command} --period 10 --min-change 1 --autocorrelation auto").events) == 4
    (event, *_) = run(f"{command} --family mean_variance").events
    assert event["changed"] == "level" and event["variance_before"] > 0
    assert "a number of values" in run(f"{command} --period 1d").refusal(2)


def test_a_drift_job_keeps_its_fixed_correlation(run):
    append(LINES)
    command = "watch x.csv --no-follow --drift --checkpoint c"
    assert run(f"{command} --autocorrelation 0").events
    assert "leave out --autocorrelation" in run(f"{command} --autocorrelation auto").refusal()
    assert not run(command).events
    assert streamseg.load("c").autocorrelation == 0


@pytest.mark.parametrize(
    "flags", ["--drift --penalty 3", "--direction up", "--penalty 3 --warmup 50"]
)
def test_flags_that_do_not_go_together(run, flags):
    assert flags.split()[0] in run(f"watch x.csv {flags}").refusal(2)


def test_events_before_a_bad_row_are_printed(run):
    append([*LINES[:500], "500,oops\n"])
    outcome = run("watch x.csv --no-follow --penalty 30")
    assert "line 501" in outcome.refusal()
    assert json.loads(outcome.out)["stop"] == 300


def test_a_growing_file_is_followed_and_a_kill_loses_nothing(run, spawn):
    append([*LINES[:500], LINES[500][:-3]])
    child = spawn("watch x.csv --checkpoint c")
    events = [json.loads(child.stdout.readline())]
    append([LINES[500][-3:], *LINES[501:800]])
    events.append(json.loads(child.stdout.readline()))
    child.kill()
    child.wait()
    append(LINES[800:])
    events += run("watch x.csv --checkpoint c --no-follow").events
    distinct = list({event["start"]: event for event in events}.values())
    assert distinct == run("watch x.csv --no-follow").events


def test_a_pipe_is_continued_after_a_signal(spawn):
    child = spawn("watch - --penalty 30 --checkpoint c")
    child.stdin.write("".join(LINES[:400]).encode())
    child.stdin.flush()
    events = [json.loads(child.stdout.readline())]
    child.send_signal(signal.SIGTERM)
    assert child.wait() == 128 + signal.SIGTERM
    rest = "".join([LINES[0], *LINES[streamseg.load("c").n + 1 :]]).encode()
    out = spawn("watch - --penalty 30 --checkpoint c").communicate(rest)[0]
    assert spans(events + [json.loads(line) for line in out.splitlines()]) == SPANS
