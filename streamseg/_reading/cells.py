"""What the text of one cell means: a number, a time, nothing, or just text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from streamseg._display import quoted

NUMBER, BOOLEAN, TIME, TEXT, EMPTY = "number", "boolean", "time", "text", "empty"

_MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "\\n", "none", "-", "--", "?", "."]
)
_BOOLEANS = {"true": 1.0, "false": 0.0}
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_CURRENCY = "[$€£¥₹]"
_DECORATED = re.compile(
    rf"([+-]?)(?:{_CURRENCY} ?([+-]?))?([\d.,][\d.,' ]*?)([eE][+-]?\d+)?"
    rf"(?: ?(?:{_CURRENCY}|%))?(-?)",
    re.ASCII,
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_FORMS = _FULL_WIDTH | str.maketrans("\u2212\u2013\u2019\xa0\u202f\u2009", "--'   ")
_LONGEST_NUMBER = 400


def _digits(mark: str, other: str) -> re.Pattern[str]:
    """Digits with an optional decimal mark, grouped in thousands, in lakhs or not at all."""
    grouped = rf"[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\1)*\d{{3}}"
    grouped += rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}
_UNGROUP = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}

_CLOCK = (
    r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?: ?(?:z|[a-z]{3,4}|[+-]\d\d(?::?\d\d)?))?"
)
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\.?"
_DATE = "|".join(
    [
        r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d{4}|\d\d)",
        r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d{4}[- ]?[qwm]\d\d?|q\d[- ]\d{4}|\d{8}t\d{4,6}z?",
        rf"(?:[a-z]{{3,9}},? )?(?:\d\d?\.?[- ]?)?{_MONTH}[- ]?(?:\d\d?,? )?\d{{2,4}}",
        r"\d{4}年\d\d?月(?:\d\d?日)?",
    ]
)
_TIME = re.compile(rf"(?:{_DATE})(?:(?:[t_]|,? +){_CLOCK})?|{_CLOCK}", re.IGNORECASE)
_CLOCK_ONLY = re.compile(_CLOCK, re.IGNORECASE)


class BadCell(Exception):
    """A cell, or a whole row, that gives no value."""

    def __init__(self, reason: str, missing: bool = False) -> None:
        super().__init__(reason)
        self.missing = missing


class AmbiguousNumber(Exception):
    """A number that could be read two ways. It is never skipped: a flag must settle it."""


class JsonNumber(str):
    """A number as JSON wrote it, so with a decimal point whatever the text around it uses."""


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes sense of it."""
    if len(cell) > _LONGEST_NUMBER:
        return {}
    text = cell if cell.isascii() else cell.translate(_PLAIN_FORMS)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _DECORATED.fullmatch(text)
    if not match:
        return {}
    before, inside, digits, exponent, after = match.groups("")
    sign = before + inside + after
    if len(sign) > 1:
        return {}
    return {
        mark: float(sign + digits.translate(_UNGROUP[mark]) + exponent)
        for mark, pattern in _DIGITS.items()
        if pattern.fullmatch(digits) and not (exponent and ",."[mark == ","] in digits)
    }


def kind_of(cell: str) -> str:
    lowered = cell.lower()
    if lowered in _MISSING:
        return EMPTY
    if lowered in _BOOLEANS:
        return BOOLEAN
    if readings(cell) or _INFINITY.fullmatch(cell):
        return NUMBER
    return TIME if len(cell) <= _LONGEST_NUMBER and _TIME.fullmatch(cell) else TEXT


def column_kind(cells: Iterable[str]) -> str:
    """The commonest kind among the cells that are not empty; text loses ties."""
    counts = Counter(map(kind_of, cells))
    commonest = max((NUMBER, BOOLEAN, TIME, TEXT), key=counts.__getitem__)
    return commonest if counts[commonest] else EMPTY


def is_clock(cell: str) -> bool:
    return bool(_CLOCK_ONLY.fullmatch(cell))


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the cells that can be read only one way."""
    proofs = Counter(next(iter(found)) for found in map(readings, cells) if len(found) == 1)
    return proofs.most_common(1)[0][0] if proofs else None


def fold(name: str) -> str:
    """A column name without its case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@dataclass
class NumberParser:
    """Reads one column's numbers. The first that shows its decimal mark fixes it for the rest."""

    mark: str | None = None
    point_is_usual: bool = True  # whether 1.234 is read as a fraction while `mark` is unknown

    def parse(self, cell: str) -> float:
        value = float(cell) if isinstance(cell, JsonNumber) else self._parse_text(cell)
        if math.isinf(value):
            raise BadCell(f"{quoted(cell)} is infinite or too large")
        return value

    def _parse_text(self, cell: str) -> float:
        found = readings(cell)
        if not found:
            return _parse_word(cell)
        if self.mark:
            if self.mark not in found:
                raise BadCell(
                    f"{quoted(cell)} does not have this column's decimal mark, "
                    f"'{self.mark}' (see --decimal)"
                )
            return found[self.mark]
        if len(found) == 1:
            self.mark = next(iter(found))
        elif found["."] != found[","]:
            if "," in cell or not self.point_is_usual:
                raise AmbiguousNumber(
                    f"{quoted(cell)} is ambiguous: give --decimal . to read it as "
                    f"{found['.']:g}, or --decimal , to read it as {found[',']:g}"
                )
            self.mark = "."
        return found[self.mark or "."]


def _parse_word(cell: str) -> float:
    lowered = cell.lower()
    if lowered in _MISSING:
        raise BadCell("the value is missing" + (f" ({quoted(cell)})" if cell else ""), missing=True)
    if lowered in _BOOLEANS:
        return _BOOLEANS[lowered]
    if _INFINITY.fullmatch(cell):
        return math.inf
    raise BadCell(f"{quoted(cell)} is not a number")
