"""Empty cells, and the words that exports write for them."""

from pathlib import Path

import pytest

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
