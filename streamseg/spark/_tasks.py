"""The functions that Spark calls, on the rows of one key or of a bucket of keys.

Spark's conversions to and from pandas cost more than segmenting a short batch, and are paid for
each column of each call. So few columns travel, and a report is one JSON cell.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamseg._checkpoint import envelope
from streamseg._keyed.grouping import rows_by_key
from streamseg.spark._group import Group

# The first value of a row that has no key or no order. Any other infinite value arrives as +inf.
UNPLACED = -np.inf

_Rows = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """`group` makes a `Group` from a stored state or None. The slots are names of columns."""

    group: Callable[[bytes | None], Group]
    key_slots: Sequence[str]
    row_slots: Sequence[str]
    bucketed: bool

    def run_batch(self, key: Any, frame: Any) -> Any:
        reports = []
        for own_key, rows in self._split(key, [frame]):
            group = self.group(None)
            group.take(rows)
            reports.append(group.report(own_key))
        return _frame_of(reports)

    def run_micro_batch(self, key: Any, chunks: Iterable[Any], state: Any) -> Iterator[Any]:
        stored: dict[Any, bytes] = {}
        if state.exists:
            stored = _unpack_bucket(state.get[0]) if self.bucketed else {key: state.get[0]}
        reports = []
        for own_key, rows in self._split(key, list(chunks)):
            group = self.group(stored.get(own_key))
            group.take(rows)
            reports.append(group.report(own_key))
            stored[own_key] = group.to_bytes()
        state.update((envelope.pack(list(stored.items())) if self.bucketed else stored[key],))
        yield _frame_of(reports)

    def _split(self, key: Any, chunks: list[Any]) -> Iterator[tuple[Any, _Rows]]:
        """Each key and its rows, which come in several chunks and in no order."""

        def column(slot: str) -> Any:
            return np.concatenate([chunk[slot].to_numpy() for chunk in chunks])

        rows = {slot: column(slot) for slot in self.row_slots}
        rows["placed"] = rows["value"] != UNPLACED
        if not self.bucketed:
            yield key, rows
            return
        keys, order, starts, stops = rows_by_key(zip(*map(column, self.key_slots), strict=True))
        rows = {slot: cells[order] for slot, cells in rows.items()}
        for own_key, start, stop in zip(keys, starts, stops, strict=True):
            yield own_key, {slot: cells[start:stop] for slot, cells in rows.items()}


def _unpack_bucket(state: bytes) -> dict[Any, bytes]:
    return {tuple(key): checkpoint for key, checkpoint in envelope.unpack(state)}


def _frame_of(reports: list[str]) -> Any:
    import pandas

    cells = np.array(reports, object)[:, None]
    return pandas.DataFrame(cells, columns=_report_columns(), dtype=object, copy=False)


@functools.cache
def _report_columns() -> Any:
    import pandas

    return pandas.Index(["json"])
