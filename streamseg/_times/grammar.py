"""The project's one grammar of dates and times of day.

It looks at a text's shape, which is the text with every digit made 0, and says what each digit
means. A column has few shapes, so `digits` can read its cells without coming back here.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

# What a digit belongs to. FIRST, SECOND and THIRD are the parts of a date such as 01/02/03.
LITERAL, YEAR, MONTH, DAY, FIRST, SECOND, THIRD, QUARTER, WEEK = range(9)
HOURS, MINUTES, SECONDS, MICROSECONDS, ZONE_HOURS, ZONE_MINUTES, IGNORED = range(9, 16)
LONGEST = 64  # bytes

_FIELDS = {
    **dict(year=YEAR, month=MONTH, day=DAY, first=FIRST, second=SECOND, third=THIRD),
    **dict(quarter=QUARTER, week=WEEK, hours=HOURS, minutes=MINUTES, seconds=SECONDS),
    **dict(fraction=MICROSECONDS, zone_hours=ZONE_HOURS, zone_minutes=ZONE_MINUTES),
}
# In English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_WEEKDAY = r"(?:[a-z]{3,9},? )?"
_YEAR, _MONTH, _DAY = "(?P<year>0000)", "(?P<month>00?)", "(?P<day>00?)"
_ANY_YEAR = "(?P<year>0000|00)"
_ZONE = (
    r"(?: ?(?P<zone>z|[a-z]{3,4})?"
    r"(?: ?(?P<sign>[+-])(?P<zone_hours>00?)(?::?(?P<zone_minutes>00))?)?)"
)
_SECONDS = r"(?P<seconds>00)(?:[.,](?P<fraction>0+))?"
_CLOCK = rf"(?P<hours>00?):(?P<minutes>00)(?::{_SECONDS})?(?: ?(?P<half>[ap])m)?{_ZONE}"
_DATES = (
    rf"{_YEAR}(?P<mark>[-/.]){_MONTH}(?P=mark){_DAY}",
    r"(?P<first>00?)(?P<mark>[-/.])(?P<second>00?)(?P=mark)(?P<third>0000|00)",
    rf"{_YEAR}(?:[-/]|[- ]?m){_MONTH}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_YEAR}[- ]?q(?P<quarter>00?)",
    rf"q(?P<quarter>0)[- ]{_YEAR}",
    rf"{_YEAR}[- ]?w(?P<week>00?)(?:-{_DAY})?",
    rf"{_WEEKDAY}{_NAME} {_DAY}",
    rf"{_WEEKDAY}{_DAY}\.?[- ]{_NAME}",
    rf"{_WEEKDAY}(?:{_DAY}\.?(?: de |[-/ ])?)?{_NAME}(?: de |[-/ ])?{_ANY_YEAR}",
    rf"{_WEEKDAY}{_NAME}[- ]?{_DAY}(?:st|nd|rd|th)?(?:,? |-){_ANY_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
    rf"{_YEAR}年{_MONTH}月(?:{_DAY}日)?",
)
_FORMS = (
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}(?: {_YEAR})?",  # the date command, and system logs
    *(rf"{date}(?:(?:[t_:]|,? +){_CLOCK})?" for date in _DATES),
    rf"{_YEAR}-{_MONTH}-{_DAY}t(?P<hours>00){_ZONE}",
    rf"{_YEAR}(?P<month>00)(?P<day>00)t(?P<hours>00)(?P<minutes>00)(?:{_SECONDS})?{_ZONE}",
    rf"{_YEAR}(?P<month>00)(?P<day>00) {_CLOCK}",
    _CLOCK,
)
_SUMMER_TIME = re.compile(r"[a-z]{1,2}dt|[cemw]est|mesz|bst")
_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)


@dataclass(frozen=True)
class Form:
    """How to read the texts of one shape."""

    fields: bytes  # for each byte of the text, what it belongs to
    month: int  # of a name, or 0
    half: int  # 1 for a.m., 2 for p.m., or 0
    zone_sign: int  # 0 without an offset from UTC
    is_summer: bool  # a zone's name gives no offset, but shows that the clock is an hour ahead

    @property
    def has_date(self) -> bool:
        return DAY in self.fields or self.has_year

    @property
    def has_year(self) -> bool:
        return YEAR in self.fields or THIRD in self.fields


def form_of(text: str) -> Form | None:
    """How to read a text, or None if it does not look like a date or a time."""
    if len(text) > LONGEST:
        return None
    return form_of_shape(text.encode(errors="replace").translate(_TO_SHAPE))


@lru_cache(maxsize=4096)
def form_of_shape(shape: bytes) -> Form | None:
    text = shape.decode(errors="replace")
    if "0" not in text or len(shape) > LONGEST:
        return None
    plain = text.translate({0xA0: " ", 0x202F: " "})
    matches = (re.fullmatch(form, plain, re.IGNORECASE) for form in _FORMS)
    match = next((each for each in matches if each and _month(each) is not None), None)
    if not match:
        return None
    found = {name: part.lower() for name, part in match.groupdict().items() if part}
    fields = bytearray(len(shape))
    for name in found.keys() & _FIELDS.keys():
        start, count = len(text[: match.start(name)].encode()), len(found[name])
        kept = min(count, 6)
        fields[start : start + count] = [_FIELDS[name]] * kept + [IGNORED] * (count - kept)
    return Form(
        fields=bytes(fields),
        month=_month(match) or 0,
        half={"a": 1, "p": 2}.get(found.get("half", ""), 0),
        zone_sign={"+": 1, "-": -1}.get(found.get("sign", ""), 0),
        is_summer="sign" not in found and bool(_SUMMER_TIME.fullmatch(found.get("zone", ""))),
    )


def _month(match: re.Match[str]) -> int | None:
    """The month that a name begins: 0 without a name, and None if it is some other word."""
    parts = match.groupdict()
    if not parts.get("name"):
        return 0
    # With a single number, "set 12" and "gen 3" are more likely names of things.
    is_full = parts.get("year") and (parts.get("day") or len(parts["year"]) > 2)
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(
            name.startswith(parts["name"].lower())
            for name in names.split()[: None if is_full else 2]
        )
    ]
    return found[0] if len(found) == 1 else None
