"""Which points a family takes, and why it refuses the others. gate.pxd has the test itself."""

import math
from typing import Any

import cython
import numpy as np
from cython.cimports.streamseg._inputs.gate import MAX_WEIGHT, MIN_WEIGHT

from streamseg._common.arguments import brief
from streamseg._inputs.inputs import as_rows
from streamseg.errors import InvalidValueError


class Gate:
    """Checks points as an engine of this family would, and keeps nothing.

    Values are doubles: one for each point or, for a wider family, a row.
    """

    def __cinit__(self, family: Any, skips: cython.bint) -> None:
        support = family.support
        self.family, self.skips = family, skips
        self.names = family.layout.names if family.layout else None
        self.lowest, self.highest, self.whole = support.lowest, support.highest, support.whole
        self.squared, self.centre = support.centre is not None, support.centre or 0.0

    def check(self, value: cython.double, weight: cython.double = 1.0) -> None:
        """Raise for one value that is neither taken nor skipped."""
        row: cython.p_double = cython.address(value)
        if not (self.accepts(row, 1, weight) or self.passes_over(row, 1)):
            raise self.refusal(value, weight, None)

    def check_all(self, values: Any, weights: Any, first_position: Any) -> None:
        """Raise for the first point that is neither taken nor skipped."""
        index: cython.Py_ssize_t = self.first_refused(as_rows(values), weights, 0)
        if index >= 0:
            weight = 1.0 if weights is None else weights[index]
            raise self.refusal(values[index], weight, first_position + index)

    def refused(self, values: Any, weights: Any = None) -> Any:
        """A mask of those points."""
        rows, mask = as_rows(values), np.zeros(len(values), bool)
        index: cython.Py_ssize_t = self.first_refused(rows, weights, 0)
        while index >= 0:
            mask[index] = True
            index = self.first_refused(rows, weights, index + 1)
        return mask

    def first_refused(
        self,
        rows: cython.const[cython.double][:, :],
        weights: cython.const[cython.double][:] | None,
        start: cython.Py_ssize_t,
    ) -> cython.Py_ssize_t:
        if weights is not None and weights.shape[0] != rows.shape[0]:
            raise InvalidValueError(f"there are {len(rows)} values but {len(weights)} weights")
        width: cython.Py_ssize_t = rows.shape[1]
        i: cython.Py_ssize_t
        with cython.nogil:
            for i in range(start, rows.shape[0]):
                weight: cython.double = 1.0 if weights is None else weights[i]
                if not (
                    self.accepts(cython.address(rows[i, 0]), width, weight)
                    or self.passes_over(cython.address(rows[i, 0]), width)
                ):
                    return i
        return -1

    def refusal(
        self, point: Any, weight: cython.double, position: Any, shown: Any = None
    ) -> InvalidValueError:
        """The error for a refused point. `shown` is how to write it, if not as a number."""
        family, cells = self.family, np.ravel(point).tolist()
        if len(cells) != family.width:
            reason = f"the point has {len(cells)} values, and the stream has {family.width}"
            return InvalidValueError(reason, position)
        value: cython.double = 0
        column: cython.Py_ssize_t = 0
        for column in range(len(cells)):
            value = cells[column]
            if not self.accepts(cython.address(value), 1, min(max(1.0, weight), MAX_WEIGHT)):
                break
        if math.isnan(value):
            problem = "is missing; pass on_missing='skip' to skip missing values"
        elif math.isinf(value):
            problem = "is infinite"
        elif not self.lowest <= value <= self.highest or (self.whole and value % 1):
            problem = (
                f"is outside the {family.name} family's support ({family.support.description})"
            )
        elif not MIN_WEIGHT <= weight <= MAX_WEIGHT:
            reason = f"weight {weight} must be positive, from {MIN_WEIGHT} to {MAX_WEIGHT}"
            return InvalidValueError(reason, position)
        else:
            weighted = f" at weight {weight}" if weight > 1 else ""
            problem = f"is so large that the cost would overflow{weighted}; rescale the data"
        noun = family.layout.noun(column) if family.layout else "value"
        return InvalidValueError(f"{noun} {shown or brief(value)} {problem}", position)
