"""The labels of the positions where a segment may still start."""

from itertools import pairwise
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t

from streamseg._checkpoint import checks, storable
from streamseg._inputs.inputs import label_at


class Labels:
    """Labels by position. Its owner checks them, holds the lock, and says which are live."""

    def __cinit__(self) -> None:
        self.kept = {}

    def __bool__(self) -> bool:
        return bool(self.kept) or self.batch is not None

    def put(self, position: int64_t, label: object) -> cython.bint:
        """Keep one label. Returns whether it is time to `tidy`."""
        self.kept[position] = label
        return len(self.kept) > self.budget

    def get(self, position: int64_t) -> Any:
        """The label of a position that was consumed, or None."""
        if self.batch is not None and position >= self.first:
            return label_at(self.batch, position - self.first)
        return self.kept.get(position)

    def repeats(self, positions: Any) -> Any:
        """For each of some rising positions but the first, whether its label is that before."""
        found = np.zeros(len(positions) - 1, bool)
        listed = len(positions) * bool(self)
        if hasattr(self.batch, "__array__") and positions[-1] > self.first:
            # A typed column is compared as a whole, which is far quicker.
            listed = int(positions.searchsorted(self.first)) + 1
            rows = positions[listed - 1 :] - self.first
            cells = np.asarray(self.batch[int(rows[0]) : int(rows[-1]) + 1])[rows - rows[0]]
            found[listed - 1 :] = (
                _repeats(cells.tolist()) if cells.dtype == object else cells[1:] == cells[:-1]
            )
        if listed > 1:
            found[: listed - 1] = _repeats(list(map(self.get, positions[:listed].tolist())))
        return found

    def lend(self, batch: Any, first: int64_t = 0) -> None:
        """Look up the positions from `first` on in the result of `as_labels`, until lent None.

        Few labels outlive an `extend`, so only those that `tidy` finds live are read.
        """
        self.batch, self.first = batch, first

    def tidy(self, live: Any, n: int64_t) -> None:
        """Keep the labels of the `live` positions before `n`, and no others."""
        labels = {position: self.get(position) for position in sorted(live) if position < n}
        self.kept = {position: label for position, label in labels.items() if label is not None}
        self.budget = len(live) + len(live) // 2 + 32

    def copy(self) -> Any:
        """Those kept, without any that are lent."""
        twin: Labels = Labels()
        twin.kept, twin.budget = dict(self.kept), self.budget
        return twin

    def export(self) -> dict[str, Any]:
        """A table for a checkpoint. After `tidy`, it depends on the history alone."""
        stored = [storable.encode(label) for label in self.kept.values()]
        return {"position": list(self.kept), "label": stored}

    def restore(self, table: Any, n: Any) -> None:
        """Take the labels of an untrusted table, for a stream of `n` positions."""
        checks.check_table(table, "labels", integers={"position": (0, n - 1)})
        for position, stored in zip(table["position"], table["label"], strict=True):
            self.kept[position] = label = storable.decode(stored)
            storable.check_label(label)


def _repeats(labels: list) -> list:
    # pandas' missing value is neither equal to itself nor unequal.
    same = (old is not None and old == new for old, new in pairwise(labels))
    return [each is True or each is np.True_ for each in same]
