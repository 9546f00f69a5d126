"""What every reader gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamseg._common.keys import Key
from streamseg._reading.cells import spans
from streamseg._reading.cells.texts import chained, selected
from streamseg._reading.cells.vocabulary import Vocabulary
from streamseg._reading.columns.roles import Roles
from streamseg._reading.messages import Note, ReadError
from streamseg._reading.read_options import ReadOptions
from streamseg._reading.source.byte_source import Source

_SKIPS_SHOWN = 5


@dataclass
class Batch:
    """Consecutive rows. A skipped row has only NaN for values, and the key "" if that is unknown.

    `values` has shape (n,) for one column, and (n, d) for several, with NaN for a missing cell.
    `times` are in microseconds, in UTC where a label has an offset, and None if the labels are no
    times. One is NaT if its label is no time, or comes before the order of dates is settled.
    """

    values: NDArray[np.float64]
    weights: NDArray[np.float64] | None
    labels: Sequence[str] | None
    keys: Sequence[Key] | None
    places: Sequence[str]
    times: NDArray[np.datetime64] | None = None
    ranks: NDArray[np.float64] | None = None  # that put the rows in order, with no parsing
    cells: Callable[[int, int], list[list[str]]] | None = None  # of every column, between two rows

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> Batch:
        parts = self.values, self.weights, self.labels, self.keys, self.places, self.times
        cut: list[Any] = [None if part is None else part[rows] for part in parts]
        return Batch(*cut)

    @classmethod
    def joined(cls, parts: Sequence[Batch]) -> Batch:
        """The rows of consecutive batches."""
        if len(parts) == 1:
            return parts[0]
        weights = [part.weights for part in parts if part.weights is not None]
        times = [part.times for part in parts if part.times is not None]
        labels, keys = (
            [text for part in parts for text in getattr(part, name) or ()] or None
            for name in ("labels", "keys")
        )
        return cls(
            np.concatenate([part.values for part in parts]),
            np.concatenate(weights) if weights else None,
            labels,
            keys,
            chained([part.places for part in parts]),
            np.concatenate(times) if len(times) == len(parts) else None,
        )

    def select(self, rows: NDArray[np.intp]) -> Batch:
        """Those rows, which need not be consecutive."""
        return Batch(
            self.values[rows],
            None if self.weights is None else self.weights[rows],
            None if self.labels is None else selected(self.labels, rows),
            None if self.keys is None else selected(self.keys, rows),
            selected(self.places, rows),
            None if self.times is None else self.times[rows],
        )

    def rows_by_key(self) -> dict[Key, NDArray[np.intp]]:
        """In the order in which the keys first appear. The rows under "" come last."""
        known: dict[Key, int] = {}
        numbers = spans.number_keys(list(self.keys or ()), known, len(self))
        stops = np.cumsum(np.bincount(numbers + 1))
        keyless, *groups = np.split(np.argsort(numbers, kind="stable"), stops[:-1])
        return dict(zip(known, groups, strict=True)) | ({"": keyless} if len(keyless) else {})


def keys_of(columns: Sequence[Sequence[str]]) -> Sequence[Key] | None:
    """A batch's keys. Of several columns, a key is unknown only if every part is missing."""
    if len(columns) < 2:
        return columns[0] if columns else None
    return [parts if any(parts) else "" for parts in zip(*columns, strict=True)]


def key_columns(keys: Any, count: int) -> list[Sequence[str]]:
    """What `keys_of` was given."""
    if count < 2:
        return [keys] * count
    return list(zip(*(key or ("",) * count for key in keys), strict=True))


def values_and_weights(
    numbers: NDArray[np.float64], roles: Roles
) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
    """A batch's first two fields, from an array with a row for each of `roles.numeric`."""
    width = len(roles.values)
    values = numbers[0] if width == 1 else np.ascontiguousarray(numbers[:width].T)
    return values, None if roles.weight is None else numbers[width]


@dataclass
class Schema:
    """A table's columns and their uses."""

    names: list[str]  # "" for a column without a name
    roles: Roles
    units: list[str]  # of the values; "" for none

    def name(self, index: int) -> str:
        """A column's name, or else its number from 1."""
        return self.names[index] or str(index + 1)


class Reader(ABC):
    """Rows in batches, from a position that can be stored and returned to."""

    def __init__(self, source: Source, options: ReadOptions, note: Note) -> None:
        self.source = source
        self.options = options
        self.note = note
        self.ended = False
        self.vocabulary = Vocabulary(bool(options.words))
        self._topics: set[str] = set()
        self._skips = 0

    @abstractmethod
    def read(self, limit: int) -> Batch | None:
        """Up to `limit` rows, or None when there are none for now (see `ended`).

        The rows before a refused one are returned first; the next call raises.
        """

    @property
    @abstractmethod
    def schema(self) -> Schema | None:
        """Known from the first batch on, or from `resume`."""

    @abstractmethod
    def position(self) -> dict[str, Any]:
        """Where the rows returned so far end, as plain data for a checkpoint."""

    @abstractmethod
    def resume(self, position: dict[str, Any]) -> None:
        """Pass over the input up to `position`, refusing it if it is not what was read before."""

    def has_rotated_since(self, position: dict[str, Any]) -> bool:
        """Before any row is read: whether rows after `position` may now lie in other files."""
        return False

    def carry_on(self, position: dict[str, Any]) -> None:  # noqa: B027
        """Take the input as the continuation of a pipe that was read up to `position`."""

    def read_unfinished(self) -> Batch | None:
        """After the end: the last row, if no line end follows it."""
        return None

    def has_unfinished(self) -> bool:
        return False

    def close(self) -> None:  # noqa: B027
        """Close any file that it opened beyond its source."""

    def progress(self) -> tuple[int, int | None]:
        """Bytes read and bytes in all."""
        return self.source.bytes_read, self.source.size()

    def stop_reading(self) -> None:
        """End with the rows that have been taken from the source already."""
        self.ended = True

    @property
    def has_words(self) -> bool:
        """Whether the values are codes in `vocabulary`."""
        return bool(self.schema and self.schema.roles.has_words)

    @property
    def value_names(self) -> list[str]:
        """A name for each column of values. One that has none goes by its number from 1."""
        schema = self.schema
        return [schema.name(index) for index in schema.roles.values] if schema else []

    @property
    def value_name(self) -> str:
        """The values in a few words, for a headline or an axis; "" if they have no name."""
        if not (schema := self.schema):
            return ""
        names = (schema.names[index] for index in schema.roles.values)
        pairs = zip(names, schema.units, strict=True)
        shown = (f"{name} ({unit})" if name and unit else name or unit for name, unit in pairs)
        return ", ".join(filter(None, shown))

    def note_once(self, topic: str, message: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self.note(message)

    def skips(self, missing: bool) -> bool:
        return self.options.on_bad == "skip" or (missing and self.options.on_missing == "skip")

    def reject(
        self, place: str, reason: str, missing: bool = False, advice: str | None = None
    ) -> None:
        """Refuse a row, or report that it is passed over when the flags ask for that.

        `advice` stands in for the advice to skip, where skipping could hide a change.
        """
        if not self.skips(missing):
            if advice is None and not missing and "bound" in self._topics:
                advice = "if it comes from a bound such as <1, write a number there instead"
            if advice is None:
                advice = f"{'--on-missing' if missing else '--on-bad'} skip passes over such rows"
            raise ReadError(f"{self.source.name}, {place}: {reason}{advice and '; '}{advice}")
        if not missing:
            self._skips += 1
            if self._skips <= _SKIPS_SHOWN:
                last = " (further ones are only counted)" if self._skips == _SKIPS_SHOWN else ""
                self.note(f"skipped {self.source.name}, {place}: {reason}{last}")

    def _different_input(self, how: str) -> ReadError:
        return ReadError(
            f"{self.source.name} {how}; restore it, or delete the checkpoint to start again"
        )
