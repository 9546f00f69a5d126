"""How a reader speaks: an error that stops it, and notes on judgements that could be wrong."""

from collections.abc import Callable

Note = Callable[[str], None]


class ReadError(Exception):
    """Input that cannot be read. The message names the place, the cause and any flag that helps."""
