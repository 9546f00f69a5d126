"""A watched file, followed through rotation while the job runs and while it is stopped.

A position is a place in one file of the log. That file is known by its content, since a rotation
may rename it, copy it or compress it.
"""

from __future__ import annotations

import os
import re
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from streamseg._reading.messages import Note, ReadError
from streamseg._reading.read_options import ReadOptions
from streamseg._reading.reader import Batch
from streamseg._reading.source.byte_source import WAIT_SECONDS, Rewritten, Source
from streamseg._reading.source.lines import Lines
from streamseg._reading.source.rotation import Generation, Moved, generations, naming_of
from streamseg._reading.text.continued import ContinuedReader
from streamseg._reading.text.layout import Layout

_MOST_LISTINGS = 100
_LINES_TO_JUDGE = 5
_NO_DATA = re.compile(rb"^[^0-9{]+$")
_T = TypeVar("_T")


class LogReader(ContinuedReader):
    """`source` gives the log's name and its first file. With `follow`, the log never ends."""

    def __init__(self, source: Source, options: ReadOptions, note: Note, follow: bool) -> None:
        super().__init__(source, options, note)
        self._follow = follow
        self._rotates = follow  # a finite file may be rewound, until a checkpoint has read it
        self._file: Source | None = source  # None once nothing more can be had from it
        self._inode = source.identity()[1]
        self._is_drained = False  # whether the file was read to its end before it was let go
        self._preamble = 0  # the lines before the first row
        self._checked: tuple[int, int] | None = None
        self._previous = [0, 0, 0]  # the inode, length and checksum of the file before this one
        self._naming = ""  # of an unusual name under which the log's own file was found
        # Files written no later than this are in the past.
        rotated = (old for old in self._listing() if old.is_named and not old.is_live)
        self._since = max((old.written for old in rotated), default=0)

    def close(self) -> None:
        if self._file and self._file is not self.source:
            self._file.close()

    def read(self, limit: int) -> Batch | None:
        while True:
            try:
                if batch := super().read(limit) if self._file else self._parse_rest(limit):
                    return batch
                if not (self._rotates and self._move_on()):
                    self.ended = not self._follow
                    if self._follow and (self._lines.ended or not self._file):
                        time.sleep(WAIT_SECONDS)
                    return None
                self.ended = False
            except Rewritten:
                if not self._rotates:
                    raise
                self._find(self.position(), self._lines.unconsumed())

    def progress(self) -> tuple[int, int | None]:
        return self._lines.offset, None

    def position(self) -> dict[str, Any]:
        lines = self._lines
        log = {
            "name": os.path.basename(self.source.name),
            "head": lines.head.decode("latin-1"),
            "inode": self._inode,
            "since": self._since,
            "naming": self._naming,
            "previous": self._previous,
            "preamble": self._preamble,
            "carried": lines.carried().decode("latin-1"),
        }
        return {**super().position(), "log": log}

    def resume(self, position: dict[str, Any]) -> None:
        if "offset" not in position:
            super().resume(position)
        self._rotates = True
        self._rows_to_skip = max(0, self._rows_to_skip - (position["line"] - 1))
        self.carry_on(position)
        self._preamble = self.options.skip_rows + 1
        if log := position.get("log"):
            self._inode, self._since = int(log["inode"]), int(log["since"])
            self._preamble, self._naming = int(log["preamble"]), str(log.get("naming", ""))
            self._previous = [int(log["previous"][index]) for index in range(3)]
        self._find(position)

    def has_rotated_since(self, position: dict[str, Any]) -> bool:
        return self._since > int(position["log"]["since"])

    def _adopt(self, layout: Layout) -> None:
        self._preamble = self._lines.number - 1
        super()._adopt(layout)

    def _parse_rest(self, limit: int) -> Batch | None:
        return self._parse(self._rows, limit) if self._rows else None

    def _fill(self) -> bool:
        """A file with no row yet looks the same after a copy and a truncation, so seek the copy."""
        lines = self._lines
        has_rows = self._rows and lines.number > self._preamble + 1
        came = lines.fill()
        if self._rotates and self._file and not has_rows:
            status = self._file.status()
            if came or self._checked != (status.st_size, status.st_mtime_ns):
                self._checked = status.st_size, status.st_mtime_ns
                if self._patiently(self._has_new_copy):
                    raise Rewritten("")
        return came

    def _has_new_copy(self) -> bool:
        files = self._listing()
        if not (files and files[-1].is_live and files[-1].status.st_ino == self._inode):
            return False
        return any(file.is_readable and self._is_new(file, self._since) for file in files[:-1])

    def _listing(self) -> list[Generation]:
        return self._patiently(lambda: generations(self.source.name, self._inode, self._naming))

    def _patiently(self, action: Callable[[], _T]) -> _T:
        for _ in range(_MOST_LISTINGS):
            with suppress(Moved, Rewritten):
                return action()
            time.sleep(WAIT_SECONDS)
        raise ReadError(f"the files beside {self.source.name} keep changing")

    def _is_new(self, file: Generation, since: int) -> bool:
        if file.is_live or not file.is_named or file.written < since:
            return file.is_live
        # The last file has a new date if a straggler wrote to it, and after some compressors.
        inode, length, checksum = self._previous
        is_packed = file.path.endswith(".gz")
        if file.written == since or not (length and (is_packed or file.status.st_ino == inode)):
            return file.written > since
        with self._trying(file) as lines:
            is_same = lines.skip_to(length) and lines.checksum == checksum
            return not is_same or (is_packed and lines.skip_to(length + 1))

    @contextmanager
    def _trying(self, file: Generation) -> Iterator[Lines]:
        """A file's lines. It is closed afterwards, unless it has become the one being read."""
        follows = self._follow and not (file.path.endswith(".gz") and not file.is_live)
        source = Source("", follows, file.open(), waits=False)
        source.name = self.source.name if file.is_live else file.path
        try:
            yield Lines(source, self.options.encoding)
        finally:
            if source is not self._file:
                source.close()

    def _switch(self, file: Source | None, lines: Lines) -> None:
        self.close()
        self._file, self._lines, self._checked = file, lines, None
        if file:
            self._inode, self._is_drained = file.identity()[1], False

    # Finding a position again.

    def _find(self, position: dict[str, Any], unconsumed: bytes | None = None) -> None:
        """Go to `position` in whichever file holds it now. `unconsumed` is None at a restart."""
        log = position.get("log", {})
        head, carried = (str(log.get(name, "")).encode("latin-1") for name in ("head", "carried"))
        if self._patiently(lambda: self._search(position, head)):
            # A copy that has ended is shorter than what was read from the original.
            self._lines.prepend(unconsumed if unconsumed and self._lines.ended else carried)
            self._lines.number = position["line"]
            return
        if unconsumed is None and log.get("name") != os.path.basename(self.source.name):
            raise self._changed(position, self.source.size() or 0)
        lines = self._lines if unconsumed is not None else Lines(self.source, None)
        if unconsumed is None:
            lines.offset, lines.checksum = position["offset"], position["checksum"]
            lines.number, lines.head = position["line"], head
        self._switch(None, lines)

    def _search(self, position: dict[str, Any], head: bytes) -> bool:
        files = [file for file in self._listing() if file.is_readable]
        has_rows = position["layout"] and position["line"] > self._preamble + 1
        recent = [file for file in files if self._is_new(file, self._since)]
        renamed = [f for f in files if f.status.st_ino == self._inode and not f.is_live]
        # Without rows any file would fit, so only those that it can have become are tried.
        if has_rows:
            order = [*renamed, *recent, *sorted(reversed(files), key=lambda f: not f.is_named)]
        else:
            order = [*(renamed if position["offset"] else ()), *recent]
        for file in dict.fromkeys(order):
            with suppress(*([] if file.is_named else [ReadError])), self._trying(file) as lines:
                if self._holds(lines, position, head, file, bool(has_rows)):
                    self._switch(lines.source, lines)
                    return True
        return False

    def _holds(
        self, lines: Lines, position: dict[str, Any], head: bytes, file: Generation, has_rows: bool
    ) -> bool:
        if head.startswith(b"\0"):
            lines.count_hole()
        lines.skip_to(min(len(head), position["offset"]))
        if not head.startswith(lines.head[: len(head)]):
            return False
        if lines.skip_to(position["offset"]) and lines.checksum == position["checksum"]:
            return True
        shares_rows = has_rows and lines.head[: len(head)].count(b"\n") > self._preamble
        if not (shares_rows and head and file.is_named):
            return False
        if not file.is_live and lines.offset < position["offset"]:
            # The copy was made before the last rows came, and those were taken from the original.
            lines.offset, lines.checksum = position["offset"], position["checksum"]
            return True
        if file.is_live and lines.head.startswith(head):
            raise self._changed(position, lines.offset)  # to read it anew would repeat its rows
        return False

    def _changed(self, position: dict[str, Any], length: int) -> ReadError:
        how = "is shorter than" if length < position["offset"] else "has changed within"
        return self._different_input(f"{how} the {position['line'] - 1:,} lines that were read")

    # Going on to the next file.

    def _move_on(self) -> bool:
        """With nothing left to parse: whether there is more, in this file or in a later one."""
        file = self._file
        with suppress(FileNotFoundError):
            if file and os.path.samestat(file.status(), os.stat(self.source.name)):
                return False
        return self._patiently(self._enter_next)

    def _enter_next(self) -> bool:
        files, old = self._listing(), self._file
        if old:
            here = [at for at, file in enumerate(files) if old.is_file(file.status)]
            if not here:  # deleted, compressed, or replaced by a longer copy
                if not files or (files[-1].is_live and not files[-1].status.st_size):
                    return False
                if not self._has_more():
                    self._is_drained = True
                    self._since = max(self._since, old.status().st_mtime_ns - 1)
                    self._find(self.position(), b"")
                return True
            if not files[here[0]].is_named:
                self._naming = naming_of(files[here[0]].path)
                return True
            since = files[here[0]].written
            later = [file for file in files[here[0] + 1 :] if self._is_new(file, since - 1)]
        else:
            since = self._since
            later = [file for file in files if self._is_new(file, since)]
        following = next((file for file in later if file.is_readable), None)
        # Until the new file has something, its writer may still be at the old one.
        if not (following and following.status.st_size):
            return False
        with self._trying(following) as lines:
            while lines.fill() and not lines.first_line():
                pass
            if following.is_live and len(self._listing()) != len(files):
                raise Moved
            if old and self._has_more():
                return True
            if following.is_live and not lines.first_line():
                return False
            passed = later[: later.index(following)]
            self._since = max([since, *(file.written for file in passed)])
            self._report_gaps(passed, lines.source.name)
            for file in files[: files.index(following)]:
                if not file.is_named and file.written > since:
                    self._report_similar(file)
            self._begin_file(lines.source, lines)
        return True

    def _has_more(self) -> bool:
        try:
            return self._lines.fill()
        except Rewritten:
            return True  # `read` meets the error again, and deals with it

    def _report_gaps(self, unreadable: list[Generation], following: str) -> None:
        if not (self._file or self._is_drained):
            self.note(
                f"{self.source.name} was overwritten or rotated, and no readable copy of it lies "
                f"beside it: any rows after line {self._lines.number - 1:,} are beyond reach; "
                f"going on from the start of {following}"
            )
        for file in unreadable:
            self.note(f"the rows in {file.path} are beyond reach: only gzip can be read")

    def _report_similar(self, file: Generation) -> None:
        with suppress(Moved, ReadError):
            if file.is_readable and self._rows:
                with self._trying(file) as lines:
                    lines.fill()
                    first = lines.data.split(b"\n", self._preamble + _LINES_TO_JUDGE)[:-1]
                if not any(self._is_row(line + b"\n") for line in first):
                    return
            self.note_once(
                file.path,
                f"{file.path} is not read, since it is not named like a rotation of "
                f"{self.source.name}; if it is one, its rows are left out",
            )

    def _begin_file(self, source: Source, lines: Lines) -> None:
        old, rest = self._lines, self._lines.unconsumed()
        has_gap = not (self._file or self._is_drained)
        self._previous = [self._inode, old.offset + len(rest), zlib.crc32(rest, old.checksum)]
        self._switch(source, lines)
        if not self._rows:  # the layout is worked out from both
            if (first := lines.first_line()) and rest.startswith(first) and _NO_DATA.search(first):
                lines.consume(len(first), 0)  # the header again
            lines.prepend(rest)
            return
        self._skip_preamble()
        if not (rest.strip() and (has_gap or lines.offset)):
            self._splice(rest)
        elif self._is_row(rest + b"\n") and not has_gap:  # a new header shows that it had ended
            self._take_whole(rest)
        else:
            self._leave_out(rest, "a line that was cut short")

    def _skip_preamble(self) -> None:
        """Pass over the titles and the header, if the new file has them as the first had."""
        lines, rows = self._lines, self._rows
        if not rows:
            return
        leading = []
        for line in lines.data[: lines.stop].split(b"\n", self._preamble)[:-1]:
            if self._is_row(line + b"\n"):
                break
            leading.append(line + b"\n")
        has_header = any(self._is_header(line) and line.strip() for line in leading)
        if has_header or (not rows.layout.header and len(leading) == self._preamble):
            lines.consume(sum(map(len, leading)), len(leading))
