"""Finding the tables in a JSON document: arrays of records, of rows or of numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Any

from streamseg._reading.cells import cells
from streamseg._reading.columns import roles
from streamseg._reading.columns.columns import sampled
from streamseg._reading.text.records import flatten
from streamseg._times import readings

_SAMPLE = 100
_AXIS_NAMES = ("time", "times", "timestamp", "timestamps", "date", "dates", "index", "year")
_NAME_LISTS = ("columns", "column_names", "fields", "headers")


@dataclass(eq=False)
class Array:
    """`items` are records, rows under `names`, or single values."""

    path: tuple[str | int, ...]
    items: Sequence[Any]
    names: list[str] | None = None
    context: dict[str, str] = field(default_factory=dict)  # the fields of the item that holds it
    parent: Array | None = None  # whose records hold these items in lists
    key: str | None = None  # the field that names each item of such a list

    @property
    def address(self) -> str:
        return ".".join(map(str, self.path)) or "."

    def records(self) -> Iterator[dict[str, str]]:
        for item in self.items:
            if isinstance(item, list | tuple) and self.names:
                names = self.names + [str(n + 1) for n in range(len(self.names), len(item))]
                item = dict(zip(names, item, strict=False))
            yield dict(flatten(item if isinstance(item, dict) else {self._lone_name: item}))

    def fields(self) -> set[str]:
        return {name for record in islice(self.records(), _SAMPLE) for name in record}

    def has_numbers(self) -> bool:
        step = len(self.items) // _SAMPLE + 1
        sample = Array(self.path, [*self.items[::step], *self.items[-1:]], self.names)
        found = (cell for record in sample.records() for cell in record.values())
        return any(cells.kind_of(cell) in (*cells.NUMERIC, cells.BOOLEAN) for cell in found)

    def has_measurement(self) -> bool:
        return roles.has_measurement(
            [sampled([name], texts) for name, texts in self.sample().items()]
        )

    def is_axis(self) -> bool:
        """Whether it is named for times or row numbers, and holds nothing else."""
        return any(step in _AXIS_NAMES for step in self.path) and all(
            _are_times(column) or column == list(map(str, range(len(column))))
            for column in self.sample().values()
        )

    def labelled(self, axes: list[Array]) -> Array:
        """Single values beside their times, if just one of the axes has as many."""
        found = [
            (axis, name)
            for axis in axes
            if len(axis.items) == len(self.items) and axis is not self
            for name, column in axis.sample().items()
            if _are_times(column)
        ]
        if len(found) != 1 or len(self.fields()) != 1 or not _is_flat_list(self.items):
            return self
        axis, name = found[0]
        rows = list(zip((record.get(name) for record in axis.records()), self.items, strict=True))
        return Array(self.path, rows, ["time", self._lone_name], self.context)

    def sample(self) -> dict[str, list[str]]:
        records = list(islice(self.records(), _SAMPLE))
        names = dict.fromkeys(name for record in records for name in record)
        return {name: [record.get(name, "") for record in records] for name in names}

    @property
    def _lone_name(self) -> str:
        last = self.path[-1] if self.path and not self.names else None
        return last if isinstance(last, str) else "value"


def arrays_in(
    node: Any, path: tuple[str | int, ...] = (), names: list[str] | None = None
) -> list[Array]:
    """Every array with numbers that could be the series. `names` are those of its columns."""
    node = _unindexed(node)
    if isinstance(node, dict):
        return _in_object(node, path)
    if not isinstance(node, list):
        return []
    sample = [item for item in node[:_SAMPLE] if item is not None]
    if sample and all(map(_is_flat_list, sample)):
        return _with_numbers(_rows(node, path, names))
    own = [] if any(isinstance(item, list) for item in sample) else _with_numbers(Array(path, node))
    # Records may hold small arrays, such as a place's two coordinates.
    held = _in_items(sample, path) if own else []
    if own and all(len(array.items) < len(node) for array in held):
        if not held:
            return own
        if own[0].has_measurement() or not any(array.has_measurement() for array in held):
            return own + named_lists(own[0])
    inner = _in_items(node, path)
    return inner if len(node) == 1 else own + named_lists(Array(path, node)) + inner


def named_lists(array: Array) -> list[Array]:
    """For each field that lists named measurements, a row for each, with its record's fields."""
    if len(array.items) < 2 or not all(isinstance(item, dict) for item in array.items[:_SAMPLE]):
        return []
    holders = [item for item in array.items if isinstance(item, dict)]
    sample, found = holders[:_SAMPLE], []
    for name in dict.fromkeys(n for item in sample for n in item if _records_in(item, n)):
        if key := _naming_field([_records_in(item, name) for item in sample]):
            rows = []
            for item in holders:
                shared = dict(flatten(item, with_lists=False))
                rows += [shared | record for record in _records_in(item, name)]
            found.append(Array((*array.path, "*", name), rows, parent=array, key=key))
    return found


def _records_in(item: dict[str, Any], name: str) -> list[dict[str, Any]]:
    listed = item.get(name)
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def _naming_field(lists: list[list[dict[str, Any]]]) -> str | None:
    """The field whose texts differ within each list, and come again from one to the next."""
    records = [record for each in lists for record in each]
    listed = Array((), records)
    kinds = {cells.column_kind(texts) for texts in listed.sample().values()}
    if cells.TIME in kinds or kinds.isdisjoint(cells.NUMERIC):
        return None  # with times of their own, each list is a series
    for name in sorted(records[0], key=lambda name: name != "name"):
        texts = [record.get(name) for record in records]
        if (
            all(isinstance(text, str) and not isinstance(text, cells.JsonNumber) for text in texts)
            and all(len({record[name] for record in each}) == len(each) for each in lists)
            and cells.column_kind(list(map(str, texts[:_SAMPLE]))) not in cells.NUMERIC
            and 2 * len(set(texts)) <= len(texts)
        ):
            return name
    return None


def _in_items(items: list[Any], path: tuple[str | int, ...]) -> list[Array]:
    found = []
    for index, item in enumerate(items):
        for array in arrays_in(item, (*path, index)):
            if isinstance(item, dict) and not array.context:
                array.context = dict(flatten(item, with_lists=False))
            found.append(array)
    return found


def _in_object(node: dict[str, Any], path: tuple[str | int, ...]) -> list[Array]:
    if len(node) > 1 and _are_times(list(node)):
        records = [
            {"time": time, **(item if isinstance(item, dict) else {"value": item})}
            for time, item in node.items()
        ]
        return _with_numbers(Array(path, records))
    node = {name: _unindexed(child) for name, child in node.items()}
    lists = {name: child for name, child in node.items() if _is_flat_list(child)}
    found, columns = [], {}
    if times := next(filter(_are_times, lists.values()), None):
        columns = {name: child for name, child in lists.items() if len(child) == len(times)}
    if len(columns) > 1:
        found = _with_numbers(Array(path, list(zip(*columns.values(), strict=True)), list(columns)))
    names = next((lists[name] for name in _NAME_LISTS if name in lists), None)
    for name, child in node.items():
        if len(columns) < 2 or name not in columns:
            found += arrays_in(child, (*path, name), names and list(map(str, names)))
    return found


def _rows(rows: list[Any], path: tuple[str | int, ...], names: list[str] | None) -> Array:
    first = next(row for row in rows if row is not None)
    if len(rows) == 1 and len(first) > 2 and not names:
        return Array(path, first)
    is_even = all(isinstance(row, list) and len(row) == len(first) for row in rows[:_SAMPLE])
    if is_even and len(rows) < len(first) and _are_times(first):  # a list for each column
        rows = list(zip(*rows, strict=False)) if len(rows) <= _SAMPLE else rows
    elif not names and len(rows) > 1 and first and all(map(_is_name, first)):
        names, rows = first, rows[1:]
    if not names:
        sample = [row for row in rows[:_SAMPLE] if isinstance(row, list | tuple) and row]
        width = max(map(len, sample), default=0)
        names = [str(number) for number in range(1, width + 1)]
        starts = [row[0] for row in sample]
        if width == 2 and (_are_times(starts) or _are_times([row[-1] for row in sample])):
            names = ["time", "value"] if _are_times(starts) else ["value", "time"]
        elif width == 2 and _rise(starts):
            names = ["time", "value"]
        elif width > 2 and _are_times(starts):
            names[0] = "time"
    return Array(path, rows, names)


def _with_numbers(array: Array) -> list[Array]:
    return [array] if array.has_numbers() else []


def _unindexed(node: Any) -> Any:
    """An object with the keys "0", "1" and so on, as pandas writes a column, is a list."""
    is_indexed = isinstance(node, dict) and all(name == str(at) for at, name in enumerate(node))
    return list(node.values()) if is_indexed else node


def _is_flat_list(node: Any) -> bool:
    return isinstance(node, list) and not any(
        isinstance(item, list | dict) for item in node[:_SAMPLE]
    )


def _is_name(cell: Any) -> bool:
    return isinstance(cell, str) and cells.kind_of(cell) == cells.TEXT


def _are_times(items: list[Any]) -> bool:
    """Whether they are distinct dates, or numbers that could be and that run one way."""
    sample = items[:_SAMPLE]
    if not sample or not all(isinstance(item, str) for item in sample):
        return False
    if all(cells.kind_of(item) == cells.TIME for item in sample):
        return True
    return (_rise(sample) or _rise(sample[::-1])) and bool(readings(sample))


def _rise(items: list[Any]) -> bool:
    try:
        return all(float(before) < float(after) for before, after in pairwise(items))
    except (TypeError, ValueError):
        return False
