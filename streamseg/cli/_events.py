"""Where `watch` writes its events: standard output, or a file that the checkpoint accounts for."""

import io
import os
import stat
import sys
import zlib
from argparse import Namespace
from contextlib import ExitStack, suppress
from typing import Any

from streamseg._checkpoint import atomic
from streamseg.cli._locks import locked
from streamseg.cli._terminal import CommandError, UsageError, note

_CHECKED_BYTES = 1024
_NAME_ANOTHER = "name a new or empty file for the events from here on"


class Events:
    """Lines for standard output."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    @property
    def is_for_a_person(self) -> bool:
        return type(self) is Events and sys.stdout.isatty()

    def open(self, saved: dict[str, Any] | None) -> None:
        """`saved` is what `commit` returned for the checkpoint that is being resumed."""
        # After a failed write under `>>`, the cut line must not swallow the next event.
        with suppress(OSError, ValueError):
            descriptor = sys.stdout.fileno()
            status = os.fstat(descriptor)
            if stat.S_ISREG(status.st_mode) and status.st_size:
                with open(os.path.realpath(f"/dev/fd/{descriptor}"), "rb") as file:
                    self._end_cut_line(file, status.st_size)

    def add(self, line: str) -> None:
        self._lines.append(line + "\n")

    def flush(self) -> None:
        lines, self._lines = self._lines, []
        if lines:
            self._write("".join(lines))

    def commit(self) -> dict[str, Any] | None:
        """Make the events so far last, and return what a checkpoint should keep of them."""
        self.flush()
        return None

    def saved(self) -> None:
        """The checkpoint now accounts for every event that was written."""

    def close(self) -> None:
        self.flush()

    def _write(self, text: str) -> None:
        sys.stdout.write(text)
        sys.stdout.flush()

    def _end_cut_line(self, file: Any, size: int) -> None:
        if size and _ending(file, size)[-1:] != b"\n":
            self._lines.append("\n")


class EventFile(Events):
    """A resumed job cuts the file back to its length at the last save, and writes on from there.

    It cuts only what it wrote itself. The proof is a journal beside the checkpoint, which holds
    that length on its first line, and then the events since. They reach the journal first.
    """

    def __init__(self, path: str, checkpoint: str | None) -> None:
        super().__init__()
        self._path = path
        self._checkpoint = checkpoint
        self._files = ExitStack()
        self._file: io.FileIO | None = None
        self._journal: io.FileIO | None = None
        self._unsynced = True

    def open(self, saved: dict[str, Any] | None) -> None:
        if os.path.exists(self._path) and not os.path.isfile(self._path):
            raise CommandError(f"--output {self._path} is not a regular file")
        self._files.enter_context(locked("output", self._path))
        self._file = file = self._opened(self._path)
        if self._checkpoint:
            self._journal = self._opened(f"{self._checkpoint}.unsaved")
        size = _size(file)
        if saved and size >= saved["length"] and _mark(file, saved["length"]) == saved["checksum"]:
            is_same = saved["length"] or saved["name"] == os.path.basename(self._path)
            if is_same and size > saved["length"]:
                size = self._cut(file, saved)
        elif saved and size:
            raise CommandError(
                f"--output {self._path} does not hold the events that the checkpoint has written; "
                f"restore it, or {_NAME_ANOTHER}"
            )
        elif saved:
            note(f"{self._path} is empty, so it gets only the events from here on")
        self.saved()
        self._end_cut_line(file, size)

    def commit(self) -> dict[str, Any]:
        assert self._file
        self.flush()
        if self._unsynced:
            atomic.sync(self._file.fileno())
            self._unsynced = False
        size, name = _size(self._file), os.path.basename(self._path)
        mark = _mark(self._file, size)
        return {"name": name, "length": size, "checksum": mark, "journaled": True}

    def saved(self) -> None:
        if self._journal:
            self._journal.truncate(0)

    def close(self) -> None:
        with self._files:
            if self._file:
                self.flush()
            if self._journal and not _size(self._journal):
                self._journal.close()
                os.remove(self._journal.name)

    def _opened(self, path: str) -> io.FileIO:
        file = self._files.enter_context(io.FileIO(path, "a+"))
        atomic.sync_folder(os.path.dirname(os.path.realpath(path)))
        return file

    def _cut(self, file: io.FileIO, saved: dict[str, Any]) -> int:
        assert self._journal
        file.seek(saved["length"])
        rest = file.read().rstrip(b"\0")  # a power cut may leave zeros for the last write
        self._journal.seek(0)
        if not self._journal.read().startswith(b"%d\n" % saved["length"] + rest):
            if saved.get("journaled"):
                raise CommandError(
                    f"--output {self._path} ends with lines that this job did not write; each job "
                    f"needs an output of its own, so {_NAME_ANOTHER}"
                )
            aside = self._opened(f"{self._checkpoint}.cut")
            _append(aside, rest)
            atomic.sync(aside.fileno())
            note(f"what {self._path} gained after the last save is moved to {aside.name}")
        size = file.truncate(saved["length"])
        atomic.sync(file.fileno())
        return size

    def _write(self, text: str) -> None:
        assert self._file
        self._unsynced = True
        if journal := self._journal:
            start = b"" if _size(journal) else b"%d\n" % _size(self._file)
            _append(journal, start + text.encode())
            atomic.sync(journal.fileno())
        _append(self._file, text.encode())


def events_for(arguments: Namespace) -> Events:
    path = arguments.output
    if path in (None, "-"):
        return Events()
    for other in (arguments.file, arguments.checkpoint):
        if other and os.path.realpath(other) == os.path.realpath(path):
            raise UsageError("--output must not be the input or the checkpoint")
    return EventFile(path, arguments.checkpoint)


def _append(file: io.FileIO, content: bytes) -> None:
    rest = memoryview(content)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        raise type(error)(error.errno, error.strerror, file.name) from None


def _size(file: io.FileIO) -> int:
    return os.fstat(file.fileno()).st_size


def _ending(file: Any, length: int) -> bytes:
    file.seek(max(0, length - _CHECKED_BYTES))
    return bytes(file.read(min(length, _CHECKED_BYTES)))


def _mark(file: Any, length: int) -> int:
    return zlib.crc32(_ending(file, length))
