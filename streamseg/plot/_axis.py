"""Turn labels into coordinates: dates or numbers where that is certain, else positions."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._display import json_ready, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike, NDArray

_DAYS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)
_TIMES = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %H:%M:%S %z", " %I:%M %p", " %I:%M:%S %p")
_MONTHS = ("%Y-%m", "%Y/%m", "%m/%Y", "%Y-%b", "%b %Y", "%B %Y", "%b-%Y")
_LAYOUTS = (*([day + time for time in _TIMES] for day in _DAYS), *([month] for month in _MONTHS))
_LONGEST_TICK = 24


class Axis:
    """The horizontal axis through some labelled positions."""

    def __init__(self, labels: Mapping[int, Any]) -> None:
        known = sorted(at for at, label in labels.items() if json_ready(label) is not None)
        self._positions = np.array(known, dtype=float)
        self._labels = [labels[position] for position in known]
        # One label gives no scale.
        self._dates = _as_dates(self._labels) if len(known) > 1 else None
        self._coordinates: NDArray[np.float64] | None = None
        if self._dates:
            from matplotlib.dates import date2num

            self._coordinates = date2num(self._dates)
        elif len(known) > 1:
            self._coordinates = _as_numbers(self._labels)

    def place(self, positions: ArrayLike) -> NDArray[np.float64]:
        """Coordinates of positions: linear between labels, at the average pace beyond them."""
        wanted = np.asarray(positions, dtype=float)
        known, coordinates = self._positions, self._coordinates
        if coordinates is None:
            return wanted
        pace = (coordinates[-1] - coordinates[0]) / (known[-1] - known[0])
        beyond = wanted - np.clip(wanted, known[0], known[-1])
        return np.interp(wanted, known, coordinates) + pace * beyond

    def mark(self, ax: Axes) -> None:
        """Put this axis's ticks on `ax`."""
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        if self._dates:
            zone = self._dates[0].tzinfo
            ax.xaxis_date(zone)
            locator = AutoDateLocator(tz=zone)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=zone))
        elif not self._labels:
            ax.set_xlabel("position")
        elif self._coordinates is None:
            targets = np.linspace(self._positions[0], self._positions[-1], 6)
            shown = np.unique(np.searchsorted(self._positions, targets))
            texts = [literal(str(self._labels[index])[:_LONGEST_TICK]) for index in shown]
            ax.set_xticks(self._positions[shown], texts, rotation=20, ha="right")


def literal(text: str) -> str:
    """Text that matplotlib draws as it stands, without reading it as mathematics."""
    return printable(text).replace("$", r"\$")


def _as_dates(labels: Sequence[Any]) -> list[datetime] | None:
    """The labels as rising dates, if there is exactly one way to read them so."""
    found: list[datetime] | None = None
    for read in _readers():
        try:
            dates = [_as_date(label, read) for label in labels]
            if dates != sorted(dates) or dates[0] == dates[-1]:
                continue
        except (TypeError, ValueError, OverflowError):
            continue
        if found not in (None, dates):
            return None  # 01/02 and 01/03 are days or months
        found = dates
    return found


def _readers() -> Iterator[Callable[[str], datetime]]:
    yield _read_iso
    for layouts in _LAYOUTS:
        yield partial(_read_as, layouts)


def _read_iso(text: str) -> datetime:
    if re.fullmatch(r"[\d.]{9,}", text):
        raise ValueError(text)  # epoch seconds, in which fromisoformat can see a date
    return datetime.fromisoformat(text)


def _read_as(layouts: Sequence[str], text: str) -> datetime:
    for layout in layouts:
        try:
            return datetime.strptime(text, layout)
        except ValueError:
            continue
    raise ValueError(text)


def _as_date(label: Any, read: Callable[[str], datetime]) -> datetime:
    if isinstance(label, str):
        return read(label.strip())
    if isinstance(label, np.datetime64):
        label = label.astype("datetime64[us]").item()
    elif hasattr(label, "to_timestamp"):  # a pandas Period
        label = label.to_timestamp()
    if not isinstance(label, date):
        raise TypeError(label)
    return label if isinstance(label, datetime) else datetime(label.year, label.month, label.day)


def _as_numbers(labels: Sequence[Any]) -> NDArray[np.float64] | None:
    if any(isinstance(label, np.datetime64 | np.timedelta64) for label in labels):
        return None
    try:
        numbers = np.array([float(label) for label in labels])
    except (TypeError, ValueError, OverflowError):
        return None
    rising = np.isfinite(numbers).all() and (np.diff(numbers) >= 0).all()
    return numbers if rising and numbers[0] < numbers[-1] else None
