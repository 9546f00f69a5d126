"""A change as it is told while a stream runs."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from streamseg._common.display import json_ready, listed
from streamseg._results.change import Change
from streamseg._results.segment import Segment
from streamseg._results.terms import view_named


@dataclass(frozen=True)
class Event:
    """News of a change. Each is `provisional` once, and later `confirmed` or `withdrawn`.

    Attributes:
        status: "provisional" as soon as the change is likely, "confirmed" when it settles, and
            "withdrawn" if later values speak against it.
        id: The same in all the events of one change. It counts from 0 in each stream.
        change: What is known of it so far. Its position may move before it is confirmed.
        told_position: The position of the value that brought this event about.
        told_label: That value's label, or None.
        mean_before: The mean of the values before the change.
        mean_after: The mean of those after it, so far.
        observed: What the new rows were, in the values' own units and with any cycle left in. For
            a counter it is a rate, and of several columns it speaks of `change.column`.
        expected: What was usual for that time, in the same units.
    """

    __module__ = "streamseg.results"  # pickles name the public path

    status: Literal["provisional", "confirmed", "withdrawn"]
    id: int
    change: Change
    told_position: int
    told_label: Any
    mean_before: float | Any
    mean_after: float | Any
    observed: float | None = None
    expected: float | None = None

    @property
    def position(self) -> int:
        """Where the new segment starts."""
        return self.change.position

    @property
    def label(self) -> Any:
        """That of its first value, or None."""
        return self.change.label

    def to_dict(self) -> dict[str, Any]:
        """The fields, with those of the change, as plain data for `json.dumps`."""
        return (
            {
                "status": self.status,
                "id": self.id,
                "position": self.position,
                "label": json_ready(self.label),
                "told_position": self.told_position,
                "told_label": json_ready(self.told_label),
                "kind": self.change.kind,
                "relative": self.change.relative,
                "mean_before": listed(self.mean_before),
                "mean_after": listed(self.mean_after),
            }
            | self.change.to_dict()
            | {"observed": self.observed, "expected": self.expected}
        )


def event_between(
    status: Any, number: int, change: Change, told: tuple[int, Any], before: Segment, after: Segment
) -> Event:
    """That of a change between two segments. `told` is a position and its label."""
    index = after.columns.index(change.column) if after.columns else 0

    def own(value: Any) -> float:
        return math.nan if value is None else float(np.atleast_1d(value)[index])

    is_rate = view_named(change.view).quantity == "rate"
    sides = (own(side.rate if is_rate else side.mean) for side in (after, before))
    levels = (change.after, change.before) if change.kind == "level" else sides
    observed, expected = (x if x is not None and math.isfinite(x) else None for x in levels)
    return Event(status, number, change, *told, before.mean, after.mean, observed, expected)
