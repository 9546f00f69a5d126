"""Reading the rows of a text file whose layout is known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from streamseg._reading import cells, records
from streamseg._reading.cells import BadCell
from streamseg._reading.layout import SUMMARY_WORDS, Layout, is_summary
from streamseg._reading.records import JSON, SPACES, WHOLE_LINE
from streamseg._reading.scanner import Scanner

_SCANNER_DELIMITERS = {SPACES: " ", WHOLE_LINE: "\n"}


class RowParser:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        roles = layout.roles
        self._scanner = None
        self._separator = layout.delimiter.encode() if len(layout.delimiter) == 1 else None
        self._header = layout.header and [cells.fold(name) for name in layout.header]
        distinct = roles.value != roles.weight
        if layout.delimiter != JSON and distinct and max(roles.used) < layout.width:
            self._scanner = Scanner(
                ord(_SCANNER_DELIMITERS.get(layout.delimiter, layout.delimiter)),
                layout.width,
                roles.value,
                -1 if roles.weight is None else roles.weight,
                [*SUMMARY_WORDS] if layout.has_summaries else [],
            )

    def scan(
        self,
        data: bytes,
        start: int,
        stop: int,
        row: int,
        numbers: NDArray[Any],
        starts: NDArray[Any],
    ) -> tuple[int, int]:
        """Read the plain lines from `start` on at speed; return the next row and line."""
        if not self._scanner:
            return row, start
        value_mark, weight_mark = (self._mark_byte(self.layout.parsers[at].mark) for at in (0, -1))
        return self._scanner.scan(data, start, stop, value_mark, weight_mark, row, numbers, starts)

    def _mark_byte(self, mark: str | None) -> int:
        return -1 if mark is None or mark == self.layout.delimiter else ord(mark)

    def split(self, data: bytes, start: int, stop: int) -> tuple[list[str] | None, int]:
        """A record's cells and its end. A blank row, a comment or the header again has none."""
        layout = self.layout
        end = data.index(b"\n", start) + 1
        if records.is_comment(data, start) and not self._is_data_after_all(data, start, end):
            return None, end
        if layout.delimiter == JSON:
            if not records.decode(data[start : end - 1]):
                return None, end
            fields = records.json_cells(data[start : end - 1])
            return [fields.get(name, "") for name in layout.names], end
        found, end = records.split(data, start, stop, layout.delimiter)
        if not any(found):
            # A lone "" is how pandas and the csv module write a missing value.
            is_missing = len(found) == 1 and b'"' in data[start:end]
            return found if is_missing else None, end
        if self._is_header(found):
            return None, end
        return found + [""] * (len(layout.names) - len(found)) * (
            len(found) >= layout.fewest_cells
        ), end

    def is_summary(self, found: list[str]) -> bool:
        return self.layout.has_summaries and len(found) > 1 and is_summary(found[0])

    def check_width(self, found: list[str]) -> None:
        layout = self.layout
        most = len(layout.names)
        if len(found) < layout.fewest_cells or any(found[most:]):
            count = f"{len(found)} cell{'s' * (len(found) > 1)}"
            raise BadCell(f"the row has {count} where the others have {layout.width}")

    def text(self, data: bytes, start: int, columns: Sequence[int]) -> str:
        """Those cells of the record at `start`, or "" if it is malformed."""
        try:
            line = data[start : data.index(b"\n", start)]
            if self._separator and len(columns) == 1 and b'"' not in line:  # the usual case
                parts = line.split(self._separator)
                if len(parts) == len(self.layout.names):
                    return records.decode(parts[columns[0]])
            found = self.split(data, start, data.rindex(b"\n") + 1)[0] or []
            self.check_width(found)
        except (BadCell, records.Unfinished):
            return ""
        return " ".join([found[column] for column in columns])

    def _is_header(self, found: list[str]) -> bool:
        header = self._header
        return (
            header is not None
            and len(found) == len(header)
            and all(
                cells.fold(records.from_code_page(cell)) == name
                for cell, name in zip(found, header, strict=True)
            )
        )

    def _is_data_after_all(self, data: bytes, start: int, end: int) -> bool:
        """Whether a line that starts like a comment is a row that starts with a name like #7."""
        if not self.layout.first_is_text or data[start + 1 : start + 2].isspace():
            return False
        try:
            found = records.split(data, start, end, self.layout.delimiter)[0]
            self.check_width(found)
            return cells.kind_of(found[self.layout.roles.value]) != cells.TEXT
        except (BadCell, records.Unfinished, IndexError):
            return False
