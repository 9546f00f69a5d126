"""A test for a clear step among the newest rows, which the search has yet to reach.

The screen for spikes needs later rows, so the search runs behind the stream. This test needs
none: it asks whether the last few values all lie apart from as many before them.
"""

import cython
from cython.cimports.libc.math import fabs

# The step must be worth its price, and be this many standard deviations of the values beside it.
APART = 3.0
SCALES = 3  # the sides are 1, 2 or 3 shortest segments long
LONGEST_SIDE = 64
_MAD_TO_SD = cython.declare(cython.double, 1.4826)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _median(values: cython.p_double, count: cython.Py_ssize_t) -> cython.double:
    """It sorts them."""
    filled: cython.Py_ssize_t
    for filled in range(1, count):
        value: cython.double = values[filled]
        place: cython.Py_ssize_t = filled
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return (values[(count - 1) // 2] + values[count // 2]) / 2


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_step(
    x: cython.p_const_double,
    side: cython.Py_ssize_t,
    strays: cython.Py_ssize_t,
    least: cython.double,
    apart: cython.double,
) -> cython.bint:
    """Whether `x` starts a new level. So many `strays` may lie on the wrong side of the middle."""
    sign: cython.double = 1.0 if x[0] > x[-1] else -1.0
    wrong: cython.Py_ssize_t = 0
    i: cython.Py_ssize_t
    for i in range(side):  # nearly every row stops here, after a few values
        wrong += not sign * (x[i] - x[-1 - i]) > least / 4
        if wrong > strays:
            return False
    both = cython.declare(cython.double[128])
    for i in range(2 * side):
        both[i] = x[i - side]
        if both[i] != both[i]:
            return False
    before: cython.double = _median(both, side)
    after: cython.double = _median(cython.address(both[side]), side)
    middle: cython.double = (before + after) / 2
    wrong = 0
    for i in range(side):
        wrong += (sign * (x[i] - middle) <= 0) + (sign * (x[-1 - i] - middle) >= 0)
        both[i], both[side + i] = fabs(both[i] - before), fabs(both[side + i] - after)
    size: cython.double = sign * (after - before)
    return (
        wrong <= strays
        and sign * (x[0] - middle) > 0 > sign * (x[-1] - middle)
        and size > max(least, apart * _MAD_TO_SD * _median(both, 2 * side))
        and sign * (x[0] - x[-1]) > size / 3
    )


def steps(
    values: cython.const[cython.double][::1],
    first: cython.Py_ssize_t,
    shortest: cython.Py_ssize_t,
    cost: cython.double,
) -> list:
    """The steps that show once the values from index `first` on have come.

    Each is the number of values that it needs, and how many of those follow it. `cost` is the
    price of a change times the long-run variance.
    """
    found = []
    scale: cython.Py_ssize_t
    stop: cython.Py_ssize_t
    for scale in range(1, SCALES + 1):
        side: cython.Py_ssize_t = scale * shortest
        if not 0 < side <= min(LONGEST_SIDE, 64):
            break
        least: cython.double = (cost * 2 / side) ** 0.5
        apart: cython.double = APART / scale**0.5
        for stop in range(max(first + 1, 2 * side), values.shape[0] + 1):
            if _is_step(cython.address(values[stop - side]), side, 2 * (scale - 1), least, apart):
                found.append((stop, side))
    return found
