"""A source as UTF-8 text with plain line ends, and a position in that text."""

from __future__ import annotations

import codecs
import zlib

from streamseg._reading.messages import ReadError
from streamseg._reading.source.byte_source import Source

MAX_LINE_BYTES = 1 << 20
_HEAD_BYTES = 1024
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def detect_encoding(head: bytes, named: str | None) -> str | None:
    """The encoding to convert from, or None to take the bytes as they come."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return None if encoding == "utf-8" else encoding
    if named:
        return named
    even, odd = head[0:8:2], head[1:8:2]
    if len(odd) > 1 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) > 1 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def encoding_advice(raw: bytes | bytearray) -> str:
    """For text that could not be read: its encoding as the cause, or "" if it is UTF-8."""
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        return (
            f"the text is not in the UTF-8 encoding (it has the byte 0x{raw[error.start]:02x}), so "
            "name its encoding with --encoding, such as cp1252, cp1251, cp932 or gbk"
        )
    return ""


class Lines:
    """A window on the text: `data[start:stop]` holds the whole lines not yet consumed.

    Offsets and checksums count the converted text, so they mean the same for a gzipped file,
    a UTF-16 file and a pipe.
    """

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source = source
        self._encoding = detect_encoding(source.head, encoding)
        self._decoder = codecs.getincrementaldecoder(self._encoding)() if self._encoding else None
        self._mark_bytes = len(codecs.BOM_UTF8) if source.head.startswith(codecs.BOM_UTF8) else 0
        self._after_return = False
        self.data = b""
        self.start = self.stop = 0
        self.ended = False
        self.number = 1  # of the line at `start`
        self.offset = 0
        self.checksum = 0
        self.head = b""  # the first of the text consumed, by which a rotated file is known again
        self._carried = 0  # bytes at `start` that come from an earlier source

    def fill(self) -> bool:
        """Take in another chunk; False when none came."""
        if len(self.data) - max(self.start, self.stop) > MAX_LINE_BYTES:
            raise self._too_long()
        chunk = None if self.ended else self.source.read()
        if chunk is None:
            self.ended = True
        if not chunk:
            return False
        rest = self.data[self.start :]
        data = rest + self._convert(chunk)
        open_line = rest.rfind(b"\n") + 1
        if data.find(b"\n", open_line) - open_line > MAX_LINE_BYTES:
            raise self._too_long()
        self.data, self.start, self.stop = data, 0, data.rfind(b"\n") + 1
        return True

    def consume(self, end: int, line_count: int) -> None:
        foreign = min(self._carried, end - self.start)
        own = memoryview(self.data)[self.start + foreign : end]
        self.checksum = zlib.crc32(own, self.checksum)
        if self.offset < _HEAD_BYTES:
            self.head += own[: _HEAD_BYTES - self.offset]
        self.offset += len(own)
        self.number += line_count
        self.start, self._carried = end, self._carried - foreign

    def prepend(self, text: bytes) -> None:
        """Put text from an earlier source first. No offset or checksum counts it."""
        self.data = text + self.unconsumed()
        self.start, self.stop = 0, self.data.rfind(b"\n") + 1
        self._carried += len(text)

    def carried(self) -> bytes:
        return self.data[self.start : self.start + self._carried]

    def unconsumed(self) -> bytes:
        return self.data[self.start :]

    def first_line(self) -> bytes:
        """The next whole line, or nothing."""
        return self.data[self.start : self.data.find(b"\n", self.start) + 1]

    def skip_to(self, offset: int) -> bool:
        """Consume the text up to `offset` without looking into it; False if it is shorter."""
        self.source.follow, follow = False, self.source.follow
        while self.offset < offset and not self.ended:
            if self.start == len(self.data):
                self.fill()
            self.consume(min(len(self.data), self.start + offset - self.offset), 0)
        self.source.follow = follow
        return self.offset == offset

    def count_hole(self) -> None:
        """Before any text is consumed: count the source's hole as text, as 0.2.0 did."""
        zeros = bytes(min(self.source.hole, MAX_LINE_BYTES))
        self.offset, self.checksum, self.head = len(zeros), zlib.crc32(zeros), zeros[:_HEAD_BYTES]

    def close_last_line(self) -> None:
        """Treat what follows the last line end as a whole line."""
        if self.stop < len(self.data):
            self.data += b"\n"
            self.stop = len(self.data)

    def _convert(self, chunk: bytes) -> bytes:
        if self._mark_bytes:
            chunk, self._mark_bytes = chunk[self._mark_bytes :], 0
        if self._decoder:
            try:
                chunk = self._decoder.decode(chunk).encode()
            except UnicodeError as error:
                raise ReadError(
                    f"{self.source.name} is not valid {self._encoding} text after line "
                    f"{self._last_number() - 1} ({error}); name its encoding with --encoding"
                ) from None
            if not chunk:
                return chunk
        if self._after_return:
            chunk = chunk.removeprefix(b"\n")
        self._after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return chunk

    def _last_number(self) -> int:
        return self.number + self.data.count(b"\n", self.start)

    def _too_long(self) -> ReadError:
        return ReadError(
            f"{self.source.name}, line {self._last_number()}: longer than the limit of "
            f"{MAX_LINE_BYTES:,} bytes; the input should have one row on each line"
        )
