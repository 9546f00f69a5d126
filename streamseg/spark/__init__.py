"""Segments for every key of a Spark DataFrame, batch or streaming. It needs pyspark."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from streamseg._common.arguments import brief, whole_number
from streamseg._engine.protocols import (
    Segmenting,
    check_unused,
    gate_of,
    is_choosing_k,
    is_segmenting,
    takes_words,
)
from streamseg._inputs.rows import plain_names
from streamseg.errors import InvalidTypeError, InvalidValueError
from streamseg.selection._request import Rule, checked_request
from streamseg.spark import _carriers
from streamseg.spark._group import COUNTS, EVENT_FIELDS, SEGMENT_FIELDS, Group, value_slots
from streamseg.spark._tasks import UNPLACED, Task

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["segment_by_key"]

_MOST_BUCKETS = 2**18


def segment_by_key(
    frame: "DataFrame",
    template: Segmenting,
    *,
    key: str | Sequence[str],
    order: str,
    value: str | Sequence[str],
    weight: str | None = None,
    k: int | Rule | None = None,
    buckets: int | None = None,
) -> "DataFrame":
    """A row for each segment of each key's values, taken in the order of the `order` column.

    A streaming frame gives an append-mode stream. Each micro-batch adds a report on the keys
    that had rows in it. Late, duplicate, null and invalid rows are counted and passed over.

    A wrong name or type is refused at the call, so convert text with `try_cast` first. Keys that
    their collation takes for equal are one stream, and a collation that ignores accents is refused.
    A key with too few points for any segment gets one row that holds only its counts. With
    `on_missing="skip"`, a row whose only fault is a null value keeps its position.

    There may be up to 262,144 buckets. A bucket's rows are held in one task's memory, and its whole
    state is written whenever one of its keys has rows. If `max_candidates` is lowered between runs
    to less than a key holds, what it holds is that key's limit until it falls.

    Args:
        frame: A batch or streaming DataFrame.
        template: An unused engine, whose settings every key gets. A `Segmenter` reports its
            current segmentation. A `PenalizedSegmenter` reports each settled segment once,
            with `settled` true, and after them the segments that may still change. An
            `AutoSegmenter` does the same or, with `events=True`, reports its events instead.
        key: The column, or columns, that tell the streams apart.
        order: A column of integers, floats, dates or timestamps. It is the segments' `label`,
            and if it holds times it is the automatic engine's clock.
        value: A numeric or boolean column, or a list of several. `mean` is then an array.
        weight: A numeric column of weights.
        k: For a `Segmenter`, a number of segments or a rule such as "auto". A key with too few
            points gets as many segments as it can hold.
        buckets: A power of two. Keys are hashed into so many groups, and Spark pays its price for
            a group once for all the keys in it. That is faster where keys have few rows in a
            batch. A stream cannot change it between runs.

    >>> from streamseg import Segmenter
    >>> rows = [("pump", t, 1.0 if t < 3 else 5.0) for t in range(6)]
    >>> frame = spark.createDataFrame(rows, "sensor string, t int, x double")  # doctest: +SKIP
    >>> segments = segment_by_key(
    ...     frame, Segmenter(2), key="sensor", order="t", value="x"
    ... )  # doctest: +SKIP
    >>> [(s.sensor, s.label, s.mean) for s in segments.collect()]  # doctest: +SKIP
    [('pump', 0, 1.0), ('pump', 3, 5.0)]
    """
    try:
        import pandas  # noqa: F401
        import pyarrow  # noqa: F401
        from pyspark.sql import DataFrame
        from pyspark.sql import functions as sql
    except ImportError as error:
        raise ImportError(
            f'{error}: segment_by_key needs PySpark: pip install "pyspark[sql]>=4.3"'
        ) from error

    if not isinstance(frame, DataFrame):
        raise InvalidTypeError(f"frame must be a Spark DataFrame, not a {type(frame).__name__}")
    _check_engine(template, k)
    if buckets is not None:
        buckets = whole_number("buckets", buckets, 1, _MOST_BUCKETS)
        if buckets.bit_count() != 1:
            raise InvalidValueError(f"buckets must be a power of two, not {buckets}")
    keys = [_carriers.find_key(frame, name) for name in _names("key", key)]
    place = _carriers.find_order(frame, order)
    reported: dict[str, Any] = EVENT_FIELDS if template.settings.get("events") else SEGMENT_FIELDS
    names = [*(key.name.lower() for key in keys), *reported, *COUNTS]
    for name in names:
        if names.count(name) > 1:
            raise InvalidValueError(f"the result would have two columns {name!r}: rename the key")

    values = _names("value", value)
    numbers = [_carriers.find_number(frame, "value", name) for name in values]
    _check_columns(template, values)

    slots = [f"key{index}" for index in range(len(keys))]
    placed = _carriers.is_placed(place, keys)
    first = sql.when(numbers[0] == UNPLACED, -UNPLACED).otherwise(numbers[0])
    numbers[0] = sql.when(placed, first).otherwise(UNPLACED)
    carried = {
        # With a null in it, pandas would round a column of longs to doubles.
        "order": sql.when(placed, place.carried).otherwise(0),
        **dict(zip(value_slots(values), numbers, strict=True)),
    }
    if weight is not None:
        carried["weight"] = _carriers.find_number(frame, "weight", weight)
    rows = frame.select(
        *(key.to_bytes().alias(slot) for key, slot in zip(keys, slots, strict=True)),
        *(column.alias(slot) for slot, column in carried.items()),
    )
    if buckets:
        grouped = rows.withColumn("bucket", _carriers.bucket_of(slots, buckets)).groupBy("bucket")
    else:
        grouped = rows.groupBy(*slots)

    group = functools.partial(
        Group, template.to_bytes(), k, columns=values, time_unit=place.time_unit
    )
    task = Task(group, slots, list(carried), bucketed=bool(buckets))
    if frame.isStreaming:
        reports = grouped.applyInPandasWithState(
            functools.partial(Task.run_micro_batch, task),
            "json string",
            "engine binary",
            "append",
            "NoTimeout",
        )
    else:
        # Spark would read the annotations of a method, and count its `self`.
        reports = grouped.applyInPandas(lambda key, rows: task.run_batch(key, rows), "json string")

    fields = {name: kind or place.carrier for name, kind in reported.items()}
    if len(values) > 1 and "mean" in fields:
        fields["mean"] = "array<double>"
    segment = ", ".join(f"`{name}`: {kind}" for name, kind in fields.items())
    counts = ", ".join(f"{name} long" for name in COUNTS)
    schema = f"key array<binary>, segments array<struct<{segment}>>, {counts}"
    rows = reports.select(sql.from_json("json", schema).alias("report")).select("report.*")
    rows = rows.select("key", sql.inline_outer("segments"), *COUNTS)
    return rows.select(
        *(key.from_bytes(rows["key"][index]).alias(key.name) for index, key in enumerate(keys)),
        *(name if reported[name] else place.restore(rows[name]).alias(name) for name in fields),
        *COUNTS,
    )


def _check_engine(template: Any, k: Any) -> None:
    if not is_segmenting(template):
        raise InvalidTypeError(
            f"template must be a Segmenter or another engine that segments, not {brief(template)}"
        )
    check_unused(template)
    if takes_words(template):
        raise InvalidTypeError("Spark takes models of numbers only; for words use KeyedEngines")
    if k is not None:
        if not is_choosing_k(template):
            raise InvalidValueError(
                f"k is for a Segmenter: {type(template).__name__} chooses its own"
            )
        checked_request(k, None, template.max_segments)  # here, not in every task


def _check_columns(template: Segmenting, names: Sequence[str]) -> None:
    """Refuse here, not in every task, the columns that the template cannot take."""
    width = len(plain_names(names))
    gate_of(template, width)
    trial = type(template)(**{**template.settings, "on_missing": "skip"})
    trial.push(dict.fromkeys(names) if width > 1 else None)


def _names(role: str, given: Any) -> Sequence[str]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not names:
        raise InvalidTypeError(
            f"{role} must be a column's name or a list of them, not {brief(given)}"
        )
    return names
