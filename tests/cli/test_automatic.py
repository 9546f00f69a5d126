"""The automatic model in the command."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

INPUTS = Path(__file__).parent.parent / "samples"


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)
    t = np.arange(1500)
    values = 100 + 6 * np.sin(t * np.pi / 12) + np.repeat([0, 4, 20], 500)
    values += np.random.default_rng(0).normal(size=1500)
    values[700] = 900
    times = pd.date_range("2025-01-01", periods=1500, freq="h")
    pd.DataFrame({"time": times, "load": values}).to_csv("load.csv", index=False)


def test_the_table_says_what_was_done(run):
    lines = run("segment load.csv").out.splitlines()
    assert "period 24 removed, 1 spike set aside" in lines[-2]
    assert lines[-1] == "spikes at 700"


def test_json_and_csv_put_new_fields_last(run):
    result = run("segment load.csv --format json").json
    assert (result["changes"], result["outliers"]) == ([500, 1000], [700])
    assert result["change_details"][1]["position_interval"] == [1000, 1000]
    named, automatic = (
        next(csv.reader(run(f"segment load.csv --format csv {k}").out.splitlines()))
        for k in ("-k 2", "")
    )
    assert automatic[: len(named)] == named
    assert {"slope", "variance", "outliers", "change_low"} <= set(automatic)


@pytest.mark.parametrize(
    ("flags", "changes", "period"),
    [
        ("-k auto", [500, 1000], 24),
        ("--period 1d", [500, 1000], 24),
        ("--period 48 --min-size 30 --no-trend --no-spread", [500, 1000], 48),
        ("--min-change 5%", [1000], 24),
        ("--min-change 5 --warmup 300", [1000], 24),
        ("--sensitivity 0.001 --period off", [], None),
        ("--spikes off --noise 1", [500, 700, 701, 1000], 24),
        ("--pruning border --max-candidates 50 --on-limit approximate", [500, 1000], 24),
    ],
)
def test_flags(run, flags, changes, period):
    result = run(f"segment load.csv --format json {flags}").json
    assert (result["changes"], result["model"]["period"]) == (changes, period)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("segment load.csv -k 2 --period 24", "--period is for the automatic model, and -k"),
        ("watch load.csv --penalty 5 --no-trend", "--no-trend is for the automatic model"),
        ("segment load.csv --period daily", "duration such as '1d'"),
        ("segment load.csv --min-change=-3", "--min-change must be from 0"),
        ("segment load.csv --min-change 1,2", "has 2 entries"),
    ],
)
def test_flags_that_make_no_sense(run, line, words):
    assert words in run(line).refusal(2)


def test_a_duration_needs_times(run):
    assert "needs times" in run("segment weekly.txt --period 1d").refusal()


def test_watch(run):
    events = run("watch load.csv --no-follow --show-open --period 1d").events
    found = [(event["event"], event["start"], event["outliers"]) for event in events]
    assert found == [("segment", 0, 0), ("segment", 500, 1), ("open", 1000, 0)]


def test_a_named_job_carries_on_with_its_model(run):
    expected = run("segment load.csv --rule auto --checkpoint c --format json").json
    assert run("segment load.csv --checkpoint c --format json").json == expected
    assert "named model" in run("segment load.csv --checkpoint c --period 24").refusal()


def test_notes_on_the_released_rule(run):
    assert "one short of the cap of 20" in run("segment spikes-hide-step.txt --rule auto").err
    assert "is far from 0" in run("segment variance-offset.txt --family variance").err
    assert not run("segment variance-offset.txt --family variance:9.7").err


def test_spikes_are_marked_in_the_plot(run):
    assert run("segment load.csv --plot out.svg").code == 0
    assert "<!-- spike -->" in Path("out.svg").read_text()
