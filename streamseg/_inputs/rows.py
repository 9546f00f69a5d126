"""Rows, dicts and frames, turned into doubles with the names of their columns.

Both readers take the columns that earlier points had, and return those of the stream from then
on. Named input is put into the order of the earlier names, and unnamed input is taken in order.
"""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from streamseg._common.arguments import brief, whole_number
from streamseg._inputs import inputs
from streamseg._inputs.inputs import Floats
from streamseg._inputs.typed_columns import decoded
from streamseg.errors import InvalidTypeError, InvalidValueError

MAX_WIDTH = 1000

Name = str | int


class WidthError(InvalidValueError, InvalidTypeError):
    """A row where a single value belongs. Callers know that as a wrong type or a wrong shape."""


class Columns(NamedTuple):
    width: int
    names: tuple[Name, ...] | None = None  # a single column has none

    def noun(self, index: int) -> str:
        """What an error calls a value of one column."""
        if self.width == 1:
            return "value"
        return f"column {brief(self.names[index]) if self.names else index}: value"


def is_row(x: Any) -> bool:
    """Whether a point is a collection of cells, and not a single value."""
    if isinstance(x, np.ndarray | np.void):
        return x.ndim == 1 or x.dtype.names is not None
    return isinstance(x, Iterable) and not isinstance(x, str | bytes | bytearray | Set)


def read_point(x: Any, known: Columns | None, position: int) -> tuple[list[float], Columns | None]:
    """The cells of one point. A bare missing value fits any columns, and fixes none."""
    x = inputs.unwrap_arrow(x)
    if not is_row(x):
        value = inputs.as_float(x, "value", position)
        if math.isnan(value):
            return [value] * (known.width if known else 1), known
        return [value], _match(None, 1, known, position)[0]
    names, cells = _cells(x)
    if known and known.width == 1 and len(cells) != 1:
        reason = f"value {brief(x)} is not a real number, and the stream has one column"
        raise WidthError(f"{reason}; many points go to extend", position)
    columns, order = _match(names, len(cells), known, position)
    row = [cells[source] for source in order]
    for index, cell in enumerate(row):
        if type(cell) is not float:
            row[index] = inputs.as_float(cell, columns.noun(index), position)
    return row, columns


def read_points(xs: Any, known: Columns | None, position: int) -> tuple[Floats, Columns | None]:
    """An array with a row for each point, without a copy where it is one already."""
    if known and known.width == 1 and inputs.is_floats(xs):
        return xs[:, None], known
    inputs.check_ordered(xs, "value")
    if frame := frame_of(xs):
        return _from_columns(*frame, known, position)
    if hasattr(xs, "__array__"):
        array = xs if isinstance(xs, np.ma.MaskedArray) else np.asarray(decoded(xs))
        if array.ndim not in (1, 2):
            raise InvalidValueError(
                f"values must be one column or a table of rows, not of shape {array.shape}"
            )
        if array.ndim == 2 and type(array) is np.ndarray and array.dtype == np.float64:
            columns, _ = _match(None, array.shape[1], known, position)
            array = np.require(array, requirements="A")
            return array if columns.width == 1 else np.ascontiguousarray(array), columns
        if array.ndim == 2:
            return _from_columns(None, array.T, known, position)
        xs = array
    elif not isinstance(xs, list | tuple):
        xs = list(xs)
    if getattr(xs, "dtype", np.dtype(object)).kind == "O" and _holds_rows(xs):
        return _from_rows(xs, known, position)
    values = inputs.as_floats(xs, "value", position)
    if (known is None or known.width > 1) and not _any_present(values):
        return np.full((len(values), known.width if known else 1), np.nan), known
    return values[:, None], _match(None, 1, known, position)[0]


def named(values: Floats, names: Sequence[str]) -> Any:
    """An (n, d) array as rows that carry distinct `names`. A single column stays as it is."""
    if values.ndim == 1:
        return values
    return np.ascontiguousarray(values).view([(name, np.float64) for name in names])[:, 0]


def _any_present(values: Floats) -> bool:
    return len(values) > 0 and not (math.isnan(values[0]) and np.isnan(values).all())


def _holds_rows(items: Any) -> bool:
    kinds = set(map(type, items))
    return not kinds <= {float, int} and any(map(is_row, items))


def _cells(row: Any) -> tuple[Sequence[Any] | None, Sequence[Any]]:
    """A row's names, if it has any, and its cells."""
    if isinstance(row, Mapping):
        return list(row), list(row.values())
    if inputs.is_pandas(row, "Series"):
        return list(row.index), row.tolist()
    if isinstance(row, np.ndarray | np.void):
        return row.dtype.names, list(row.flat) if row.dtype.kind in "mM" else row.tolist()
    return getattr(row, "_fields", None), list(row)


def frame_of(xs: Any) -> tuple[Sequence[Any], Sequence[Any]] | None:
    """The names and columns of a pandas, Polars or Arrow frame, or of a structured array."""
    if inputs.is_pandas(xs, "DataFrame"):
        return list(xs.columns), [column for _, column in xs.items()]
    if inputs.is_pandas(xs, "Series"):
        return None  # its index answers to any attribute's name
    if hasattr(xs, "get_columns"):
        return xs.columns, xs.get_columns()
    if hasattr(xs, "column_names"):
        return xs.column_names, xs.columns
    if isinstance(xs, np.ndarray) and xs.dtype.names:
        return xs.dtype.names, [xs[name] for name in xs.dtype.names]
    return None


def _from_columns(
    names: Sequence[Any] | None, sources: Any, known: Columns | None, position: int
) -> tuple[Floats, Columns]:
    columns, order = _match(names, len(sources), known, position)
    try:
        converted = [
            inputs.as_floats(sources[source], columns.noun(index), position)
            for index, source in enumerate(order)
        ]
    except InvalidTypeError as error:
        if columns.names is None or error.position not in (None, position):
            raise
        advice = "leave that column out, and pass it as labels if it holds the times"
        raise InvalidTypeError(f"{error.reason}; {advice}", error.position) from None
    return converted[0][:, None] if columns.width == 1 else np.column_stack(converted), columns


def _from_rows(rows: Any, known: Columns | None, position: int) -> tuple[Floats, Columns | None]:
    table = []
    for index, row in enumerate(rows):
        cells, known = read_point(row, known, position + index)
        table.append(cells)
    # Missing values may come before the row that fixes the width.
    missing = [math.nan] * (known.width if known else 1)
    return np.array([row if len(row) == len(missing) else missing for row in table]), known


def _match(
    given: Sequence[Any] | None, width: int, known: Columns | None, position: int
) -> tuple[Columns, Sequence[int]]:
    """The stream's columns, and where each of them is in the input."""
    if known and known.names and given is not None:
        if tuple(given) == known.names:
            return known, range(width)
        places = {name: index for index, name in enumerate(plain_names(given, position))}
        if places.keys() != set(known.names):
            raise InvalidValueError(_difference(list(places), known.names), position)
        return known, [places[name] for name in known.names]
    if known and width != known.width:
        raise InvalidValueError(
            f"the stream has {_count(known.width)}, but this point has {width}", position
        )
    if not 1 <= width <= MAX_WIDTH:
        hint = "; points go down the rows, and many go to extend" if width else ""
        raise InvalidValueError(
            f"a point must have from 1 to {MAX_WIDTH:,} columns, not {width:,}{hint}", position
        )
    if given is None or width == 1:
        return known or Columns(width), range(width)
    return Columns(width, plain_names(given, position)), range(width)


def plain_names(given: Sequence[Any], position: int | None = None) -> tuple[Name, ...]:
    """Names that a checkpoint can hold: text, or small integers."""
    names = tuple(
        int(name) if isinstance(name, int | np.integer) and abs(int(name)) < 2**63 else str(name)
        for name in given
    )
    if len(set(map(str, names))) < len(names):
        texts = [str(name) for name in names]
        twice = next(text for text in texts if texts.count(text) > 1)
        raise InvalidValueError(f"two columns are named {brief(twice)}", position)
    return names


def listed_by_column(name: str, items: Any) -> list[Any]:
    """An argument that has an entry for each column."""
    if isinstance(items, str | bytes) or not np.iterable(items):
        raise InvalidTypeError(f"{name} must have an entry for each column, not {brief(items)}")
    listed = list(items)
    whole_number(f"the length of {name}", len(listed), 1, MAX_WIDTH)
    return listed


def checked_columns(columns: Any) -> tuple[Name, ...] | int | None:
    """An argument that gives the names of columns, or their number."""
    if isinstance(columns, int | np.integer):
        return whole_number("columns", columns, 1, MAX_WIDTH)
    return None if columns is None else plain_names(listed_by_column("columns", columns))


def layout_of(columns: Any) -> Columns | None:
    """What `checked_columns` returned."""
    if isinstance(columns, tuple):
        return Columns(len(columns), columns)
    return Columns(columns) if isinstance(columns, int) else None


def _difference(given: Sequence[Name], known: Sequence[Name]) -> str:
    lacking = [name for name in known if name not in given]
    extra = [name for name in given if name not in known]
    problems = [f"lacks {brief(lacking)}"] * bool(lacking) + [f"adds {brief(extra)}"] * bool(extra)
    return f"the stream's columns are {brief(list(known))}, but this point {' and '.join(problems)}"


def _count(width: int) -> str:
    return "one column" if width == 1 else f"{width} columns"
