"""Reading a column of categories. A batch holds each as a number, its code."""

from __future__ import annotations

import hashlib
import math

from streamseg._common.display import quoted
from streamseg._reading.cells import cells
from streamseg._reading.cells.cells import BadCell

# The other words for a missing number, such as "unknown", are categories like any other.
MISSING = frozenset(["", "-", "na", "n/a", "#n/a", "<na>", "nan", "null", "(null)", "\\n"])
_MOST_WORDS = 100_000


class Vocabulary:
    """`words` has each by its code, which depends on the word alone and so outlasts a restart.

    Unless it `takes_numbers`, a number is refused: the column was taken to hold none.
    """

    def __init__(self, takes_numbers: bool) -> None:
        self.words: dict[int, str] = {}
        self._codes: dict[str, float] = {}
        self._takes_numbers = takes_numbers

    def code(self, cell: str) -> float:
        """NaN for a missing value."""
        if (known := self._codes.get(cell)) is not None:
            return known
        if cell.lower() in MISSING:
            return math.nan
        if not self._takes_numbers and cells.readings(cell):
            raise BadCell(
                f"{quoted(cell)} is a number, and the column began with words",
                advice="--family categorical takes it as one more",
            )
        if len(self.words) == _MOST_WORDS:
            raise BadCell(f"{quoted(cell)} is one of over {_MOST_WORDS:,} different words")
        digest = hashlib.blake2b(cell.encode(errors="replace"), digest_size=6).digest()
        self.words[code := int.from_bytes(digest)] = str(cell)
        self._codes[cell] = float(code)
        return float(code)
