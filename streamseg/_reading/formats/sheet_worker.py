"""A script that prints one sheet of the workbook on its standard input as lines of JSON.

It runs in a process of its own, with limited memory, because the library holds a sheet as a full
rectangle: one stray cell in the far corner asks for more memory than there is, and aborts.
The first line is an object, with an "error", a "sheet_error", or the "sheets" and those that could
be "meant". Rows follow if that is exactly one.
"""

import json
import re
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

_NUMBER_AS_TEXT = re.compile(r"\W{0,3}\d[\d.,]*(?: ?\S{1,5})?")


def _limit_memory(most: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system can
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _has_series(rows: list[list[Any]]) -> bool:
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


def _print_sheet(wanted: str | None) -> None:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(sys.stdin.buffer)

    def rows_of(name: str) -> list[list[Any]]:
        try:
            return book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except CalamineError as error:
            print(json.dumps({"sheet_error": str(error)}))
            sys.exit()

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    meant = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        meant = _named(names, wanted)
    elif len(meant) > 1:
        meant = [name for name in meant if _has_series(rows_of(name))] or meant
    rows = rows_of(meant[0]) if len(meant) == 1 else []
    print(json.dumps({"sheets": names, "meant": meant}))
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
