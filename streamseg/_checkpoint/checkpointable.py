"""The methods that save and load an engine, and the kinds that a checkpoint can hold."""

import contextlib
import importlib
import io
import os
from collections.abc import Iterator
from typing import Any, ClassVar, Self

from streamseg._checkpoint import atomic, envelope, storable
from streamseg._checkpoint.upgrades import upgrade_state
from streamseg._common.arguments import brief
from streamseg.errors import CheckpointError, InvalidTypeError

# Only these are ever imported or built on a checkpoint's word.
_KINDS = {
    "segmenter": ("streamseg.segmenter", "Segmenter"),
    "penalized": ("streamseg.penalized", "PenalizedSegmenter"),
    "auto": ("streamseg.auto", "AutoSegmenter"),
    "shares": ("streamseg.shares", "ShareSegmenter"),
    "keyed": ("streamseg.keyed", "KeyedEngines"),
    "drift": ("streamseg.drift", "SegmentationDrift"),
}

Path = str | os.PathLike[str]


class Checkpointable:
    """Gives saving, loading, pickle and deepcopy to a class with `_export` and `_restore`."""

    _kind: ClassVar[str]
    _format_version: ClassVar[int] = 1

    metadata: Any = None
    """What was passed as `metadata` to the last `save`, or came with the loaded checkpoint."""

    def _export(self) -> dict[str, Any]:
        """The state as plain msgpack data."""
        raise NotImplementedError

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Self:
        """An engine from a state that is not to be trusted. Any error means it is invalid."""
        raise NotImplementedError

    def _packed_state(self) -> Iterator[bytes]:
        """The state as one msgpack value. A large state can override this to come in parts."""
        yield envelope.pack(self._export())

    def _body(self, metadata: Any) -> Iterator[bytes]:
        try:
            stored = storable.encode(self.metadata if metadata is None else metadata)
        except InvalidTypeError as error:
            raise InvalidTypeError(f"metadata: {error.reason}") from None
        # The state is the map's last value: leave out the nil that stands in for it.
        yield envelope.pack({"kind": self._kind, "metadata": stored, "state": None})[:-1]
        yield from self._packed_state()

    def to_bytes(self, metadata: Any = None) -> bytes:
        """The checkpoint that `save` would write."""
        file = io.BytesIO()
        envelope.write(file, self._body(metadata), self._format_version)
        return file.getvalue()

    def save(self, path: Path, metadata: Any = None) -> None:
        """Write a checkpoint atomically and durably.

        `metadata` (a source offset, say) goes into the same write and becomes `self.metadata`.
        If it is None, `self.metadata` is written.
        """
        with atomic.replacing(path) as file:
            envelope.write(file, self._body(metadata), self._format_version)
        if metadata is not None:
            self.metadata = metadata

    @classmethod
    def from_bytes(cls, blob: bytes | bytearray | memoryview) -> Self:
        """Restore an engine of this class, or raise `CheckpointError`."""
        if not isinstance(blob, bytes | bytearray | memoryview):
            raise InvalidTypeError(f"a checkpoint is bytes, not {brief(blob)}")
        body = envelope.read(blob)
        with refusing_invalid():
            document = envelope.unpack(body)
            found = _class_of(document["kind"])
            if issubclass(cls, found):
                found = cls
            elif not issubclass(found, cls):
                raise CheckpointError(
                    f"the checkpoint holds a {found.__name__}, not a {cls.__name__}: "
                    "streamseg.load opens any kind"
                )
            engine = found._restore(upgrade_state(document["kind"], document["state"]))
            metadata = storable.decode(document["metadata"])
            storable.encode(metadata)  # whatever loads must save again
        if metadata is not None:
            engine.metadata = metadata
        return engine

    @classmethod
    def load(cls, path: Path) -> Self:
        """Restore an engine of this class from a file, or raise `CheckpointError`."""
        try:
            with open(os.fspath(path), "rb") as file:
                start = file.read(envelope.HEADER_SIZE)
                envelope.check_marker(start)
                blob = start + file.read()
            return cls.from_bytes(blob)
        except CheckpointError as error:
            raise CheckpointError(f"{os.fspath(path)}: {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(),)


def kind_of(engine: Any) -> str:
    return engine._kind


def export_state(engine: Any) -> dict[str, Any]:
    """An engine's state without its metadata, for one checkpoint that holds several engines."""
    return engine._export()


def restore_state(kind: Any, state: dict[str, Any]) -> Any:
    """The reverse, for use inside a `_restore`. Neither argument is trusted."""
    return _class_of(kind)._restore(upgrade_state(kind, state))


def _class_of(kind: Any) -> Any:
    if kind not in _KINDS:
        raise CheckpointError(
            f"the checkpoint holds an engine of kind {brief(kind)}, which needs a newer streamseg"
        )
    module, name = _KINDS[kind]
    return getattr(importlib.import_module(module), name)


@contextlib.contextmanager
def refusing_invalid() -> Iterator[None]:
    """Report whatever goes wrong in reading untrusted contents as a `CheckpointError`."""
    try:
        yield
    except (CheckpointError, MemoryError, ImportError):
        raise
    except Exception as error:
        problem = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise CheckpointError(
            f"the checkpoint is invalid: {problem[:200] or type(error).__name__}"
        ) from error


def load(path: Path) -> Any:
    """Restore whichever kind of engine a checkpoint file holds."""
    return Checkpointable.load(path)


def from_bytes(blob: bytes | bytearray | memoryview) -> Any:
    """Restore whichever kind of engine a checkpoint holds."""
    return Checkpointable.from_bytes(blob)
