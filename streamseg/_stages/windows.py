"""The loops over windows and lags that numpy would make slow."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt


def running_ranks(
    values: cython.const[cython.double][::1], size: cython.Py_ssize_t, ranks: tuple
) -> Any:
    """For each rank (0 is the least), its value in every run of `size` neighbours."""
    count: cython.Py_ssize_t = values.shape[0] - size + 1
    if count < 1 or not all(0 <= rank < size for rank in ranks):
        raise ValueError("the window does not fit")
    found = np.empty((len(ranks), count))
    rows: cython.double[:, ::1] = found
    wanted: cython.Py_ssize_t[::1] = np.array(ranks, np.intp)
    window: cython.double[::1] = np.sort(values[:size])
    start: cython.Py_ssize_t
    i: cython.Py_ssize_t
    with cython.nogil:
        for start in range(count):
            for i in range(wanted.shape[0]):
                rows[i, start] = window[wanted[i]]
            if start + 1 == count:
                break
            # Take one out and put one in, with no branch to mispredict.
            old: cython.double = values[start]
            new: cython.double = values[start + size]
            for i in range(size - 1):
                here: cython.double = window[i]
                above: cython.double = window[i + 1]
                window[i] = here if here < old else above
            window[size - 1] = max(window[size - 2], new) if size > 1 else new
            for i in range(size - 2, 0, -1):
                window[i] = max(window[i - 1], min(window[i], new))
            window[0] = min(window[0], new)
    return found


def variogram(
    values: cython.const[cython.double][::1], lags: cython.Py_ssize_t, pairs: cython.Py_ssize_t
) -> Any:
    """The typical size of a difference at each lag up to `lags`, from about `pairs` of them.

    It is the squared mean of their roots (Cressie and Hawkins, 1980), which a few steps hardly
    move. They are measured from zero or, if that is smaller, from their mean: the trend.
    """
    count: cython.Py_ssize_t = values.shape[0]
    if not (0 < lags < count and pairs > 0):
        raise ValueError("the lags do not fit")
    found = np.zeros(lags + 1)
    sizes: cython.double[::1] = found
    ends: cython.double = 0
    lag: cython.Py_ssize_t
    with cython.nogil:
        for lag in range(1, lags + 1):
            ends += values[count - lag] - values[lag - 1]
            trend: cython.double = ends / (count - lag)
            used: cython.Py_ssize_t = min(pairs, count - lag)
            plain: cython.double = 0
            tilted: cython.double = 0
            share: cython.double = 0
            i: cython.Py_ssize_t
            for i in range(used):
                if used < count - lag:  # steps of the golden ratio fall in with no period
                    share += 0.6180339887498949
                    share -= share >= 1
                    i = cython.cast(cython.Py_ssize_t, share * (count - lag - 1))
                rise: cython.double = values[i + lag] - values[i]
                plain += sqrt(fabs(rise))
                tilted += sqrt(fabs(rise - trend))
            sizes[lag] = (min(plain, tilted) / used) ** 2
    return found
