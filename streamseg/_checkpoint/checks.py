# cython: boundscheck=True
"""Checks that a stored state is possible, made before compiled code is given it.

The compiled code trusts every index and length, so those checks are what keeps it safe. The
rest refuse states that would give nonsense. Each takes time linear in the state.
"""

import math
from collections.abc import Sequence
from typing import Any

import cython

from streamseg.errors import CheckpointError

Bounds = tuple[float, float]

MAX_POSITION = 2**53
ANY: Bounds = (-math.inf, math.inf)
FINITE: Bounds = (-1e307, 1e307)
STATISTIC: Bounds = (-1e146, 1e146)
NOT_NEGATIVE: Bounds = (0, 1e307)
WEIGHT: Bounds = (1e-30, 1e47)


def require(condition: object, problem: str) -> None:
    if not condition:
        raise CheckpointError(f"the checkpoint is invalid: {problem}")


def check_number(state: Any, name: str, kind: Any, bounds: Any) -> Any:
    value = state[name]
    if not (type(value) is kind and bounds[0] <= value <= bounds[1]):
        require(False, f"{name} is impossible")
    return value


def check_table(
    table: Any, noun: str, integers: dict[str, Any], floats: dict[str, Any] | None = None
) -> int:
    """Check the named columns' lengths, types and `Bounds`; return the number of rows."""
    size: cython.Py_ssize_t = len(table[next(iter(integers))])
    for name, bounds in integers.items():
        if not _are_integers(_column(table, name, noun, size), bounds[0], bounds[1]):
            require(False, f"column {name} of the {noun} holds an impossible value")
    for name, bounds in (floats or {}).items():
        if not _are_floats(_column(table, name, noun, size), bounds[0], bounds[1]):
            require(False, f"column {name} of the {noun} holds an impossible value")
    return size


@cython.cfunc
def _column(table: Any, name: str, noun: str, size: cython.Py_ssize_t) -> list:
    column = table[name]
    if type(column) is not list or len(column) != size:
        require(False, f"column {name} of the {noun} has the wrong length")
    return column


@cython.cfunc
def _are_integers(column: list, low: Any, high: Any) -> cython.bint:
    for entry in column:  # noqa: SIM110, since a generator is much slower
        if type(entry) is not int or not low <= entry <= high:
            return False
    return True


@cython.cfunc
def _are_floats(column: list, low: cython.double, high: cython.double) -> cython.bint:
    for entry in column:
        if type(entry) is not float or not low <= cython.cast(cython.double, entry) <= high:
            return False
    return True


def rising(column: Sequence[Any]) -> bool:
    index: cython.Py_ssize_t
    for index in range(1, len(column)):  # noqa: SIM110
        if not column[index - 1] < column[index]:
            return False
    return True


def check_chains(
    table: Any, fields: dict[str, Any], settled: Any, position: Any, count: Any
) -> tuple[list[int], list[int]]:
    """Check exported `Chains` that lie between two positions and hold up to `count` points.

    Return for each solution, the empty one first, its number of segments, and of points.
    """
    integers = {
        "previous": (0, len(table["previous"])),
        "position": (settled, position - 1),
        "count": (1, count),
    }
    size: cython.Py_ssize_t = check_table(table, "segments", integers, fields)
    depths, points, starts = [0], [0], [-1, *table["position"]]
    links, counts = table["previous"], table["count"]
    index: cython.Py_ssize_t
    for index in range(size):
        previous: cython.Py_ssize_t = links[index]
        if previous > index:
            require(False, "a chain of segments has a cycle")
        if starts[previous] >= starts[index + 1]:
            require(False, "segments are out of order")
        depths.append(depths[previous] + 1)
        points.append(points[previous] + counts[index])
    return depths, points
