"""Groups of changes in words, a line for each."""

from collections.abc import Mapping, Sequence
from typing import Any

from streamseg import Change, ChangeGroup
from streamseg._results import words
from streamseg._results.tables import table_lines

_MOVERS = 3


def movers(group: ChangeGroup, names: Mapping[Any, str]) -> str:
    """The largest changes, each after the name of its key."""
    pairs = zip(group.keys[:_MOVERS], group.changes, strict=False)
    said = [f"{names[key]}: " * (key is not None) + _in_brief(change) for key, change in pairs]
    rest = len(group.keys) - _MOVERS
    return "; ".join(said + [f"and {rest:,} more"] * (rest > 0))


def group_table(
    groups: Sequence[ChangeGroup], pending: Sequence[ChangeGroup], names: Mapping[Any, str]
) -> list[str]:
    every = [*groups, *pending]
    rows = [
        {"when": words.moment(group.label), "row": group.position, "series": len(group.keys)}
        for group in every
    ]
    # These are too long for a cell.
    texts = ["largest changes", *(movers(group, names) for group in groups)]
    texts += [f"pending: {movers(group, names)}" for group in pending]
    return [f"{line}  {text}" for line, text in zip(table_lines(rows), texts, strict=False)]


def _in_brief(change: Change) -> str:
    if change.kind is None:  # under a named model
        verb = {"up": "rose", "down": "fell"}.get(change.direction, "changed")
        by = f" by {words.number(abs(change.size))}" if isinstance(change.size, float) else ""
        return verb + by
    return words.headline(change, with_column=True)
