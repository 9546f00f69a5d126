"""Holding back a stream's first values until they show what the penalty should be."""

import math
from typing import Any

import numpy as np

from streamseg import PenalizedSegmenter, estimate_penalty

_CHUNK = 1 << 16


class Warmup:
    """`state` is plain data, kept up to date for the checkpoint.

    The warm-up ends after `length` values. If those are all equal they show no noise, so it
    ends `length` values after the first that differs.
    """

    def __init__(self, length: int, state: dict[str, Any]) -> None:
        self._length = length
        self.state = state
        if not state:
            state.update(rows=[], wanted=length, first=None, varies=False)

    def add(self, value: float, weight: float, label: str | None) -> bool:
        """Hold one more value. Returns whether that is enough."""
        state, rows = self.state, self.state["rows"]
        missing = math.isnan(value)
        if not missing:
            state["first"] = value if state["first"] is None else state["first"]
            if not state["varies"] and value != state["first"]:
                state["varies"] = True
                state["wanted"] = state["wanted"] or self._length
            state["wanted"] = max(0, state["wanted"] - 1)
        row = [None if missing else value, weight, label, 1]
        # A stuck or silent sensor is counted, not stored.
        if (
            rows
            and rows[-1][:2] == row[:2]
            and (missing or not (state["wanted"] or state["varies"]))
        ):
            rows[-1][3] += 1
        else:
            rows.append(row)
        return bool(state["varies"] and not state["wanted"])

    def engine(self, options: dict[str, Any]) -> PenalizedSegmenter:
        """An engine with a penalty that suits the values held, which has taken them."""
        rows = self.state["rows"]
        penalty = 1.0  # any will do for values that are all equal
        if self.state["varies"]:
            # One value more, so that a step from a stuck value to another is seen.
            sample = [row for row in rows if row[0] is not None][-self._length - 1 :]
            values, weights = ([row[part] for row in sample] for part in (0, 1))
            penalty = estimate_penalty(values, options.get("family", "gaussian"), weights=weights)
        engine = PenalizedSegmenter(penalty, **options)
        for value, weight, label, count in rows:
            engine.push(value, weight, label)
            for left in range(count - 1, 0, -_CHUNK):
                size = min(left, _CHUNK)
                engine.extend(np.full(size, value, float), np.full(size, weight))
        return engine
