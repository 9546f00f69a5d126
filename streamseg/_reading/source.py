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
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from streamseg._reading.messages import ReadError

CHUNK_BYTES = 1 << 20
_WAIT_SECONDS = 0.05
_GZIP_MARK = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS


class Source:
    """A path, or "-" for standard input. With `follow`, a file never ends."""

    def __init__(self, path: str, follow: bool = False) -> None:
        self.name = "standard input" if path == "-" else path
        self._path = path
        self._files = ExitStack()
        if path == "-" and (sys.stdin is None or sys.stdin.closed):
            raise ReadError("standard input is closed")
        target = sys.stdin.fileno() if path == "-" else path
        self._file = self._files.enter_context(io.FileIO(target, closefd=path != "-"))
        self.is_pipe = not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        self.follow = follow and path != "-"
        self.bytes_read = 0
        self._compressed = False
        self._chunks = self._raw_chunks()
        self._look_ahead(len(_GZIP_MARK))
        if self.head.startswith(_GZIP_MARK):
            self._compressed = True
            self._chunks = self._inflate(self._chunks)
        self._look_ahead(8)

    def close(self) -> None:
        self._files.close()

    def read(self) -> bytes | None:
        """The next chunk: empty when nothing came within a short wait, None at the end."""
        return next(self._chunks, None)

    def size(self) -> int | None:
        return None if self.is_pipe else os.fstat(self._file.fileno()).st_size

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

    def _look_ahead(self, count: int) -> None:
        """Set `head` to the first bytes, which tell the format, without consuming them."""
        rest, head = self._chunks, b""
        for chunk in rest:
            head += chunk
            if len(head) >= count:
                break
        self.head = head
        self._chunks = itertools.chain([head], rest)

    def _raw_chunks(self) -> Iterator[bytes]:
        can_poll = self.is_pipe and os.name == "posix"
        while True:
            if can_poll and not select.select([self._file], [], [], _WAIT_SECONDS)[0]:
                yield b""
            elif chunk := self._file.read(CHUNK_BYTES):
                self.bytes_read += len(chunk)
                yield chunk
            elif self.follow and not self.is_pipe:
                self._check_same_file()
                time.sleep(_WAIT_SECONDS)
                yield b""
            else:
                return

    def _check_same_file(self) -> None:
        opened = os.fstat(self._file.fileno())
        if opened.st_size < self.bytes_read:
            raise ReadError(f"{self.name} was shortened while it was being followed")
        # Lines written just before a rotation are read before the rotation is reported.
        if opened.st_size == self.bytes_read and not (
            os.path.exists(self._path) and os.path.samestat(opened, os.stat(self._path))
        ):
            raise ReadError(
                f"{self.name} was moved or replaced while it was being followed; "
                "to follow a rotated log, pipe `tail -F` into `streamseg watch -`"
            )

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
