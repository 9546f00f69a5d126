"""Labels as moments, each read on its own, so that no batching changes what a label means."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from contextlib import suppress
from datetime import MAXYEAR, MINYEAR, UTC, date, datetime, timedelta, tzinfo
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from streamseg._times import digits
from streamseg._times.column import DATE_ORDERS, Floats, packed
from streamseg._times.conversion import EPOCH_SECONDS, UNCONVERTIBLE, zone_of
from streamseg._times.durations import DAY

_EPOCH = datetime(1970, 1, 1)
_FIRST_DAY = _EPOCH.toordinal()
_MICROSECOND = timedelta(microseconds=1)
# A day inside the years that Python can hold.
_EARLIEST, _LATEST = (-719_161 * DAY, 2_932_895 * DAY)
_RECENT = (1e9, 4e9)  # seconds since 1970
_ZONE_WIDTH = 9  # a text's zone is within so many characters of its end


class Stamps(NamedTuple):
    """Microseconds. A time without a zone counts as UTC."""

    utc: Floats  # since 1970, or NaN; with a row for each of DATE_ORDERS
    offsets: Floats  # of the wall clock from UTC

    @classmethod
    def missing(cls, count: int) -> Stamps:
        return _known(np.full(count, np.nan))

    def part(self, rows: Any) -> Stamps:
        return Stamps(self.utc[:, rows], self.offsets[rows])

    def in_zone(self, zone: tzinfo | None) -> Stamps:
        return self._replace(offsets=_offsets_in(zone, self.utc[0])) if zone else self

    def __add__(self, later: Any) -> Stamps:
        return Stamps(*(np.concatenate(pair, axis=-1) for pair in zip(self, later, strict=True)))


def stamps_of(labels: Any) -> Stamps:
    """Of dates and times, as objects or text, of 20240131 and the like, and of epoch numbers."""
    typed = _typed_column(labels)
    if typed is not None:
        array, zone = typed
        if array.dtype.kind == "M":
            return _known(_microseconds(array)).in_zone(zone)
        if array.dtype.kind in "iuf":
            return _known(_from_numbers(array.astype(float)))
    items = labels.to_pylist() if hasattr(labels, "to_pylist") else list(labels)
    kinds = set(map(type, items))
    if len(kinds) == 1:
        return _of_one_type(items, kinds.pop())
    found = Stamps.missing(len(items))
    for kind in kinds:
        rows = [row for row, item in enumerate(items) if type(item) is kind]
        found.utc[:, rows], found.offsets[rows] = _of_one_type([items[row] for row in rows], kind)
    return found


def stamp_of(label: Any, zone: tzinfo | None, orders: Sequence[int]) -> tuple[float, float] | None:
    """The same for one label: its time and its offset, or None if some orders of dates differ."""
    if isinstance(label, datetime) and MINYEAR < label.year < MAXYEAR:
        offset = _size(label.utcoffset())
        utc = float(_wall(label) - offset)
    elif type(label) in (int, float) and EPOCH_SECONDS[0] <= label < EPOCH_SECONDS[1]:
        utc, offset = float(round(label * 1e6)), 0
    else:
        stamps = stamps_of([label]).in_zone(zone)
        times = stamps.utc[:, 0].tolist()
        is_clear = len({repr(times[order]) for order in orders}) == 1
        return (times[orders[0]], stamps.offsets.item()) if is_clear else None
    return utc, _offset_at(zone, utc // 60e6 * 60e6) if zone else offset


def epoch_text(label: Any) -> str | None:
    """An epoch number as a date in UTC. One from before 2001 is as likely a count."""
    try:
        number = float(label)
    except (TypeError, ValueError, OverflowError):
        return None
    for per_second in (1, 1e3, 1e6, 1e9):
        if _RECENT[0] <= number / per_second < _RECENT[1]:
            when = _EPOCH + round(number * 1e3 / per_second) * 1000 * _MICROSECOND
            digits = "milliseconds" if when.microsecond else "seconds" if when.second else "minutes"
            return f"{when.isoformat(' ', digits)} UTC"
    return None


def _known(utc: Floats, offsets: Floats | None = None) -> Stamps:
    utc = np.where((utc >= _EARLIEST) & (utc <= _LATEST), utc, np.nan)
    return Stamps(
        np.tile(utc, (len(DATE_ORDERS), 1)), np.zeros(len(utc)) if offsets is None else offsets
    )


def _typed_column(labels: Any) -> tuple[Any, tzinfo | None] | None:
    """A column of NumPy, pandas, Polars or Arrow as an array, in UTC, and its zone."""
    if isinstance(labels, range):
        return np.arange(len(labels)) * float(labels.step) + float(labels.start), None
    if not hasattr(labels, "__array__"):
        return None
    if zone := getattr(labels, "tz", None):
        return np.asarray(labels.tz_convert(None)), zone
    kind = getattr(labels, "type", None) or labels.dtype
    name = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    with suppress(TypeError, ValueError, LookupError, OSError):  # then the cells say what they are
        if not name:
            return np.asarray(labels), None
        if isinstance(name, str):
            return np.asarray(labels), ZoneInfo(name)
    return None


def _microseconds(times: Any) -> Floats:
    return np.where(np.isnat(times), np.nan, times.astype("datetime64[us]").astype(np.int64))


def _of_one_type(items: list[Any], kind: type) -> Stamps:
    """A label that cannot be converted, such as a date beyond the year 9999, has no time."""
    try:
        return _converted(items, kind)
    except UNCONVERTIBLE:
        if len(items) == 1:
            return Stamps.missing(1)
    each = [_of_one_type([item], kind) for item in items]
    return Stamps(*(np.concatenate(parts, axis=-1) for parts in zip(*each, strict=True)))


def _converted(items: list[Any], kind: type) -> Stamps:
    if issubclass(kind, str):
        return _from_texts(items)
    if issubclass(kind, np.datetime64):
        return _known(_microseconds(np.array(items, "datetime64[us]")))
    if hasattr(kind, "to_timestamp"):  # a pandas Period
        return stamps_of([item.to_timestamp() for item in items])
    if issubclass(kind, datetime) and kind.__name__ != "NaTType":
        return _from_datetimes(items)
    if kind is date:
        return _known((np.array([item.toordinal() for item in items]) - _FIRST_DAY) * DAY)
    if issubclass(kind, numbers.Real) and not issubclass(kind, np.timedelta64):
        return _known(_from_numbers(np.array(items, float)))
    return Stamps.missing(len(items))


def _from_datetimes(items: list[Any]) -> Stamps:
    offsets = np.array([_size(item.utcoffset()) for item in items], np.int64)
    return _known(
        (np.array(list(map(_wall, items))) - offsets).astype(float), offsets.astype(float)
    )


def _wall(t: datetime) -> int:
    hours = (t.toordinal() - _FIRST_DAY) * 24 + t.hour
    return (hours * 3600 + t.minute * 60 + t.second) * 10**6 + t.microsecond


def _size(offset: timedelta | None) -> int:
    return offset // _MICROSECOND if offset else 0


def _from_texts(texts: Sequence[str]) -> Stamps:
    texts = [text.strip() for text in texts]
    utc, offsets = np.empty((len(DATE_ORDERS), len(texts))), np.zeros(len(texts))
    forms = digits.read(*packed(texts), utc).values()
    if any(form.zone_sign or form.is_summer for form in forms):
        # A zone is mostly last. In the other forms it comes before a year.
        ends = [text[-_ZONE_WIDTH:] for text in texts]
        zones = {end: zone_of(text) for end, text in dict(zip(ends, texts, strict=True)).items()}
        sizes = {end: _size(zone.utcoffset(None) if zone else None) for end, zone in zones.items()}
        offsets[:] = [sizes[end] for end in ends]
    others = np.flatnonzero(np.isnan(utc).all(axis=0))
    if len(others):
        utc[:, others] = _from_numbers(np.array([_number(texts[row]) for row in others.tolist()]))
    return Stamps(np.where((utc >= _EARLIEST) & (utc <= _LATEST), utc, np.nan), offsets)


def _number(text: str) -> float:
    try:
        return float(text) if text[:1].isdigit() else np.nan
    except ValueError:
        return np.nan


def _from_numbers(values: Floats) -> Floats:
    """The ranges of seconds to nanoseconds since 1970 do not overlap, so size tells the unit."""
    found = np.full(len(values), np.nan)
    lowest, highest = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=0)
    for per_second in (1, 1e3, 1e6, 1e9):
        low, high = (per_second * bound for bound in EPOCH_SECONDS)
        if lowest < high and low <= highest:
            rows = np.flatnonzero((low <= values) & (values < high))
            found[rows] = np.round(values[rows] * 1e6 / per_second)
    for width in (8, 12, 14):  # a date, then perhaps hours and minutes, then seconds
        low, high = (century * 10.0 ** (width - 2) for century in (18, 21))
        if lowest < high and low <= highest:
            rows = np.flatnonzero((low <= values) & (values < high))
            texts = (f"{value:.0f}".ljust(14, "0") for value in values[rows].tolist())
            utc = np.empty((len(DATE_ORDERS), len(rows)))
            digits.read(*packed(f"{text[:8]}T{text[8:]}" for text in texts), utc)
            found[rows] = np.where(np.isnan(utc[0]), found[rows], utc[0])
    return found


def _offset_at(zone: tzinfo, moment: float) -> int:
    return _size((_EPOCH + moment * _MICROSECOND).replace(tzinfo=UTC).astimezone(zone).utcoffset())


def _offsets_in(zone: tzinfo, utc: Floats) -> Floats:
    at = partial(_offset_at, zone)
    utc = np.nan_to_num(utc)
    days, owners = np.unique(utc // DAY, return_inverse=True)
    firsts, lasts = (
        np.array([at(day * DAY + hour) for day in days.tolist()], float) for hour in (0, DAY - 1e6)
    )
    offsets = firsts[owners]
    changing = np.flatnonzero((firsts != lasts)[owners])  # the days on which the clocks change
    minutes, owners = np.unique(utc[changing] // 60e6, return_inverse=True)
    offsets[changing] = np.array([at(minute * 60e6) for minute in minutes.tolist()], float)[owners]
    return offsets
