"""Saving and loading, for every kind of engine. docs/checkpoint-format.md describes the format."""

from streamseg._checkpoint.checkpointable import (
    Checkpointable,
    Path,
    export_state,
    from_bytes,
    kind_of,
    load,
    restore_state,
)

__all__ = [
    "Checkpointable",
    "Path",
    "export_state",
    "from_bytes",
    "kind_of",
    "load",
    "restore_state",
]
