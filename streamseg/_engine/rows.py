"""The path by which pickles of `plot.Summary` from 0.2.0 name this class."""

from streamseg._inputs.rows import Columns

__all__ = ["Columns"]
