"""The series behind the golden files. They hold checksums of it, so it must never change."""

import math
import random
from datetime import UTC, datetime, timedelta
from functools import cache

LENGTH = 600
SAVED_AT = 240

_LEVELS = (3, 11, 5, 14, 7)
_SPIKES = (40, 275, 430)
_RAMP_START = 500


@cache
def value(index):
    """Counts with steps, spikes and a last ramp, on which other models would answer otherwise."""
    if index in _SPIKES:
        return 40
    noise = int(random.Random(index).random() * 4)  # random() alone is fixed across Pythons
    return _LEVELS[min(index // 100, 4)] + noise + max(0, index - _RAMP_START) // 8


def values(start, stop):
    return [value(index) for index in range(start, stop)]


def second(index):
    """Another column, with a step of its own."""
    return 20 + 6 * (index >= 350) + int(random.Random(-index).random() * 5)


def rows(start, stop):
    return [{"volts": value(index), "amps": second(index)} for index in range(start, stop)]


def wide(start, stop):
    """Sixteen columns, of which the first has the usual steps."""
    draws = ((index, random.Random(-index)) for index in range(start, stop))
    return [[value(index), *(rng.random() for _ in range(15))] for index, rng in draws]


def cyclic(start, stop):
    """A day of 24 values, with one step before the save and one after it."""
    return [
        abs(index % 24 - 12) * 2 + 9 * (130 <= index < 450) + random.Random(index).random()
        for index in range(start, stop)
    ]


def counter(start, stop):
    """It counts the values, and starts again once before the save."""
    return [sum(values(170 * (index >= 170), index + 1)) for index in range(start, stop)]


def growing(start, stop):
    return [
        round(1.02 ** min(index, 150 + index / 2) * (100 + 9 * random.Random(index).random()), 1)
        for index in range(start, stop)
    ]


def words(start, stop):
    return [
        "failed" if random.Random(index).random() < 0.6 * (130 <= index < 450) else "ok"
        for index in range(start, stop)
    ]


def vibration(start, stop):
    """A wave that is faster for the middle of 4,800 rows."""
    return [
        round(math.sin(index / (2.2 if 1300 <= index < 3400 else 3.3)), 2)
        + random.Random(index).random() / 4
        for index in range(start, stop)
    ]


def long_cyclic(start, stop):
    """Days of 24 values, with steps far apart."""
    return [
        abs(index % 24 - 12) + 9 * (index // 5000 % 2) + random.Random(index).random()
        for index in range(start, stop)
    ]


def long_steps(start, stop):
    """Nearly Gaussian noise, with one step after 12,000 rows."""
    draws = ((index, random.Random(index)) for index in range(start, stop))
    return [sum(rng.random() for _ in range(4)) + 3 * (index >= 12_000) for index, rng in draws]


def weights(start, stop):
    return [1 + index % 3 / 2 for index in range(start, stop)]


def times(start, stop):
    first = datetime(2025, 1, 1, tzinfo=UTC)
    return [first + timedelta(hours=index) for index in range(start, stop)]


def sensor(index):
    """The third key first appears after the save."""
    return "valve" if index >= SAVED_AT and index % 2 else "fan" if index % 5 == 1 else "pump"


def csv_text(start, stop):
    rows = zip(range(start, stop), times(start, stop), weights(start, stop), strict=True)
    return "time,sensor,value,weight\n" + "".join(
        f"{time:%Y-%m-%d %H:%M},{sensor(index)},{value(index)},{weight}\n"
        for index, time, weight in rows
    )


def wide_csv_text(stop):
    cells = zip(times(0, stop), values(0, stop), cyclic(0, stop), strict=True)
    return "time,sensor,value,second,cyclic\n" + "".join(
        f"{time:%Y-%m-%d %H:%M},{sensor(index)},{x},{second(index)},{load:.3f}\n"
        for index, (time, x, load) in enumerate(cells)
    )


def meanings_csv_text(stop):
    cells = zip(times(0, stop), counter(0, stop), growing(0, stop), words(0, stop), strict=True)
    return "time,counter,growing,status\n" + "".join(
        f"{time:%Y-%m-%d %H:%M},{count},{size},{word}\n" for time, count, size, word in cells
    )
