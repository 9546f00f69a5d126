"""Words and other categories, turned into numbers with the list that they index."""

import math
import numbers
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from streamseg._common.arguments import brief
from streamseg._inputs import inputs
from streamseg._inputs.inputs import Floats
from streamseg._inputs.rows import Name, frame_of
from streamseg._inputs.typed_columns import decoded
from streamseg.errors import InvalidTypeError, InvalidValueError

_PLAIN = frozenset({str, int, type(None)})
_NUMERAL = re.compile(r"\W{0,3}\d(?!xx)")  # "12.5", "$3", "15 ms" or a date, but not "5xx"


class Words:
    """A column of categories. `codes` index `names`, and are NaN for missing values."""

    __slots__ = ("codes", "names")

    def __init__(self, codes: Floats, names: Sequence[Name] | Mapping[int, Name]) -> None:
        self.codes, self.names = codes, names

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> "Words":
        return Words(self.codes[rows], self.names)

    def __iter__(self) -> Iterator[Name | None]:
        return (self.names[int(code)] if code == code else None for code in self.codes.tolist())


def as_category(x: Any, position: int | None) -> Name | None:
    """Text or a whole number, or None if it is missing."""
    x = inputs.unwrap_arrow(x)
    if isinstance(x, str):
        try:
            return x.encode().decode()
        except UnicodeError:
            raise InvalidValueError(f"value {brief(x)} is not valid text", position) from None
    if isinstance(x, bool | np.bool_):
        return bool(x)
    if x is None or x is np.ma.masked or x is getattr(sys.modules.get("pandas"), "NA", None):
        return None
    if not isinstance(x, numbers.Real) or isinstance(x, np.timedelta64):
        raise InvalidTypeError(f"value {brief(x)} is neither a word nor a whole number", position)
    number: Any = x
    if number != number:
        return None
    if not (abs(number) < 2**63 and number % 1 == 0):
        raise InvalidValueError(
            f"value {brief(x)} is no category: those are words, or whole numbers under 2**63",
            position,
        )
    return int(number)


def read_words(xs: Any, first_position: int) -> Words:
    if isinstance(xs, Words):
        return xs
    items = _items(xs)
    if not _PLAIN.issuperset(map(type, items)):
        items = [as_category(item, at) for at, item in enumerate(items, first_position)]
    codes: dict[Any, float] = dict.fromkeys(items, math.nan)
    names = [name for name in codes if name is not None]
    for code, name in enumerate(names):
        try:
            as_category(name, None)
        except InvalidValueError as error:
            raise InvalidValueError(error.reason, first_position + items.index(name)) from None
        codes[name] = code
    return Words(np.fromiter(map(codes.__getitem__, items), float, len(items)), names)


def words_or_same(xs: Any) -> Any:
    """`Words` for one column of nothing but words and missing values, in which some word repeats.

    Anything else is returned unread, such as numbers with a stray word, or numbers as text.
    """
    if isinstance(xs, Iterator):
        first = list(islice(xs, 1))
        xs = [*first, *xs] if first and isinstance(first[0], str) else chain(first, xs)
    try:
        if not _may_be_text(xs):
            return xs
        words = read_words(xs, 0)
    except (InvalidTypeError, InvalidValueError):
        return xs
    repeats = 0 < len(words.names) < np.count_nonzero(~np.isnan(words.codes))
    are_words = all(isinstance(name, str) and not _NUMERAL.match(name) for name in words.names)
    return words if repeats and are_words else xs


def _may_be_text(xs: Any) -> bool:
    """False where a column's type, or its first value, shows that reading it would be wasted."""
    if isinstance(xs, list | tuple):
        present = (x for x in xs if isinstance(x, str) or as_category(x, None) is not None)
        return isinstance(inputs.unwrap_arrow(next(present, None)), str)
    if frame := frame_of(xs):
        return len(frame[1]) == 1 and _may_be_text(frame[1][0])
    kind = getattr(xs, "dtype", getattr(xs, "type", ""))
    if isinstance(kind, np.dtype):
        return kind.kind in "OUT"
    return str(kind).lower().startswith(("str", "large_str", "utf8", "categ", "enum", "dictionary"))


def _items(xs: Any) -> Sequence[Any]:
    inputs.check_ordered(xs, "value")
    if isinstance(xs, list | tuple):
        return xs
    if frame := frame_of(xs):
        if len(frame[1]) != 1:
            raise InvalidValueError(f"categories must be one column, and there are {len(frame[1])}")
        return _items(frame[1][0])
    if isinstance(xs, np.ndarray):
        column = inputs.one_column(xs, "value")
        return list(column) if column.dtype.kind in "mM" else column.tolist()
    xs = decoded(xs)
    for method in ("to_pylist", "to_list"):
        if hasattr(xs, method):
            return getattr(xs, method)()
    return list(xs)
