"""Rows of results as text and HTML, and labels as JSON."""

import html
import math
from datetime import date, time
from typing import Any

import numpy as np

_MOST_ROWS = 30
_WIDEST_LABEL = 40
_QUOTED_LENGTH = 60


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Text with its control characters written as escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(text: str) -> str:
    """Text from the input, short enough for a message."""
    return f"'{text}'" if len(text) <= _QUOTED_LENGTH else f"'{text[:_QUOTED_LENGTH]}...'"


def json_ready(label: Any) -> Any:
    """A label as None, a bool, a finite number, text or a list of those."""
    if isinstance(label, np.bool_ | np.number) and not isinstance(label, np.timedelta64):
        label = label.item()
    if isinstance(label, float):
        return label if math.isfinite(label) else None
    if label is None or isinstance(label, int):
        return label
    if isinstance(label, tuple):
        return [json_ready(part) for part in label]
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if type(label).__name__ in ("NaTType", "NAType") or (
        isinstance(label, np.datetime64 | np.timedelta64) and np.isnat(label)
    ):
        return None
    return label.isoformat() if isinstance(label, date | time) else str(label)


def text_table(headline: str, rows: list[dict[str, Any]]) -> str:
    table = _cells(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ("  ".join(map(str.rjust, row, widths)).rstrip() for row in table)
    return "\n".join((headline, *lines))


def html_table(headline: str, rows: list[dict[str, Any]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

    header, *body = _cells(rows)
    # The classes keep a notebook from typesetting the text between two dollar signs.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{html.escape(headline)}</caption>'
        f"<thead>{line('th', header)}</thead>"
        f"<tbody>{''.join(line('td', row) for row in body)}</tbody></table>"
    )


def _cells(rows: list[dict[str, Any]]) -> list[list[str]]:
    """The header and a bounded number of rows, without the columns that say nothing."""
    hidden = set()
    if all(row["label"] is None for row in rows):
        hidden.add("label")
    if all(row["count"] == row["stop"] - row["start"] for row in rows):
        hidden.add("count")
    if all(row["weight"] == row["count"] for row in rows):
        hidden.add("weight")
    if len(rows) == 1:
        hidden |= {"change", "gain", "led_by"}
    names = [name for name in rows[0] if name not in hidden]
    header = [printable(name) for name in names]

    def formatted(part: list[dict[str, Any]]) -> list[list[str]]:
        return [[_cell(name, row[name]) for name in names] for row in part]

    if len(rows) <= _MOST_ROWS:
        return [header, *formatted(rows)]
    half = _MOST_ROWS // 2
    return [header, *formatted(rows[:half]), ["..."] * len(names), *formatted(rows[-half:])]


def _cell(name: str, value: Any) -> str:
    if name in ("label", "led_by"):
        text = "" if value is None else printable(str(value))
        return text if len(text) <= _WIDEST_LABEL else text[: _WIDEST_LABEL - 3] + "..."
    if isinstance(value, int):
        return str(value)
    return "" if math.isnan(value) else format(value, "+.6g" if name == "change" else ".6g")
