"""The layout of a text file: what is worked out once from its first lines, then stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from streamseg._reading import cells
from streamseg._reading.cells import NumberParser
from streamseg._reading.columns import Column, Roles

SUMMARY_WORDS = frozenset(
    ["total", "totals", "subtotal", "grand total", "sum", "average", "mean", "summe", "gesamt"]
)


class NoRows(Exception):
    """The lines so far hold no row of data."""


@dataclass
class Layout:
    delimiter: str
    names: list[str]  # "" for a column without a name
    header: list[str] | None  # the header row, to recognise it when it is repeated
    width: int  # the usual number of cells in a row
    fewest_cells: int  # a row may leave off the unused text columns at its end
    roles: Roles
    parsers: list[NumberParser]  # for roles.numeric
    first_is_text: bool  # so "#7" may be a name there, and not a comment
    has_summaries: bool  # whether "Total" in the first cell marks a row that is not data

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Layout:
        parsers = [NumberParser(**parser) for parser in state["parsers"]]
        return cls(**{**state, "roles": Roles(**state["roles"]), "parsers": parsers})


def is_summary(cell: str) -> bool:
    return cell.lower().rstrip(": ") in SUMMARY_WORDS


def make_parser(
    index: int, columns: Sequence[Column], delimiter: str, decimal: str | None
) -> NumberParser:
    """Settle a column's decimal mark by the flag, by its own numbers, or by its neighbours'."""
    sample = [cell for cell in columns[index].sample if not isinstance(cell, cells.JsonNumber)]
    mark = decimal or cells.proven_mark(sample)
    if not mark and any("." in cell or "," in cell for cell in sample):
        numeric = (column for column in columns if column.kind == cells.NUMBER)
        mark = cells.proven_mark(cell for column in numeric for cell in column.sample)
    # 987 beside 1.234, with never a 1.2 or a 0.123, is how points between thousands look.
    has_hundreds = any(len(cell) == 3 and cell.isdigit() for cell in sample)
    return NumberParser(mark, point_is_usual=delimiter != ";" and not has_hundreds)
