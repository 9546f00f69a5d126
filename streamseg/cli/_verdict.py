"""`--fail-since`: the changes for the worse at or after a label."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from streamseg import Change, Segmentation
from streamseg._common.display import counted, printable, quoted
from streamseg._common.keys import key_text, short_names
from streamseg._reading import Batch
from streamseg._results import words
from streamseg._results.change import direction_of
from streamseg._results.fields import chief_column
from streamseg._results.terms import kind_of
from streamseg._times.stamps import stamps_of
from streamseg.cli._output import Record
from streamseg.cli._terminal import CommandError, note
from streamseg.results import speaker_of


class Worsened(CommandError):
    exit_code = 3
    level = "failed"


class Worse(NamedTuple):
    key: Any
    change: Change  # as one column saw it
    is_pending: bool
    sentence: str

    def to_dict(self) -> Record:
        names = "column", "position", "label", "kind", "direction", "relative"
        own = {name: getattr(self.change, name) for name in names}
        return {"key": self.key, **own, "pending": self.is_pending}


class Verdict:
    """It sees every row, to find the label, and then judges the results."""

    def __init__(self, label: str, higher_is_better: Sequence[str]) -> None:
        self._label, self._patterns = label, higher_is_better
        self._counts: dict[Any, int] = {}
        self._starts: dict[Any, int] = {}  # the first position of each key that has the label
        self._earlier: set[str] = set()  # under keys, the labels before its first row
        self._last = ""

    def see(self, batch: Batch) -> None:
        """Rows without labels go by their numbers."""
        absent: Sequence[Any] = [None] * len(batch)
        for key, label in zip(batch.keys or absent, batch.labels or absent, strict=True):
            position = self._counts.get(key, 0)
            self._counts[key] = position + 1
            self._last = str(position) if label is None else label
            if self._last == self._label:
                self._starts.setdefault(key, position)
            elif key and not self._starts:
                self._earlier.add(self._last)

    def worse(self, results: Mapping[Any, Segmentation], read: Record, unit: str) -> list[Worse]:
        if not self._starts:
            where = quoted(", ".join(read["time"])) if read["time"] else "the rows' numbers"
            raise CommandError(
                f"--fail-since {quoted(self._label)} is not in {where}, where the last is "
                f"{quoted(self._last)}; --time names the column of labels"
            )
        self._note_idle_patterns([*read["columns"], *(n for key in results for n in _names(key))])
        found = []
        for key, result in results.items():
            if result.family.takes_words:
                raise CommandError(
                    "--fail-since needs numbers, since no word is worse than another"
                )
            speaker = speaker_of(result, unit)
            for change in filter(None, [*result.change_details, result.pending]):
                for move in _by_column(change, result) if self._is_since(key, change) else ():
                    column = read["columns"][0] if move.column is None else str(move.column)
                    if self._is_worse(move, [column, *_names(key)]):
                        sentence = _sentence(move, speaker)
                        found.append(Worse(key, move, change is result.pending, sentence))
        return found

    def lines(self, worse: Sequence[Worse]) -> list[str]:
        names = short_names(self._counts)
        return [
            f"Worse{', pending' * each.is_pending}: "
            + f"{names[each.key]}: " * (each.key is not None)
            + f"{each.sentence} at {words.moment(each.change.label) or each.change.position}."
            for each in worse
        ] or [f"Nothing changed for the worse at or after {printable(self._label)}."]

    def failure(self, worse: Sequence[Worse]) -> Worsened:
        return Worsened(f"{counted(len(worse), 'change')} for the worse at or after {self._label}")

    def _is_since(self, key: Any, change: Change) -> bool:
        """A key may lack the label, as when a benchmark did not run at that commit."""
        if key in self._starts:
            return change.position >= self._starts[key]
        if change.label is None:
            return False
        passed = np.diff(stamps_of([self._label, change.label]).utc)
        if np.isnan(passed).all():
            return change.label not in self._earlier
        return bool(np.nanmax(passed) >= 0)

    def _is_worse(self, move: Change, names: list[str]) -> bool:
        prefers_high = any(fnmatchcase(name, each) for name in names for each in self._patterns)
        return move.direction == ("down" if prefers_high and not kind_of(move).of_noise else "up")

    def _note_idle_patterns(self, names: list[str]) -> None:
        for pattern in self._patterns:
            if not any(fnmatchcase(name, pattern) for name in names):
                note(f"--higher-is-better {quoted(pattern)} matches no key or column")


def _names(key: Any) -> list[str]:
    return [] if key is None else [key_text(key), *(key if isinstance(key, tuple) else ())]


def _by_column(change: Change, result: Segmentation) -> Iterator[Change]:
    """The change as each column that moved saw it. Its own words are for the clearest only."""
    if not result.columns:
        yield change
        return
    lead = chief_column(change.contributions) if change.column is None else change.column
    yield replace(change, column=lead)
    for column in change.columns[1:]:
        yield _in_column(change, result, result.columns.index(column))


def _in_column(change: Any, result: Segmentation, index: int) -> Change:
    """It is a change of level if the jump is clear, or else of any line, or else of spread."""
    assert result.model
    low, high = change.size_interval[index] if change.size_interval else (1, 1)
    kind, amount = "level", change.size[index]
    if low < 0 < high:
        slope = change.slope_change[index]
        kind, amount = ("slope", slope) if slope else ("spread", change.variance_change[index])
    view = result.model.view[index]
    earlier = [segment for segment in result.segments if segment.start < change.position]
    before = (
        earlier[-1].means[result.columns[index]] if kind == "level" and view != "rate" else None
    )
    return replace(
        change,
        column=result.columns[index],
        kind=kind,
        view=view,
        direction=direction_of(amount),
        before=before,
        after=None if before is None else before + amount,
        relative=amount / abs(before) if before else None,
    )


def _sentence(move: Change, speaker: words.Speaker) -> str:
    return speaker.sentence(replace(move, kind=move.kind or "level"))
