"""Reading files and pipes in batches of rows, in constant memory."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from streamseg._reading.arrays import ArrayReader
from streamseg._reading.base import Batch, Reader
from streamseg._reading.messages import Note, ReadError
from streamseg._reading.npy import NpyTable
from streamseg._reading.options import ReadOptions
from streamseg._reading.source import Source
from streamseg._reading.text import TextReader

__all__ = ["Batch", "ReadError", "ReadOptions", "Reader", "open_reader"]

_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"BZh9": "compressed with bzip2; pipe it through bzcat",
    b"\xfd7zXZ": "compressed with xz; pipe it through xzcat",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstdcat",
    b"ARROW1": "an Arrow file; save it as Parquet",
    b"\x89HDF": "an HDF5 file; save the series as .npy or Parquet",
}


@contextmanager
def open_reader(
    path: str,
    options: ReadOptions,
    note: Note,
    *,
    live: bool = False,
    follow: bool = False,
    resumable: bool = False,
) -> Iterator[Reader]:
    """Open a path, or "-", with the reader that its first bytes call for."""
    with closing(Source(path, follow)) as source:
        for mark, what in _OTHER_FORMATS.items():
            if source.head.startswith(mark):
                raise ReadError(f"{source.name} is {what}")
        if source.head.startswith(b"\x93NUMPY"):
            yield ArrayReader(
                source, options, note, NpyTable(source.seekable(), source.name), resumable
            )
        elif source.head.startswith(b"PAR1\x15"):  # the mark alone could be a column's name
            try:
                from streamseg._reading.parquet import ParquetTable
            except ImportError:
                raise ReadError(
                    "reading Parquet needs pyarrow: pip install 'streamseg[parquet]'"
                ) from None
            table = ParquetTable(source.seekable(), source.name)
            yield ArrayReader(source, options, note, table, resumable)
        else:
            yield TextReader(source, options, note, live)
