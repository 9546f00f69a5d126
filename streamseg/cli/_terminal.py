"""What the command says to the person running it: errors, notes and progress."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from streamseg._common.display import printable

_ARGUMENT = re.compile(
    r"\b(?:max_(?:candidates|segments|keys)|min_(?:size|change)|on_limit|false_alarm_interval)\b"
)
_ARGUMENT_VALUE = re.compile(rf"({_ARGUMENT.pattern})='?([\w,]*\w)'?")
_PROGRESS_DELAY_SECONDS = 1.0


class CommandError(Exception):
    """A fault in the input or the surroundings, shown without a traceback."""

    exit_code = 1
    level = "error"


class UsageError(CommandError):
    """Flags that make no sense together."""

    exit_code = 2


def in_flag_terms(message: str) -> str:
    """Reword a message of the library, which names arguments, to name the flags for them."""
    message = _ARGUMENT_VALUE.sub(r"\1 \2", message).replace("the engine's ", "")
    message = message.replace("family='trend'", "--family trend")
    return _ARGUMENT.sub(lambda match: "--" + match[0].replace("_", "-"), message)


def say(level: str, message: str) -> None:
    clear_progress = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{clear_progress}streamseg: {level}: {printable(message)}", file=sys.stderr, flush=True)


def note(message: str) -> None:
    say("note", message)


@contextmanager
def progress(wanted: bool) -> Iterator[Callable[[int, int | None], None]]:
    """Yield a function of (bytes done, bytes in all) that draws a bar on a terminal only."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from tqdm import tqdm

    with tqdm(unit="B", unit_scale=True, leave=False, delay=_PROGRESS_DELAY_SECONDS) as bar:

        def show(done: int, total: int | None) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
