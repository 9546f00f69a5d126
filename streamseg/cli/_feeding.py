"""Giving a batch to an engine, and tracing a value that it refuses back to its line."""

import math
from collections.abc import Callable
from itertools import repeat
from typing import Any

from streamseg._display import quoted
from streamseg._reading import Batch, Reader
from streamseg.cli._terminal import CommandError, in_flag_terms
from streamseg.errors import CandidateLimitError, InvalidValueError
from streamseg.keyed import KeyLimitError

Push = Callable[[Any, float, float, str | None], None]  # key, value, weight, label

_ROWS_AFTER_A_REFUSAL = 256


def feed(engine: Any, batch: Batch, reader: Reader) -> None:
    """Take every row, or those before one that stops the job."""
    done, step = 0, len(batch)
    while done < len(batch):
        part, first = batch[done : done + step], engine.n
        try:
            engine.extend(part.values, part.weights, part.labels)
            done += len(part)
        except InvalidValueError as error:
            if error.position is None:
                raise
            row = error.position - first
            if not isinstance(error, CandidateLimitError):
                feed(engine, part[:row], reader)
            _reject(error, part.places[row], reader)
            engine.push(math.nan)
            part.values[row] = math.nan  # so that a plot leaves it out too
            done, step = done + row + 1, _ROWS_AFTER_A_REFUSAL


def feed_rows(push: Push, batch: Batch, reader: Reader) -> int:
    """Like `feed`, a row at a time. Returns how many rows were dropped for want of a key."""
    weights = repeat(1.0) if batch.weights is None else batch.weights.tolist()
    keys, labels = batch.keys or repeat(None), batch.labels or repeat(None)
    rows = zip(keys, batch.values.tolist(), weights, labels, strict=False)
    dropped = 0
    for row, (key, value, weight, label) in enumerate(rows):
        if key == "":
            if not math.isnan(value):
                reader.reject(batch.places[row], "the key is missing", missing=True)
            dropped += 1
            continue
        try:
            push(key, value, weight, label)
        except InvalidValueError as error:
            of_key = "" if key is None else f", key {quoted(key)}"
            _reject(error, batch.places[row] + of_key, reader)
            push(key, math.nan, 1.0, None)
    return dropped


def _reject(error: InvalidValueError, place: str, reader: Reader) -> None:
    if isinstance(error, KeyLimitError):
        raise CommandError(
            f"{reader.source.name}, {place}: one key too many; "
            "check that --key names the right column, or raise --max-keys"
        ) from None
    reason = in_flag_terms(error.reason)
    if isinstance(error, CandidateLimitError):
        raise CommandError(f"{reader.source.name}, {place}: {reason}") from None
    reader.reject(place, reason)
