"""Feeding a reader to an engine, with checkpoints that pair the two exactly."""

import dataclasses
import os
import signal
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from streamseg import AutoSegmenter
from streamseg._common.display import counted
from streamseg._common.keys import Key
from streamseg._engine.protocols import adopt_limits, takes_words
from streamseg._reading import Batch, OrderedReader, ReadError, ReadOptions, open_reader
from streamseg.cli._checkpoints import Checkpoint
from streamseg.cli._events import Events
from streamseg.cli._held_rows import pack_batch, unpack_batch
from streamseg.cli._locks import locked
from streamseg.cli._named import amounts_given, as_usage_error, plain_settings
from streamseg.cli._row_notes import RowNotes
from streamseg.cli._terminal import CommandError, UsageError, note, progress
from streamseg.cli._words import engine_for_words, reads_words
from streamseg.keyed import KeyedEngines

_SAVE_SECONDS = 5.0
_SAVE_SHARE = (
    20  # saves for the time or for an event take at most one part in this many of the time
)
_BATCH_SECONDS, _KEYED_BATCH_SECONDS = 0.2, 3.0
_ROWS_FOR_A_KEY = 12
_FEWEST_ROWS, _MOST_ROWS = 256, 1 << 16
_NOT_FLAGS = ("words", "may_sort", "is_resumed")  # of the reading options


class Stopped(CommandError):
    """A signal ended the job, after a save."""

    level = "note"

    def __init__(self, number: int, path: str) -> None:
        super().__init__(
            f"stopped by {signal.Signals(number).name}; the same command resumes from {path}"
        )
        self.exit_code = 128 + number


@contextmanager
def _as_command_error() -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        raise CommandError(str(error)) from None


def _has_watched(job: dict[str, Any], path: str) -> bool:
    """Whether a checkpoint's position is in a text file of that name, or in its rotations."""
    log = job["input"].get("log") if isinstance(job.get("input"), dict) else None
    return isinstance(log, dict) and log.get("name") == os.path.basename(path)


class Job:
    """`engine` is the template, or one like it for each key, or what the checkpoint held.

    `flags` are any that a resumed job must share, beyond those for reading and for the template.
    `events` are committed before each save, so that a checkpoint never runs ahead of them.
    """

    def __init__(
        self,
        arguments: Namespace,
        template: Any,
        flags: dict[str, Any],
        events: Events | None = None,
    ) -> None:
        if arguments.checkpoint_every and not arguments.checkpoint:
            raise UsageError("--checkpoint-every needs --checkpoint")
        names = [field.name for field in dataclasses.fields(ReadOptions)]
        reading = {name: getattr(arguments, name) for name in names if name not in _NOT_FLAGS}
        self._is_automatic = isinstance(template, AutoSegmenter)
        reading["on_missing"] = arguments.on_missing or ("skip" if self._is_automatic else "raise")
        settings = plain_settings(template.settings)
        flags = {"command": arguments.command, **settings, **reading, **flags}
        self._arguments = arguments
        self.keyed = False
        self.engine = self.template = template
        if arguments.key is not None:
            self._use_keys()
            flags["max_keys"] = self.engine.max_keys
        elif arguments.max_keys:
            raise UsageError("--max-keys needs --key")
        self.reader: OrderedReader
        self.extras: dict[str, Any] = {}  # the command's own state, stored with the engine
        self.resumed = False
        self._live = arguments.command == "watch"
        self._options = ReadOptions(
            **reading,
            words=reads_words(arguments, template),
            may_sort=self._is_automatic and not (self._live or arguments.skip_late),
        )
        self._checkpoint = Checkpoint(arguments.checkpoint, flags) if arguments.checkpoint else None
        self._signal = 0
        self._unsaved = 0
        self._next_save = time.monotonic() + _SAVE_SECONDS
        self._next_early_save = 0.0
        self._has_saved = False
        self._events = events
        # A followed stream has no end at which to count its gaps.
        is_asked = arguments.on_missing or arguments.missing or arguments.on_bad == "skip"
        self._notes = RowNotes(self._live and self._is_automatic and not is_asked)
        self._held: list[Batch] = []  # read, but not yet taken
        self.before_save: Callable[[], None] = lambda: None

    @contextmanager
    def opened(self) -> Iterator[None]:
        checkpoint = self._checkpoint
        with _as_command_error(), ExitStack() as stack:
            saved = None
            if checkpoint:
                stack.enter_context(locked("checkpoint", checkpoint.path))
                saved = checkpoint.load()
            self.reader = stack.enter_context(
                open_reader(
                    self._arguments.file,
                    dataclasses.replace(
                        self._options, is_resumed=bool(saved and saved[0] is not None)
                    ),
                    note,
                    live=self._live,
                    follow=self._live and not self._arguments.no_follow,
                    resumable=checkpoint is not None,
                    logged=self._live
                    and saved is not None
                    and _has_watched(saved[1], self._arguments.file),
                )
            )
            if self.reader.options.key is not None and not self.keyed:  # the input has its own
                self._use_keys()
            if saved:
                self._resume(*saved)
            if self._events:
                stack.callback(self._events.close)
                self._open_events(self._events, saved[1].get("output") if saved else None)
            yield

    @property
    def stopping(self) -> bool:
        return bool(self._signal)

    def hold(self, batch: Batch) -> None:
        """While `stopping`, leave rows with keys for the next run to take first."""
        self._held.append(batch)

    def run(self, take: Callable[[Batch], bool | None]) -> None:
        """Give `take` every row. It returns True to ask for a save soon."""
        wants_bar = not self._live and not self._arguments.no_progress
        with self._saving_on_signals(), progress(wants_bar) as show:
            self._read_all(take, show)
            self._save(even_unchanged=self._watches_pipe and (self._has_saved or self.stopping))
        if self._signal and self._checkpoint:
            raise Stopped(self._signal, self._checkpoint.path)
        self._finish(take)

    def streams(self) -> dict[Any, Any]:
        """The engines by key. A single stream has the key None."""
        return dict(self.engine) if self.keyed else {None: self.engine}

    def install(self, key: Key | None, engine: Any) -> None:
        """Put in an engine made elsewhere: one from a checkpoint, or with its own penalty."""
        if key is None:
            self.engine = engine
        else:
            self.engine[key] = engine

    def count_keyless(self, rows: int) -> None:
        self.extras["keyless"] = self.extras.get("keyless", 0) + rows

    def report_skipped(self) -> None:
        skipped = sum(engine.skipped for engine in self.streams().values())
        if skipped := skipped + self.extras.get("keyless", 0):
            note(f"skipped {counted(skipped, 'row')} with a missing or bad cell")
        if late := self.reader.late:
            note(f"dropped {counted(late, 'row')} whose time was not after the last one's")
        if gaps := self.extras.get("gaps"):
            note(f"{counted(gaps, 'value')} missing from rows that have others")

    @property
    def _watches_pipe(self) -> bool:
        return self._live and self.reader.source.is_pipe

    def _use_keys(self) -> None:
        limit = {"max_keys": self._arguments.max_keys} if self._arguments.max_keys else {}
        with as_usage_error():
            self.engine, self.keyed = KeyedEngines(self.template, **limit), True

    def _use_words(self) -> None:
        """Before any row is taken, once the input or a checkpoint shows that they are words."""
        if not takes_words(self.template):
            self.engine = self.template = engine_for_words(self._arguments, self.template)
            if self.keyed:
                self._use_keys()

    def _open_events(self, events: Events, saved: Any) -> None:
        """Save first wherever a kill would otherwise leave the next run in the dark."""
        try:
            events.open(saved)
        except (KeyError, TypeError) as error:
            raise CommandError(f"the checkpoint holds an invalid output ({error!r})") from None
        if not self._checkpoint:
            return
        is_new_output = events.commit() != saved
        if self.resumed:
            if is_new_output or self._watches_pipe:
                self._save(even_unchanged=True)
        elif is_new_output or (self.reader.is_endless and not self._watches_pipe):
            self._write(unused=True)

    def _resume(self, engine: Any, job: dict[str, Any]) -> None:
        assert self._checkpoint
        path, source = self._checkpoint.path, self.reader.source
        try:
            if engine is None and not self._keeps_place(job):
                return
            # A pipe that is watched goes on from where it is; other input starts from the top.
            if self._live and job["pipe"] != source.is_pipe:
                raise CommandError(f"{path} was following a {'pipe' if job['pipe'] else 'file'}")
            if self._live and source.is_pipe:
                self.reader.carry_on(job["input"])
                note(f"continuing {path}: what {source.name} gives now is taken as new rows")
            else:
                self.reader.resume(job["input"])
            self.extras = dict(job["extras"])
            self._held = list(map(unpack_batch, job.get("held", ())))
            for word in job.get("words", ()):
                self.reader.vocabulary.code(str(word))
        except (KeyError, TypeError, IndexError, ValueError, OverflowError) as error:
            raise CommandError(f"{path} holds an invalid input position ({error!r})") from None
        if engine is None:
            return
        if takes_words(engine.template if self.keyed else engine):
            self._use_words()
        settings = self.template.settings
        for key, stream in engine.items() if self.keyed else [(None, engine)]:
            adopt_limits(stream, settings)
            self.install(key, stream)
        self.resumed = True

    def _keeps_place(self, job: dict[str, Any]) -> bool:
        """A job that has taken no row starts afresh, unless that could pass over a log's rows."""
        reader = self.reader
        if reader.source.is_pipe or not _has_watched(job, reader.source.name):
            return False
        return reader.is_endless or reader.has_rotated_since(job["input"])

    def _read_all(self, take: Callable[[Batch], bool | None], show: Callable[..., None]) -> None:
        reader, every = self.reader, self._arguments.checkpoint_every
        size, has_events = _FEWEST_ROWS, False
        held, self._held = self._held, []
        for batch in held:
            has_events |= bool(take(batch))
            self._unsaved += len(batch)
        while not reader.ended:
            if self._signal:
                if not self._watches_pipe:
                    return
                reader.stop_reading()  # rows already taken from a pipe cannot be read again
            late = reader.late
            rows, failure = self._read(min(size, every - self._unsaved % every) if every else size)
            self._unsaved += reader.late - late
            if rows:
                started = time.monotonic()
                has_events |= bool(take(rows))
                self._unsaved += len(rows)
                size = self._next_size(size, len(rows) / (time.monotonic() - started + 1e-6))
                if self.keyed:
                    self._notes.see_keys(self.engine)
            if failure:
                self._save()
                raise failure
            show(*reader.progress())
            now = time.monotonic()
            timed = (not every or not rows) and now >= self._next_save
            early = has_events and now >= self._next_early_save
            if (early or timed or (every and self._unsaved >= every)) and not self._signal:
                self._save()
                has_events = False

    def _read(self, limit: int) -> tuple[Batch | None, ReadError | None]:
        """The next rows, and any error after them. Many keys need more than one read gives."""
        wanted = min(limit, self._rows_for_keys)
        parts, count, failure = [], 0, None
        try:
            while part := self.reader.read(limit - count):
                parts.append(part)
                count += len(part)
                if count >= wanted or self.reader.ended:
                    break
        except ReadError as error:
            failure = error
        if not parts:
            return None, failure
        rows = Batch.joined(parts)
        self._notes.see_gaps(rows, self.reader.source.name)
        return self._fitted(rows), failure

    def _fitted(self, rows: Batch) -> Batch:
        """The rows as the model can take them. A named one needs every cell of a row."""
        if self.reader.has_words:
            self._use_words()
        width = rows.values.size // len(rows)
        if self._arguments.all_columns and (given := amounts_given(self._arguments)) not in (
            0,
            width,
        ):
            raise UsageError(
                f"--all-columns finds {width} columns, so give {width} amounts, not {given}"
            )
        if width == 1:
            return rows
        missing = np.isnan(rows.values)
        lacking = missing.any(axis=1) & ~missing.all(axis=1)
        if not self._is_automatic:
            rows.values[lacking] = np.nan
        elif count := int(np.count_nonzero(missing[lacking])):
            self.extras["gaps"] = self.extras.get("gaps", 0) + count
        return rows

    @property
    def _rows_for_keys(self) -> int:
        """Each key has a price in each batch, which several rows should share."""
        return _ROWS_FOR_A_KEY * len(self.engine) if self.keyed and not self._live else 0

    def _next_size(self, size: int, rows_a_second: float) -> int:
        """Short batches keep signals, events and the bar prompt, however slow the engine."""
        if self._live and self.keyed:  # keys are watched in turn, with looks at the signal between
            return min(8 * size, _MOST_ROWS)
        most = min(rows_a_second * _BATCH_SECONDS, _MOST_ROWS)
        most = max(most, min(self._rows_for_keys, rows_a_second * _KEYED_BATCH_SECONDS))
        return int(max(_FEWEST_ROWS, min(most, (8 if self.keyed else 2) * size)))

    def _finish(self, take: Callable[[Batch], bool | None]) -> None:
        """Deal with a last line that has no line end. No save follows, so it is read again."""
        reader = self.reader
        if not self._checkpoint:
            while batch := reader.read_unfinished():
                take(self._fitted(batch))
        elif reader.has_unfinished() and self._live:
            note("the last line has no line end yet, so it is not taken")
        elif reader.has_unfinished():
            try:
                while batch := reader.read_unfinished():
                    take(self._fitted(batch))
                note("the last line has no line end: it counts now, and is read again next time")
            except (CommandError, ReadError) as error:
                note(f"left out the rest, since the last line may be half written ({error})")

    def _save(self, even_unchanged: bool = False) -> None:
        if self._checkpoint and (self._unsaved or even_unchanged):
            started = time.monotonic()
            self._write()
            self._has_saved = True
            now = time.monotonic()
            self._next_early_save = now + _SAVE_SHARE * (now - started)
            self._next_save = max(now + _SAVE_SECONDS, self._next_early_save)
        self._unsaved = 0

    def _write(self, unused: bool = False) -> None:
        assert self._checkpoint
        self.before_save()
        position, is_pipe = self.reader.position(), self.reader.source.is_pipe
        state = {"input": position, "pipe": is_pipe, "extras": self.extras}
        state["read"] = self.reader.description()
        rare = {
            "output": self._events and self._events.commit(),
            "held": list(map(pack_batch, self._held)),
            "words": list(self.reader.vocabulary.words.values()) if self._held else [],
            "unused": unused,
        }
        self._checkpoint.save(self.engine, state | {k: v for k, v in rare.items() if v})
        if self._events:
            self._events.saved()

    @contextmanager
    def _saving_on_signals(self) -> Iterator[None]:
        """Let the batch in hand finish. A second signal acts at once, as it would have."""
        numbers = (signal.SIGINT, signal.SIGTERM) if self._checkpoint else ()
        previous = {number: signal.getsignal(number) for number in numbers}

        def restore() -> None:
            for number, handler in previous.items():
                signal.signal(number, handler)

        def ask_to_stop(number: int, _: object) -> None:
            self._signal = number
            restore()

        for number in numbers:
            signal.signal(number, ask_to_stop)
        try:
            yield
        finally:
            restore()
