"""Splitting text into records and cells, for delimited text and for JSON Lines."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from streamseg._reading.cells.cells import BadCell, JsonNumber
from streamseg._reading.source.lines import MAX_LINE_BYTES

# Delimiters that are not one character.
SPACES, WHOLE_LINE, JSON = "space", "none", "json"
ARRAY_START = re.compile(r'\[\s*(?:$|[{\["\]]|(?:[-+\d.eE]+|null|true|false|NaN)\s*(?:[,\]]|$))')

Typed = Callable[[int, list[str]], list[str]]  # gives a line's cells with its true numbers marked

_LINES_IN_A_CELL = 100
_COMMENT = re.compile(rb"[ \t]*(?:#|//|```)")
_SPREADSHEET_ERROR = re.compile(rb"[ \t]*#(?:N/A|NV\b|[A-Z/0]+[!?])")
_QUOTED = rb'"([^"]*(?:""[^"]*)*)"'
_PADDING = " \t\0\xa0\u3000\ufeff\x1a"
_WINDOWS_1252 = dict.fromkeys(range(0xD800, 0xE000), "\ufffd") | {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class Unfinished(Exception):
    """A quoted cell runs on past the lines that have arrived."""


def decode(raw: bytes) -> str:
    """UTF-8, with other bytes kept as surrogates until it is known whether they matter."""
    return raw.decode(errors="surrogateescape").strip(_PADDING)


def from_code_page(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252, the commonest code page."""
    return text if text.isascii() else text.translate(_WINDOWS_1252).strip(_PADDING)


def is_spreadsheet_error(cell: str) -> bool:
    return bool(_SPREADSHEET_ERROR.match(cell.encode(errors="replace")))


def is_comment(data: bytes, start: int) -> bool:
    return bool(_COMMENT.match(data, start)) and not _SPREADSHEET_ERROR.match(data, start)


def split(data: bytes, start: int, stop: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the record at `start`, and where the next begins. data[stop - 1] ends a line."""
    end = data.index(b"\n", start)
    if data.find(b'"', start, end) >= 0:
        return _split_quoted(data, start, stop, delimiter)
    line = data[start:end]
    if delimiter == WHOLE_LINE:
        return [decode(line)], end + 1
    parts = line.split() if delimiter == SPACES else line.split(delimiter.encode())
    return [decode(part) for part in parts], end + 1


@cache
def _patterns(delimiter: str) -> tuple[re.Pattern[bytes], ...]:
    """Patterns for the padding before a cell, a bare cell, and a quoted cell, with their ends."""
    padding = rb" *" if delimiter == "\t" else rb"[ \t]*"
    if delimiter == SPACES:
        bare, after = rb"([^ \t\n]*)", rb"(?:[ \t]*(\n)|[ \t]+)"
        return re.compile(padding), re.compile(bare + after), re.compile(_QUOTED + after)
    separator = rb"\n" if delimiter == WHOLE_LINE else re.escape(delimiter.encode())
    bare, after = rb"([^\n%s]*)" % separator, rb"(?:(\n)|%s)" % separator
    return re.compile(padding), re.compile(bare + after), re.compile(_QUOTED + padding + after)


def _split_quoted(data: bytes, at: int, stop: int, delimiter: str) -> tuple[list[str], int]:
    # The csv module either joins "12"3 into 123 or, when strict, refuses a space after a quote.
    padding, bare, in_quotes = _patterns(delimiter)
    stop = min(stop, at + MAX_LINE_BYTES + 1)
    cells = []
    while True:
        at = padding.match(data, at).end()  # type: ignore[union-attr]
        is_quoted = data.startswith(b'"', at)
        match = (in_quotes if is_quoted else bare).match(data, at, stop)
        if not match or match[1].count(b"\n") > _LINES_IN_A_CELL:
            still_open = b'"' not in data[at + 1 : stop].replace(b'""', b"")
            if still_open and data.count(b"\n", at, stop) <= _LINES_IN_A_CELL:
                raise Unfinished
            raise BadCell("a quote is out of place or never closed")
        cells.append(decode(match[1].replace(b'""', b'"') if is_quoted else match[1]))
        at = match.end()
        if match[2]:
            return cells, at


JSON_DECODER = json.JSONDecoder(parse_float=JsonNumber, parse_int=JsonNumber, parse_constant=str)


def json_cells(line: bytes) -> dict[str, str]:
    """A JSON object's values as text, under dotted names for those in nested objects."""
    try:
        record = JSON_DECODER.decode(decode(line).removesuffix(","))
        if not isinstance(record, dict):
            raise BadCell("the line is not a JSON object")
        return dict(flatten(record))
    except json.JSONDecodeError as error:
        raise BadCell(
            f"the line is not a whole JSON object ({error.msg}: character {error.colno})"
        ) from None
    except RecursionError:
        raise BadCell("the JSON is nested too deeply") from None


def flatten(
    record: dict[str, Any], prefix: str = "", with_lists: bool = True
) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{name}.", with_lists)
        elif isinstance(value, JsonNumber):
            yield from_code_page(prefix + name), value
        elif with_lists or not isinstance(value, list):
            text = value if isinstance(value, str) else "" if value is None else json.dumps(value)
            yield from_code_page(prefix + name), text.strip()
