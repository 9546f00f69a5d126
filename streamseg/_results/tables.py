"""Rows as a table, for the command, a result's repr and notebooks."""

import html
import unicodedata
from collections.abc import Mapping, Sequence
from types import EllipsisType
from typing import Any

from streamseg._common.display import printable

Rows = Sequence[Mapping[str, Any]]

_WIDEST_CELL = 48


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:.7g}"
    text = "" if value is None else "..." if value is ... else printable(str(value))
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."


def column_names(rows: Rows) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def table_lines(rows: Rows, most: int | None = None) -> list[str]:
    """A header and up to `most` rows, with numbers to the right and text to the left."""
    columns = []
    for name, values in _columns(rows, most).items():
        texts = [printable(name), *map(cell, values)]
        width = max(map(_width, texts))
        padded = [(text, " " * (width - _width(text))) for text in texts]
        is_numeric = all(isinstance(value, int | float | EllipsisType | None) for value in values)
        columns.append([pad + text if is_numeric else text + pad for text, pad in padded])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def html_table(
    caption: str, rows: Rows, most: int | None = None, remarks: Sequence[str] = ()
) -> str:
    def line(tag: str, values: Any) -> str:
        cells = (f"<{tag}>{html.escape(cell(value))}</{tag}>" for value in values)
        return f"<tr>{''.join(cells)}</tr>"

    columns = _columns(rows, most)
    body = "".join(line("td", row) for row in zip(*columns.values(), strict=True))
    # The classes keep a notebook from typesetting the text between two dollar signs.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{html.escape(caption)}</caption>'
        f"<thead>{line('th', columns)}</thead><tbody>{body}</tbody></table>"
        + "".join(f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(r)}</p>' for r in remarks)
    )


def _columns(rows: Rows, most: int | None) -> dict[str, list[Any]]:
    """The columns that hold anything. Past `most` rows, the middle becomes an ellipsis."""
    columns = {}
    for name in column_names(rows):
        values = [row.get(name) for row in rows]
        if any(value is not None for value in values):
            if most and len(values) > most:
                values[most // 2 : -(most // 2)] = [...]
            columns[name] = values
    return columns


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in spacing)
