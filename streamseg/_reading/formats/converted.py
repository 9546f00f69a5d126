"""Workbooks and JSON documents as CSV in a temporary file, so that one reader serves them all."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import starmap

from streamseg._reading.cells.cells import JsonNumber
from streamseg._reading.read_options import ReadOptions
from streamseg._reading.source.byte_source import Source
from streamseg._reading.text.records import Typed

_NEEDS_CARE = re.compile(r'[,"\n\r]|^\s*[#/`]|^sep=')
_COMMA_IN_NUMBER = re.compile(r"\d,\d")
_FRACTION = re.compile(r"-?\d+\.\d+(?:[eE][-+]?\d+)?", re.ASCII)
_LONGEST_CELL = 1000
_LINE_STEP = 1 << 16  # more than there can be columns


@dataclass
class Converted:
    source: Source
    options: ReadOptions  # for the CSV
    noun: str  # for a row of the original
    first_number: int  # that the first line has in the original
    typed: Typed | None  # where the decimal mark of the text is left to be worked out


def convert(
    rows: Iterable[Sequence[str]], name: str, options: ReadOptions, noun: str, has_names: bool
) -> Converted:
    """The cells are text, or JsonNumber where the original has a true number."""
    has_commas, first = False, 0 if has_names else 1
    lookalikes = set()  # the lines and columns of text that is written like a true fraction

    def line(number: int, row: Sequence[str]) -> str:
        for column, cell in enumerate(row):
            if type(cell) is not JsonNumber and "." in cell and _FRACTION.fullmatch(cell.strip()):
                lookalikes.add(number * _LINE_STEP + column)
        return ",".join(map(written, row)) + "\n"

    def typed(number: int, found: list[str]) -> list[str]:
        return [
            JsonNumber(cell) if at not in lookalikes and _FRACTION.fullmatch(cell) else cell
            for at, cell in enumerate(found, number * _LINE_STEP)
        ]

    def written(cell: str) -> str:
        nonlocal has_commas
        if type(cell) is JsonNumber:
            return cell if options.decimal != "," else f'"{cell.replace(".", ",")}"'
        if _NEEDS_CARE.search(cell := cell[:_LONGEST_CELL]):
            has_commas = has_commas or bool(_COMMA_IN_NUMBER.search(cell))
            return '"' + " ".join(cell.replace('"', '""').splitlines()) + '"'
        return cell

    with tempfile.TemporaryFile("w+", encoding="utf-8-sig", errors="replace", newline="") as file:
        file.writelines(starmap(line, enumerate(rows, first)))
        file.seek(0)
        source = Source.of_file(file.fileno(), name)
    decimal = options.decimal or (None if has_commas else ".")
    for_csv = replace(options, delimiter=",", decimal=decimal, encoding=None)
    if has_names:
        for_csv = replace(for_csv, header="yes", skip_rows=0)
    return Converted(source, for_csv, noun, first, None if decimal else typed)
