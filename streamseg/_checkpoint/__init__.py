"""Saving and loading, for every kind of engine. docs/checkpoints.md describes the format."""

from streamseg._checkpoint.checkpointable import Checkpointable, Path, class_of, from_bytes, load

__all__ = ["Checkpointable", "Path", "class_of", "from_bytes", "load"]
