"""Finding a column of categories, in a table that has no numbers to segment."""

from __future__ import annotations

from collections.abc import Sequence

from streamseg._reading.cells import cells
from streamseg._reading.columns import time_column, value_column
from streamseg._reading.columns.columns import Column

_FEW_WORDS = 10


def holds_words(column: Column) -> bool:
    """Whether it has no number, and words that repeat as names and remarks do not."""
    filled = list(filter(None, column.sample))
    is_repeating = len(set(filled)) <= max(len(filled) // 2, min(len(filled) - 2, _FEW_WORDS))
    return column.kind == cells.TEXT and is_repeating and not column.numbers


def find(columns: Sequence[Column], free: list[int], key: int | None, is_asked: bool) -> list[int]:
    """The one column of words, if there is one. Unless it `is_asked` for, numbers come first."""
    found = [index for index in free if holds_words(columns[index])]
    if len(found) > 1:
        found = [index for index in found if _varies(columns[index])]
    if len(found) != 1:
        return []
    times = time_column.find_time_columns(columns, free, key, needs_value=False).numeric
    others = [columns[index] for index in free if index not in times]
    if _varies(columns[found[0]]):
        has_rival = any(map(value_column.may_hold_values, others))
    else:  # it may be a reason why a number is absent, such as "Ice"
        has_rival = any(column.kind == cells.EMPTY or column.numbers for column in others)
    return found if is_asked or not has_rival else []


def _varies(column: Column) -> bool:
    return len(set(column.sample) - {""}) > 1
