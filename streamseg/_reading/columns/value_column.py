"""Finding the column of values when no flag names it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from streamseg._common.display import quoted
from streamseg._reading.cells import cells
from streamseg._reading.columns.columns import Column, describe, listed
from streamseg._reading.messages import Note, ReadError
from streamseg._reading.read_options import ReadOptions

_ID_WORDS = "id|uid|key|code|cd|no|nr|num|number"
_ID_NAME = re.compile(
    r"(?:.*[_ .-])?(?:id|uid)|id[_ ].*|zip|zipcode|station|site|serial|seq|row|#"
    rf"|(?:site|station|serial|row|line|order|device|sensor|account|zip|post)[_ ]?(?:{_ID_WORDS})"
)
_CAMEL_CASE_ID = re.compile(r".*[a-z](?:Id|ID)")
_MOST_STATUS_WORDS = 5
_FEWEST_TO_JUDGE = 3


def choose(
    columns: Sequence[Column], free: list[int], options: ReadOptions, note: Note, hint: str
) -> int:
    def refusal(reason: str, indexes: Sequence[int]) -> ReadError:
        return ReadError(f"{reason} {listed(columns, sorted(indexes))}; choose one with --column")

    numeric = [index for index in free if columns[index].kind in cells.NUMERIC]
    ids = [index for index in numeric if _is_id(columns[index])]
    textual = [index for index in free if columns[index].kind in (cells.TEXT, cells.EMPTY)]
    mixed = [index for index in textual if columns[index].numbers]
    found = [index for index in numeric if index not in ids]
    found = found or [index for index in free if columns[index].kind == cells.BOOLEAN]
    if len(found) > 1:
        several = refusal("several columns hold numbers:", found + mixed)
        raise ReadError(f"{several}, or repeat that flag to take several{hint}")
    if len(columns) == 1:
        return 0
    if not found and len(mixed) == 1 and options.on_bad == "skip":
        return mixed[0]
    if not found and (len(ids) != 1 or (textual and not mixed)):
        raise refusal("found no column of values among", range(len(columns)))
    chosen = (found or ids)[0]
    doubt = _doubt(columns[chosen])
    if found:  # a typed file's column of digits alone was made text on purpose
        mixed = [index for index in mixed if _words(columns[index])]
    if rivals := [i for i in mixed if not found or _could_be_meant(columns[i], bool(doubt))]:
        rival = columns[rivals[0]]
        word = next(iter(_words(rival)), "")
        beside = f" beside text such as {quoted(word)}" if word else " as text"
        reason = f"{describe(rivals[0], rival.name)} has numbers{beside}"
        raise refusal(f"{reason}, so the values could be any of", [chosen, *rivals])
    taken = f"the values are taken from {describe(chosen, columns[chosen].name)}"
    if mixed:
        note(f"{taken}, though there are some numbers in {listed(columns, mixed)}; see --column")
    elif doubt and textual:
        note(f"{taken}, which {doubt}, since {listed(columns, textual)} has none; see --column")
    return chosen


def _is_id(column: Column) -> bool:
    is_named = _ID_NAME.fullmatch(column.folded) or _CAMEL_CASE_ID.fullmatch(column.name)
    is_numbering = re.fullmatch(r"no\.?|nr\.?", column.folded) and _counts_rows(column)
    return bool(is_named or is_numbering) and column.is_whole_within(0, float("inf"))


def _counts_rows(column: Column) -> bool:
    steps = {after - before for before, after in pairwise(column.numbers)}
    return steps in ({1}, {-1})


def _doubt(column: Column) -> str:
    """Why a numeric column may not be the one that is meant, or ""."""
    if _is_id(column):
        return "is named like an id"
    if len(column.numbers) < _FEWEST_TO_JUDGE or column.kind != cells.NUMBER:
        return ""
    if len(set(column.numbers)) == 1:
        return "starts out constant"
    return "counts the rows" if _counts_rows(column) else ""


def _words(column: Column) -> list[str]:
    not_words = (cells.NUMBER, cells.EMPTY)
    return [cell for cell in dict.fromkeys(column.sample) if cells.kind_of(cell) not in not_words]


def _could_be_meant(column: Column, is_other_doubtful: bool) -> bool:
    """Whether it is like measurements with "Ice" or "timeout" among them, unlike free remarks."""
    varies = len(set(column.numbers)) > 1
    return len(_words(column)) <= _MOST_STATUS_WORDS and (varies or is_other_doubtful)
