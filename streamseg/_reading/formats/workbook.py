"""Excel and OpenDocument workbooks, through python-calamine."""

from __future__ import annotations

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from typing import IO

from streamseg._common.display import quoted
from streamseg._reading.formats import sheet_worker
from streamseg._reading.formats.converted import Converted, convert
from streamseg._reading.messages import Note, ReadError
from streamseg._reading.read_options import ReadOptions
from streamseg._reading.source.byte_source import Source
from streamseg._reading.text.records import JSON_DECODER

_ZIP_MARK, _OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MOST_BYTES = 1 << 29  # unpacked
MOST_MEMORY = 1 << 31

_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_SAVE_AS_CSV = "save the sheet as CSV, which has no such limit"


def is_workbook(source: Source) -> bool:
    return source.head.startswith((_ZIP_MARK, _OLD_EXCEL_MARK))


def open_sheet(source: Source, options: ReadOptions, note: Note) -> Converted:
    file, name = source.seekable(), source.name
    size = _unpacked_size(file, name) if source.head.startswith(_ZIP_MARK) else file.seek(0, 2)
    if size > MOST_BYTES:
        raise ReadError(
            f"{name} unpacks to more than the limit of {MOST_BYTES >> 20} MiB; {_SAVE_AS_CSV}"
        )
    if not importlib.util.find_spec("python_calamine"):
        raise ReadError("reading a workbook needs python-calamine: pip install python-calamine")
    with tempfile.TemporaryFile("w+") as lines:
        _run_worker(file, lines, name, options.sheet)
        reply = json.loads(next(lines))
        name = f"{name}, sheet {quoted(_only_sheet(reply, name, options.sheet))}"
        if reply["stray"]:
            raise ReadError(
                f"{name}: the cell {reply['stray']} lies far from the rest, and makes the sheet "
                "too large to read; delete it"
            )
        if reply["doubtful"]:
            note(
                f"{name}: row {reply['doubtful']} is blank or holds only errors such as #N/A, and "
                "takes no position; save the file as .xlsx to have errors count as missing values"
            )
        return convert(map(JSON_DECODER.decode, lines), name, options, "row", has_names=False)


def _unpacked_size(file: IO[bytes], name: str) -> int:
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, OSError, NotImplementedError):
        raise ReadError(
            f"{name} is a spreadsheet or zip archive that is damaged or cut short"
        ) from None
    if _PARTS.isdisjoint(member.filename.lower() for member in members):
        raise ReadError(f"{name} is a zip archive, and no workbook; unpack it")
    return sum(member.file_size for member in members)


def _run_worker(file: IO[bytes], lines: IO[str], name: str, sheet: str | None) -> None:
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    wanted = [] if sheet is None else [sheet]
    worker = subprocess.run(
        [sys.executable, "-P", sheet_worker.__file__, str(MOST_MEMORY), *wanted],
        stdin=file,
        stdout=lines,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if worker.returncode:
        raise ReadError(
            f"{name} is damaged, or has a sheet that needs more than the limit of "
            f"{MOST_MEMORY >> 20:,} MiB of memory (a stray cell far from the table can cause "
            f"that); {_SAVE_AS_CSV}"
        )
    lines.seek(0)


def _only_sheet(reply: dict[str, list[str]], name: str, wanted: str | None) -> str:
    if "error" in reply:
        raise ReadError(f"{name} cannot be read as a workbook ({reply['error']})")
    if "sheet_error" in reply:
        raise ReadError(
            f"{name} has a sheet that cannot be read ({reply['sheet_error']}). It is damaged or "
            f"too large (a stray cell far from the table can cause that); {_SAVE_AS_CSV}"
        )
    sheets, meant = reply["sheets"], reply["meant"]
    if len(meant) == 1:
        return meant[0]
    listed = ", ".join(f"{sheets.index(sheet) + 1} {quoted(sheet)}" for sheet in meant or sheets)
    if wanted is not None and not meant:
        raise ReadError(f"{name} has no sheet {quoted(wanted)}; its sheets are {listed}")
    raise ReadError(f"{name}: the sheets that could be meant are {listed}; choose with --sheet")
