"""The rows of each key, from a column of keys."""

from typing import Any

import cython
import numpy as np

from streamseg._common.arguments import brief
from streamseg._inputs import inputs
from streamseg.errors import InvalidTypeError, InvalidValueError


def rows_by_key(column: Any) -> tuple[list, Any, list, list]:
    """The distinct keys as they first appear, all row numbers, and each key's slice of those."""
    inputs.check_ordered(column, "key")
    if inputs.is_pandas(column, "Series", "Index") and column.dtype.kind in "iu":
        column = column if column.hasnans else column.to_numpy()
    if len(getattr(column, "shape", (0,))) != 1:
        raise InvalidValueError(f"keys must be one column, not of shape {column.shape}")
    if type(column) is np.ndarray and column.dtype.kind in "iu" and len(column):
        lowest, highest = int(column.min()), int(column.max())
        if highest - lowest < len(column) and highest < 2**63:  # then they need no hashing
            codes = np.subtract(column, lowest, dtype=np.intp, casting="unsafe")
            order, bounds = _sort(codes, highest - lowest + 1)
            used = np.flatnonzero(np.diff(bounds))
            used = used[np.argsort(order[bounds[used]])]
            return (used + lowest).tolist(), order, bounds[used].tolist(), bounds[used + 1].tolist()
    keys, codes = _number(_listed(column))
    order, bounds = _sort(codes, len(keys))
    return keys, order, bounds[:-1].tolist(), bounds[1:].tolist()


@cython.cfunc
def _listed(column: Any) -> list:
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        return list(column)  # `tolist` would make integers of nanoseconds
    for method in ("to_pylist", "tolist", "to_list"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column)


@cython.cfunc
def _number(items: list) -> tuple:
    """The distinct items, and each item's place among them."""
    codes = np.empty(len(items), np.intp)
    cells: cython.Py_ssize_t[::1] = codes
    known: dict = {}
    row: cython.Py_ssize_t
    for row in range(cells.shape[0]):
        key = items[row]
        try:
            code = known.get(key)
        except TypeError:
            reason = f"key {brief(key)}: a {type(key).__name__} cannot be a key"
            raise InvalidTypeError(reason, row) from None
        if code is None:
            code = known[key] = len(known)
        cells[row] = code
    return list(known), codes


@cython.cfunc
def _sort(codes: cython.const[cython.Py_ssize_t][::1], count: cython.Py_ssize_t) -> tuple:
    """The rows in the order of their codes, and where each of `count` codes starts."""
    sizes = np.bincount(codes, minlength=count)
    order, bounds = np.empty(codes.shape[0], np.intp), np.concatenate([[0], np.cumsum(sizes)])
    rows: cython.Py_ssize_t[::1] = order
    cursor: cython.Py_ssize_t[::1] = bounds.astype(np.intp)
    row: cython.Py_ssize_t
    with cython.nogil:
        for row in range(codes.shape[0]):
            rows[cursor[codes[row]]] = row
            cursor[codes[row]] += 1
    return order, bounds
