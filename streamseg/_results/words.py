"""The automatic engine's findings in the words, digits and dates that a series' owner uses."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from streamseg._common.display import counted, printable
from streamseg._results.change import Change, direction_of
from streamseg._results.event import Event
from streamseg._results.segment import Segment
from streamseg._results.terms import VIEWS, ViewTerms, curved_views, kind_of, view_named
from streamseg._times import epoch_text

_SPANS = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}
_CYCLES = {
    timedelta(days=1): "daily",
    timedelta(days=7): "weekly",
    timedelta(days=365.25): "yearly",
}
# A change that pays its price is about 5 standard errors, so these are well above the usual bars.
_SURENESS = ((12, "certain"), (7, "very likely"), (0, "likely"))
_MOVES_THE_MEAN = 0.05
_MOST_LISTED = 8
_MOST_MEANS = 4  # of several columns


def number(value: float, beside: float | None = None) -> str:
    """With three digits, or more if it takes them to tell it from the value `beside` it."""
    if not math.isfinite(value) or not value:
        return "0" if value == 0 else "none"
    size, digits = math.floor(math.log10(abs(value))), _digits(value, beside)
    if not -5 < size < 15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - size - 1)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _digits(value: float, beside: float | None) -> int:
    size, gap = math.floor(math.log10(abs(value))), abs(value - beside) if beside else 0
    return min(max(3, size + 2 - math.floor(math.log10(gap)) if 0 < gap < math.inf else 0), 15)


def _rounded(value: float, beside: float) -> float:
    return float(f"{value:.{_digits(value, beside)}g}") if value and math.isfinite(value) else value


def percent(share: float, sign: str = "") -> str:
    size = abs(share) * 100
    return f"{share * 100:{sign},.0f}%" if size >= 9.95 else f"{share * 100:{sign}.2g}%"


def moment(label: Any) -> str | None:
    """A label as it would be said: a time without needless zeros, and an epoch number as a date."""
    if isinstance(label, np.datetime64):
        label = label.astype("datetime64[us]").item()
    if isinstance(label, datetime) and label == label:
        whole_minute = not (label.second or label.microsecond)
        return label.isoformat(" ", "minutes" if whole_minute else "auto").removesuffix(" 00:00")
    if label is None or isinstance(label, date):
        return None if label is None else str(label)
    return epoch_text(label) or printable(str(label))


def _when(label: Any, position: int) -> str | None:
    """None for a label that only repeats the position, as a default index does."""
    return None if (text := moment(label)) == str(position) else text


def span(duration: timedelta) -> str:
    seconds = duration.total_seconds()
    names = [name for name in _SPANS if name != "week" and seconds >= 2 * _SPANS[name]]
    name = names[-1] if names else "second"
    count = seconds / _SPANS[name]
    return f"{count:,.0f} {name}s" if count >= 10 else f"{count:.2g} {name}{'s' * (count != 1)}"


class Speaker(NamedTuple):
    """What is needed to speak of one stream."""

    unit: str = ""  # of the values
    per: str = "row"  # the span of time for which rates are given

    @classmethod
    def at_pace(cls, seconds: float | None, unit: str = "") -> "Speaker":
        """For a stream with so many seconds between rows, or None without a clock."""
        if seconds is None:
            return cls(unit)
        return cls(unit, next((n for n, size in _SPANS.items() if size >= 0.9 * seconds), "year"))

    @property
    def seconds(self) -> float:
        """In that span. Without a clock, a row stands in for a second."""
        return _SPANS.get(self.per, 1)

    @property
    def _each(self) -> str:
        return f" {'an' if self.per == 'hour' else 'a'} {self.per}"

    def amount(self, value: float, beside: float | None = None) -> str:
        return number(value, beside) + (f" {self.unit}" if self.unit.strip("%") else self.unit)

    def rate(self, value: float, beside: float = 0.0) -> str:
        size = self.seconds
        return self.amount(value * size, beside * size) + self._each

    def trend(self, value: float, view: type[ViewTerms]) -> str:
        size = self.seconds
        if not value:
            return "flat"
        if view.trend_is_share:
            return percent(math.expm1(min(value * size, 50)), "+") + self._each
        if view.quantity == "rate":
            return f"{'+' * (value > 0)}{self.rate(value * size)}, each {self.per}"
        return "+" * (value > 0) + self.rate(value)

    def sides(self, change: Change) -> tuple[str, str]:
        """What changed, before and after."""
        assert change.before is not None and change.after is not None
        pairs = (change.before, change.after), (change.after, change.before)
        form, view = kind_of(change).written_as, view_named(change.view)
        if form == "share":
            texts = [percent(value) for value, _ in pairs]
        elif form == "trend":
            texts = [self.trend(value, view) for value, _ in pairs]
        else:
            texts = [(self.rate if _is_rate(change) else self.amount)(*pair) for pair in pairs]
        return texts[0], texts[1]

    def sentence(self, change: Change) -> str:
        if change.before is None:
            return what(change)
        before, after = self.sides(change)
        share = f" ({by})" if (by := _by(change)) else ""
        return f"{what(change)} from {before} to {after}{share}"

    def news(self, event: Event) -> str:
        """A change of level is told beside what was expected."""
        change, observed, expected = event.change, event.observed, event.expected
        if change.kind != "level" or observed is None or expected is None or change.before is None:
            return self.sentence(change)
        size = self.seconds if _is_rate(change) else 1
        is_back = change.before != expected  # it left a level that was not the usual one
        pairs = (observed, change.before), (expected, change.before if is_back else observed)
        new, usual = (
            self.amount(_rounded(value * size, other * size), other * size)
            + self._each * _is_rate(change)
            for value, other in pairs
        )
        return f"{what(change)}{' back' * is_back} to {new}, where about {usual} was usual,"


def _is_rate(change: Change) -> bool:
    return view_named(change.view).quantity == "rate"


def what(change: Change) -> str:
    noun, verb = kind_of(change).words(change)
    of_column = "" if change.column is None else f" of {printable(str(change.column))}"
    return f"{noun}{of_column} {verb}"


def headline(change: Change, with_column: bool = False) -> str:
    """A few words, as for a plot."""
    shown = change if with_column else replace(change, column=None)
    return f"{what(shown)} {_by(change).lstrip('+-')}".rstrip()


def _by(change: Change) -> str:
    has_ratio = change.relative and kind_of(change).has_ratio
    return percent(change.relative or 0, "+") if has_ratio else ""


def count_of_changes(changes: int, values: int, whose: str = "", start: int = 0) -> str:
    """`start` is the first position, if the segments before it have been handed over."""
    found = counted(changes, "change") if changes else "No change"
    since = f" from row {start}" * (start > 0)
    return f"{found} in {counted(values, 'value')}{whose}{since}"


def rows_of(
    segments: Sequence[Segment], changes: Sequence[Change], speaker: Speaker
) -> list[dict[str, Any]]:
    """One for each segment, led by the change that starts it. An idle cell is None."""
    rows = []
    for segment, change in zip(segments, [None, *changes], strict=True):
        row: dict[str, Any] = {"when": _when(segment.label, segment.start), "row": segment.start}
        row |= {"what happened": "start"} | dict.fromkeys(("from", "to", "by", "how sure"))
        if change:
            row["what happened"] = what(change)
            if change.before is not None:
                row["from"], row["to"] = speaker.sides(change)
            row["by"] = _by(change) or None
            row["how sure"] = next(word for bar, word in _SURENESS if (change.strength or 0) >= bar)
            first, last = change.position_interval or (0, 0)
            row["how sure"] += f", ±{counted((last - first + 1) // 2, 'row')}" * (last - first > 2)
        also = _others(segment, change) if change else ""
        rows.append(row | _described(segment, speaker) | {"also moved": also or None})
    return rows


def _others(segment: Segment, change: Change) -> str:
    """The columns that moved besides the clearest, each with the way of its level's jump."""
    sizes = dict(zip(segment.columns, np.atleast_1d(change.size), strict=False))
    return _listed([f"{name} {direction_of(sizes[name])}" for name in change.columns[1:]])


def _described(segment: Segment, speaker: Speaker) -> dict[str, Any]:
    length = segment.stop - segment.start
    lasts = {
        "lasts": counted(length, "row") if segment.duration is None else span(segment.duration)
    }
    if segment.columns:
        means = segment.means if len(segment.columns) <= _MOST_MEANS else {}
        return lasts | {f"mean {name}": number(mean) for name, mean in means.items()}
    if segment.rate is not None:
        return lasts | {"rate": speaker.rate(segment.rate), "mean": None, "trend": None}
    slope = segment.slope if segment.duration is None else segment.slope_per_second
    shares = (v for v in curved_views() if v.trend_is_share and v.slope_name in segment.parameters)
    trend = next(((segment.parameters[v.slope_name], v) for v in shares), (slope, ViewTerms))
    mean = speaker.amount(segment.mean, segment.mean + 10 * math.sqrt(segment.variance))
    return lasts | {"rate": None, "mean": mean, "trend": speaker.trend(*trend) if slope else None}


def remarks(result: Any, speaker: Speaker) -> list[str]:
    """What else the owner of an automatic `Segmentation` should know, a sentence each."""
    model, said = result.model, []
    if change := result.pending:
        said.append(
            f"Pending: the {speaker.sentence(change)} at {_place(change)}, "
            "which is still too new to tell from a spike."
        )
    views = model.view if result.columns else [model.view]
    for view in (view for view in VIEWS.values() if view.remark and view.name in views):
        names = [name for name, own in zip(result.columns, views, strict=False) if own == view.name]
        is_shared = set(views) == {view.name}
        said.append(view.remark if is_shared else f"{view.phrase.capitalize()}: {_listed(names)}.")
    if result.resets:
        said.append(f"The counter started again at {_rows(result.resets)}.")
    if cycles := cycle_names(model):
        names = [", ".join(cycles[:-1]), cycles[-1]] if cycles[1:] else cycles
        said.append(f"Allowed for: {' and '.join(names)}.")
    waiting = result.pending.position if result.pending else result.n
    if spikes := [at for at in result.outliers if result.segments[0].start <= at < waiting]:
        said.append(f"Set aside as {'spikes' if spikes[1:] else 'a spike'}: {_rows(spikes)}.")
        said += _honest_means(result.segments, speaker)[:_MOST_LISTED]
    said += [f"{note[0].upper()}{note[1:]}." for note in model.notes]
    return said + ["The search was bounded, so the split is approximate."] * (not result.exact)


def cycle_names(model: Any) -> list[str]:
    several = isinstance(model.period, tuple)
    periods = [period for each in model.periods for period in each] if several else model.periods
    return list(dict.fromkeys(map(_cycle_name, periods)))[:_MOST_LISTED]


def _cycle_name(period: Any) -> str:
    if not isinstance(period, timedelta):
        return f"a cycle of {period:.5g} rows"
    return f"a {_CYCLES[period]} cycle" if period in _CYCLES else f"a cycle of {span(period)}"


def _honest_means(segments: Sequence[Segment], speaker: Speaker) -> list[str]:
    return [
        f"With its spikes, the mean{f' of {name}' * bool(segment.columns)} from row "
        f"{segment.start} is {speaker.amount(whole)} and not {speaker.amount(mean)}."
        for segment in segments
        if segment.outliers and segment.mean_with_outliers is not None and segment.rate is None
        for name, mean, whole in zip(
            segment.columns or [""],
            np.atleast_1d(segment.mean).tolist(),
            np.atleast_1d(segment.mean_with_outliers).tolist(),
            strict=True,
        )
        if abs(whole - mean) > _MOVES_THE_MEAN * abs(mean)
    ]


def _listed(items: Sequence[Any]) -> str:
    more = f" and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
    return printable(", ".join(map(str, items[:_MOST_LISTED]))) + more


def _rows(positions: Sequence[int]) -> str:
    return f"row{'s' * (len(positions) > 1)} {_listed(positions)}"


def _place(change: Change) -> str:
    when = _when(change.label, change.position)
    return f"{when} (row {change.position})" if when else f"row {change.position}"


def event_line(event: Event, speaker: Speaker, key: Any = None) -> str:
    change, of_key = event.change, "" if key is None else f"{printable(str(key))}: "
    told = _when(event.told_label, event.told_position) or f"row {event.told_position}"
    sentence = speaker.news(event)
    return f"{told}  {event.status:<11}  #{event.id}  {of_key}{sentence} at {_place(change)}"
