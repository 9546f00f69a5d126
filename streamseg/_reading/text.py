"""Reading delimited text and JSON Lines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from streamseg._display import quoted
from streamseg._reading import detection, records
from streamseg._reading.base import Batch, LazyTexts, Reader, ReadOptions
from streamseg._reading.cells import AmbiguousNumber, BadCell
from streamseg._reading.columns import describe
from streamseg._reading.layout import Layout, NoRows
from streamseg._reading.lines import Lines
from streamseg._reading.messages import Note, ReadError
from streamseg._reading.rows import RowParser
from streamseg._reading.source import Source

_SAMPLE_LINES = 1000
_SAMPLE_BYTES = 1 << 18
_FEWEST_SAMPLE_LINES = 20
_FEWEST_LIVE_LINES = 4


class TextReader(Reader):
    """With `live`, the layout is taken from the lines at hand rather than from a full sample."""

    def __init__(self, source: Source, options: ReadOptions, note: Note, live: bool) -> None:
        super().__init__(source, options, note)
        self._live = live
        self._lines = Lines(source, options.encoding)
        self._rows: RowParser | None = None
        self._rows_to_skip = options.skip_rows
        self._finishing = False
        self._guessed_encoding = False
        self._noted_gap = False

    def read(self, limit: int) -> Batch | None:
        lines = self._lines
        while True:
            if self._rows and (batch := self._parse(self._rows, limit)):
                return batch
            if not self._rows and self._detect(at_hand=lines.ended):
                continue
            if lines.ended:
                self.ended = True
                return None
            quiet = not lines.fill() and not lines.ended
            if quiet and (self._rows or not self._live or not self._detect(at_hand=True)):
                return None

    def read_unfinished(self) -> Batch | None:
        self._finishing = True
        self._lines.close_last_line()
        return self.read(_SAMPLE_LINES)

    def has_unfinished(self) -> bool:
        return bool(self._lines.data[self._lines.start :].strip())

    def stop_reading(self) -> None:
        self._lines.ended = True

    def position(self) -> dict[str, Any]:
        lines = self._lines
        return {
            "offset": lines.offset,
            "checksum": lines.checksum,
            "line": lines.number,
            "layout": asdict(self._rows.layout) if self._rows else None,
        }

    def resume(self, position: dict[str, Any]) -> None:
        if "offset" not in position:
            raise self._different_input("is not the kind of file that the checkpoint has read")
        read_before = f"the {position['line'] - 1:,} lines that the checkpoint has read"
        if not self._lines.skip_to(position["offset"]):
            raise self._different_input(f"is shorter than {read_before}")
        if self._lines.checksum != position["checksum"]:
            raise self._different_input(f"has changed within {read_before}")
        self._lines.number = position["line"]
        self._rows_to_skip = max(0, self._rows_to_skip - (position["line"] - 1))
        self.carry_on(position)

    def carry_on(self, position: dict[str, Any]) -> None:
        if position.get("layout"):
            layout = Layout.from_state(position["layout"])
            for parser in layout.parsers if self.options.decimal else ():
                if parser.mark not in (None, self.options.decimal):
                    raise ReadError(
                        f"the checkpoint has read numbers with the decimal mark '{parser.mark}'; "
                        f"delete it to start again with --decimal {self.options.decimal}"
                    )
                parser.mark = self.options.decimal
            self._adopt(layout)

    def _adopt(self, layout: Layout) -> None:
        self._rows = RowParser(layout)
        self.value_name = layout.names[layout.roles.value]

    def _skip_rows(self) -> None:
        lines = self._lines
        while self._rows_to_skip and lines.start < lines.stop:
            lines.consume(lines.data.index(b"\n", lines.start) + 1, 1)
            self._rows_to_skip -= 1

    def _detect(self, at_hand: bool) -> bool:
        """Fix the layout if a full sample has arrived or, with `at_hand`, from what there is."""
        self._skip_rows()
        lines = self._lines
        end, count, filled, full = lines.start, 0, 0, False
        while end < lines.stop and not full:
            filled += lines.data[end : end + 1] != b"\n" and not records.is_comment(lines.data, end)
            end, count = lines.data.index(b"\n", end) + 1, count + 1
            is_large = end - lines.start > _SAMPLE_BYTES and count >= _FEWEST_SAMPLE_LINES
            full = filled == _SAMPLE_LINES or is_large
        if not (full or (at_hand and (lines.ended or filled >= _FEWEST_LIVE_LINES))):
            return False
        sample = lines.data[lines.start : end]
        # A few lines are better judged with the last one, even if it may be cut short.
        if not full and lines.ended and filled < _FEWEST_LIVE_LINES and self._has_open_line():
            return False
        try:
            layout, start = detection.detect(
                sample, lines.number, self.options, self._readable, self.note
            )
        except NoRows:
            if full or (self._finishing and sample.strip()):
                raise self._no_rows(sample, count) from None
            return False
        except ReadError as error:
            raise ReadError(f"{self.source.name}: {error}") from None
        lines.consume(lines.start + start, sample.count(b"\n", 0, start))
        self._adopt(layout)
        return True

    def _has_open_line(self) -> bool:
        return self._lines.stop < len(self._lines.data)

    def _no_rows(self, sample: bytes, count: int) -> ReadError:
        if b"\0" in sample:
            advice = "it looks binary; if it is text, give --encoding"
        else:
            first = records.from_code_page(records.decode(sample.strip().split(b"\n")[0]))
            advice = f"it starts {quoted(first)}"
            if count >= _FEWEST_SAMPLE_LINES:
                advice += "; see --skip-rows and --delimiter"
        lines = "its only line" if count == 1 else f"its first {count:,} lines"
        return ReadError(f"{self.source.name} has no numbers in {lines} ({advice})")

    def _parse(self, parser: RowParser, limit: int) -> Batch | None:
        self._skip_rows()
        lines = self._lines
        data, first, first_number = lines.data, lines.start, lines.number
        if first >= lines.stop:
            return None
        numbers, starts = np.ones((2, limit)), np.empty(limit, np.longlong)
        row, at, number = 0, first, first_number
        while True:
            next_row, at = parser.scan(data, at, lines.stop, row, numbers, starts)
            row, number = next_row, number + next_row - row
            if row == limit or at == lines.stop:
                break
            try:
                found, end = self._parse_slowly(parser, at, number, defer_error=row > 0)
            except records.Unfinished:
                break
            if found:
                numbers[: len(found), row], starts[row] = found, at
                row += 1
            at, number = end, number + data.count(b"\n", at, end)
        lines.consume(at, number - first_number)
        if not row:
            return None

        def place(index: int) -> str:
            line = first_number + data.count(b"\n", first, starts[index])
            return f"line {line}"

        def texts(columns: Sequence[int]) -> LazyTexts:
            return LazyTexts(
                row, lambda index: self._readable(parser.text(data, starts[index], columns))
            )

        roles = parser.layout.roles
        return Batch(
            values=numbers[0, :row],
            weights=None if roles.weight is None else numbers[1, :row],
            labels=texts(roles.time) if roles.time else None,
            keys=None if roles.key is None else texts([roles.key]),
            places=LazyTexts(row, place),
        )

    def _parse_slowly(
        self, parser: RowParser, start: int, number: int, defer_error: bool
    ) -> tuple[list[float], int]:
        """A row's numbers (none if it is not data) and its end. Unfinished ends the batch."""
        data, layout = self._lines.data, parser.layout
        end, column = data.index(b"\n", start) + 1, None
        try:
            try:
                found, end = parser.split(data, start, self._lines.stop)
            except records.Unfinished:
                if not self._finishing:
                    raise
                raise BadCell("a quote is never closed") from None
            if found is None:
                self._note_gap(layout, start, end, number)
                return [], end
            if parser.is_summary(found):
                self.note(f"passed over line {number}, a summary row ({quoted(found[0])})")
                return [], end
            parser.check_width(found)
            numbers = []
            for column, reader in zip(layout.roles.numeric, layout.parsers, strict=True):
                numbers.append(reader.parse(records.from_code_page(found[column])))
            return numbers, end
        except (BadCell, AmbiguousNumber) as error:
            fatal = isinstance(error, AmbiguousNumber) or not self.skips(error.missing)
            if fatal and defer_error:
                raise records.Unfinished from None
            place = f"line {number}"
            if column is not None:
                place += f", {describe(column, layout.names[column])}"
            if isinstance(error, AmbiguousNumber):
                raise ReadError(f"{self.source.name}, {place}: {error}") from None
            self.reject(place, str(error), error.missing)
            return [math.nan], end

    def _note_gap(self, layout: Layout, start: int, end: int, number: int) -> None:
        """A spreadsheet saves an empty cell of a lone column as a blank line."""
        data = self._lines.data
        is_gap = not data[start:end].strip() and data[end : end + 1].strip()
        if is_gap and layout.delimiter == records.WHOLE_LINE and not self._noted_gap:
            self._noted_gap = True
            self.note(f"blank lines, such as line {number}, are not counted as missing values")

    def _readable(self, text: str) -> str:
        if text.isascii():
            return text
        converted = records.from_code_page(text)
        if converted != text and not self._guessed_encoding:
            self._guessed_encoding = True
            self.note(
                f"{self.source.name} is not UTF-8, so text such as {quoted(converted)} is read as "
                "Windows-1252; name another code page with --encoding"
            )
        return converted
