"""The reader that the command sees: any format's rows, checked, and oldest first."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamseg._common.display import quoted
from streamseg._reading.cells import cells
from streamseg._reading.messages import Note, ReadError
from streamseg._reading.order.arranged import Arranged
from streamseg._reading.order.detect_order import (
    AS_WRITTEN,
    ASK_DATE_ORDER,
    REVERSED,
    SORTED,
    RowOrder,
    all_batches,
    detect_order,
)
from streamseg._reading.order.disorder import newest_first
from streamseg._reading.order.late_rows import LateRows
from streamseg._reading.order.row_checks import RowChecks
from streamseg._reading.order.row_times import RowTimes
from streamseg._reading.order.timeline import Steps, Timeline
from streamseg._reading.read_options import ReadOptions
from streamseg._reading.reader import Batch, Reader, Schema
from streamseg._reading.source.byte_source import Source

MakeReader = Callable[[ReadOptions, Note], Reader]

_STEPS_AT_A_TIME = 8  # of looking ahead, between which the job can act on a signal
_FOLLOWING = "while a stream is followed (`streamseg segment` reads a whole file)"
_BEGUN = "once a checkpoint has taken them as written (delete it to start again)"


class OrderedReader(Reader):
    """`make` gives a reader of the source's format. An `endless` source is never rearranged.

    One that `is_poll` need not begin with what a checkpoint has read: its times say what is new.
    """

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        note: Note,
        make: MakeReader,
        *,
        endless: bool,
        resumable: bool,
        is_poll: bool,
    ) -> None:
        super().__init__(source, options, note)
        if endless and options.sort:
            raise ReadError(
                f"--sort needs all the rows first, so it cannot follow {source.name}; "
                "use `streamseg segment`, or --no-follow on a file"
            )
        self._make = make
        self._endless = endless
        self._resumable = resumable
        self._is_poll = is_poll
        self._arranged: Arranged | None = None
        self._sorted_timeline = Timeline(None)  # of the ranks
        self._arranged_timeline = Timeline(None)  # of the labels
        self._late = LateRows(options.date_order, source.name)
        self._rows = make(options, note)  # it reads nothing until the look ahead has rewound
        self.vocabulary = self._rows.vocabulary
        self._begin(RowOrder(date_order=options.date_order), _FOLLOWING if endless else "")
        self._preparing = None if endless or options.keep_order else self._prepare()

    @property
    def schema(self) -> Schema | None:
        return self._rows.schema

    @property
    def is_endless(self) -> bool:
        return self._endless

    @property
    def date_order(self) -> str | None:
        """ "dmy", "mdy" or "ymd"; None if the dates need none, or have not shown it yet."""
        return self._times.date_order

    @property
    def late(self) -> int:
        """The rows that were dropped for being late, in earlier runs too."""
        return self._late.count

    def description(self) -> dict[str, Any]:
        """Which columns were used, and how, as plain data."""
        if not (schema := self.schema):
            return {}
        roles = schema.roles
        keys = list(map(schema.name, roles.keys))
        return {
            "columns": self.value_names,
            "units": [unit or None for unit in schema.units],
            "time": [schema.name(index) for index in roles.time],
            "weight": None if roles.weight is None else schema.name(roles.weight),
            "key": keys if keys[1:] else next(iter(keys), None),
            "order": self._row_order.order,
        } | ({"late": self.late} if self.options.skip_late else {})

    def read(self, limit: int) -> Batch | None:
        if self._preparing:
            if len(list(islice(self._preparing, _STEPS_AT_A_TIME))) == _STEPS_AT_A_TIME:
                return None
            self._preparing = None
        if self._arranged:
            batch = self._arranged.take(limit)
            self.ended = self._arranged.ended
            if batch and self._row_order.order == SORTED:
                self._check_sorted(batch)
            if batch:
                batch.ranks = None
                self._stamp(batch, self._arranged_timeline, None)
            return self._without_late(batch)
        batch = self._checked(self._rows.read(limit))
        self.ended = self._rows.ended
        return self._without_late(batch)

    def read_unfinished(self) -> Batch | None:
        if self._arranged:
            return None
        return self._without_late(self._checked(self._rows.read_unfinished()))

    def has_unfinished(self) -> bool:
        return self._rows.has_unfinished()

    def stop_reading(self) -> None:
        self._rows.stop_reading()

    def progress(self) -> tuple[int, int | None]:
        done, total = self._rows.progress()
        if self._arranged and not self._preparing:
            done = done * self._arranged.given // self._arranged.sort.rows
        return done, total

    def reject(
        self, place: str, reason: str, missing: bool = False, advice: str | None = None
    ) -> None:
        self._rows.reject(place, reason, missing, advice)

    def position(self) -> dict[str, Any]:
        if arranged := self._arranged:
            taken = {"rows": arranged.given, "checksums": list(arranged.checksums)}
        else:
            taken = {**self._rows.position(), "checks": self._checks.state()}
        order = self._row_order.order if arranged else AS_WRITTEN
        late = {"late": self._late.state()} if self.options.skip_late else {}
        return {**taken, "order": order, "times": self._times.state(), **late}

    def resume(self, position: dict[str, Any]) -> None:
        if self._is_poll and "late" in position:
            self._late.restore(position["late"])
            return
        if position.get("order", AS_WRITTEN) != AS_WRITTEN:
            self._resume_arranged(position)
            return
        unchecked = self._preparing and "order" not in position  # 0.1.0 never looked at the order
        falls = unchecked and _finished(self._detect_order()).order == REVERSED
        self._preparing = None
        self._begin(self._row_order, _FOLLOWING if self._endless else _BEGUN)
        self._rows.resume(position)
        self._restore(position)
        if falls and self.schema:
            self._checks.say("back", newest_first(self.schema, _BEGUN))

    def has_rotated_since(self, position: dict[str, Any]) -> bool:
        return self._rows.has_rotated_since(position)

    def carry_on(self, position: dict[str, Any]) -> None:
        self._rows.carry_on(position)
        self._restore(position)

    def finish(self) -> None:
        """Give the notes that wait for the last row."""
        self._checks.finish()
        self._note_date_order()

    def close(self) -> None:
        self._rows.close()
        if self._arranged:
            self._arranged.sort.close()

    def _begin(self, row_order: RowOrder, obstacle: str = "") -> None:
        self._row_order = row_order
        self._checks = RowChecks(self._rows, row_order, obstacle, live=self._endless)
        self._times = RowTimes(self.options.date_order, row_order.date_order)

    def _restore(self, position: dict[str, Any]) -> None:
        if "checks" in position:
            self._checks.restore(position["checks"])
        if "times" in position:
            self._times.restore(position["times"])
        # A job that is given --skip-late only now goes on from the times that were checked.
        if self.options.skip_late and (late := position.get("late") or position.get("checks")):
            self._late.restore(late)

    def _without_late(self, batch: Batch | None) -> Batch | None:
        if not (batch and self.options.skip_late):
            return batch
        batch = self._late.without(batch)
        if self._late.first and self._endless:  # which has no end at which to count them
            self.note_once("late", f"{self._late.first} is late; such rows are dropped and counted")
        return batch or None

    def _checked(self, batch: Batch | None) -> Batch | None:
        if batch:
            self._stamp(batch, self._checks.timeline, self._checks.see(batch))
        return batch

    def _stamp(self, batch: Batch, timeline: Timeline, steps: Steps | None) -> None:
        assert self.schema
        self._times.stamp(batch, self.schema, timeline, steps and steps.times)
        if self._endless and timeline.dates.needs_order:
            self._note_date_order()

    def _note_date_order(self) -> None:
        if self._times.order.is_judgement and not self.options.date_order:
            self.note_once(
                "date order",
                f"the dates are read as {self.date_order}, since they run on most evenly that way; "
                f"if that is wrong, {ASK_DATE_ORDER}",
            )

    def _detect_order(self) -> Generator[None, None, RowOrder]:
        self.source.remember()
        row_order = yield from detect_order(
            self._make(replace(self.options, on_bad="skip"), _ignore)
        )
        self.source.rewind()
        return row_order

    def _prepare(self, order: str | None = None) -> Iterator[None]:
        """Decide the order, unless a checkpoint has, and sort the rows if it is another."""
        row_order = yield from self._detect_order()
        self._begin(replace(row_order, order=order or row_order.order))
        if self._row_order.order == AS_WRITTEN:
            return
        for batch in all_batches(self._rows):
            if batch:
                steps = self._checks.see(batch)
                self._arranged = self._arranged or self._start_arranging(batch)
                self._arranged.add(batch, self._ranks(batch, steps, self._arranged.sort.rows))
            yield

    def _start_arranging(self, batch: Batch) -> Arranged:
        assert self.schema
        timeline, name = self._checks.timeline, self.source.name
        if batch.labels is None or timeline.kind not in (cells.TIME, cells.NUMBER, cells.EMPTY):
            found = f"{quoted(batch.labels[0])} is none" if batch.labels else "there is none"
            raise ReadError(
                f"{name}: --sort needs a column of dates, times or numbers, and {found}; "
                "name it with --time"
            )
        if self._row_order.order == REVERSED:
            self.note(
                f"{name} runs newest first, so it is read from its end, and positions count "
                "from the oldest row; --keep-order reads it as written"
            )
        elif not self.options.sort:
            self.note(
                f"the times of {name} are out of order, so the rows are sorted, and positions "
                "count from the oldest; --keep-order reads them as written"
            )
        elif timeline.cycle:
            self.note("the times have no year or no date, so they are sorted as if of the same one")
        return Arranged(self.schema.roles, self._resumable)

    def _ranks(self, batch: Batch, steps: Steps | None, first: int) -> NDArray[np.float64]:
        if self._row_order.order == REVERSED:
            return -np.arange(first, first + len(batch), dtype=float)
        order = self._row_order.sorted_as
        times = steps.times[order].copy() if steps else np.full(len(batch), np.nan)
        for row in np.flatnonzero(np.isnan(times)).tolist():
            label = batch.labels[row] if batch.labels else ""
            missing = cells.kind_of(label) == cells.EMPTY
            if not np.isnan(batch.values[row]).all():
                reason = "the time is missing" if missing else f"{quoted(label)} is not a time"
                self.reject(batch.places[row], f"{reason}, so the row cannot be sorted", missing)
            times[row], batch.values[row] = np.inf, np.nan
        return times

    def _check_sorted(self, batch: Batch) -> None:
        assert self.schema and batch.ranks is not None
        batch.ranks = np.where(np.isinf(batch.ranks), np.nan, batch.ranks)
        steps = self._sorted_timeline.add(batch)
        if steps and (repeats := steps.sizes[0] == 0).any():
            self._checks.disorder.see_sorted_repeat(batch, int(repeats.argmax()), self.schema)

    def _resume_arranged(self, position: dict[str, Any]) -> None:
        if self._endless:
            raise ReadError(
                f"the checkpoint has read {self.source.name} {position['order']}, "
                "so it cannot follow it; give --no-follow"
            )
        if position["order"] not in (REVERSED, SORTED):
            raise ValueError(position["order"])
        for _ in self._prepare(position["order"]):
            pass
        self._preparing, arranged, rows = None, self._arranged, position["rows"]
        read_before = f"the {rows:,} oldest rows, which the checkpoint has read"
        if not arranged or arranged.sort.rows < rows:
            raise self._different_input(f"is shorter than {read_before}")
        while arranged.given < rows:
            self.read(rows - arranged.given)
        if arranged.checksums != list(position["checksums"]):
            raise self._different_input(f"has changed within {read_before}")
        self._restore(position)


def _ignore(message: str) -> None:
    """The notes of a look ahead would only come twice."""


def _finished(work: Generator[None, None, RowOrder]) -> RowOrder:
    while True:
        try:
            next(work)
        except StopIteration as stop:
            row_order: RowOrder = stop.value
            return row_order
