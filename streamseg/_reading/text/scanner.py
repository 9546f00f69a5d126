# cython: wraparound=False
# mypy: ignore-errors
"""The compiled fast path for delimited text.

It reads only lines that leave no doubt, and stops at any other so that the general reader can
take it. Both give the same bits. numpy.loadtxt took three to five times as long as
pandas.read_csv here, and reports neither offsets nor which line it could not read.
"""

import cython
import numpy as np
from cython.cimports.cpython.conversion import PyOS_string_to_double
from cython.cimports.libc.float import DBL_MAX, LDBL_MANT_DIG
from cython.cimports.libc.math import NAN
from cython.cimports.libc.string import memcpy

from streamseg._reading.cells.spans import check

Text = cython.typedef(cython.p_const_uchar)

_MAX_DIGITS = cython.declare(cython.int, 19)  # what 64 bits always hold
_DOUBLE_POWERS = cython.declare(cython.double[23], [10.0**power for power in range(23)])
_WIDE_POWERS = cython.declare(cython.longdouble[28])
_WIDE_POWERS[0] = 1
for _power in range(1, 28):
    _WIDE_POWERS[_power] = _WIDE_POWERS[_power - 1] * 10


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _is_digit(char: cython.uchar) -> cython.bint:
    return b"0" <= char <= b"9"


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _scale(digits: cython.ulonglong, power: cython.int, out: cython.p_double) -> cython.bint:
    """Round digits * 10**power correctly, where one operation on exact operands can do it."""
    if digits >> 53 == 0 and -22 <= power <= 22:
        exact: cython.double = digits
        out[0] = exact / _DOUBLE_POWERS[-power] if power < 0 else exact * _DOUBLE_POWERS[power]
        return True
    if (LDBL_MANT_DIG != 64 and LDBL_MANT_DIG != 113) or not -27 <= power <= 27:
        return False
    wide: cython.longdouble = digits
    wide = wide / _WIDE_POWERS[-power] if power < 0 else wide * _WIDE_POWERS[power]
    out[0] = cython.cast(cython.double, wide)
    # Rounding twice goes wrong only when the first rounding lands midway between two doubles,
    # and then the mirror image of the result is a double too.
    mirror: cython.longdouble = wide + (wide - out[0])
    return wide == out[0] or cython.cast(cython.double, mirror) != mirror


@cython.cfunc
@cython.exceptval(check=False)
def _convert_slowly(start: Text, stop: Text, out: cython.p_double) -> cython.bint:
    copy = cython.declare(cython.char[64])
    length: cython.Py_ssize_t = stop - start
    if length >= 64:
        return False
    memcpy(copy, start, length)
    copy[length] = 0
    index: cython.Py_ssize_t
    for index in range(length):
        if copy[index] == b",":
            copy[index] = b"."
    out[0] = PyOS_string_to_double(copy, cython.NULL, cython.NULL)
    return out[0] <= DBL_MAX


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _number(at: Text, mark: cython.int, out: cython.p_double) -> Text:
    """Read a plain finite number and return its end, or NULL."""
    negative: cython.bint = at[0] == b"-"
    at += negative | (at[0] == b"+")
    start: Text = at
    digits: cython.ulonglong = 0
    while _is_digit(at[0]):
        digits = digits * 10 + (at[0] & 15)
        at += 1
    count: cython.int = at - start
    power: cython.int = 0
    if at[0] == mark:
        at += 1
        while _is_digit(at[0]):
            digits = digits * 10 + (at[0] & 15)
            power -= 1
            at += 1
    count -= power
    if count == 0:
        return cython.NULL
    if at[0] == b"e" or at[0] == b"E":
        at += 1
        falls: cython.bint = at[0] == b"-"
        at += falls | (at[0] == b"+")
        if not _is_digit(at[0]):
            return cython.NULL
        exponent: cython.int = 0
        while _is_digit(at[0]) and exponent < 10_000:
            exponent = exponent * 10 + (at[0] & 15)
            at += 1
        power += -exponent if falls else exponent
    scaled: cython.bint = count <= _MAX_DIGITS and _scale(digits, power, out)
    if not scaled and not _convert_slowly(start, at, out):
        return cython.NULL
    out[0] *= 1 - 2 * negative
    return at


def numbers_in(data: bytes, spans: cython.longlong[:, :]):
    """Each `data[start:stop]` as a plain number with either decimal mark, or NaN."""
    check(data, spans)
    found = np.empty(spans.shape[0])
    out: cython.double[::1] = found
    text: Text = data  # its final zero byte stops any number
    row: cython.Py_ssize_t
    for row in range(spans.shape[0]):
        start: Text = text + spans[row, 0]
        stop: Text = text + spans[row, 1]
        value: cython.p_double = cython.address(out[row])
        if _number(start, 46, value) != stop and _number(start, 44, value) != stop:
            value[0] = NAN
    return found


@cython.cclass
class Scanner:
    """Reads lines that have exactly `width` cells: some as numbers, and some as spans of text."""

    _delimiter: cython.int  # a byte; a space stands for any run of spaces and tabs
    _tab: cython.int  # the tab, unless it is the delimiter and so not padding
    _number_at: cython.int[::1]  # for each column, its place among the numbers, or -1
    _text_at: cython.int[::1]  # and among the texts
    _number_count: cython.int
    _text_count: cython.int
    _doubtful: cython.uint[32]  # lower-case three-letter starts of a line, such as "tot"
    _doubtful_count: cython.int
    _missing: tuple  # lower-case words that are read as NaN
    _codes: dict  # None, or by their bytes the codes of the words that stand for the first number

    def __init__(self, delimiter, width, numeric, textual, doubtful_words, missing_words, codes):
        self._codes = codes
        self._delimiter = delimiter
        self._tab = -1 if delimiter == 9 else 9
        places = np.full((2, width), -1, np.intc)
        places[0, numeric], places[1, textual] = range(len(numeric)), range(len(textual))
        self._number_at, self._text_at = places
        self._number_count, self._text_count = len(numeric), len(textual)
        starts = sorted({int.from_bytes(word[:3].encode(), "big") for word in doubtful_words})[:32]
        self._doubtful_count = len(starts)
        for index, start in enumerate(starts):
            self._doubtful[index] = start
        self._missing = tuple(sorted(word.encode() for word in missing_words if word.isascii()))

    def scan(
        self,
        data: bytes,
        start: cython.Py_ssize_t,
        stop: cython.Py_ssize_t,
        marks: bytes,
        row: cython.Py_ssize_t,
        number: cython.longlong,
        numbers: cython.double[:, ::1],
        spans: cython.longlong[:, :, ::1],
        places: cython.longlong[:, ::1],
    ):
        """Fill the arrays from `row` on, which is line `number`; return the next row and offset.

        `marks` has each numeric column's decimal mark, or a 0 digit while that is unknown.
        `places` takes each row's offset, and below that its line.
        """
        if start >= stop:
            return row, start
        if start < 0 or row < 0 or data[stop - 1 : stop] != b"\n":
            raise ValueError("the text to scan must be whole lines")
        limit: cython.Py_ssize_t = numbers.shape[1]
        if not (
            len(marks) == numbers.shape[0] == self._number_count
            and (spans.shape[0], spans.shape[1], spans.shape[2]) == (limit, self._text_count, 2)
            and (places.shape[0], places.shape[1]) == (2, limit)
        ):
            raise ValueError("the output arrays do not match")
        text: Text = data
        while start < stop and row < limit:
            end: Text = self._line(
                text,
                text + start,
                marks,
                cython.address(numbers[0, row]),
                limit,
                cython.address(spans[row, 0, 0]),
            )
            if end == cython.NULL:
                break
            places[0, row], places[1, row] = start, number
            start = end - text
            row += 1
            number += 1
        return row, start

    @cython.cfunc
    @cython.inline
    @cython.final
    @cython.initializedcheck(False)
    @cython.exceptval(check=False)
    def _line(
        self,
        text: Text,
        at: Text,
        marks: Text,
        numbers: cython.p_double,
        stride: cython.Py_ssize_t,
        spans: cython.p_longlong,
    ) -> Text:
        """Read one line and return its end, or NULL. No step passes the line end."""
        last: cython.Py_ssize_t = self._number_at.shape[0] - 1
        is_filled: cython.bint = False  # a row of empty cells is blank, and not a missing value
        column: cython.Py_ssize_t
        for column in range(last + 1):
            at = self._skip_padding(at)
            in_quotes: cython.bint = at[0] == b'"'
            at += in_quotes
            cell: Text = at
            is_filled |= 35 <= cell[0] < 127 and cell[0] != self._delimiter
            place: cython.int = self._number_at[column]
            if place == 0 and self._codes is not None:
                at = self._word(cell, in_quotes, numbers)
            elif place >= 0:
                at = _number(cell, marks[place], numbers + place * stride)
                if at == cython.NULL and not (column == 0 and self._is_doubtful(cell)):
                    at = self._skip_missing(cell, in_quotes)
                    numbers[place * stride] = NAN
            elif column == 0 and self._is_doubtful(at):
                return cython.NULL
            else:
                at = self._skip_text(at, in_quotes)
            if at == cython.NULL or (in_quotes and at[0] != b'"'):
                return cython.NULL
            cell_end: Text = at + in_quotes
            place = self._text_at[column]
            if place >= 0:
                while cell < at and (cell[0] == b" " or cell[0] == b"\t"):
                    cell += 1
                while cell < at and ((at - 1)[0] == b" " or (at - 1)[0] == b"\t"):
                    at -= 1
                spans[2 * place], spans[2 * place + 1] = cell - text, at - text
            at = self._skip_padding(cell_end)
            if at[0] == b"\n":
                return at + 1 if column == last and is_filled else cython.NULL
            if at[0] == self._delimiter:
                at += 1
            elif self._delimiter != b" " or at == cell_end:
                return cython.NULL
        return cython.NULL

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def _word(self, at: Text, in_quotes: cython.bint, out: cython.p_double) -> Text:
        """Read a word that the general reader has met before and return its end, or NULL."""
        end: Text = self._skip_text(at, in_quotes)
        if end == cython.NULL or self._is_doubtful(at):
            return cython.NULL
        code = self._codes.get(at[: end - at])
        if code is None:
            return cython.NULL
        out[0] = code
        return end

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def _skip_missing(self, at: Text, in_quotes: cython.bint) -> Text:
        """The end of a cell that is one of the words for a missing value, or NULL."""
        end: Text = self._skip_text(at, in_quotes)
        if end == cython.NULL:
            return end
        word: bytes
        index: cython.Py_ssize_t
        for word in self._missing:
            if len(word) == end - at:
                letters: Text = word
                for index in range(end - at):
                    if at[index] + 32 * (65 <= at[index] <= 90) != letters[index]:
                        break
                else:
                    return end
        return cython.NULL

    @cython.cfunc
    @cython.inline
    @cython.final
    @cython.exceptval(check=False)
    def _skip_padding(self, at: Text) -> Text:
        while at[0] == b" " or at[0] == self._tab:
            at += 1
        return at

    @cython.cfunc
    @cython.inline
    @cython.final
    @cython.exceptval(check=False)
    def _skip_text(self, at: Text, in_quotes: cython.bint) -> Text:
        end: cython.int = 34 if in_quotes else self._delimiter
        other_end: cython.int = 9 if end == 32 else 10
        start: Text = at
        while at[0] != end and at[0] != b"\n" and at[0] != other_end:
            at += 1
        if at == start and end == 32:
            return cython.NULL
        return at

    @cython.cfunc
    @cython.inline
    @cython.final
    @cython.exceptval(check=False)
    def _is_doubtful(self, at: Text) -> cython.bint:
        """Whether the line may be a comment or a row of totals."""
        if at[0] < b"A" or at[0] == b"`":
            return at[0] == b"#" or at[0] == b"`" or (at[0] == b"/" and at[1] == b"/")
        if at[1] == b"\n":
            return False
        letters: cython.uint = (at[0] << 16 | at[1] << 8 | at[2]) | 0x202020
        index: cython.int
        for index in range(self._doubtful_count):  # noqa: SIM110 (a generator would be slow)
            if letters == self._doubtful[index]:
                return True
        return False
