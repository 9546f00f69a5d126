# cython: wraparound=False
# mypy: ignore-errors
"""Reading a column of dates at speed, by the forms that the grammar gives for their shapes."""

import cython
from cython.cimports.libc.math import NAN
from cython.cimports.libc.string import memcmp

from streamseg._times import grammar

Text = cython.typedef(cython.p_const_uchar)
Whole = cython.typedef(cython.longlong)

_YEAR = cython.declare(cython.int, grammar.YEAR)
_MONTH = cython.declare(cython.int, grammar.MONTH)
_DAY = cython.declare(cython.int, grammar.DAY)
_FIRST = cython.declare(cython.int, grammar.FIRST)
_SECOND = cython.declare(cython.int, grammar.SECOND)
_THIRD = cython.declare(cython.int, grammar.THIRD)
_QUARTER = cython.declare(cython.int, grammar.QUARTER)
_WEEK = cython.declare(cython.int, grammar.WEEK)
_HOURS = cython.declare(cython.int, grammar.HOURS)
_MINUTES = cython.declare(cython.int, grammar.MINUTES)
_SECONDS = cython.declare(cython.int, grammar.SECONDS)
_MICROSECONDS = cython.declare(cython.int, grammar.MICROSECONDS)
_ZONE_HOURS = cython.declare(cython.int, grammar.ZONE_HOURS)
_ZONE_MINUTES = cython.declare(cython.int, grammar.ZONE_MINUTES)
_YEAR_IF_UNSAID = cython.declare(cython.int, 2000)  # a leap year, so that 29 February exists


@cython.cfunc
@cython.exceptval(check=False)
def _days(year: cython.int, month: cython.int, day: cython.int) -> cython.double:
    """Days since 1970, or NaN if there is no such date."""
    if year < 1 or month < 1 or month > 12 or day < 1:
        return NAN
    if day > (28 if month == 2 else 30 + (month + month // 8) % 2):
        is_leap: cython.bint = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        if not (is_leap and month == 2 and day == 29):
            return NAN
    if month < 3:  # a year that starts in March has its leap day last
        year -= 1
        month += 12
    leap_days: cython.int = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * (month - 3) + 2) // 5 + day - 719_469


@cython.cfunc
@cython.exceptval(check=False)
def _full_year(year: cython.int, digits: cython.int) -> cython.int:
    """Two digits stand for 1969 to 2068, as in POSIX."""
    return year if digits > 2 else year + (1900 if year >= 69 else 2000)


@cython.final
@cython.cclass
class _FormCursor:
    """A form of the grammar, with the numbers of the last text that it has taken."""

    length: cython.Py_ssize_t  # -1 for a shape that is no time
    last: cython.uchar[64]
    fields: cython.uchar[64]
    weights: cython.int[64]  # of each digit within its number
    digits: cython.int[16]
    numbers: cython.int[16]
    month: cython.int
    half: cython.int
    zone_sign: cython.int
    is_summer: cython.bint
    date_changed: cython.bint
    midnights: cython.double[3]

    def __init__(self, shape, form):
        self.length = -1
        if form is None or len(shape) > 64:
            return
        self.length = len(shape)
        for index, (byte, field) in enumerate(zip(shape, form.fields, strict=True)):
            self.last[index], self.fields[index] = byte, field
            self.digits[field] += 1
            if field not in (grammar.LITERAL, grammar.IGNORED):
                width = 6 if field == grammar.MICROSECONDS else form.fields.count(field)
                self.weights[index] = int("1" + "0" * (width - self.digits[field]))
        self.month, self.half = form.month, form.half
        self.zone_sign, self.is_summer = form.zone_sign, form.is_summer
        self.date_changed = True

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def take(self, text: Text, length: cython.Py_ssize_t) -> cython.bint:
        """Read a text if it has this shape. Only the digits that differ from the last cost time."""
        if length != self.length:
            return False
        index: cython.Py_ssize_t = 0
        while (
            index + 8 <= length and memcmp(text + index, cython.address(self.last[index]), 8) == 0
        ):
            index += 8
        while index < length:
            if text[index] != self.last[index]:
                field: cython.int = self.fields[index]
                if field == 0 or not 48 <= text[index] <= 57:
                    return False
                self.numbers[field] += (text[index] - self.last[index]) * self.weights[index]
                self.last[index] = text[index]
                self.date_changed |= field < _HOURS
            index += 1
        return True

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def clock(self) -> cython.double:
        """Microseconds since midnight in UTC, or NaN."""
        n: cython.p_int = self.numbers
        hours: cython.int = n[_HOURS]
        if hours > 24 or n[_MINUTES] > 59 or n[_SECONDS] > 60:
            return NAN
        if self.half and hours <= 12:
            hours = hours % 12 + 12 * (self.half - 1)
        minutes: Whole = 60 * (hours - self.is_summer) + n[_MINUTES]
        minutes -= self.zone_sign * (60 * n[_ZONE_HOURS] + n[_ZONE_MINUTES])
        return (60 * minutes + n[_SECONDS]) * 1_000_000 + n[_MICROSECONDS]

    @cython.cfunc
    @cython.exceptval(check=False)
    def days(self, order: cython.int) -> cython.double:
        """Days since 1970, or NaN. `order` is 0, 1 or 2 for the day, month or year first."""
        n: cython.p_int = self.numbers
        has: cython.p_int = self.digits
        year: cython.int = _YEAR_IF_UNSAID
        if has[_THIRD]:
            if order == 2:
                if has[_FIRST] != 2 or has[_THIRD] != 2:
                    return NAN
                return _days(_full_year(n[_FIRST], 2), n[_SECOND], n[_THIRD])
            year = _full_year(n[_THIRD], has[_THIRD])
            if order == 1:
                return _days(year, n[_FIRST], n[_SECOND])
            return _days(year, n[_SECOND], n[_FIRST])
        if has[_YEAR]:
            year = _full_year(n[_YEAR], has[_YEAR])
        elif not has[_DAY]:
            return 0
        day: cython.int = n[_DAY] if has[_DAY] else 1
        if has[_WEEK]:
            if year < 1 or not 1 <= n[_WEEK] <= 53 or not 1 <= day <= 7:
                return NAN
            fourth: Whole = cython.cast(Whole, _days(year, 1, 4))  # always in week 1
            monday: Whole = fourth - (fourth + 3 + 7 * 200_000) % 7
            return monday + 7 * (n[_WEEK] - 1) + day - 1
        return _days(year, 3 * n[_QUARTER] - 2 if has[_QUARTER] else self.month + n[_MONTH], day)


def read(data: bytes, spans: cython.longlong[:, :], out: cython.double[:, ::1]):
    """Put the time of each `data[start:stop]` in `out`: microseconds since 1970, or NaN.

    `out` has three rows, for dates taken with the day, the month and the year first. Returns the
    grammar's forms that were met, by shape.
    """
    if spans.shape[1] != 2 or out.shape[0] != 3 or out.shape[1] != spans.shape[0]:
        raise ValueError("the arrays do not match")
    text: Text = data
    size: cython.Py_ssize_t = len(data)
    shape = cython.declare(cython.char[64])
    forms: dict = {}
    met: dict = {}
    form: _FormCursor = _FormCursor(b"", None)
    row: cython.Py_ssize_t
    index: cython.Py_ssize_t
    for row in range(spans.shape[0]):
        start: Whole = spans[row, 0]
        length: Whole = spans[row, 1] - start
        if start < 0 or length < 0 or start + length > size:
            raise ValueError("a span lies outside the text")
        if not form.take(text + start, length):
            length = 0 if length > 64 else length
            for index in range(length):
                byte: cython.uchar = text[start + index]
                shape[index] = 48 if 48 <= byte <= 57 else byte
            key: bytes = shape[:length]
            if key not in forms:
                if (found := grammar.form_of_shape(key)) is not None:
                    met[key] = found
                forms[key] = _FormCursor(key, found)
            form = forms[key]
            if not form.take(text + start, length):
                out[0, row] = out[1, row] = out[2, row] = NAN
                continue
        if form.date_changed:
            form.date_changed = False
            for index in range(3):
                form.midnights[index] = form.days(index) * 86_400e6
        clock: cython.double = form.clock()
        for index in range(3):
            out[index, row] = form.midnights[index] + clock
    return met
