"""Holding back a stream's first values until they show what the penalty should be."""

from typing import Any

import numpy as np

from streamseg import PenalizedSegmenter, estimate_penalty
from streamseg.cli._feeding import Value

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

    def add(self, value: Value, weight: float, label: str | None) -> bool:
        """Hold one more value. Returns whether that is enough."""
        state, rows = self.state, self.state["rows"]
        missing = value != value
        if state["varies"] and not missing:  # the usual case, made quick
            rows.append([value, weight, label, 1])
            state["wanted"] -= 1
            return bool(state["wanted"] <= 0)
        if not missing:
            state["first"] = value if state["first"] is None else state["first"]
            if value != state["first"]:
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
            present = [at for at, row in enumerate(rows) if row[0] is not None]
            first = present[-self._length - 1 :][0]
            sample = []
            for row in rows[first:]:  # with its gaps, which a line needs
                sample += [row] * (min(row[3], _CHUNK) if row[0] is None else 1)
            values, weights = ([row[part] for row in sample] for part in (0, 1))
            family = options.get("family", "gaussian")
            penalty = estimate_penalty(values, family, weights=weights, on_missing="skip")
        engine = PenalizedSegmenter(penalty, **options)
        for value, weight, label, count in rows:
            engine.push(value, weight, label)
            for left in range(count - 1, 0, -_CHUNK):
                size = min(left, _CHUNK)
                engine.extend([value] * size, np.full(size, weight))
        return engine
