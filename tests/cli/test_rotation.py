"""`streamseg watch` on a log that is rotated or overwritten, while it runs and between runs."""

import gzip
import itertools
import os
import shutil
import sys
import time
import zlib
from contextlib import ExitStack
from pathlib import Path

import pytest

import streamseg
from streamseg._reading import ReadError, ReadOptions, open_reader
from streamseg.cli._job import Job

LOG = Path("x.csv")
HEADER = "t,v\n"
TICKS = itertools.count(time.time_ns(), 10**9)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: None)


def stamp(path):
    """Stands in for the time that passes between one write and the next."""
    os.utime(path, ns=(tick := next(TICKS), tick))


def write(text, path=LOG):
    with open(path, "a") as file:
        file.write(text)
    stamp(path)


def rows(start, stop):
    return "".join(f"{t},{t}.5\n" for t in range(start, stop))


def shift():
    for old in sorted(Path().glob("x.csv.[0-9]*"), reverse=True):
        _, _, number, *packed = old.name.split(".")
        old.rename(".".join(["x.csv", str(int(number) + 1), *packed]))


def rename():
    shift()
    LOG.rename("x.csv.1")
    write(HEADER)


def copy_truncate(header=""):
    shift()
    shutil.copy(LOG, "x.csv.1")
    stamp("x.csv.1")
    LOG.write_text(header)
    stamp(LOG)


def copy_truncate_with_header():
    copy_truncate(HEADER)


def pack(name):
    Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes(), 1))
    shutil.copystat(name, f"{name}.gz")
    os.remove(name)


def compress():
    rename()
    pack("x.csv.1")


def by_date():
    LOG.rename(f"x-2025-01-{10 + len(os.listdir())}.csv")
    write(HEADER)


class Follower:
    """What a job does with its reader. With `restarts`, it stops after every read."""

    def __init__(self, restarts, **options):
        self.restarts, self.options = restarts, ReadOptions(**options)
        self.notes, self.values = [], []
        self.files, self.reader, self.position = ExitStack(), None, None

    def read(self):
        if not self.reader:
            flags = {"live": True, "follow": True, "logged": bool(self.position)}
            opening = open_reader("x.csv", self.options, self.notes.append, **flags)
            self.reader = self.files.enter_context(opening)
            if self.position:
                self.reader.resume(self.position)
        while batch := self.reader.read(7) or self.reader.read(7):
            self.values += batch.values.tolist()
        if self.restarts:
            self.position, self.reader = self.reader.position(), None
            self.files.close()
        return self.values


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def follower(request):
    follower = Follower(request.param)
    write(HEADER + rows(0, 10))
    follower.read()
    with follower.files:
        yield follower


def values(*spans):
    return [t + 0.5 for span in spans for t in range(*span)]


ROTATIONS = [rename, copy_truncate, copy_truncate_with_header, compress, by_date]


@pytest.mark.parametrize("rotate", ROTATIONS)
@pytest.mark.parametrize("reads", ["100100", "111111", "010101", "000000", "001100"])
def test_each_row_is_taken_once(follower, rotate, reads):
    for step, is_read in enumerate(reads):
        write(rows(10 + 20 * step, 30 + 20 * step))
        rotate()
        if is_read == "1":
            follower.read()
    write(rows(130, 140))
    assert follower.read() == values((0, 140))
    assert not follower.notes


def test_a_writer_may_go_on_in_the_renamed_file_whatever_its_name(follower):
    LOG.rename("archived")
    assert follower.read() == values((0, 10))
    write("")
    follower.read()
    write(rows(10, 20), "archived")
    write(rows(20, 30))
    assert follower.read() == values((0, 30))


def test_a_copy_counts_only_once_its_original_is_truncated(follower):
    write(rows(10, 20))
    shutil.copy(LOG, "x.csv.1")
    write(rows(20, 25))  # which the copy lacks
    assert follower.read() == values((0, 25))
    LOG.write_text(rows(25, 99))
    assert follower.read() == values((0, 99))
    assert not follower.notes


def test_older_files_and_other_streams_are_not_read():
    write(HEADER + rows(50, 60), "x.csv.1")
    write(HEADER + rows(0, 10))
    follower = Follower(restarts=True)
    follower.read()
    write(HEADER + rows(70, 80), "x-2.csv")
    rename()
    follower.read()
    write(rows(90, 91), "x.csv.1")  # a straggler gives it a new date
    write(rows(10, 20))
    assert follower.read() == values((0, 20))


def test_longer_content_in_place_is_read_from_its_start(follower):
    LOG.write_text(HEADER + rows(5000, 5030))
    assert follower.read() == values((0, 10), (5000, 5030))
    (note,) = follower.notes
    assert "any rows after line 11 are beyond reach" in note


def test_a_longer_copy_in_its_place_is_read_on(follower):
    write(HEADER + rows(0, 20), "new")
    os.replace("new", LOG)
    assert follower.read() == values((0, 20))


def test_an_edit_among_the_rows_read_stops_the_job(follower):
    write(rows(10, 500))
    follower.read()
    LOG.write_text(HEADER + rows(0, 600).replace("490.5", "490.25"))
    with pytest.raises(ReadError, match="has changed within the 501 lines"):
        follower.read()


def test_a_file_that_cannot_be_read_is_named(follower):
    rename()
    write(rows(10, 20))
    rename()
    os.rename("x.csv.1", "x.csv.1.xz")
    write(rows(20, 30))
    assert follower.read() == values((0, 10), (20, 30))
    assert ["x.csv.1.xz are beyond reach" in note for note in follower.notes] == [True]


@pytest.mark.parametrize("cut", range(1, 8))
def test_a_line_cut_by_a_rotation_is_put_together(follower, cut):
    text = rows(10, 20)
    write(text[:cut])
    follower.read()
    copy_truncate()
    write(text[cut:])
    assert follower.read() == values((0, 20))


def test_a_last_line_without_its_end_is_still_a_row(follower):
    write("10,10.5")
    rename()
    write(rows(11, 12) + "12,12.5")
    copy_truncate()
    write(rows(13, 20))
    assert follower.read() == values((0, 20))


def test_digits_that_may_be_one_number_or_two_are_left_out():
    follower = Follower(restarts=True)
    write("1\n2\n3\n4\n10")
    follower.read()
    copy_truncate()
    write("05\n6\n")
    assert follower.read() == [1, 2, 3, 4, 6]
    assert "'10'" in follower.notes[0] and "'05'" in follower.notes[1]


def test_titles_and_encodings_start_again_in_each_file():
    follower = Follower(restarts=True, skip_rows=1)
    for day in range(3):
        shift()
        LOG.write_text(f"Day {day}\n{HEADER}{rows(10 * day, 10 * day + 10)}", "utf-16")
        stamp(LOG)
        follower.read()
        LOG.rename("x.csv.0")
    assert follower.values == values((0, 30))


def test_the_command_goes_through_rotations_without_following(run):
    command = "watch x.csv --no-follow --penalty 1 --checkpoint c"
    events = []
    write(HEADER)
    for level, rotate in enumerate(ROTATIONS[:4]):
        write("".join(f"{20 * level + t},{level * 9}\n" for t in range(10)))
        events += run(command).events
        write("".join(f"{20 * level + t},{level * 9}\n" for t in range(10, 20)))
        rotate()
    assert [(event["stop"], event["mean"]) for event in events] == [(20, 0), (40, 9), (60, 18)]
    write("1,1\n" * 99, "other.csv")
    assert "has changed" in run(command.replace("x.csv", "other.csv")).refusal()


@pytest.mark.parametrize("rotate", [rename, copy_truncate, compress])
def test_a_job_that_died_before_its_first_row_goes_through_rotations(run, monkeypatch, rotate):
    write(HEADER + rows(0, 10))
    command = "watch x.csv --penalty 5 --checkpoint c"
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Job, "run", lambda *_: sys.exit())
        run(command)
    rotate()
    write(rows(10, 15))
    assert run(f"{command} --no-follow").code == 0
    assert streamseg.load("c").n == 15


def test_any_file_that_is_overwritten_while_it_is_read_is_refused():
    write(HEADER + rows(0, 200_000))
    with open_reader("x.csv", ReadOptions(keep_order=True), print) as reader:
        reader.read(10)
        LOG.write_text(HEADER + rows(1, 300_000))
        with pytest.raises(ReadError, match="overwritten"):
            while reader.read(10_000):
                pass


@pytest.mark.parametrize("hole", [0, 5000, 3 << 20])
@pytest.mark.parametrize("packs", [False, True])
def test_a_writer_that_keeps_its_offset_leaves_a_hole(follower, hole, packs):
    text, step = rows(10, 70), 101  # which cuts lines
    with open(LOG, "r+b", buffering=0) as writer:
        writer.seek(0, os.SEEK_END)
        for turn, at in enumerate(range(0, len(text), step)):
            writer.write(text[at : at + step].encode())
            stamp(LOG)
            if turn % 3 != 1:
                follower.read()
            copy_truncate()
            if packs:
                pack("x.csv.1")
            writer.seek(hole, os.SEEK_CUR)
        writer.write(rows(70, 80).encode())
    assert follower.read() == values((0, 80))
    assert not follower.notes


def test_a_file_with_a_hole_can_be_read_from_its_start(run):
    LOG.write_bytes(bytes(3 << 20) + rows(0, 10).encode())
    command = "segment x.csv -k 1 --column 2 --format json --checkpoint c"
    assert run(command).json["n"] == 10
    write(rows(10, 20))
    assert run(command).json["n"] == 20


def test_a_position_that_counts_a_hole_is_found_again():
    """As 0.2.0 stored it."""
    write(HEADER + rows(0, 10))
    follower = Follower(restarts=True)
    follower.read()
    LOG.write_bytes(text := bytes(2000) + rows(0, 10).encode())
    follower.position |= {"offset": len(text), "checksum": zlib.crc32(text)}
    follower.position["log"]["head"] = "\0" * 1024
    write(rows(10, 20))
    assert follower.read() == follower.read() == values((0, 20))
    assert not follower.notes


def test_a_new_file_without_line_ends_is_refused(follower):
    copy_truncate("7" * (3 << 20))
    with pytest.raises(ReadError, match="longer than the limit"):
        follower.read()


@pytest.mark.parametrize(
    "name", ["x-2025-{:02}.csv", "x-{:02}.csv", "x.csv-2025-W{:02}", "x.w{}.csv", "{}_x.csv"]
)
@pytest.mark.parametrize("how", ["rename", "copy", "pack"])
def test_rotated_files_are_named_as_the_one_that_was_being_read(follower, name, how):
    for turn in range(1, 5):
        write(rows(10 * turn, 10 * turn + 10))
        (shutil.copy2 if how == "copy" else os.rename)(LOG, name.format(turn))
        if how == "pack":
            pack(name.format(turn))
        LOG.write_text(HEADER)
    write(rows(50, 60))
    assert follower.read() == values((0, 60))
    assert not follower.notes


def test_a_file_that_may_be_a_rotation_is_named(follower):
    for turn, month in enumerate(["jan", "feb"], 1):
        write(rows(10 * turn, 10 * turn + 10))
        LOG.rename(f"x-{month}.csv")
        write(HEADER)
    write("no rows\n", "x.csv.notes")
    write(rows(30, 40))
    assert follower.read() == values((0, 20), (30, 40))
    assert ["x-feb.csv" in note for note in follower.notes] == [True]
