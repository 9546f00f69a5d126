"""Where `watch` writes its events: standard output, or a file that the checkpoint accounts for."""

import io
import os
import stat
import sys
import zlib
from argparse import Namespace
from contextlib import suppress
from typing import Any

from streamseg._checkpoint import atomic
from streamseg.cli._terminal import CommandError, UsageError, note

_CHECKED_BYTES = 1024


class Events:
    """Lines for standard output."""

    def __init__(self) -> None:
        self._lines: list[str] = []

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

    def close(self) -> None:
        self.flush()

    def _write(self, text: str) -> None:
        sys.stdout.write(text)
        sys.stdout.flush()

    def _end_cut_line(self, file: Any, size: int) -> None:
        if size and _ending(file, size)[-1:] != b"\n":
            self._lines.append("\n")


class EventFile(Events):
    """A resumed job cuts the file back to its length at the last save, and writes on from there."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self._path = path
        self._file: io.FileIO | None = None
        self._unsynced = True

    def open(self, saved: dict[str, Any] | None) -> None:
        if os.path.exists(self._path) and not os.path.isfile(self._path):
            raise CommandError(f"--output {self._path} is not a regular file")
        self._file = file = io.FileIO(self._path, "a+")
        atomic.sync_folder(os.path.dirname(os.path.realpath(self._path)))
        size = os.fstat(file.fileno()).st_size
        if saved and size >= saved["length"] and _mark(file, saved["length"]) == saved["checksum"]:
            if saved["length"] or saved["name"] == os.path.basename(self._path):
                size = file.truncate(saved["length"])
        elif saved and size:
            raise CommandError(
                f"--output {self._path} does not hold the events that the checkpoint has written; "
                "restore it, or name a new or empty file for the events from here on"
            )
        elif saved:
            note(f"{self._path} is empty, so it gets only the events from here on")
        self._end_cut_line(file, size)

    def commit(self) -> dict[str, Any]:
        assert self._file
        self.flush()
        if self._unsynced:
            atomic.sync(self._file.fileno())
            self._unsynced = False
        size = os.fstat(self._file.fileno()).st_size
        name = os.path.basename(self._path)
        return {"name": name, "length": size, "checksum": _mark(self._file, size)}

    def close(self) -> None:
        if self._file:
            with self._file:
                self.flush()

    def _write(self, text: str) -> None:
        assert self._file
        self._unsynced = True
        rest = memoryview(text.encode())
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise type(error)(error.errno, error.strerror, self._path) from None


def events_for(arguments: Namespace) -> Events:
    path = arguments.output
    if path in (None, "-"):
        return Events()
    for other in (arguments.file, arguments.checkpoint):
        if other and os.path.realpath(other) == os.path.realpath(path):
            raise UsageError("--output must not be the input or the checkpoint")
    return EventFile(path)


def _ending(file: Any, length: int) -> bytes:
    file.seek(max(0, length - _CHECKED_BYTES))
    return bytes(file.read(min(length, _CHECKED_BYTES)))


def _mark(file: Any, length: int) -> int:
    return zlib.crc32(_ending(file, length))
