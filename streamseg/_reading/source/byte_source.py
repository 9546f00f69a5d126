"""The bytes of a file or a pipe, decompressed, a bounded chunk at a time."""

from __future__ import annotations

import io
import itertools
import os
import select
import stat
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import IO

from streamseg._reading.messages import ReadError

CHUNK_BYTES = 1 << 20
WAIT_SECONDS = 0.05
_EVIDENCE_BYTES = 4096  # at each end of what was read, which must stay as they were
_MARK_BYTES = 8  # enough to tell the format
_HOLE = bytes(4)  # no text starts so, in any encoding
_GZIP_MARK = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS


class Rewritten(ReadError):
    """A file no longer holds what was read from it."""


def _tells_format(head: bytes) -> bool:
    return len(head) >= _MARK_BYTES or (head.endswith(b"\n") and b"\0" not in head)


def _failing(error: ReadError) -> Iterator[bytes]:
    yield from ()
    raise error


class Source:
    """A path, or "-" for standard input. With `follow`, a file never ends.

    Unless it `waits`, a followed file's `head` is what it holds now, however short.

    A writer that keeps its offset when its file is truncated leaves a hole of zero bytes at the
    start. They are no part of the content, and `hole` counts them.
    """

    def __init__(
        self, path: str, follow: bool = False, descriptor: int | None = None, waits: bool = True
    ) -> None:
        self._waits = waits
        self.name = "standard input" if path == "-" else path
        self._path = path
        self._files = ExitStack()
        if path == "-" and (sys.stdin is None or sys.stdin.closed):
            raise ReadError("standard input is closed")
        target = sys.stdin.fileno() if path == "-" else path if descriptor is None else descriptor
        self._file = self._files.enter_context(io.FileIO(target, closefd=path != "-"))
        self.is_pipe = not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        self.follow = follow and path != "-"
        self.hole = 0
        self._origin = 0 if self.is_pipe else self._file.tell()
        self._copy: IO[bytes] | None = None  # of what a pipe has given since `remember`
        self._is_streamed = False
        self._chunks: Iterator[bytes]
        self._start()

    @classmethod
    def of_file(cls, descriptor: int, name: str) -> Source:
        """An open file under another name. It stays open when its owner closes it."""
        source = cls("", descriptor=os.dup(descriptor))
        source.name = name
        return source

    def close(self) -> None:
        self._files.close()

    def read(self) -> bytes | None:
        """The next chunk: empty when nothing came within a short wait, None at the end."""
        self._is_streamed = True
        try:
            chunk = next(self._chunks, None)
        except ReadError as error:
            self._chunks = _failing(error)  # so that it is met again after a rewind
            raise
        if chunk and self._copy:
            self._copy.write(chunk)
        return chunk

    def remember(self) -> None:
        """Before the first `read`: allow one `rewind`."""
        if self.is_pipe:
            self._copy = self._files.enter_context(tempfile.SpooledTemporaryFile(4 * CHUNK_BYTES))  # noqa: SIM115

    def rewind(self) -> None:
        copy, self._copy = self._copy, None
        if copy:
            copy.seek(0)
            self._chunks = itertools.chain(iter(lambda: copy.read(CHUNK_BYTES), b""), self._chunks)
        elif self._is_streamed:
            self._file.seek(self._origin)
            self._start()

    def size(self) -> int | None:
        return None if self.is_pipe else os.fstat(self._file.fileno()).st_size

    def status(self) -> os.stat_result:
        return os.fstat(self._file.fileno())

    def identity(self) -> list[int]:
        status = self.status()
        return [status.st_dev, status.st_ino]

    def is_file(self, status: os.stat_result) -> bool:
        return os.path.samestat(self.status(), status)

    def seekable(self) -> IO[bytes]:
        """The whole content as a file, copied to a temporary one if need be."""
        self.follow = False
        if not (self.is_pipe or self._compressed):
            self._file.seek(0)
            return self._file
        copy = self._files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.writelines(self._chunks)
        copy.seek(0)
        return copy

    def look_ahead(self, is_enough: Callable[[bytes], bool]) -> None:
        """Lengthen `head`, the first bytes; neither consume them nor wait for a file to grow."""
        rest, head = self._chunks, b""
        for chunk in rest:
            head += chunk
            is_all = not chunk and self.follow and not self.is_pipe
            is_all = is_all and (_tells_format(head) or not self._waits or self._is_replaced())
            if is_all or (chunk and is_enough(head)):
                break
        self.head = head
        self._chunks = itertools.chain([head], rest)

    def _start(self) -> None:
        self.bytes_read = self.hole = 0
        self._chunks = self._raw_chunks()
        self.look_ahead(lambda head: len(head) >= len(_GZIP_MARK))
        self._compressed = self.head.startswith(_GZIP_MARK)
        if self._compressed:
            self._chunks = self._inflate(self._chunks)
        self._chunks = self._without_hole(self._chunks)
        self.look_ahead(_tells_format)

    def _without_hole(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        zeros = 0
        for chunk in chunks:
            text = chunk.lstrip(b"\0")
            zeros += len(chunk) - len(text)
            if text:
                is_hole = zeros >= len(_HOLE)
                self.hole += zeros * is_hole
                yield text if is_hole else bytes(zeros) + text
                break
            if not chunk:
                yield chunk
        yield from chunks

    def _seek_data(self) -> None:
        """Jump to near the end of a hole, which grows with each rotation to any size."""
        with suppress(AttributeError, OSError):  # not every system can, nor in an empty file
            start = max(self._origin, self._file.seek(self._origin, os.SEEK_DATA) - len(_HOLE))
            self.hole += start - self._origin
            self._origin = self._file.seek(start)

    def _raw_chunks(self) -> Iterator[bytes]:
        can_poll = self.is_pipe and os.name == "posix"
        first = last = b""
        while True:
            if can_poll and not select.select([self._file], [], [], WAIT_SECONDS)[0]:
                yield b""
                continue
            if not (self.is_pipe or first):
                self._seek_data()
            chunk = self._file.read(CHUNK_BYTES)
            if not self.is_pipe:
                # After the read, so that a chunk from new content is never given out.
                self._check_unchanged(first, last)
                first += chunk[: _EVIDENCE_BYTES - len(first)]
                last = (last + chunk[-_EVIDENCE_BYTES:])[-_EVIDENCE_BYTES:]
            if chunk:
                self.bytes_read += len(chunk)
                yield chunk
            elif self.follow and not self.is_pipe:
                time.sleep(WAIT_SECONDS if self._waits or self._is_streamed else 0)
                yield b""
            else:
                return

    def _check_unchanged(self, first: bytes, last: bytes) -> None:
        place = self._file.tell()
        for start, seen in ((0, first), (self.bytes_read - len(last), last)):
            self._file.seek(self._origin + start)
            if self._file.read(len(seen)) != seen:
                raise Rewritten(f"{self.name} was overwritten or shortened while it was being read")
        self._file.seek(place)

    def _is_replaced(self) -> bool:
        try:
            return not self.is_file(os.stat(self._path))
        except FileNotFoundError:
            return False

    def _inflate(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        # gzip.open would block on a quiet pipe and fail on a member that is still being written.
        member = zlib.decompressobj(_GZIP_WINDOW)
        for chunk in chunks:
            while True:
                if member.eof:
                    chunk = chunk.lstrip(b"\0")
                    if not chunk:
                        yield b""
                        break
                    member = zlib.decompressobj(_GZIP_WINDOW)
                try:
                    plain = member.decompress(chunk, CHUNK_BYTES)
                except zlib.error as error:
                    raise ReadError(f"{self.name} is a damaged gzip file ({error})") from None
                yield plain
                chunk = member.unused_data if member.eof else member.unconsumed_tail
                if not chunk and len(plain) < CHUNK_BYTES:
                    break
        if not member.eof:
            raise ReadError(f"{self.name} is a gzip file that is cut short")
