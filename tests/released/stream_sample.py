"""The series behind the golden files. They hold checksums of it, so it must never change."""

import random
from datetime import UTC, datetime, timedelta

LENGTH = 600
SAVED_AT = 240

_LEVELS = (3, 11, 5, 14, 7)
_SPIKES = (40, 275, 430)
_RAMP_START = 500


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


def cyclic(start, stop):
    """A day of 24 values, with one step before the save and one after it."""
    return [
        abs(index % 24 - 12) * 2 + 9 * (130 <= index < 450) + random.Random(index).random()
        for index in range(start, stop)
    ]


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
