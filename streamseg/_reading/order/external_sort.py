"""Sorting rows in bounded memory: sorted runs in a temporary file, then merged."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from streamseg._reading.cells import spans as loops
from streamseg._reading.cells.texts import Spans

RUN_BYTES = 1 << 23
MOST_RUNS = 128  # that are merged at once, with a block of each in memory

Run = tuple[int, int]  # where it starts and stops in the file


@dataclass
class Block:
    """Rows of numbers, sorted by the first, each with some texts that are spans of `data`."""

    numbers: NDArray[np.float64]  # (rows, numbers)
    spans: Spans  # (rows, texts, 2)
    data: bytes

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def size(self) -> int:
        return self.numbers.nbytes + self.spans.nbytes + len(self.data)

    @cached_property
    def first(self) -> float:
        return float(self.numbers[0, 0])

    @cached_property
    def last(self) -> float:
        return float(self.numbers[-1, 0])

    def view(self, start: int, stop: int | None = None) -> Block:
        return Block(self.numbers[start:stop], self.spans[start:stop], self.data)

    def compact(self) -> Block:
        """With only its own texts in `data`, in the order of the rows."""
        data, spans = loops.join(self.data, self.spans.reshape(-1, 1, 2), b"", False)
        return Block(self.numbers, spans.reshape(self.spans.shape), data)


def _joined(blocks: Sequence[Block]) -> Block:
    starts = np.cumsum([0, *(len(block.data) for block in blocks)])
    spans = [block.spans + start for block, start in zip(blocks, starts, strict=False)]
    return Block(
        np.concatenate([block.numbers for block in blocks]),
        np.concatenate(spans, dtype=np.longlong),
        b"".join(block.data for block in blocks),
    )


def _sorted(blocks: Sequence[Block]) -> Block:
    """Rows that tie keep their order."""
    rows = _joined(blocks)
    order = np.argsort(rows.numbers[:, 0], kind="stable")
    return Block(rows.numbers.take(order, axis=0), rows.spans.take(order, axis=0), rows.data)


class ExternalSort:
    def __init__(self) -> None:
        self.rows = 0
        self._file = tempfile.SpooledTemporaryFile(RUN_BYTES)  # noqa: SIM115
        self._held: list[Block] = []
        self._held_bytes = 0
        self._runs: list[Run] = []
        self._widths = (0, 0)

    def close(self) -> None:
        self._file.close()

    def add(self, block: Block) -> None:
        self._held.append(block.compact())
        self._held_bytes += self._held[-1].size
        self._widths = block.numbers.shape[1], block.spans.shape[1]
        self.rows += len(block)
        if self._held_bytes >= RUN_BYTES:
            self._end_run()

    def blocks(self) -> Iterator[Block | None]:
        """Every row, in order. None comes between steps of work that give no rows yet."""
        self._end_run()
        while len(self._runs) > MOST_RUNS:
            runs, self._runs = self._runs, []
            for first in range(0, len(runs), MOST_RUNS):
                start = self._file.seek(0, os.SEEK_END)
                for block in self._merged(runs[first : first + MOST_RUNS]):
                    self._write(block)
                    yield None
                self._runs.append((start, self._file.seek(0, os.SEEK_END)))
        yield from self._merged(self._runs)

    def _end_run(self) -> None:
        if self._held:
            start = self._file.seek(0, os.SEEK_END)
            self._write(_sorted(self._held))
            self._runs.append((start, self._file.tell()))
            self._held, self._held_bytes = [], 0

    def _write(self, rows: Block) -> None:
        self._file.seek(0, os.SEEK_END)
        step = max(1, len(rows) * RUN_BYTES // (MOST_RUNS * rows.size))
        for start in range(0, len(rows), step):
            block = rows.view(start, start + step).compact()
            for part in (np.array([len(block), len(block.data)], np.int64), block.numbers):
                self._file.write(part.tobytes())
            self._file.write(block.spans.tobytes() + block.data)

    def _read(self, run: Run) -> Iterator[Block]:
        at, stop = run
        numbers, texts = self._widths
        while at < stop:
            self._file.seek(at)
            rows, size = np.frombuffer(self._file.read(16), np.int64).tolist()
            table = np.frombuffer(self._file.read(8 * rows * numbers)).reshape(rows, numbers)
            spans = np.frombuffer(bytearray(self._file.read(16 * rows * texts)), np.longlong)
            block = Block(table, spans.reshape(rows, texts, 2), self._file.read(size))
            at = self._file.tell()
            yield block

    def _merged(self, runs: Iterable[Run]) -> Iterator[Block]:
        sources = [(next(blocks), blocks) for blocks in map(self._read, runs)]
        while sources:
            # No row that is still in the file can come before the lowest end of a block.
            lowest, end = min(enumerate(head.last for head, _ in sources), key=itemgetter(1))
            taken, left = [], []
            for index, (head, blocks) in enumerate(sources):
                if head.first > end or (head.first == end and index > lowest):
                    left.append((head, blocks))
                    continue
                count = int(
                    head.numbers[:, 0].searchsorted(end, "left" if index > lowest else "right")
                )
                taken.append(head.view(0, count))
                # Topping every run up keeps the next step large, however the runs interleave.
                rest = head.view(count).compact()
                if rest.size <= RUN_BYTES // (2 * MOST_RUNS):
                    rest = _joined([rest, *islice(blocks, 1)])
                if rest:
                    left.append((rest, blocks))
            sources = left
            yield taken[0] if len(taken) == 1 else _sorted(taken)
