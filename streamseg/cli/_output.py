"""Results as a table, JSON or CSV."""

import csv
import io
import json
import math
import re
import sys
import unicodedata
from collections.abc import Sequence
from typing import Any

from streamseg.cli._terminal import printable

Record = dict[str, Any]

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_WIDEST_CELL = 48


def print_json(document: Record, indent: int | None = None) -> None:
    """ASCII only, so that no control character gets out."""
    print(json.dumps(_jsonable(document), indent=indent))


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(name): _jsonable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def print_csv(rows: Sequence[Record]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    names = _names(rows)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_csv_cell(row.get(name)) for name in names] for row in rows)


def _csv_cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return value
    text = printable(str(value))
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def print_table(rows: Sequence[Record]) -> None:
    """Columns with nothing in them are left out."""
    columns = []
    for name in _names(rows):
        values = [row.get(name) for row in rows]
        if all(value is None for value in values):
            continue
        texts = [name, *map(table_cell, values)]
        width = max(map(_width, texts))
        padded = [(text, " " * (width - _width(text))) for text in texts]
        is_numeric = all(value is None or isinstance(value, int | float) for value in values)
        columns.append([pad + text if is_numeric else text + pad for text, pad in padded])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def table_cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:.7g}"
    text = "" if value is None else printable(str(value))
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."


def _names(rows: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in spacing)
