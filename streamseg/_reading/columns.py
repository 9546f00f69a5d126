"""Choosing the columns that hold the value, the time, the weight and the key."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from streamseg._display import quoted
from streamseg._reading import cells
from streamseg._reading.base import ReadOptions
from streamseg._reading.messages import ReadError

_LISTED = 20
_CLOCK_NAME = re.compile(
    r"t|ts|(?:unix[_ ]?)?(?:time|timestamp|epoch)(?:[_ ]\(?[mun]?s\)?)?|date|datetime|year|datum"
)
_QUANTITY = re.compile(r"[-+<>~]?\d[\d.,]{0,30} ?[^\d\s.,-][^\d\s]{0,7}")
_INDEX_NAME = re.compile(r"|index|unnamed: 0|__index_level_0__")


@dataclass
class Column:
    """A column as the first rows show it."""

    names: list[str]  # one from each header row; the first is the one shown
    kind: str
    sample: Sequence[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""


@dataclass
class Roles:
    """Zero-based columns. The time may be a date column and a clock column."""

    value: int
    time: list[int]
    weight: int | None
    key: int | None

    @property
    def numeric(self) -> list[int]:
        return [self.value] if self.weight is None else [self.value, self.weight]

    @property
    def used(self) -> list[int]:
        return self.numeric + self.time + ([] if self.key is None else [self.key])


def describe(index: int, name: str) -> str:
    return f"column {index + 1}" + (f" ({quoted(name)})" if name else "")


def choose(columns: Sequence[Column], options: ReadOptions, hint: str = "") -> Roles:
    """Resolve the flags, and find the value and time columns where no flag names them."""
    value, time, weight, key = (
        _find(columns, flag, getattr(options, flag)) for flag in ("column", "time", "weight", "key")
    )
    free = [index for index in range(len(columns)) if index not in (value, time, weight, key)]
    counters = [index for index in free if len(columns) > 1 and _counts_rows(columns[index])]
    if value is None:
        value = _only_numeric(columns, [index for index in free if index not in counters], hint)
    if time is None:
        dated = [index for index in free if columns[index].kind == cells.TIME]
        dated += [index for index in counters if _CLOCK_NAME.fullmatch(_folded(columns[index]))]
        time = dated[0] if dated else None
    times = [] if time is None else [time]
    if time is not None and time + 1 in free and _is_date_then_clock(*columns[time : time + 2]):
        times.append(time + 1)
    return Roles(value, times, weight, key)


def _folded(column: Column) -> str:
    return cells.fold(column.name)


def _find(columns: Sequence[Column], flag: str, wanted: str | None) -> int | None:
    if wanted is None:
        return None
    for same in (str, cells.fold):
        found = [i for i, column in enumerate(columns) if same(wanted) in map(same, column.names)]
        if len(found) == 1:
            return found[0]
        if found:
            raise ReadError(
                f"--{flag} {quoted(wanted)} could be any of {_listed(columns, found)}; "
                "give its number instead"
            )
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(columns):
        return int(wanted) - 1
    advice = "" if wanted.isascii() else "; if the names look wrong, give --encoding"
    raise ReadError(
        f"--{flag} {quoted(wanted)} is not the name or number of a column; the columns are "
        f"{_listed(columns, range(len(columns)))}{advice}"
    )


def _only_numeric(columns: Sequence[Column], free: list[int], hint: str) -> int:
    for kind in (cells.NUMBER, cells.BOOLEAN):
        found = [index for index in free if columns[index].kind == kind]
        # Beside "21 °C", the only plain numbers may well be row ids.
        if len(found) == 1 and not any(_has_units(columns[index]) for index in free):
            return found[0]
        if found:
            found = [index for index in free if index in found or _has_units(columns[index])]
            raise ReadError(
                f"several columns hold numbers: {_listed(columns, found)}; "
                f"choose one with --column{hint}"
            )
    if len(columns) == 1:
        return 0
    raise ReadError(
        f"found no column of values among {_listed(columns, range(len(columns)))}; "
        "choose one with --column"
    )


def _has_units(column: Column) -> bool:
    quantities = sum(bool(_QUANTITY.fullmatch(cell)) for cell in column.sample)
    return column.kind == cells.TEXT and 2 * quantities > len(column.sample)


def _counts_rows(column: Column) -> bool:
    """Whether a numeric column is a clock or a row index, by its name and its order."""
    name = _folded(column)
    if not column.names or not (_CLOCK_NAME.fullmatch(name) or _INDEX_NAME.fullmatch(name)):
        return False
    numbers = [next(iter(found.values())) for found in map(cells.readings, column.sample) if found]
    return column.kind == cells.NUMBER and sorted(numbers) in (numbers, numbers[::-1])


def _is_date_then_clock(first: Column, second: Column) -> bool:
    return (
        first.kind == second.kind == cells.TIME
        and not any(":" in cell for cell in first.sample)
        and any(map(cells.is_clock, second.sample))
    )


def _listed(columns: Sequence[Column], indexes: Sequence[int]) -> str:
    def entry(index: int) -> str:
        column = columns[index]
        if column.name:
            return f"{index + 1} {quoted(column.name)}"
        example = f" (starting {quoted(column.sample[0])})" if column.sample else ""
        return f"{index + 1}{example}"

    more = f" and {len(indexes) - _LISTED} more" if len(indexes) > _LISTED else ""
    return ", ".join(map(entry, indexes[:_LISTED])) + more
