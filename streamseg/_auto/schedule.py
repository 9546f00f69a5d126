"""When a stream's stages are fitted again: as it doubles, and when its noise seems to change."""

from dataclasses import dataclass

TICK = 16  # rows are searched this many at a time
REVIEW = 256  # rows between looks at how thickly changes come

_FEW_CHANGES = 3  # beyond twice the expected number


@dataclass
class Schedule:
    """Its times are counts of rows."""

    due: int = 0  # when the stages are next fitted
    measured_at: int = 0
    changes: int = 0  # settled since then
    changes_lately: int = 0  # and since the last review
    unrest_at: int = 0  # since when the noise has seemed to be of a new kind
    change_rate: float = 0.0  # for each row, in the time before `measured_at`

    @property
    def recent(self) -> int:
        return self.due - self.unrest_at

    def count_changes(self, count: int) -> None:
        self.changes += count
        self.changes_lately += count

    def fitted(self, searched: int, memory: int) -> None:
        self.change_rate = self.changes / max(searched - self.measured_at, REVIEW)
        self.measured_at, self.changes = searched, 0
        self.due += min(self.recent, memory)

    def is_restless(self, searched: int, lull: int) -> bool:
        """Review whether changes come thicker. `lull` counts the rows of one that has set in."""
        lately, self.changes_lately = self.changes_lately, 0
        if lull or lately > 2 * self.change_rate * REVIEW + _FEW_CHANGES:
            self.unrest_at = searched - (lull or REVIEW)
            return True
        return self.changes > 2 * self.change_rate * (searched - self.measured_at) + _FEW_CHANGES
