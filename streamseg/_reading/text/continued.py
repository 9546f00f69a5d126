"""Text that is read in parts, where a line may be cut between one part and the next."""

from __future__ import annotations

from typing import Any

from streamseg._common.display import quoted
from streamseg._reading.cells import cells
from streamseg._reading.cells.cells import BadCell
from streamseg._reading.messages import Note
from streamseg._reading.read_options import ReadOptions
from streamseg._reading.reader import Batch
from streamseg._reading.source.byte_source import Source
from streamseg._reading.text import records
from streamseg._reading.text.text_reader import TextReader


class ContinuedReader(TextReader):
    def __init__(self, source: Source, options: ReadOptions, note: Note) -> None:
        super().__init__(source, options, note, live=True)

    def _splice(self, rest: bytes, is_continuation: bool = False) -> None:
        """Put the `rest` of the last part before the present one, whose first line has come.

        Where it cannot be told whether they are one row or two, neither is taken, unless the
        source `is_continuation` of the same bytes.
        """
        lines = self._lines
        first = lines.first_line()
        if not (self._rows and first and rest.strip()):
            lines.prepend(rest)
            return
        ended = rest + b"\n"
        is_row, joins = self._is_row(first), self._is_row(rest + first)
        if joins and (is_continuation or not (is_row and self._is_row(ended))):
            lines.prepend(rest)
        elif (
            self._is_row(ended)
            and not joins
            and not self.source.is_pipe
            and (is_row or self._is_header(first))
        ):
            self._take_whole(rest)
        else:
            self._leave_out(rest, "a line that was cut short")
            if joins or not (is_row or self._is_header(first)):
                self._leave_out_first_line("a line that may be the rest of it")

    def _take_whole(self, rest: bytes) -> None:
        """Take a row that only lacked its line end."""
        self._lines.prepend(rest + b"\n")
        self._lines.number -= 1

    def _leave_out_first_line(self, what: str) -> None:
        first = self._lines.first_line()
        self._leave_out(first, what)
        self._lines.consume(self._lines.start + len(first), 1)

    def _leave_out(self, text: bytes, what: str) -> None:
        self.note(f"{self.source.name}: left out {quoted(records.decode(text.strip()))}, {what}")

    def _is_header(self, line: bytes) -> bool:
        """Or anything else that is passed over: a comment, or a blank line."""
        try:
            return bool(self._rows and self._rows.split(line, 0, len(line))[0] is None)
        except (BadCell, records.Unfinished):
            return False

    def _is_row(self, line: bytes) -> bool:
        assert self._rows
        found = self._rows.cells_at(line, 0)
        roles = self._rows.layout.roles
        kinds = {cells.kind_of(found[index]) for index in roles.numeric[roles.has_words :]}
        return any(found) and kinds <= {*cells.NUMERIC, cells.BOOLEAN, cells.EMPTY}


class PipeReader(ContinuedReader):
    """A watched pipe, which the next run carries on with."""

    def __init__(self, source: Source, options: ReadOptions, note: Note) -> None:
        super().__init__(source, options, note)
        self._stopped = False
        # What the last run left of a line, or None if it was killed and so could not say.
        self._rest: bytes | None = b""
        self._is_same_pipe = False

    def read(self, limit: int) -> Batch | None:
        lines = self._lines
        if self._rest != b"":
            if not (lines.first_line() or (lines.fill() and lines.first_line())):
                self.ended = lines.ended
                return None
            if self._rest is not None:
                self._splice(self._rest, self._is_same_pipe)
            elif not self._is_header(lines.first_line()):
                self._leave_out_first_line("since the last run may have died in the middle of it")
            self._rest = b""
        return super().read(limit)

    def stop_reading(self) -> None:
        self._stopped |= not self._lines.ended
        super().stop_reading()

    def has_unfinished(self) -> bool:
        return not self._stopped and super().has_unfinished()

    def position(self) -> dict[str, Any]:
        rest = None
        if self.ended and self._rest is not None:
            unread = self._lines.unconsumed() if self._stopped else b""
            rest = (self._rest + unread).decode("latin-1")
        return {**super().position(), "pipe": self.source.identity(), "rest": rest}

    def carry_on(self, position: dict[str, Any]) -> None:
        super().carry_on(position)
        self._is_same_pipe = position.get("pipe") == self.source.identity()
        if position.get("rest") is not None:
            self._rest = str(position["rest"]).encode("latin-1")
        elif self._is_same_pipe and self._rows:
            self._rest = None
