"""Reading typed tables a block of rows at a time: the part that .npy and Parquet share."""

from __future__ import annotations

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamseg._reading import cells
from streamseg._reading.base import Batch, LazyTexts, Reader, ReadOptions
from streamseg._reading.columns import Column, choose, describe
from streamseg._reading.messages import Note, ReadError
from streamseg._reading.source import Source

BLOCK_ROWS = 1 << 16
SAMPLE_ROWS = 200


class Table(ABC):
    """A typed file. Its blocks map a column's index to that column's cells."""

    columns: list[Column]
    row_count: int

    @abstractmethod
    def blocks(self, wanted: list[int]) -> Iterator[dict[int, Any]]: ...

    @abstractmethod
    def numbers(self, column: Any) -> NDArray[np.float64]:
        """A new array of the cells, with NaN for the missing."""

    @abstractmethod
    def texts(self, column: Any) -> list[str]: ...

    @abstractmethod
    def fingerprint(self, column: Any) -> bytes:
        """Bytes for a checksum, which must not depend on where the blocks are cut."""


class ArrayReader(Reader):
    """With `checked`, it keeps the checksums that a checkpoint needs."""

    def __init__(
        self, source: Source, options: ReadOptions, note: Note, table: Table, checked: bool
    ) -> None:
        super().__init__(source, options, note)
        self._table = table
        self._checked = checked
        try:
            self._roles = roles = choose(table.columns, options)
        except ReadError as error:
            raise ReadError(f"{source.name}: {error}") from None
        for index in roles.numeric:
            column = table.columns[index]
            if column.kind not in (cells.NUMBER, cells.BOOLEAN):
                raise ReadError(f"{source.name}: {describe(index, column.name)} is not numeric")
        self.value_name = table.columns[roles.value].name
        self._used = sorted(set(roles.used))
        self._blocks = table.blocks(self._used)
        self._block: dict[int, Any] = {}
        self._row = 0
        self._checksums = [0] * len(self._used)

    def read(self, limit: int) -> Batch | None:
        block = None if self.ended else self._peek(limit)
        if block is None:
            self.ended = True
            return None
        table, roles, first = self._table, self._roles, self._row
        numbers = [table.numbers(block[index]) for index in roles.numeric]
        count = self._screen(numbers)
        self._advance(count)

        def texts(columns: Sequence[int]) -> Sequence[str]:
            if roles.key is not None:  # then every row's key and label is looked at
                parts = (table.texts(block[index][:count]) for index in columns)
                return list(map(" ".join, zip(*parts, strict=True)))
            return LazyTexts(
                count,
                lambda row: " ".join(table.texts(block[at][row : row + 1])[0] for at in columns),
            )

        return Batch(
            values=numbers[0][:count],
            weights=numbers[1][:count] if len(numbers) > 1 else None,
            labels=texts(roles.time) if roles.time else None,
            keys=None if roles.key is None else texts([roles.key]),
            places=LazyTexts(count, lambda row: f"row {first + row + 1}"),
        )

    def progress(self) -> tuple[int, int | None]:
        size = self.source.size() or self.source.bytes_read
        return size * self._row // max(self._table.row_count, 1), size

    def position(self) -> dict[str, Any]:
        return {"rows": self._row, "checksums": list(self._checksums)}

    def resume(self, position: dict[str, Any]) -> None:
        if "rows" not in position:
            raise self._different_input("is not the kind of file that the checkpoint has read")
        read_before = f"the {position['rows']:,} rows that the checkpoint has read"
        while self._row < position["rows"]:
            block = self._peek(position["rows"] - self._row)
            if block is None:
                raise self._different_input(f"is shorter than {read_before}")
            self._advance(len(block[self._roles.value]))
        if self._checksums != list(position["checksums"]):
            raise self._different_input(f"has changed within {read_before}")

    def _peek(self, limit: int) -> dict[int, Any] | None:
        while not self._block or not len(self._block[self._roles.value]):
            self._block = next(self._blocks, {})
            if not self._block:
                return None
        return {index: column[:limit] for index, column in self._block.items()}

    def _advance(self, count: int) -> None:
        if self._checked:
            self._checksums = [
                zlib.crc32(self._table.fingerprint(self._block[index][:count]), checksum)
                for index, checksum in zip(self._used, self._checksums, strict=True)
            ]
        self._block = {index: column[count:] for index, column in self._block.items()}
        self._row += count

    def _screen(self, numbers: list[NDArray[np.float64]]) -> int:
        """Mark the rows to skip, and count those that come before a refused one."""
        unusable = ~np.isfinite(numbers).all(axis=0)
        for row in np.flatnonzero(unusable).tolist():
            which = 0 if not np.isfinite(numbers[0][row]) else 1
            missing = bool(np.isnan(numbers[which][row]))
            if row and not self.skips(missing):
                return int(row)
            index = self._roles.numeric[which]
            place = f"row {self._row + row + 1}, {describe(index, self._table.columns[index].name)}"
            self.reject(place, f"the value is {'missing' if missing else 'infinite'}", missing)
            numbers[-1][row] = 1.0
            numbers[0][row] = np.nan
        return len(numbers[0])
