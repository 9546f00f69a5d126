"""A script that prints one sheet of the workbook on its standard input as lines of JSON.

It runs in a process of its own, with limited memory, because the library holds a sheet as a full
rectangle: it allows one of 3 GB, and aborts the process if that memory is not there.
The first line is an object, with an "error", a "sheet_error", or the "sheets" and those that could
be "meant". Rows follow if that is exactly one, and it has no "stray" cell.
"""

import json
import posixpath
import re
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import reduce
from itertools import compress, pairwise
from typing import IO, Any
from xml.etree import ElementTree

Rows = list[list[Any]]
Place = tuple[int, int]  # a row and a column, from 0

_MOST_EMPTY_ROWS, _MOST_EMPTY_CELLS = 100_000, 10_000_000
_ERROR = re.compile(r"#N/A|#GETTING_DATA|#[A-Z/0]+[!?]")
_SHEET_PART = re.compile(r"xl/worksheets/[^/]+\.xml|content\.xml")
_ERROR_MARK = re.compile(rb' t="e"|:value-type="error"')
_ERROR_TAG = re.compile(rb'<[^<>]*(?: t="e"|:value-type="error")[^<>]*>')
_CORNER = re.compile(rb'dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^<>]*(?<!/)><(?!/)')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_NUMBER_AS_TEXT = re.compile(r"\W{0,3}\d[\d.,]*(?: ?\S{1,5})?")


class _Stray(Exception):
    """Names a cell that lies far from the rest."""


def _limit_memory(most: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system can
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _has_series(rows: Rows) -> bool:
    def is_number(cell: Any) -> bool:
        return isinstance(cell, int | float) or bool(_NUMBER_AS_TEXT.fullmatch(str(cell)))

    with_numbers = (row for row in rows if any(map(is_number, row)))
    return bool(next(with_numbers, None) and next(with_numbers, None))


def _plain(cell: Any, has_times: bool) -> Any:
    if isinstance(cell, bool):
        return str(cell)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()} s"
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        text = moment.isoformat(" ", "milliseconds").removesuffix(".000")
        return text if has_times else moment.date().isoformat()
    return cell if isinstance(cell, int | float) else str(cell)


def _has_time_of_day(cell: Any) -> bool:
    return isinstance(cell, datetime) and cell.time() != time()


def _named(sheets: list[str], wanted: str) -> list[str]:
    found = [name for name in sheets if name == wanted]
    found = found or [name for name in sheets if name.strip().lower() == wanted.strip().lower()]
    return found or [name for number, name in enumerate(sheets, 1) if str(number) == wanted]


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _place(letters: bytes, digits: bytes) -> Place:
    return int(digits) - 1, reduce(lambda sum, letter: 26 * sum + letter - 64, letters, 0) - 1


def _is_large(corner: Place) -> bool:
    return corner[0] > _MOST_EMPTY_ROWS or corner[0] * corner[1] > _MOST_EMPTY_CELLS


def _check_spread(filled: Iterable[Place]) -> None:
    """Raise for a cell that stretches the sheet over very many empty rows or columns."""
    rows, columns = {}, {}
    for place in filled:
        rows[place[0]] = columns[place[1]] = place
    height, width = max(rows, default=0) + 1, max(columns, default=0) + 1
    empty_cells = height * width - len(rows) * len(columns)
    if rows and (height - len(rows) > _MOST_EMPTY_ROWS or empty_cells > _MOST_EMPTY_CELLS):
        is_below = height * len(columns) > width * len(rows)
        raise _Stray(_cell_name(*(rows[height - 1] if is_below else columns[width - 1])))


class _Markup:
    """What the library does not tell of a .xlsx or .ods file, taken from its XML."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    @classmethod
    def of(cls, file: IO[bytes]) -> "_Markup | None":
        archive = zipfile.ZipFile(file) if zipfile.is_zipfile(file) else None
        is_xml = archive and {"xl/workbook.xml", "content.xml"} & set(archive.namelist())
        return cls(archive) if archive and is_xml else None

    def with_errors_as_text(self) -> IO[bytes] | None:
        """A copy of the file if it has error cells, which the library would give as empty."""
        parts = [name for name in self._archive.namelist() if _SHEET_PART.fullmatch(name)]
        if not any(_ERROR_MARK.search(self._archive.read(name)) for name in parts):
            return None
        file = tempfile.TemporaryFile()  # noqa: SIM115
        with zipfile.ZipFile(file, "w") as copy:
            for name in dict.fromkeys(self._archive.namelist()):
                content = self._archive.read(name)
                copy.writestr(name, _ERROR_TAG.sub(_as_text, content) if name in parts else content)
        return file

    def check_spread(self, sheet: str) -> None:
        """Before the library makes room for the whole rectangle of a .xlsx sheet."""
        with suppress(KeyError, StopIteration, ElementTree.ParseError):
            entry = next(e for e in self._elements("xl/workbook.xml") if e.get("name") == sheet)
            link = next(value for name, value in entry.items() if name.endswith("}id"))
            links = self._elements("xl/_rels/workbook.xml.rels")
            target = next(e.attrib["Target"] for e in links if e.get("Id") == link)
            content = self._archive.read(posixpath.join("/xl", target)[1:])
            corner = _CORNER.search(content, 0, 4096)
            if not corner or _is_large(_place(*corner.groups())):
                _check_spread(_place(*cell.groups()) for cell in _FILLED.finditer(content))

    def merged(self, sheet: str) -> Iterator[tuple[Place, Place]]:
        """The first and last cells of each merged range of a .ods sheet."""
        is_ods = "content.xml" in self._archive.namelist()
        if not (is_ods and b"-spanned=" in self._archive.read("content.xml")):
            return
        tables = (e for e in self._elements("content.xml") if e.tag == f"{_TABLE}table")
        table, row = next(e for e in tables if e.get(f"{_TABLE}name") == sheet), 0
        for cells in table.iter(f"{_TABLE}table-row"):
            column = 0
            for cell in cells:
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    yield (row, column), (row + down - 1, column + across - 1)
                column += _count(cell, "columns-repeated")
            row += _count(cells, "rows-repeated")

    def _elements(self, name: str) -> Iterator[ElementTree.Element]:
        return ElementTree.fromstring(self._archive.read(name)).iter()


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _as_text(tag: re.Match[bytes]) -> bytes:
    text = tag[0].replace(b' t="e"', b' t="str"').replace(b'-type="error"', b'-type="string"')
    return text.replace(b'office:string-value=""', b'office:string-value="#N/A"')


def _fill_merged(rows: Rows, ranges: Iterable[tuple[Place, Place]]) -> None:
    """Across only among numbers, since a title that is spread out would pass for names."""
    for (top, left), (bottom, right) in ranges:
        if top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            for row in rows[top : bottom + 1]:
                is_data = any(type(cell) in (int, float) for cell in row[:left] + row[right + 1 :])
                stop = min(right + 1, len(row)) if is_data else left + 1
                row[left:stop] = [value] * (stop - left)


def _without_errors(row: list[Any]) -> list[Any]:
    """An error is an empty cell, but a row of nothing else is not blank."""
    kept = ["" if isinstance(cell, str) and _ERROR.fullmatch(cell) else cell for cell in row]
    return kept if kept.count("") < len(kept) else [cell and "#N/A" for cell in row]


def _first_gap(rows: Rows) -> int | None:
    """The number of a blank row that lies between rows of numbers."""
    filled = [at for at, row in enumerate(rows) if row.count("") < len(row)]
    gaps = ((above, below) for above, below in pairwise(filled) if below > above + 1)
    return next((up + 2 for up, down in gaps if _has_series([rows[up], rows[down]])), None)


def _print_sheet(wanted: str | None) -> None:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    markup = _Markup.of(sys.stdin.buffer)
    file = (markup and markup.with_errors_as_text()) or sys.stdin.buffer
    file.seek(0)
    book = CalamineWorkbook.from_filelike(file)

    def rows_of(name: str) -> Rows:
        if markup:
            markup.check_spread(name)
        try:
            sheet = book.get_sheet_by_name(name)
        except CalamineError as error:
            print(json.dumps({"sheet_error": str(error)}))
            sys.exit()
        if sheet.start and sheet.end and _is_large(sheet.end):
            columns = range(sheet.start[1], sheet.end[1] + 1)
            used = ((at, row) for at, row in enumerate(sheet.iter_rows()) if any(row))
            _check_spread((at, column) for at, row in used for column in compress(columns, row))
        rows = sheet.to_python(skip_empty_area=False)
        _fill_merged(rows, sheet.merged_cell_ranges or (markup.merged(name) if markup else ()))
        return rows

    def may_be_meant(name: str) -> bool:
        with suppress(_Stray):
            return _has_series(rows_of(name))
        return True

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    meant = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        meant = _named(names, wanted)
    elif len(meant) > 1:
        meant = list(filter(may_be_meant, meant)) or meant
    try:
        rows, stray = rows_of(meant[0]) if len(meant) == 1 else [], None
    except _Stray as error:
        rows, stray = [], str(error)
    doubtful = None if markup else _first_gap(rows)
    print(json.dumps({"sheets": names, "meant": meant, "stray": stray, "doubtful": doubtful}))
    rows = list(map(_without_errors, rows))
    columns = range(len(rows[0]) if rows else 0)
    margin = next((at for at in columns if any(row[at] != "" for row in rows)), 0)
    timed = {at for row in rows for at, cell in enumerate(row) if _has_time_of_day(cell)}
    for row in rows:
        print(json.dumps([_plain(row[at], at in timed) for at in columns[margin:]]))


if __name__ == "__main__":
    _limit_memory(int(sys.argv[1]))
    try:
        _print_sheet(sys.argv[2] if sys.argv[2:] else None)
    except MemoryError:
        raise
    except Exception as error:  # the library has a class for each way that a file is damaged
        print(json.dumps({"error": str(error)}))
