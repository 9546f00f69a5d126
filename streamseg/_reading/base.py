"""What every reader takes and gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamseg._reading.messages import Note, ReadError
from streamseg._reading.source import Source

_SKIPS_SHOWN = 5


@dataclass(frozen=True)
class ReadOptions:
    """The flags that say how to read the input; None leaves a choice to detection."""

    column: str | None = None
    time: str | None = None
    weight: str | None = None
    key: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: str | None = None
    skip_rows: int = 0
    on_missing: str = "raise"
    on_bad: str = "raise"


class LazyTexts(Sequence[str]):
    """Texts made on demand: the engine looks at only a few of a batch's labels."""

    dtype = "str"  # tells the engine that it need not check every label

    def __init__(self, count: int, text_at: Callable[[int], str]) -> None:
        self._count = count
        self._text_at = text_at

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        return map(self._text_at, range(self._count))

    def __getitem__(self, index: Any) -> Any:
        rows = range(self._count)[index]
        if isinstance(rows, range):
            return LazyTexts(len(rows), lambda row: self._text_at(rows[row]))
        return self._text_at(rows)


@dataclass
class Batch:
    """Consecutive rows. A skipped row has the value NaN, and the key "" if its key is unknown."""

    values: NDArray[np.float64]
    weights: NDArray[np.float64] | None
    labels: Sequence[str] | None
    keys: Sequence[str] | None
    places: Sequence[str]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> Batch:
        parts: tuple[Any, ...] = (self.values, self.weights, self.labels, self.keys, self.places)
        cut: list[Any] = [None if part is None else part[rows] for part in parts]
        return Batch(*cut)


class Reader(ABC):
    """Rows in batches, from a position that can be stored and returned to."""

    ended = False
    value_name = ""

    def __init__(self, source: Source, options: ReadOptions, note: Note) -> None:
        self.source = source
        self.note = note
        self.options = options
        self._skips = 0

    @abstractmethod
    def read(self, limit: int) -> Batch | None:
        """Up to `limit` rows, or None when there are none for now (see `ended`).

        The rows before a refused one are returned first; the next call raises.
        """

    @abstractmethod
    def position(self) -> dict[str, Any]:
        """Where the rows returned so far end, as plain data for a checkpoint."""

    @abstractmethod
    def resume(self, position: dict[str, Any]) -> None:
        """Pass over the input up to `position`, refusing it if it is not what was read before."""

    def carry_on(self, position: dict[str, Any]) -> None:  # noqa: B027
        """Take the input as the continuation of a pipe that was read up to `position`."""

    def read_unfinished(self) -> Batch | None:
        """After the end: the last row, if no line end follows it."""
        return None

    def has_unfinished(self) -> bool:
        return False

    def progress(self) -> tuple[int, int | None]:
        """Bytes read and bytes in all."""
        return self.source.bytes_read, self.source.size()

    def stop_reading(self) -> None:
        """End with the rows that have been taken from the source already."""
        self.ended = True

    def skips(self, missing: bool) -> bool:
        return self.options.on_bad == "skip" or (missing and self.options.on_missing == "skip")

    def reject(self, place: str, reason: str, missing: bool = False) -> None:
        """Refuse a row, or report that it is passed over when the flags ask for that."""
        if not self.skips(missing):
            flag = "--on-missing" if missing else "--on-bad"
            raise ReadError(
                f"{self.source.name}, {place}: {reason}; {flag} skip passes over such rows"
            )
        if not missing:
            self._skips += 1
            if self._skips <= _SKIPS_SHOWN:
                last = " (further ones are only counted)" if self._skips == _SKIPS_SHOWN else ""
                self.note(f"skipped {self.source.name}, {place}: {reason}{last}")

    def _different_input(self, how: str) -> ReadError:
        return ReadError(
            f"{self.source.name} {how}; restore it, or delete the checkpoint to start again"
        )
