"""Feeding a reader to an engine, with checkpoints that pair the two exactly."""

import dataclasses
import signal
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from streamseg._display import counted
from streamseg._engine.protocols import adopt_limits
from streamseg._reading import Batch, OrderedReader, ReadError, ReadOptions, open_reader
from streamseg.cli._checkpoints import Checkpoint
from streamseg.cli._model import as_usage_error, plain_settings
from streamseg.cli._terminal import CommandError, UsageError, note, progress
from streamseg.keyed import KeyedEngines

_SAVE_SECONDS = 5.0
_SAVE_SHARE = 20  # timed saves take at most one part in this many of the time
_BATCH_SECONDS = 0.2
_FEWEST_ROWS, _MOST_ROWS = 256, 1 << 16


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


class Job:
    """`engine` is the template, or one like it for each key, or what the checkpoint held.

    `flags` are any that a resumed job must share, beyond those for reading and for the template.
    """

    def __init__(self, arguments: Namespace, template: Any, flags: dict[str, Any]) -> None:
        if arguments.checkpoint_every and not arguments.checkpoint:
            raise UsageError("--checkpoint-every needs --checkpoint")
        names = [field.name for field in dataclasses.fields(ReadOptions)]
        reading = {name: getattr(arguments, name) for name in names}
        settings = plain_settings(template.settings)
        flags = {"command": arguments.command, **settings, **reading, **flags}
        self.keyed = arguments.key is not None
        self.engine = template
        if self.keyed:
            limit = {"max_keys": arguments.max_keys} if arguments.max_keys else {}
            with as_usage_error():
                self.engine = KeyedEngines(template, **limit)
            flags["max_keys"] = self.engine.max_keys
        elif arguments.max_keys:
            raise UsageError("--max-keys needs --key")
        self.reader: OrderedReader
        self.extras: dict[str, Any] = {}  # the command's own state, stored with the engine
        self.resumed = False
        self._arguments = arguments
        self._options = ReadOptions(**reading)
        self._checkpoint = Checkpoint(arguments.checkpoint, flags) if arguments.checkpoint else None
        self._live = arguments.command == "watch"
        self._signal = 0
        self._unsaved = 0
        self._next_save = time.monotonic() + _SAVE_SECONDS
        self.before_save: Callable[[], None] = lambda: None

    @contextmanager
    def opened(self) -> Iterator[None]:
        checkpoint = self._checkpoint
        with _as_command_error(), ExitStack() as stack:
            saved = None
            if checkpoint:
                stack.enter_context(checkpoint.locked())
                saved = checkpoint.load()
            self.reader = stack.enter_context(
                open_reader(
                    self._arguments.file,
                    self._options,
                    note,
                    live=self._live,
                    follow=self._live and not self._arguments.no_follow,
                    resumable=checkpoint is not None,
                )
            )
            if saved:
                self._resume(*saved)
            yield

    def run(self, take: Callable[[Batch], bool | None]) -> None:
        """Give `take` every row. It returns True to ask for a save straight away."""
        wants_bar = not self._live and not self._arguments.no_progress
        with self._saving_on_signals(), progress(wants_bar) as show:
            self._read_all(take, show)
            self._save()
        if self._signal and self._checkpoint:
            raise Stopped(self._signal, self._checkpoint.path)
        self._finish(take)

    def streams(self) -> dict[Any, Any]:
        """The engines by key. A single stream has the key None."""
        return dict(self.engine) if self.keyed else {None: self.engine}

    def install(self, key: str | None, engine: Any) -> None:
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

    def _resume(self, engine: Any, job: dict[str, Any]) -> None:
        assert self._checkpoint
        path, source = self._checkpoint.path, self.reader.source
        try:
            # A pipe that is watched goes on from where it is; other input starts from the top.
            if self._live and job["pipe"] != source.is_pipe:
                raise CommandError(f"{path} was following a {'pipe' if job['pipe'] else 'file'}")
            if self._live and source.is_pipe:
                self.reader.carry_on(job["input"])
                note(f"continuing {path}: what {source.name} gives now is taken as new rows")
            else:
                self.reader.resume(job["input"])
            self.extras = dict(job["extras"])
        except (KeyError, TypeError, IndexError, ValueError) as error:
            raise CommandError(f"{path} holds an invalid input position ({error!r})") from None
        settings = (self.engine.template if self.keyed else self.engine).settings
        for key, stream in engine.items() if self.keyed else [(None, engine)]:
            adopt_limits(stream, settings)
            self.install(key, stream)
        self.resumed = True

    def _read_all(self, take: Callable[[Batch], bool | None], show: Callable[..., None]) -> None:
        reader, every = self.reader, self._arguments.checkpoint_every
        size = _FEWEST_ROWS
        while not reader.ended:
            if self._signal:
                if not (self._live and reader.source.is_pipe):
                    return
                reader.stop_reading()  # rows already taken from a pipe cannot be read again
            try:
                batch = reader.read(min(size, every - self._unsaved) if every else size)
            except ReadError:
                self._save()
                raise
            urgent = False
            if batch:
                started = time.monotonic()
                urgent = bool(take(batch))
                self._unsaved += len(batch)
                # Short batches keep signals, events and the bar prompt, however slow the engine.
                rows_in_time = len(batch) * _BATCH_SECONDS / (time.monotonic() - started + 1e-6)
                size = int(max(_FEWEST_ROWS, min(rows_in_time, 2 * size, _MOST_ROWS)))
            show(*reader.progress())
            timed = (not every or not batch) and time.monotonic() >= self._next_save
            if urgent or timed or self._unsaved == every:
                self._save()

    def _finish(self, take: Callable[[Batch], bool | None]) -> None:
        """Deal with a last line that has no line end. No save follows, so it is read again."""
        reader = self.reader
        if not self._checkpoint:
            while batch := reader.read_unfinished():
                take(batch)
        elif reader.has_unfinished() and self._live:
            note("the last line has no line end yet, so it is not taken")
        elif reader.has_unfinished():
            try:
                while batch := reader.read_unfinished():
                    take(batch)
                note("the last line has no line end: it counts now, and is read again next time")
            except (CommandError, ReadError) as error:
                note(f"left out the rest, since the last line may be half written ({error})")

    def _save(self) -> None:
        if self._checkpoint and self._unsaved:
            started = time.monotonic()
            self.before_save()
            position, is_pipe = self.reader.position(), self.reader.source.is_pipe
            state = {"input": position, "pipe": is_pipe, "extras": self.extras}
            state["read"] = self.reader.description()
            self._checkpoint.save(self.engine, state)
            now = time.monotonic()
            self._next_save = now + max(_SAVE_SECONDS, _SAVE_SHARE * (now - started))
        self._unsaved = 0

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
