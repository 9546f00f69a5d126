"""Workbooks and JSON documents as CSV in a temporary file, so that one reader serves them all."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from streamseg._reading.cells.cells import JsonNumber
from streamseg._reading.read_options import ReadOptions
from streamseg._reading.source.byte_source import Source

_NEEDS_CARE = re.compile(r'[,"\n\r]|^\s*[#/`]|^sep=')
_COMMA_IN_NUMBER = re.compile(r"\d,\d")
_LONGEST_CELL = 1000


@dataclass
class Converted:
    source: Source
    options: ReadOptions  # for the CSV
    noun: str  # for a row of the original
    first_number: int  # that the first line has in the original


def convert(
    rows: Iterable[Sequence[str]], name: str, options: ReadOptions, noun: str, has_names: bool
) -> Converted:
    """The cells are text, or JsonNumber where the original has a true number."""
    has_commas = False

    def written(cell: str) -> str:
        nonlocal has_commas
        if type(cell) is JsonNumber:
            return cell if options.decimal != "," else f'"{cell.replace(".", ",")}"'
        if _NEEDS_CARE.search(cell := cell[:_LONGEST_CELL]):
            has_commas = has_commas or bool(_COMMA_IN_NUMBER.search(cell))
            return '"' + " ".join(cell.replace('"', '""').splitlines()) + '"'
        return cell

    with tempfile.TemporaryFile("w+", encoding="utf-8-sig", errors="replace", newline="") as file:
        file.writelines(",".join(map(written, row)) + "\n" for row in rows)
        file.seek(0)
        source = Source.of_file(file.fileno(), name)
    decimal = options.decimal or (None if has_commas else ".")
    for_csv = replace(options, delimiter=",", decimal=decimal, encoding=None)
    if has_names:
        for_csv = replace(for_csv, header="yes", skip_rows=0)
    return Converted(source, for_csv, noun, first_number=0 if has_names else 1)
