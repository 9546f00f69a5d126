"""Parquet files, through pyarrow."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from streamseg._reading.cells import cells
from streamseg._reading.columns.columns import Column
from streamseg._reading.formats.arrays import BLOCK_ROWS, SAMPLE_ROWS, Table
from streamseg._reading.messages import ReadError
from streamseg._reading.source.byte_source import CHUNK_BYTES

_WHOLE_SECONDS = re.compile(r"\.0+(?!\d)")


class ParquetTable(Table):
    def __init__(self, file: IO[bytes], name: str) -> None:
        self._name = name
        self._bytes = file
        with self._explained():
            self._file = pq.ParquetFile(file, buffer_size=CHUNK_BYTES, pre_buffer=False)
            self.row_count = self._file.metadata.num_rows
            sample = next(self._file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
            self.columns = []
            for index, field in enumerate(self._file.schema_arrow):
                texts = self.texts(sample.column(index)) if sample else []
                self.columns.append(Column([field.name], _kind(field.type, texts), texts))

    def blocks(self, wanted: list[int]) -> Iterator[dict[int, Any]]:
        names = [self.columns[index].name for index in wanted]
        with self._explained():
            for batch in self._file.iter_batches(BLOCK_ROWS, columns=names, use_threads=False):
                yield {index: batch.column(name) for index, name in zip(wanted, names, strict=True)}

    def numbers(self, column: Any) -> NDArray[np.float64]:
        if pa.types.is_decimal(column.type):
            column = column.cast(pa.string())  # Arrow's direct cast is not correctly rounded
        return np.array(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))

    def texts(self, column: Any) -> list[str]:
        try:
            texts = column.cast(pa.string()).fill_null("").to_pylist()
        except (pa.ArrowException, UnicodeError):
            return _spelled_singly(column)
        if pa.types.is_timestamp(column.type):  # Arrow pads whole seconds with zeros
            return [_WHOLE_SECONDS.sub("", text) for text in texts]
        return texts

    def times(self, column: Any) -> NDArray[np.datetime64] | None:
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return column.to_numpy(zero_copy_only=False).astype("datetime64[us]")
        return None

    def ranks(self, column: Any) -> NDArray[np.float64] | None:
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return self.numbers(column.view(pa.int64() if column.type.bit_width == 64 else "int32"))
        return self.numbers(column) if _kind(column.type, []) == cells.NUMBER else None

    def cells(self, first: int, count: int) -> list[list[str]]:
        metadata, group = self._file.metadata, 0
        rows: list[list[str]] = []
        while first >= (size := metadata.row_group(group).num_rows):
            first, group = first - size, group + 1
        groups = range(group, metadata.num_row_groups)
        with self._explained():
            file = pq.ParquetFile(self._bytes, metadata=metadata, buffer_size=CHUNK_BYTES)
            for batch in file.iter_batches(SAMPLE_ROWS * 20, groups, use_threads=False):
                part = batch.slice(min(first, len(batch)), count - len(rows))
                rows += [list(row) for row in zip(*map(self.texts, part.columns), strict=True)]
                first = max(0, first - len(batch))
                if len(rows) == count:
                    break
        return rows

    def fingerprint(self, column: Any) -> bytes:
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            return self.numbers(column).tobytes()
        return "".join(text + "\0" for text in self.texts(column)).encode()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
            raise ReadError(f"{self._name} cannot be read as Parquet ({error})") from None


def _spelled_singly(column: Any) -> list[str]:
    """A cell's text must not depend on its neighbours, or one bad key would respell the others."""
    try:
        raws = column.cast(pa.large_binary()).fill_null(b"").to_pylist()
    except pa.ArrowException:
        return [str(cell) if cell.is_valid else "" for cell in column]
    return [raw.decode(errors="backslashreplace") for raw in raws]


def _kind(arrow_type: Any, sample: list[str]) -> str:
    types = pa.types
    if (
        types.is_integer(arrow_type)
        or types.is_floating(arrow_type)
        or types.is_decimal(arrow_type)
    ):
        return cells.NUMBER
    if types.is_boolean(arrow_type):
        return cells.BOOLEAN
    is_time = types.is_temporal(arrow_type) and not types.is_duration(arrow_type)
    return cells.TIME if is_time or cells.column_kind(sample) == cells.TIME else cells.TEXT
