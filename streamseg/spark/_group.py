"""What a Spark task does with one key's rows: sort, sift, count, feed and report."""

import base64
import contextlib
import json
from typing import Any

import numpy as np

from streamseg._checkpoint import from_bytes
from streamseg._engine.gate import Gate
from streamseg.errors import CandidateLimitError, CheckpointError
from streamseg.penalized import PenalizedSegmenter

# The result's columns after the key. The label has the type of the order column.
SEGMENT_FIELDS = {
    "start": "long",
    "stop": "long",
    "label": None,
    "mean": "double",
    "cost": "double",
    "count": "long",
    "weight": "double",
    "parameters": "map<string, double>",
    "settled": "boolean",
    "exact": "boolean",
}
COUNTS = (
    "rows_seen",
    "rows_null",
    "rows_invalid",
    "rows_late",
    "rows_duplicate",
    "rows_over_limit",
)

_ADJUSTABLE = ("max_candidates", "on_limit")


class Group:
    """One key's engine. Its checkpoint's metadata holds the counts and the last order taken."""

    def __init__(self, template: bytes, k: Any, stored: bytes | None = None) -> None:
        self._k = k
        self._engine = from_bytes(template)
        self._last = None
        self._counts = dict.fromkeys(COUNTS, 0)
        if stored is not None:
            self._resume(from_bytes(stored))

    def _resume(self, engine: Any) -> None:
        wanted = self._engine.settings
        for name in _ADJUSTABLE:
            setattr(engine, name, wanted[name])
        if engine.settings != wanted:
            raise CheckpointError(
                f"Spark's checkpoint was made with {engine.settings}, but the template has "
                f"{wanted}: go back to those settings, or use a new checkpointLocation"
            )
        self._engine = engine
        self._last, self._counts = engine.metadata["last"], engine.metadata["counts"]

    def to_bytes(self) -> bytes:
        return self._engine.to_bytes({"last": self._last, "counts": self._counts})

    def take(self, rows: Any) -> None:
        """Take the usable rows of a frame with placed, order, value and perhaps weight."""
        placed, order, values = (np.asarray(rows[name]) for name in ("placed", "order", "value"))
        weights = np.asarray(rows["weight"]) if "weight" in rows else np.ones(len(values))
        # Of rows with one order, the first is kept: the same whatever order they came in.
        kept = np.lexsort((weights, values, order))
        self._counts["rows_seen"] += len(kept)

        def without(kept: Any, unwanted: Any, count: str) -> Any:
            self._counts[count] += int(np.count_nonzero(unwanted))
            return kept[~unwanted]

        missing = np.isnan(values)
        null = ~placed | np.isnan(weights) & ~missing
        skips = self._engine.settings["on_missing"] == "skip"
        kept = without(kept, (null if skips else null | missing)[kept], "rows_null")
        kept = without(
            kept,
            Gate(self._engine.family, skips).refused(values[kept], weights[kept]),
            "rows_invalid",
        )
        if self._last is not None:
            kept = without(kept, order[kept] < self._last, "rows_late")
            kept = without(kept, order[kept] == self._last, "rows_duplicate")
        repeated = np.zeros(len(kept), bool)
        repeated[1:] = order[kept[1:]] == order[kept[:-1]]
        kept = without(kept, repeated, "rows_duplicate")

        taken = self._feed(values[kept], weights[kept], order[kept].tolist())
        self._counts["rows_over_limit"] += len(kept) - taken
        self._counts["rows_null"] += int(np.count_nonzero(missing[kept[:taken]]))
        if taken:
            self._last = order[kept[taken - 1]].item()

    def _feed(self, values: Any, weights: Any, labels: list[Any]) -> int:
        """Take as many points as the candidate limit allows, and return their number."""
        before = self._engine.n
        try:
            self._engine.extend(values, weights, labels)
        except CandidateLimitError:
            with contextlib.suppress(CandidateLimitError):
                for point in zip(values, weights, labels, strict=True):
                    self._engine.push(*point)
        return self._engine.n - before

    def report(self, key: tuple[Any, ...]) -> str:
        """The key, segments and counts as JSON. Settled segments are reported only once."""
        engine = self._engine
        room = (engine.n - engine.skipped) // engine.min_size
        segments = []
        if room:
            settled = []
            if isinstance(engine, PenalizedSegmenter):
                settled, result = engine.pop_settled(), engine.segmentation()
            else:
                k = self._k or engine.max_segments
                result = engine.segmentation(k if isinstance(k, str) else min(k, room))
            for index, segment in enumerate([*settled, *result.segments]):
                fields = {**vars(segment), "settled": index < len(settled), "exact": result.exact}
                segments.append({name: fields[name] for name in SEGMENT_FIELDS})
        encoded = [
            base64.b64encode(part).decode() if isinstance(part, bytes | bytearray) else None
            for part in key
        ]
        return json.dumps({"key": encoded, "segments": segments, **self._counts})
