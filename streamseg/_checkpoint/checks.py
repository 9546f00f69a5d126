# cython: boundscheck=True
"""Checks that a stored state is possible, made before compiled code is given it.

The compiled code trusts every index and length, so those checks are what keeps it safe. The
rest refuse states that would give nonsense. Each takes time linear in the state.
"""

import math
from typing import Any

import cython
import numpy as np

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


def check_list(entries: Any, noun: str, size: Any, kind: Any, bounds: Any) -> None:
    """Check a list's length, and that its entries are of type `kind`, int or float, in `Bounds`."""
    if fault := _fault_of(entries, size, kind, bounds):
        require(False, f"{noun} {fault}")


def check_table(
    table: Any, noun: str, integers: dict[str, Any], floats: dict[str, Any] | None = None
) -> int:
    """Check the named columns' lengths, types and `Bounds`; return the number of rows."""
    size: cython.Py_ssize_t = len(table[next(iter(integers))])
    columns: dict
    for kind, columns in ((int, integers), (float, floats or {})):
        for name, bounds in columns.items():
            if fault := _fault_of(table[name], size, kind, bounds):
                require(False, f"column {name} of the {noun} {fault}")
    return size


@cython.cfunc
def _fault_of(entries: Any, size: cython.Py_ssize_t, kind: Any, bounds: Any) -> str:
    if type(entries) is not list or len(entries) != size:
        return "has the wrong length"
    if kind is int:
        possible = _are_integers(entries, bounds[0], bounds[1])
    else:
        possible = _are_floats(entries, bounds[0], bounds[1])
    return "" if possible else "holds an impossible value"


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


def array_bytes(array: Any) -> bytes:
    """An array as it is stored, which is little-endian."""
    return array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()


def check_array(stored: Any, dtype: Any, *row_shape: int) -> Any:
    """The reverse of `array_bytes`: a new array of any number of whole rows."""
    require(type(stored) is bytes, "an array is not bytes")
    little_endian = np.dtype(dtype).newbyteorder("<")
    row_size = little_endian.itemsize * math.prod(row_shape)
    require(row_size > 0 and len(stored) % row_size == 0, "an array has the wrong length")
    return np.frombuffer(stored, little_endian).astype(dtype).reshape(-1, *row_shape)


def within(array: Any, low: Any, high: Any) -> bool:
    """Whether every entry is in range, which NaN never is. A bound may be an array."""
    return bool(((low <= array) & (array <= high)).all())


def rising(column: Any) -> bool:
    """Whether a list or an array rises strictly."""
    if type(column) is not list and isinstance(column, np.ndarray):
        return bool((column[:-1] < column[1:]).all())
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
