"""Checks that a stored state is possible, made before compiled code is given it.

The compiled code trusts every index and length, so those checks are what keeps it safe. The
rest refuse states that would give nonsense. Each takes time linear in the state.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any

from streamseg.errors import CheckpointError

Bounds = tuple[float, float]

MAX_POSITION = 2**53
ANY: Bounds = (-math.inf, math.inf)
FINITE: Bounds = (-1e307, 1e307)
STATISTIC: Bounds = (-1e146, 1e146)
NOT_NEGATIVE: Bounds = (0, 1e307)
WEIGHT: Bounds = (1e-30, 1e47)


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise CheckpointError(f"the checkpoint is invalid: {problem}")


def check_number(state: dict[str, Any], name: str, kind: Any, bounds: Bounds) -> Any:
    value = state[name]
    typed = type(value) is kind
    require(typed and bounds[0] <= value <= bounds[1], f"{name} is impossible")
    return value


def check_table(
    table: dict[str, Any],
    noun: str,
    integers: dict[str, Bounds],
    floats: dict[str, Bounds] | None = None,
) -> int:
    """Check the named columns' lengths, types and ranges; return the number of rows."""
    size = len(table[next(iter(integers))])
    for kind, columns in ((int, integers), (float, floats or {})):
        for name, (low, high) in columns.items():
            column = table[name]
            if type(column) is not list or len(column) != size:
                require(False, f"column {name} of the {noun} has the wrong length")
            for entry in column:
                if type(entry) is not kind or not low <= entry <= high:
                    require(False, f"column {name} of the {noun} holds an impossible value")
    return size


def rising(column: Sequence[float]) -> bool:
    return all(map(operator.lt, column, column[1:]))


def check_chains(
    table: dict[str, Any], fields: dict[str, Bounds], settled: int, position: int, count: int
) -> tuple[list[int], list[int]]:
    """Check exported `Chains` that lie between two positions and hold up to `count` points.

    Return for each solution, the empty one first, its number of segments, and of points.
    """
    integers: dict[str, Bounds] = {
        "previous": (0, len(table["previous"])),
        "position": (settled, position - 1),
        "count": (1, count),
    }
    size = check_table(table, "segments", integers, fields)
    depths, points, starts = [0], [0], [-1, *table["position"]]
    for index in range(size):
        previous = table["previous"][index]
        require(previous <= index, "a chain of segments has a cycle")
        require(starts[previous] < starts[index + 1], "segments are out of order")
        depths.append(depths[previous] + 1)
        points.append(points[previous] + table["count"][index])
    return depths, points
