"""Parameters that are more than one number, in tables and in words."""

import math
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

from streamseg._common.display import json_ready, printable, quoted
from streamseg._results.segment import Segment


def parameter_cells(segment: Segment) -> dict[str, Any]:
    """A named family's parameters, with one number in each cell."""
    cells: dict[str, Any] = {}
    names = segment.columns
    parameters: dict[str, Any] = segment.parameters
    for name, value in parameters.items():
        if isinstance(value, dict):  # shares, or coefficients
            cells |= {f"{name.removesuffix('s')}_{key}": each for key, each in value.items()}
        elif name == "covariance" and _is_matrix(value, names):
            cells |= {f"variance_{column}": value[i][i] for i, column in enumerate(names)}
        elif name == "correlation" and _is_matrix(value, names):
            pairs = combinations(enumerate(names), 2)
            cells |= {f"{name}_{a}_{b}": value[i][j] for (i, a), (j, b) in pairs}
        elif isinstance(value, tuple):
            cells |= {f"{name}_{index}": each for index, each in enumerate(value)}
        else:
            cells[name] = value
    return cells


def _is_matrix(value: Any, names: Sequence[Any]) -> bool:
    rows = value if isinstance(value, tuple) else ()
    return len(rows) == len(names) > 0 and all(isinstance(row, tuple) for row in rows)


def share_change(before: Segment, after: Segment) -> dict[str, Any]:
    """The categories that rose and fell most clearly between two segments, and that in words."""
    old, new = before.shares, after.shares
    # The square root gives every share about the same noise.
    steps = {name: math.sqrt(new[name]) - math.sqrt(old.get(name, 0)) for name in new}
    record: dict[str, Any] = {"position": after.start, "label": json_ready(after.label)}
    parts = []
    for verb, pick in (("rose", max), ("fell", min)):
        name = pick(steps, key=steps.__getitem__)
        first, last = old.get(name, 0.0), new[name]
        record[verb] = {"category": name, "from": first, "to": last}
        shown = quoted(name) if isinstance(name, str) else name
        parts.append(f"{shown} {verb} from {_percent(first)} to {_percent(last)}")
    return record | {"text": ", and ".join(parts) if any(steps.values()) else "no share changed"}


def share_lines(segments: Sequence[Segment], most: int | None = None) -> list[str]:
    """A sentence for each change, if the segments have shares."""
    lines = []
    for pair in pairwise(
        segments[: most and most + 1] if "shares" in segments[0].parameters else ()
    ):
        change = share_change(*pair)
        label = "" if change["label"] in (None, change["position"]) else f" ({change['label']})"
        lines.append(printable(f"at {change['position']}{label}, {change['text']}"))
    return lines


def _percent(share: float) -> str:
    """With enough digits to tell it from none, and from all."""
    nearest = 100 * min(share, 1 - share)
    digits = min(6, 1 - math.floor(math.log10(nearest))) if 1e-9 < nearest < 10 else 0
    number = f"{100 * share:.{digits}f}"
    return f"{number.rstrip('0').rstrip('.') if digits else number}%"
