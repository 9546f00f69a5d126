"""The user's Spark columns as longs, doubles and bytes, and back.

Those reach Python unharmed. Timestamps would pass through a time zone and pandas' range of
years, and text would have to be valid UTF-8, so one odd row could stop a query.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from streamseg._common.arguments import brief
from streamseg.errors import InvalidTypeError, InvalidValueError

_INTEGERS = ("byte", "short", "integer", "long")
_FLOATS = ("float", "double")
_ORDERED = (*_INTEGERS, *_FLOATS, "date", "timestamp", "timestamp_ntz")
_TEXTS = ("string", "binary")


def _sql() -> Any:
    from pyspark.sql import functions

    return functions


def _zoneless_epoch() -> Any:
    return _sql().expr("TIMESTAMP_NTZ '1970-01-01 00:00:00'")


@dataclass(frozen=True)
class UserColumn:
    """A column of the user's frame."""

    name: str
    column: Any
    type: Any

    @property
    def carrier(self) -> str:
        """The type that its values travel as."""
        kind = self.type.typeName()
        if kind in _ORDERED:
            return "double" if kind in _FLOATS else "long"
        return "binary" if kind in _TEXTS else self.type.simpleString()

    @property
    def time_unit(self) -> str | None:
        """NumPy's name for the unit that its values travel in, if they are times."""
        return {"date": "D", "timestamp": "us", "timestamp_ntz": "us"}.get(self.type.typeName())

    @property
    def carried(self) -> Any:
        match self.type.typeName():
            case "date":
                return _sql().unix_date(self.column).cast("long")
            case "timestamp":
                return _sql().unix_micros(self.column)
            case "timestamp_ntz":
                # timestamp_diff would go through the session's zone.
                seconds = (self.column - _zoneless_epoch()).cast("decimal(20, 6)")
                return (seconds * 10**6).cast("long")
        return self.column.cast(self.carrier)

    def restore(self, carried: Any) -> Any:
        match self.type.typeName():
            case "date":
                return _sql().date_from_unix_date(carried.cast("int"))
            case "timestamp":
                return _sql().timestamp_micros(carried)
            case "timestamp_ntz":
                return _sql().timestamp_add("MICROSECOND", carried, _zoneless_epoch())
        return carried.cast(self.type)

    def to_bytes(self) -> Any:
        return self.carried.cast("string").cast("binary")

    def from_bytes(self, raw: Any) -> Any:
        return self.restore(raw.cast("string").cast(self.carrier))


def _find(frame: Any, role: str, name: Any, kinds: Collection[str], wanted: str) -> UserColumn:
    from pyspark.errors import AnalysisException

    if not isinstance(name, str):
        raise InvalidTypeError(f"{role} must be a column's name, not {brief(name)}")
    # A column whose name has a dot comes before a struct's field.
    column = _sql().col(f"`{name.replace('`', '``')}`" if name in frame.columns else name)
    try:
        (field,) = frame.select(column).schema
    except (AnalysisException, ValueError):
        raise InvalidValueError(
            f"{role} {name!r} does not name exactly one of the columns {frame.columns}"
        ) from None
    if field.dataType.typeName() not in kinds:
        raise InvalidTypeError(
            f"{role} column {name!r} is of type {field.dataType.simpleString()}, and must hold "
            f"{wanted}: convert it first, with try_cast for example"
        )
    return UserColumn(field.name, column, field.dataType)


def find_key(frame: Any, name: Any) -> UserColumn:
    # Floats are left out: as text, 0.0 and -0.0 would be two keys.
    kinds = {*_ORDERED, *_TEXTS, "boolean", "decimal"} - {*_FLOATS}
    key = _find(frame, "key", name, kinds, "text, bytes, exact numbers, dates or timestamps")
    return replace(key, column=_one_spelling(key))


def _one_spelling(key: UserColumn) -> Any:
    """Keys travel as bytes, so those that their collation takes for equal must be spelled alike."""
    sql, column = _sql(), key.column
    collation = getattr(key.type, "collation", "")
    traits = collation.upper().split("_")[1:]
    if "AI" in traits:
        raise InvalidTypeError(
            f"key column {key.name!r} has the collation {collation}, which ignores accents: "
            "give each key one spelling first, and collate it as UTF8_BINARY"
        )
    if "LCASE" in traits or "CI" in traits:
        # A capital sigma has two lower cases, by its place in the word.
        column = sql.lower(column).cast("binary").cast("string")
        column = sql.translate(column, "\u03c2", "\u03c3")
    return sql.rtrim(column) if "RTRIM" in traits else column


def find_order(frame: Any, name: Any) -> UserColumn:
    return _find(frame, "order", name, _ORDERED, "integers, floats, dates or timestamps")


def find_number(frame: Any, role: str, name: Any) -> Any:
    kinds = (*_INTEGERS, *_FLOATS, "decimal", "boolean")
    return _find(frame, role, name, kinds, "numbers").column.cast("double")


def is_placed(order: UserColumn, keys: list[UserColumn]) -> Any:
    """Whether a row has a stream and a place in it."""
    placed = order.column.isNotNull()
    if order.carrier == "double":
        placed &= _sql().abs(order.carried) < float("inf")  # to Spark, NaN is greater still
    for key in keys:
        placed &= key.column.isNotNull()
    return placed


def bucket_of(slots: list[str], buckets: int) -> Any:
    """Which of a power of two of buckets a key is in.

    Another number would look for each key's state in the wrong place. Spark refuses a stream
    whose group changes its type, so the number is written into the type.
    """
    sql = _sql()
    bucket = sql.pmod(sql.xxhash64(*slots), sql.lit(buckets))
    return bucket.cast(f"decimal({6 + buckets.bit_length()}, 0)")
