"""Labels and metadata as plain msgpack data, and back, without pickle.

None, bools, 64-bit integers, floats, strings, bytes and maps with string keys stand for
themselves. Anything else becomes a list that starts with a tag.

A subclass comes back as its base type. A ZoneInfo is stored by its name and offset, and any other
zone by its offset alone. A pandas scalar needs pandas to be loaded again.
"""

import sys
from collections.abc import Callable
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from streamseg._common.arguments import brief
from streamseg.errors import CheckpointError, InvalidTypeError

_PLAIN = frozenset({type(None), bool, float, str, bytes})
ALWAYS_STORABLE = _PLAIN | {int, date, datetime, np.int64, np.float64, np.datetime64}

_MAX_DEPTH = 32
_MICROSECOND = timedelta(microseconds=1)
_NUMPY_KINDS = "biufcmM"


def check_label(label: Any) -> None:
    """Raise unless `label` can be stored, now and later: it may not hold anything mutable."""
    if type(label) not in ALWAYS_STORABLE:
        encode(label, mutable=False)


def encode(value: Any, mutable: bool = True, depth: int = 0) -> Any:
    if type(value) in _PLAIN or (type(value) is int and -(2**63) <= value < 2**64):
        return value
    if type(value) is datetime:  # the commonest label that is not plain
        return _encode_moment(value)
    if depth > _MAX_DEPTH:
        raise InvalidTypeError(f"{brief(value)} is nested more than {_MAX_DEPTH} deep")

    def each(items: Any) -> list[Any]:
        return [encode(item, mutable, depth + 1) for item in items]

    if isinstance(value, tuple):
        return ["tuple", *each(value)]
    if mutable and isinstance(value, list):
        return ["list", *each(value)]
    if mutable and isinstance(value, dict):
        if all(type(key) is str for key in value):
            return dict(zip(value, each(value.values()), strict=True))
        return ["dict", each(value), each(value.values())]
    # numpy and pandas scalars come first, since many derive from Python's own.
    stored = _encode_numpy(value) or _encode_pandas(value) or _encode_python(value)
    if stored is None:
        raise InvalidTypeError(
            f"{brief(value)} of type {type(value).__name__} cannot be stored in a checkpoint; "
            "use a number, string, bytes, date, time, UUID or a tuple of those"
        )
    return stored[0] if len(stored) == 1 else stored


def _encode_numpy(value: Any) -> list[Any] | None:
    if isinstance(value, np.str_ | np.bytes_):
        return ["numpy.text", value.item()]
    if isinstance(value, np.generic) and _portable(value.dtype):
        little = value.dtype.newbyteorder("<")
        return ["numpy", little.str, np.array(value, little).tobytes()]
    return None


def _portable(dtype: np.dtype[Any]) -> bool:
    # A long double's bytes mean different things on different machines.
    return dtype.kind in _NUMPY_KINDS and dtype.itemsize <= (16 if dtype.kind == "c" else 8)


def _encode_pandas(value: Any) -> list[Any] | None:
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return None
    if value is pandas.NaT or value is pandas.NA:
        return ["pandas.missing", value is pandas.NaT]
    if isinstance(value, pandas.Timestamp):
        return ["pandas.Timestamp", encode(value.asm8), _encode_zone(value)]
    if isinstance(value, pandas.Timedelta):
        return ["pandas.Timedelta", encode(value.asm8)]
    if isinstance(value, pandas.Period):
        return ["pandas.Period", value.ordinal, value.freqstr]
    if isinstance(value, pandas.Interval):
        return ["pandas.Interval", encode(value.left), encode(value.right), value.closed]
    return None


def _encode_python(value: Any) -> list[Any] | None:
    """A tagged list; or a list of one plain value, which a subclass is stored as."""
    if isinstance(value, int):
        if -(2**63) <= value < 2**64:
            return [int(value)]
        return ["int", value.to_bytes(value.bit_length() // 8 + 1, "big", signed=True)]
    if isinstance(value, float):
        return [float(value)]
    if isinstance(value, str):
        return [str.__str__(value)]
    if isinstance(value, bytes):
        return [bytes(value)]
    if isinstance(value, datetime | time):
        return _encode_moment(value)
    if isinstance(value, date):
        return ["date", value.isoformat()]
    if isinstance(value, timedelta):
        return ["timedelta", value.days, value.seconds, value.microseconds]
    if isinstance(value, Decimal):
        return ["Decimal", str(value)]
    if isinstance(value, UUID):
        return ["UUID", value.bytes]
    return None


def _encode_moment(moment: datetime | time) -> list[Any]:
    tag = "datetime" if isinstance(moment, datetime) else "time"
    if type(moment) is datetime and not moment.tzinfo:
        return [tag, moment.isoformat(), moment.fold, None]
    return [tag, moment.replace(tzinfo=None).isoformat(), moment.fold, _encode_zone(moment)]


def _encode_zone(moment: datetime | time) -> list[Any] | None:
    offset = moment.utcoffset()
    if offset is None:
        return None
    name = moment.tzinfo.key if isinstance(moment.tzinfo, ZoneInfo) else None
    return [offset // _MICROSECOND, name]


def _decode_zone(stored: list[Any] | None) -> tzinfo | None:
    if stored is None:
        return None
    offset, name = stored
    if name is not None:
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, OSError):
            pass  # this machine lacks the zone; the offset still gives the right instant
    return timezone(offset * _MICROSECOND)


def _decode_clock(cls: Any) -> Callable[..., Any]:
    return lambda text, fold, zone: cls.fromisoformat(text).replace(
        fold=fold, tzinfo=_decode_zone(zone)
    )


def _decode_numpy(name: str, raw: bytes) -> Any:
    if not (isinstance(name, str) and name[1] in _NUMPY_KINDS and _portable(np.dtype(name))):
        raise ValueError(f"{brief(name)} is not the type of a numpy scalar")
    (scalar,) = np.frombuffer(raw, name)
    return scalar


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise CheckpointError("the checkpoint holds pandas values: install pandas") from None
    return pandas


def _decode_timestamp(instant: Any, zone: list[Any] | None) -> Any:
    stamp = _pandas().Timestamp(decode(instant))
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(_decode_zone(zone))


_DECODERS: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: tuple(map(decode, items)),
    "list": lambda *items: list(map(decode, items)),
    "dict": lambda keys, values: dict(zip(map(decode, keys), map(decode, values), strict=True)),
    "int": lambda raw: int.from_bytes(raw, "big", signed=True),
    "datetime": _decode_clock(datetime),
    "time": _decode_clock(time),
    "date": date.fromisoformat,
    "timedelta": timedelta,
    "Decimal": Decimal,
    "UUID": lambda raw: UUID(bytes=raw),
    "numpy": _decode_numpy,
    "numpy.text": lambda text: np.str_(text) if isinstance(text, str) else np.bytes_(b"" + text),
    "pandas.missing": lambda is_time: _pandas().NaT if is_time else _pandas().NA,
    "pandas.Timestamp": _decode_timestamp,
    "pandas.Timedelta": lambda length: _pandas().Timedelta(decode(length)),
    "pandas.Period": lambda ordinal, freq: _pandas().Period(ordinal=ordinal, freq=freq),
    "pandas.Interval": lambda left, right, closed: _pandas().Interval(
        decode(left), decode(right), closed
    ),
}


def decode(stored: Any) -> Any:
    if isinstance(stored, list):
        return _DECODERS[stored[0]](*stored[1:])
    if isinstance(stored, dict):
        return {key: decode(value) for key, value in stored.items()}
    if type(stored) in _PLAIN or type(stored) is int:
        return stored
    raise ValueError(f"{brief(stored)} is not a stored value")
