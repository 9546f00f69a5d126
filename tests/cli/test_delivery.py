"""`streamseg watch` loses no row and no event when it is stopped, killed or out of disk."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from draws import draws

import streamseg
from streamseg.cli import _checkpoints, _job, _watch

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes and limits")
STEPS = "t,v\n" + "".join(f"{t},{t // 10 % 2 * 9}\n" for t in range(3000))
WATCH = "watch x.csv --no-follow --penalty 5"


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def disk_of(size):
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@posix
@pytest.mark.parametrize(
    ("earlier", "full"),
    [("", b"c.unsaved"), ("-" * 99_999 + "\n", b"events")],
    ids=["journal", "output"],
)
def test_a_full_disk_leaves_each_event_in_the_output_once(run, spawn, earlier, full):
    Path("x.csv").write_text(STEPS)
    Path("events").write_text(earlier)
    command = f"{WATCH} --checkpoint c --output events"
    for size in (2500, 9001, 20_002) if earlier else [2500]:
        child = spawn(command, preexec_fn=disk_of(len(earlier) + size))
        assert full + b": File too large" in child.communicate()[1]
    assert not run(command).events
    assert Path("events").read_text() == earlier + run(WATCH).out


@posix
def test_appending_to_standard_output_starts_on_a_new_line(run, spawn):
    Path("x.csv").write_text(STEPS)
    for limit in (disk_of(9001), None):
        with open("events", "a") as file:
            spawn(f"{WATCH} --checkpoint c", stdout=file, preexec_fn=limit).wait()
    assert set(Path("events").read_text().splitlines()) > set(run(WATCH).out.splitlines())


def test_the_output_is_cut_back_only_if_it_is_the_same_file(run):
    Path("x.csv").write_text(STEPS)
    command = f"{WATCH} --checkpoint c --show-open --output"
    run(f"{command} events")
    once = Path("events").read_text()
    run(f"{command} events")
    assert Path("events").read_text() == once == run(f"{WATCH} --show-open").out
    Path("other").write_text(STEPS * 9)
    assert "does not hold the events" in run(f"{command} other").refusal()
    assert Path("other").read_text() == STEPS * 9
    assert "only the events from here on" in run(f"{command} new").err
    assert "must not be the input" in run(f"{command} x.csv").refusal(2)


@pytest.mark.parametrize("flags", ["", "--show-open"])
@pytest.mark.parametrize("other", ["--checkpoint d", ""])
def test_a_restart_never_cuts_the_events_of_another_job(run, flags, other):
    Path("x.csv").write_text(STEPS)
    command = f"{WATCH} {flags} --output events"
    run(f"{command} --checkpoint c")
    run(f"{command} {other}")
    both = Path("events").read_text()
    assert "that this job did not write" in run(f"{command} --checkpoint c").refusal()
    assert Path("events").read_text() == both
    assert run(f"{command}2 --checkpoint c").code == 0


def test_two_jobs_cannot_write_to_one_output_at_once(run, spawn):
    Path("x.csv").write_text(STEPS)
    spawn("watch x.csv --penalty 5 --checkpoint c --output events")
    wait_until(Path("c").exists)
    assert "another process" in run(f"{WATCH} --checkpoint d --output events").refusal()


def test_what_follows_the_events_of_an_earlier_release_is_set_aside(run):
    Path("x.csv").write_text(STEPS)
    command = f"{WATCH} --checkpoint c --output events"
    run(command)
    engine, saved = streamseg.load("c"), Path("events").read_text()
    del engine.metadata["streamseg.cli"]["output"]["journaled"]
    engine.save("c")
    Path("events").write_text(saved + "whose?\n")
    assert "c.cut" in run(command).err
    assert (Path("events").read_text(), Path("c.cut").read_text()) == (saved, "whose?\n")


def test_a_job_that_took_no_row_binds_no_flags(run):
    Path("x.csv").write_text(STEPS)
    assert run(f"{WATCH} --checkpoint c --output events --column absent").code == 1
    assert run("inspect c").code == 0
    assert run(f"{WATCH} --checkpoint c --output events").code == 0
    assert Path("events").read_text() == run(WATCH).out


@posix
@pytest.mark.parametrize(
    ("stop", "last"), [(signal.SIGTERM, [1005.341, 7]), (signal.SIGKILL, [7])], ids=str
)
def test_a_line_cut_by_a_stop_on_a_named_pipe(spawn, stop, last):
    os.mkfifo("pipe")
    command = "watch pipe --penalty 1 --checkpoint c --show-open"
    with open("pipe", "r+b", buffering=0) as pipe:
        child = spawn(command)
        pipe.write(b"0\n0\n0\n9\n9\n9\n1005.")
        wait_until(Path("c").exists)
        child.send_signal(stop)
        child.wait()
        child = spawn(command)
        pipe.write(b"341\n7\n")
        assert b"continuing" in child.stderr.readline()
    events = [json.loads(line) for line in child.communicate()[0].splitlines()]
    assert [event["mean"] for event in events] == [9, *last]


@pytest.mark.parametrize("flags", ["", "--family gaussian", "--penalty 30", "--drift"])
def test_a_stop_leaves_the_rest_of_a_batch_for_the_next_run(run, monkeypatch, flags):
    values = np.random.default_rng(0).normal(np.repeat([0, 8, 0], 250), size=(5, 750)).T
    lines = (f"{t},k{k},{v:.3f}\n" for t, row in enumerate(values) for k, v in enumerate(row))
    Path("x.csv").write_text("t,k,v\n" + "".join(lines))
    command = f"watch x.csv --no-follow --key k {flags}"
    emit = _watch._Watcher._emit

    def emit_and_stop(*arguments):
        emit(*arguments)
        if signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
            signal.raise_signal(signal.SIGTERM)

    stops = 0
    with monkeypatch.context() as patch:
        patch.setattr(_watch._Watcher, "_emit", emit_and_stop)
        while run(f"{command} --checkpoint c --output events").code == 128 + signal.SIGTERM:
            stops += 1
    assert stops >= 5
    assert sorted(Path("events").read_text().splitlines()) == sorted(run(command).out.splitlines())
    assert {engine.n for engine in streamseg.load("c").values()} == {750}


def test_slow_saves_are_not_repeated_for_every_event(run, monkeypatch):
    Path("x.csv").write_text("t,v\n" + "".join(f"{t},{t // 100 % 2 * 9}\n" for t in range(20_000)))
    save = _checkpoints.Checkpoint.save

    def saves_that_take(seconds):
        saves = []
        # On this clock, nothing but a save takes time.
        monkeypatch.setattr(_job, "time", SimpleNamespace(monotonic=lambda: seconds * len(saves)))
        monkeypatch.setattr(_checkpoints.Checkpoint, "save", lambda *it: saves.append(save(*it)))
        assert len(run(f"{WATCH} --checkpoint c{seconds}").events) == 199
        return len(saves)

    assert saves_that_take(0.25) == 2  # for the first event, and at the end
    assert saves_that_take(0) >= 6


@posix
@pytest.mark.parametrize("flags", [[], ["--penalty", "30"], ["--changes"]], ids=" ".join)
def test_the_short_soak(flags):
    script = Path(__file__).parents[2] / "benchmarks" / "soak.py"
    command = [sys.executable, script, "--kills", str(draws(3, 8)), *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "the same" in done.stdout


def write_keys_that_change_at_different_rows():
    rows = np.arange(600)[:, None]
    values = np.random.default_rng(0).normal(8 * (rows > [420, 300, 360]) + 8 * (rows > 480))
    values[:100, 1] += 8  # in the warm-up
    values[199:, 0] += 8
    lines = (f"{t},k{k},{v:.3f}\n" for t, row in enumerate(values) for k, v in enumerate(row))
    Path("x.csv").write_text("t,k,v\n" + "".join(lines))
    return "watch x.csv --no-follow --key k --changes"


def test_changes_come_in_the_order_of_their_rows_whatever_the_batches(run):
    command = write_keys_that_change_at_different_rows()
    events = run(command).events
    rows = [(max(event["told_position"], 200), event["key"]) for event in events]
    assert len(rows) >= 9 and rows == sorted(rows)
    for every in (50, 599, 700):
        assert run(f"{command} --checkpoint c{every} --checkpoint-every {every}").events == events


def test_a_stop_between_keys_leaves_the_order_of_changes_as_it_was(run, monkeypatch):
    command, tell, stops = (
        write_keys_that_change_at_different_rows(),
        _watch._ChangeWatcher._tell,
        0,
    )

    def tell_and_stop(*arguments):
        tell(*arguments)
        if signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
            signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(_watch._ChangeWatcher, "_tell", tell_and_stop)
        while run(f"{command} --checkpoint c --output events").code == 128 + signal.SIGTERM:
            stops += 1
    assert stops >= 5
    assert Path("events").read_text() == run(command).out


@pytest.mark.parametrize("flag", ["--checkpoint", "--output"])
def test_a_file_system_without_locks_is_refused(run, monkeypatch, flag):
    def missing(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    Path("x.csv").write_text(STEPS)
    monkeypatch.setattr("fcntl.flock", missing)
    assert f"{flag} f is on a file system that cannot lock" in run(f"{WATCH} {flag} f").refusal()
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    assert run(f"{WATCH} {flag} f").code == 0
