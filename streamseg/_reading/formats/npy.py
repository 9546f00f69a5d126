"""NumPy's .npy files: one dimension, two, or records. Nothing is unpickled."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from streamseg._reading.cells import cells
from streamseg._reading.columns.columns import Column
from streamseg._reading.formats.arrays import BLOCK_ROWS, SAMPLE_ROWS, Table
from streamseg._reading.messages import ReadError

_KINDS = {"b": cells.BOOLEAN, "M": cells.TIME} | dict.fromkeys("iuf", cells.NUMBER)
_BLOCK_BYTES = 1 << 22
_MOST_COLUMNS = 10_000


class NpyTable(Table):
    # Plain reads, since a memory map would leave the whole file resident.

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file = file
        try:
            old = npy_format.read_magic(file) == (1, 0)
            read = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
            shape, self._by_column, self._dtype = read(file)
        except Exception as error:  # numpy lets several kinds out for a damaged header
            raise ReadError(f"{name} is a damaged .npy file ({error})") from None
        self._start = file.tell()
        fields = self._dtype.names
        if self._dtype.hasobject:
            raise ReadError(f"{name} holds Python objects; save it as an array of numbers")
        if len(shape) == 2 and shape[0] == 1:
            shape = shape[1:]
        self._width = shape[1] if len(shape) == 2 else 1
        is_table = len(shape) == 1 or (len(shape) == 2 and not fields)
        if not (
            is_table and shape[0] >= 0 and 0 < self._width <= _MOST_COLUMNS and self._dtype.itemsize
        ):
            raise ReadError(
                f"{name} has shape {shape}; it should have one row for each point, "
                f"and at most {_MOST_COLUMNS:,} columns"
            )
        self.row_count = shape[0]
        self._row_bytes = self._width * self._dtype.itemsize
        if file.seek(0, os.SEEK_END) < self._start + self.row_count * self._row_bytes:
            raise ReadError(f"{name} is a .npy file that is cut short")
        everything = list(range(len(fields) if fields else self._width))
        self.columns = [
            Column(
                [fields[index]] if fields else [],
                _KINDS.get(column.dtype.kind, cells.TEXT) if column.ndim == 1 else cells.TEXT,
                self.texts(column if fields or index == 0 else column[:1]),
            )
            for index, column in self._block(everything, 0, SAMPLE_ROWS).items()
        ]

    def blocks(self, wanted: list[int]) -> Iterator[dict[int, Any]]:
        step = max(1, min(BLOCK_ROWS, _BLOCK_BYTES // self._row_bytes))
        for first in range(0, self.row_count, step):
            yield self._block(wanted, first, step)

    def numbers(self, column: Any) -> NDArray[np.float64]:
        with np.errstate(over="ignore"):
            return np.array(column, np.float64)

    def texts(self, column: Any) -> list[str]:
        if column.dtype.kind == "S":
            return [cell.decode(errors="backslashreplace") for cell in column]
        return [str(cell) for cell in column]

    def times(self, column: Any) -> NDArray[np.datetime64] | None:
        return column.astype("datetime64[us]") if column.dtype.kind == "M" else None

    def ranks(self, column: Any) -> NDArray[np.float64] | None:
        if column.dtype.kind in "Mm" and column.ndim == 1:
            return np.where(np.isnat(column), np.nan, column.astype(np.int64))
        return self.numbers(column) if column.dtype.kind in "iuf" and column.ndim == 1 else None

    def cells(self, first: int, count: int) -> list[list[str]]:
        block = self._block(list(range(len(self.columns))), first, count)
        return [list(row) for row in zip(*map(self.texts, block.values()), strict=True)]

    def fingerprint(self, column: Any) -> bytes:
        return bytes(column.tobytes())

    def _block(self, wanted: list[int], first: int, limit: int) -> dict[int, Any]:
        count = min(limit, self.row_count - first)
        if fields := self._dtype.names:
            rows = self._items(first, count)
            return {index: rows[fields[index]] for index in wanted}
        if self._by_column:
            return {index: self._items(index * self.row_count + first, count) for index in wanted}
        rows = self._items(first * self._width, count * self._width).reshape(count, self._width)
        return {index: rows[:, index] for index in wanted}

    def _items(self, first: int, count: int) -> NDArray[Any]:
        self._file.seek(self._start + first * self._dtype.itemsize)
        return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype)
