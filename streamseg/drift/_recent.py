"""A segment's latest points, and robust measures of them."""

import cython
from cython.cimports.libc.float import DBL_MIN
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.shared.quickselect import quickselect
from cython.cimports.streamseg.drift._recent import (
    NEARBY,
    RECENT,
    Recent,
    distance,
    finite,
    kept,
    signal,
)

# A tenth of the steps between Gaussian points exceed this many standard deviations.
LARGE_STEP = cython.declare(cython.double, 2.33)


def ranked(values: cython.p_double, count: int64_t, rank: int64_t) -> cython.double:
    """The value with `rank` larger ones before it. The array is reordered."""
    return quickselect(values, count, count - 1 - rank)


def step_noise(recent: cython.pointer[Recent]) -> cython.double:
    """A robust standard deviation from the latest steps; 0 if there are too few.

    Repeats are left out, so a rare event is measured against other events.
    """
    steps = cython.declare(cython.double[RECENT])
    count: int64_t = 0
    age: int64_t
    for age in range(1, kept(recent)):
        steps[count] = distance(signal(recent, age), signal(recent, age + 1))
        count += steps[count] > 0
    if count <= 2:  # a lone outlier makes two steps
        return 0
    return max(ranked(steps, count, max(2, count // 10)) / LARGE_STEP, DBL_MIN)


def signal_range(recent: cython.pointer[Recent]) -> cython.double:
    lowest: cython.double = signal(recent, 1)
    highest: cython.double = lowest
    age: int64_t
    for age in range(2, kept(recent) + 1):
        lowest, highest = min(lowest, signal(recent, age)), max(highest, signal(recent, age))
    return distance(lowest, highest)


def off_centre(recent: cython.pointer[Recent]) -> cython.double:
    """The newest point's distance from the NEARBY before it, which ignores the level."""
    earlier = cython.declare(cython.double[NEARBY])
    age: int64_t
    for age in range(NEARBY):
        earlier[age] = signal(recent, age + 2)
    return distance(signal(recent, 1), ranked(earlier, NEARBY, NEARBY // 2))


def latest_mean(recent: cython.pointer[Recent], length: int64_t) -> cython.double:
    """The mean signal of the latest `length` points, or of as many as are kept."""
    count: int64_t = min(length, RECENT)
    # Measured from one of them, a constant has exactly its own mean.
    first: cython.double = signal(recent, count)
    share: cython.double = 1.0 / count
    rise: cython.double = 0
    age: int64_t
    for age in range(1, count):
        rise = finite(rise + (signal(recent, age) * share - first * share))
    return finite(first + rise)
