"""One engine for each of many streams, with one checkpoint for them all."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np

from streamseg._checkpoint import (
    Checkpointable,
    Path,
    envelope,
    export_state,
    kind_of,
    restore_state,
    storable,
)
from streamseg._checkpoint.checks import require
from streamseg._common.arguments import brief, whole_number
from streamseg._engine.alarm import ALARM_FIELDS, Alarm
from streamseg._engine.protocols import Engine, check_unused, is_segmenting, takes_words
from streamseg._inputs import inputs
from streamseg._inputs.inputs import Number, Point
from streamseg._keyed.keyed_rows import KeyedRows
from streamseg._keyed.pool import Given, Pool
from streamseg._keyed.shares import POINTS_FOR_AUTOMATIC_THREADS, mean_length, run_all, shares_of
from streamseg.auto import AutoSegmenter
from streamseg.errors import InvalidTypeError, InvalidValueError, StreamsegError

__all__ = ["Alarm", "BatchReport", "KeyLimitError", "KeyedEngines"]

if TYPE_CHECKING:
    import typing_extensions

    # The default is for `load`, which cannot say what the checkpoint holds.
    _E = typing_extensions.TypeVar("_E", bound=Engine, default=Any)
else:
    _E = TypeVar("_E", bound=Engine)

_REFUSALS = (InvalidValueError, InvalidTypeError)
_MANY_KEYS = 1000  # from which engines are packed after every batch, even if that is slower


class KeyLimitError(InvalidValueError):
    """A new key would take the number of keys past `max_keys`. Nothing was changed."""


@dataclass(frozen=True)
class BatchReport:
    """By key: the error of each batch that was refused, and the alarms of those that had any.

    From `extend_rows`, `refused_rows` holds the numbers of the rows that were not taken, in order.
    """

    errors: dict[Any, InvalidValueError | InvalidTypeError]
    alarms: dict[Any, list[Alarm]]
    refused_rows: Sequence[int] = field(default=(), repr=False)


class KeyedEngines(Checkpointable, Mapping[Any, _E]):
    """A mapping from keys to engines, each made when its key is first fed.

    A key is anything that can be a label, except NaN: a string, number, tuple and so on.

    Assigning to a key gives it an engine of the template's class, with settings and a history of
    its own. A key whose first values are refused is not made. After Ctrl-C every engine is valid,
    and its `n` says how far it got. The `metadata` of single engines is not saved.

    After a batch or a load, an exact engine with a family of one parameter is packed into bytes,
    and gives the same answers. It stays unpacked after a `push`, and if it is of a subclass, has
    settings of its own or has a large state, as it does from a K of about 25.

    Args:
        template: An unused engine or drift detector. Every key gets one with its settings.
        max_keys: The most keys at one time. A further one raises `KeyLimitError`.

    >>> from streamseg import Segmenter
    >>> sensors = KeyedEngines(Segmenter(max_segments=2))
    >>> sensors.extend_many({"pump": [1, 1, 5], "fan": [2, "off"]}).errors
    {'fan': InvalidTypeError("key 'fan': position 1: value 'off' is text, not a number")}
    >>> sensors.push("pump", 5)
    >>> {key: engine.segmentation().changes for key, engine in sensors.items()}
    {'pump': [2]}
    """

    _kind = "keyed"
    _format_version = 2

    def __init__(self, template: _E, *, max_keys: int = 100_000) -> None:
        _check_template(template)
        self._class: Any = type(template)
        self._settings = template.settings
        self._detects = not is_segmenting(template)
        self._takes_words = takes_words(template)
        self._pool = Pool(cast(Any, self.template)) if Pool.suits(template) else None
        self._engines: dict[Any, Any] = {}
        # Held to change the set of keys, and for the whole of `extend_many` or a save.
        self._lock = threading.RLock()
        self.max_keys = max_keys

    @property
    def template(self) -> _E:
        """A new, unused engine like those that new keys get."""
        return self._class(**self._settings)

    @property
    def max_keys(self) -> int:
        """The most keys at one time. It can be raised to carry on after a refusal."""
        return self._max_keys

    @max_keys.setter
    def max_keys(self, limit: int) -> None:
        with self._lock:
            self._max_keys = whole_number("max_keys", limit, max(1, len(self)), 10**9)

    def __getitem__(self, key: Any) -> _E:
        return self._engines[key]

    def __setitem__(self, key: Any, engine: _E) -> None:
        """Give a key an engine of the template's class, with any settings and history."""
        if not isinstance(engine, self._class):
            raise InvalidTypeError(
                f"the engine for key {brief(key)} must be a {self._class.__name__}, "
                f"not {brief(engine)}"
            )
        _check_key(key)
        with self._lock:
            if key not in self._engines:
                self._check_room()
            self._engines[key] = engine

    def __contains__(self, key: Any) -> bool:
        return key in self._engines

    def __iter__(self) -> Iterator[Any]:
        # Over a copy, so that the loop may drop keys.
        return iter(list(self._engines))

    def __len__(self) -> int:
        return len(self._engines)

    def __delitem__(self, key: Any) -> None:
        self.pop(key)

    def __repr__(self) -> str:
        return f"<KeyedEngines with {len(self):,} keys, each a {self._class.__name__}>"

    def pop(self, key: Any, *default: Any) -> _E:
        """Drop a key and return its engine, as `dict.pop` does. Fed again, it starts afresh."""
        with self._lock:
            return self._engines.pop(key, *default)

    def push(self, key: Any, x: Point, weight: Number = 1.0, label: Any = None) -> None:
        """Give one value to a key's engine. If it is refused, no key is made."""
        self._feed(key, _update if self._detects else self._class.push, x, weight, label)

    def extend(self, key: Any, xs: Any, weights: Any = None, labels: Any = None) -> list[Alarm]:
        """Give many values to a key's engine, or none if one is refused.

        Returns the alarms that they raised, which only a drift detector does.
        """
        return self._feed(key, self._extend_one, xs, weights, labels) or []

    def extend_many(
        self,
        batches: Mapping[Any, Any],
        weights: Mapping[Any, Any] | None = None,
        labels: Mapping[Any, Any] | None = None,
        *,
        threads: int = 1,
    ) -> BatchReport:
        """`extend` each key with its batch. The result does not depend on `threads`.

        A refused batch is reported, not raised, and the other keys take theirs. Automatic engines
        keep to one thread unless the batches average 1,000 points, since more would be slower.
        """
        threads = whole_number("threads", threads, 1, 1024)
        _check_by_key("batches", batches, batches)
        weights = {} if weights is None else _check_by_key("weights", weights, batches)
        labels = {} if labels is None else _check_by_key("labels", labels, batches)
        return self._extend_all(batches, weights, labels, threads)

    def extend_rows(
        self, keys: Any, xs: Any, weights: Any = None, labels: Any = None, *, threads: int = 1
    ) -> BatchReport:
        """`extend_many`, from whole columns: row i gives `xs[i]` to the key `keys[i]`.

        Keys may be interleaved, and each takes its rows in the order given. A column that cannot
        be read raises an error that names the row, and no key takes anything. A key whose engine
        refuses a value takes none of its rows, and the report names them.

        >>> from streamseg import Segmenter
        >>> sensors = KeyedEngines(Segmenter(max_segments=2, family="poisson"))
        >>> report = sensors.extend_rows(["pump", "fan", "pump", "fan"], [1, 2, 5, -2])
        >>> sensors["pump"].n, report.errors["fan"].row, report.refused_rows
        (2, 3, [1, 3])
        """
        threads = whole_number("threads", threads, 1, 1024)
        try:
            rows = KeyedRows(keys, xs, weights, labels, self._takes_words)
        except _REFUSALS as error:
            if error.position is not None:
                raise _at_row(error.position, type(error)(error.reason)) from None
            raise
        for key in rows.batches:
            try:
                if key not in self._engines:
                    _check_key(key)
            except _REFUSALS as error:
                raise _at_row(rows.rows_of(key)[0], _naming(key, error)) from None

        refused = []
        with self._lock:
            report = self._extend_all(rows.batches, rows.weights, rows.labels, threads)
            for key, refusal in report.errors.items():
                own, taken = rows.rows_of(key).tolist(), self[key].n if key in self else 0
                index = (refusal.position or taken) - taken
                _at_row(own[index if 0 <= index < len(own) else 0], refusal)
                refused += own
        return BatchReport(report.errors, report.alarms, sorted(refused))

    def pop_events(self) -> dict[Any, list[Any]]:
        """The news of each key that has any, if the template is an `AutoSegmenter(events=True)`."""
        if not self.template.settings.get("events"):
            raise StreamsegError("these engines keep no events: make the template with events=True")
        news = ((key, cast(Any, self[key]).pop_events()) for key in self)
        return {key: events for key, events in news if events}

    def _extend_all(
        self,
        batches: Mapping[Any, Any],
        weights: Mapping[Any, Any],
        labels: Mapping[Any, Any],
        threads: int,
    ) -> BatchReport:
        outcomes: dict[Any, Any] = {}
        fresh: dict[Any, Any] = {}

        def given(key: Any) -> Given:
            return Given(self._engines.get(key), batches[key], weights.get(key), labels.get(key))

        def run_alone(key: Any, batch: Given) -> None:
            engine = batch.engine
            try:
                if engine is None:
                    engine = fresh[key] = self._new_engine(key)
                outcome = self._extend_engine(engine, *batch[1:], many)
            except _REFUSALS as error:
                fresh.pop(key, None)
                outcome = _naming(key, error).with_traceback(None)
            if outcome:
                outcomes[key] = outcome

        def run(share: list[tuple[Any, Given]]) -> None:
            takers = [None] * len(share)
            if self._pool and all(batch.engine is not None or _is_key(key) for key, batch in share):
                takers = self._pool.extend_plainly([batch for _, batch in share], many)
            for (key, batch), taker in zip(share, takers, strict=True):
                if taker is None:
                    run_alone(key, batch)
                elif batch.engine is None:
                    fresh[key] = taker

        if threads > 1 and issubclass(self._class, AutoSegmenter):
            threads = (
                threads if mean_length(batches.values()) >= POINTS_FOR_AUTOMATIC_THREADS else 1
            )
        with self._lock:
            unseen = [key for key in batches if key not in self._engines]
            many = len(self) + len(unseen) >= _MANY_KEYS
            surplus = dict.fromkeys(unseen[self._max_keys - len(self) :])
            try:
                work = ((key, given(key)) for key in batches if key not in surplus)
                shares = shares_of(work) if self._pool else ([item] for item in work)
                run_all(run, shares, min(threads, len(batches)))
            finally:
                self._engines.update((key, fresh.pop(key)) for key in unseen if key in fresh)
            # These fit only where an earlier key was refused, so they go one by one.
            for key in surplus:
                run_alone(key, given(key))
                if key in fresh:
                    self._engines[key] = fresh.pop(key)

        report = BatchReport({}, {})
        for key in filter(outcomes.__contains__, batches if outcomes else ()):
            found: dict[Any, Any] = report.alarms if type(outcomes[key]) is list else report.errors
            found[key] = outcomes[key]
        return report

    def _extend_one(self, engine: Any, xs: Any, weights: Any, labels: Any) -> Any:
        many, batch = len(self._engines) >= _MANY_KEYS, Given(engine, xs, weights, labels)
        if self._pool and self._pool.extend_plainly([batch], many)[0] is not None:
            return None
        return self._extend_engine(engine, xs, weights, labels, many)

    def _extend_engine(self, engine: Any, xs: Any, weights: Any, labels: Any, many: bool) -> Any:
        if self._detects:
            return _update_all(engine, xs, weights, labels)
        outcome = self._class.extend(engine, xs, weights, labels)
        if many and self._pool:
            self._pool.pack(engine)
        return outcome

    def _feed(self, key: Any, action: Callable[..., Any], *data: Any) -> Any:
        try:
            try:
                engine = self._engines.get(key)
            except TypeError:
                raise InvalidTypeError(f"a {type(key).__name__} cannot be a key") from None
            if engine is not None:
                return action(engine, *data)
            with self._lock:
                engine = self._engines[key] if key in self._engines else self._new_engine(key)
                outcome = action(engine, *data)
                self._engines[key] = engine
                return outcome
        except _REFUSALS as error:
            _naming(key, error)
            raise

    def _new_engine(self, key: Any) -> Any:
        _check_key(key)
        self._check_room()
        return self._pool.new_engine() if self._pool else self.template

    def _check_room(self) -> None:
        if len(self._engines) >= self._max_keys:
            raise KeyLimitError(
                f"there are already max_keys={self._max_keys:,} keys: drop some, or raise max_keys"
            )

    def save(self, path: Path, metadata: Any = None) -> None:
        """Write every key's engine and `metadata` (a source's offsets, say) in one atomic step."""
        with self._lock:
            super().save(path, metadata)

    def to_bytes(self, metadata: Any = None) -> bytes:
        """The checkpoint that `save` would write."""
        with self._lock:
            return super().to_bytes(metadata)

    def _packed_state(self) -> Iterator[bytes]:
        # Each engine is packed apart. Unpacked, a state is several times the size of its engine,
        # so neither saving nor loading can afford to hold them all.
        template = self.template
        head = {
            "max_keys": self._max_keys,
            "kind": kind_of(template),
            "template": export_state(template),
            "keys": [storable.encode(key) for key in self._engines],
            "engines": None,
        }
        yield envelope.pack(head)[:-1] + b"\xdd" + len(self).to_bytes(4, "big")  # an array
        for engine in self._engines.values():
            compact = self._pool and self._pool.stored(engine)
            yield envelope.pack(compact or envelope.pack(export_state(engine)))

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Self:
        require(state["kind"] != cls._kind, "keyed engines cannot be nested")
        restore = partial(restore_state, state["kind"])
        keyed = cls(restore(state["template"]), max_keys=state["max_keys"])
        keys, packed = state["keys"], state["engines"]
        require(type(keys) is type(packed) is list, "keys and engines must be lists")
        require(len(keys) == len(packed), "the numbers of keys and engines differ")
        require(len(keys) <= keyed.max_keys, "there are more keys than max_keys")
        for index, key in enumerate(map(storable.decode, keys)):
            _check_key(key)
            require(key not in keyed._engines, "a key occurs twice")
            if keyed._pool and type(packed[index]) is list:
                engine = keyed._pool.restored(packed[index])
            else:
                engine = restore(envelope.unpack(packed[index]))
                if keyed._pool:
                    keyed._pool.pack(engine)
            keyed._engines[key] = engine
            packed[index] = None  # the next engines take its memory
        return keyed


def _check_template(template: Any) -> None:
    if not (isinstance(template, Checkpointable) and hasattr(template, "settings")):
        raise InvalidTypeError(
            f"template must be an engine, such as Segmenter(5), not {brief(template)}"
        )
    check_unused(cast(Engine, template))


def _check_key(key: Any) -> None:
    if type(key) is not str and type(key) is not int:
        stored = envelope.pack(storable.encode(key, mutable=False))
        if storable.decode(envelope.unpack(stored)) not in {key}:
            raise InvalidValueError("a key must equal its own copy, which NaN does not")


def _is_key(key: Any) -> bool:
    try:
        _check_key(key)
    except _REFUSALS:
        return False
    return True


def _check_by_key(name: str, columns: Any, batches: Mapping[Any, Any]) -> Any:
    if not isinstance(columns, Mapping):
        raise InvalidTypeError(f"{name} must be a mapping by key, not {brief(columns)}")
    for key in columns if columns is not batches else ():
        if key not in batches:
            raise InvalidValueError(f"there are {name} for key {brief(key)}, but no batch")
    return columns


def _naming(key: Any, error: Any) -> Any:
    error.args = (f"key {brief(key)}: {error}",)
    return error


def _at_row(row: Any, error: Any) -> Any:
    error.args, error.row = (f"row {row}: {error}",), int(row)
    return error


def _update(detector: Any, x: Any, weight: Any, label: Any) -> None:
    if label is not None or inputs.as_float(weight, "weight", detector.n) != 1:
        raise InvalidValueError("a drift detector takes no weights or labels")
    detector.update(x)


def _update_all(detector: Any, xs: Any, weights: Any, labels: Any) -> list[Alarm]:
    if weights is not None or labels is not None:
        raise InvalidValueError("a drift detector takes no weights or labels")
    values = inputs.as_floats(xs, "value", detector.n)
    refused = np.isinf(values) if detector.on_missing == "skip" else ~np.isfinite(values)
    if refused.any():
        index = int(refused.argmax())
        try:
            detector.update(values[index])  # for its own words; a refusal changes nothing
        except InvalidValueError as error:
            raise InvalidValueError(error.reason, detector.n + index) from None
    alarms = []
    for value in values.tolist():
        detector.update(value)
        if detector.drift_detected:
            alarms.append(Alarm(detector.n - 1, *(getattr(detector, f) for f in ALARM_FIELDS)))
    return alarms
