"""Grading the shape signal's filters and summing the grades, in one pass."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._auto.fitting.signals.grades import add_grades


def pool_grades(
    responses: cython.const[cython.float][:, ::1],
    thresholds: cython.const[cython.float][::1],
    gains: cython.const[cython.float][::1],
    most: cython.float,
    sizes: cython.const[int64_t][::1],
) -> Any:
    """For each run of rows, of these sizes, the sum of every filter's grades."""
    count: int64_t = responses.shape[1]
    if not 0 < count == thresholds.shape[0] == gains.shape[0]:
        raise ValueError("the arrays differ in shape")
    found = np.zeros((sizes.shape[0], count), np.float32)
    sums: cython.float[:, ::1] = found
    row: int64_t = 0
    run: int64_t
    for run in range(sizes.shape[0]):
        stop: int64_t = min(row + sizes[run], responses.shape[0])
        while row < stop:
            add_grades(
                count,
                cython.address(responses[row, 0]),
                cython.address(thresholds[0]),
                cython.address(gains[0]),
                most,
                cython.address(sums[run, 0]),
            )
            row += 1
    return found
