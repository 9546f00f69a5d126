"""--checkpoint and `streamseg inspect`."""

import gzip
import os
import random
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from draws import draws

import streamseg
from streamseg._reading.text.row_parser import RowParser

PLAIN = "segment x.csv -k 4 --format json"
RESUMING = f"{PLAIN} --checkpoint c"


def series(count):
    noise = np.random.default_rng(1)
    values = noise.normal(noise.integers(0, 9, 12).repeat(count // 12)).round(4)
    return "t,site,v\n" + "".join(f"{t},s{t % 3},{v}\n" for t, v in enumerate(values.tolist()))


def wait_for_a_new_save(child):
    def stamp():
        return os.path.exists("c") and os.stat("c").st_mtime_ns

    before = stamp()
    while stamp() == before and child.poll() is None:
        time.sleep(0.001)


def test_many_kills_end_with_the_uninterrupted_output(run, spawn):
    Path("x.csv").write_text(series(draws(120_000, 240_000)))
    noise = random.Random(3)
    reached = []
    for _ in range(draws(4, 20)):
        # Saves come so often that many of the kills land inside one.
        child = spawn(f"{RESUMING} --checkpoint-every {noise.randint(10, 60)}")
        wait_for_a_new_save(child)
        time.sleep(noise.uniform(0, 0.03))
        child.kill()
        assert child.wait() == -signal.SIGKILL
        reached.append(streamseg.load("c").n)
    assert reached == sorted(set(reached))
    assert spawn(RESUMING).communicate()[0].decode() == run(PLAIN).out
    assert set(os.listdir()) <= {"x.csv", "c", "c.lock"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_a_second_process_is_refused(run, spawn, number):
    text = series(120_000)
    Path("x.csv").write_text(text)
    child = spawn("segment - -k 4 --checkpoint c --checkpoint-every 1000000")
    # This is more than a pipe holds, so when it is written the child is at work.
    child.stdin.write(text[: len(text) // 2].encode())
    child.stdin.flush()
    assert "another process" in run(RESUMING).refusal()
    child.send_signal(number)
    assert child.wait() == 128 + number
    assert number.name in child.stderr.read().decode()
    assert streamseg.load("c").n > 0
    assert run(RESUMING).out == run(PLAIN).out


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (series(120).encode(), ""),
        (series(120).encode(), "--key site"),
        (("Title\n" + series(120)).replace("\n", "\r\n").encode("utf-16"), "--skip-rows 1"),
        (series(120).replace("s1", '"s\n1"').encode(), ""),
    ],
)
def test_a_file_may_grow_from_any_byte(run, content, flags):
    for length in [*range(0, 60, 3), *range(60, len(content), 97), len(content)]:
        Path("x.csv").write_bytes(content[:length])
        outcome = run(f"{RESUMING} --column v {flags}")
        assert outcome.code == 0 or length < 400, outcome.err
    assert outcome.out == run(f"{PLAIN} --column v {flags}").out


def test_a_half_written_line_counts_only_for_now(run):
    command = "segment x.txt -k 1 --format json --checkpoint c"
    for last, mean in [("1", 1), ("1e", 1), ("1e1", 2.8), ("1e10\n", 2_000_000_000.8)]:
        Path("x.txt").write_text("1\n1\n1\n1\n" + last)
        outcome = run(command)
        assert outcome.json["segments"][0]["mean"] == pytest.approx(mean)
        assert ("last line" in outcome.err) != last.endswith("\n")


def test_the_consumed_part_is_not_parsed_again(run, monkeypatch):
    text = series(1200)
    Path("x.csv").write_bytes(gzip.compress(text.encode()))
    run(RESUMING)
    Path("x.csv").write_bytes(gzip.compress(f"{text}1200,s0,99\n".encode()))
    scanned, scan = [], RowParser.scan

    def watched(self, data, start, stop, *rest):
        scanned.append(data[start:stop])
        return scan(self, data, start, stop, *rest)

    monkeypatch.setattr(RowParser, "scan", watched)
    assert run(RESUMING).json["changes"][-1] == 1200
    assert scanned == [b"1200,s0,99\n"]


def test_refusals_leave_the_checkpoint_alone(run):
    text = series(1200)
    Path("x.csv").write_text(text)
    expected, saved = run(RESUMING).out, Path("c").read_bytes()
    assert "--max-segments 4; now" in run(f"{RESUMING} -k 5").refusal()
    assert "--min-size 1; now --min-size 2" in run(f"{RESUMING} --min-size 2").refusal()
    assert "no --key" in run(f"{RESUMING} --key site").refusal()
    assert "decimal mark" in run(f"{RESUMING} --decimal ,").refusal()
    assert "streamseg segment" in run("watch x.csv --no-follow --checkpoint c").refusal()
    Path("x.csv").write_text(text[:-100])
    assert "is shorter than the 1,201 lines" in run(RESUMING).refusal()
    Path("x.csv").write_text(text.replace("600,s0", "600,s1"))
    assert "has changed" in run(RESUMING).refusal()
    Path("x.csv").write_text(text)
    assert (run(RESUMING).out, Path("c").read_bytes()) == (expected, saved)


def test_other_files_are_not_overwritten(run):
    Path("x.csv").write_text(series(12))
    assert "x.csv" in run(f"{PLAIN} --checkpoint x.csv").refusal()
    assert Path("x.csv").read_text() == series(12)
    streamseg.Segmenter(4).save("c")
    assert "not written by this command" in run(RESUMING).refusal()
    assert "existing folder" in run(f"{PLAIN} --checkpoint absent/c").refusal()


def test_a_job_stopped_by_a_bad_row_can_go_on(run):
    Path("x.csv").write_text(series(1200).replace("\n900,s0,", "\n900,s0,x"))
    assert "line 902" in run(RESUMING).refusal()
    assert streamseg.load("c").n == 900
    assert run(f"{RESUMING} --on-bad skip").out == run(f"{PLAIN} --on-bad skip").out
    assert "different options" in run(RESUMING).refusal()


def test_a_job_stopped_by_the_candidate_limit_can_go_on(run):
    np.savetxt("x.csv", np.arange(1000))
    assert (
        "--max-candidates" in run(f"{RESUMING} --max-candidates 99 --checkpoint-every 50").refusal()
    )
    assert streamseg.load("c").n > 0
    assert run(f"{RESUMING} --max-candidates 2000").out == run(PLAIN).out


@pytest.mark.parametrize("flags", ["", "-k 3", "--penalty 50", "--key site -k 2"])
def test_inspect_shows_what_the_job_printed(run, flags):
    Path("x.csv").write_text(series(1200))
    for form in ("table", "csv"):
        printed = run(f"segment x.csv --checkpoint c --format {form} {flags}").out
        assert run(f"inspect c --format {form}").out.endswith(printed.split("\n", 1)[1])
    result = run(f"segment x.csv --checkpoint c --format json {flags}").json
    shown = run("inspect c --format json").json
    assert shown.items() >= result.items()
    assert (shown["lines_read"], shown["settings"]["family"]) == (1201, "gaussian")


def test_inspect_a_library_checkpoint(run):
    engine = streamseg.Segmenter(3, streamseg.families.Gamma(2))
    engine.save("c")
    assert "too few points" in run("inspect c").err
    engine.extend([1, 1, 9, 9, 4], labels=[b"\x1b", None, (1, 2), 3, 4])
    engine.save("c", metadata={"offset": b"\x1b", 3: float("nan")})
    assert "gamma:2" in run("inspect c").out
    assert run("inspect c --format json").json["changes"] == [2, 4]
    assert run("inspect c -k 2 --format json").json["changes"] == [2]
    assert "at most 3" in run("inspect c -k 4").refusal()
    Path("c").write_bytes(Path("c").read_bytes()[:-5])
    assert "truncated" in run("inspect c").refusal()
