"""When a stream's stages are fitted again: as it doubles, and when its noise seems to change."""

from dataclasses import dataclass

from streamseg._auto.fitting.stage import LEAST_STREAM, Effort
from streamseg._times.durations import DAY

TICK = 16  # rows are searched this many at a time
REVIEW = 64  # rows between looks at the best split
_LATELY = 256  # rows between looks at how thickly changes come

_FEW_CHANGES = 3  # beyond twice the expected number
_CALM = 2048  # rows between changes, which also bounds the cost of fitting again for one
_MEMORIES_BETWEEN_CHOICES = 8


@dataclass
class Schedule:
    """Its times are counts of rows, and its ages are elapsed time on a clock."""

    due: int = 0  # when the stages are next fitted
    lag: int = 0  # the latest rows that this fit leaves out, so that it can start while they come
    fitted_at: int = 0
    memory: int = 0  # the latest rows that are kept for that
    examined: int = 0  # the position up to which rows had been searched by then
    measured_at: int = 0  # the rows that had been searched by then
    changes: int = 0  # settled since then
    changes_lately: int = 0  # and lately
    unrest_at: int = 0  # since when the noise has seemed to be of a new kind
    change_rate: float = 0.0  # for each row, in the time before `measured_at`
    # A thorough fit also looks for another view and for other cycles.
    thorough_due: int = 0
    thorough_age: float = 0.0  # of the stream, when the calendar's cycles were last fitted

    @property
    def recent(self) -> int:
        return self.due - self.unrest_at

    @property
    def is_calm(self) -> bool:
        return self.change_rate * _CALM < 1 or self.fitted_at < LEAST_STREAM

    @property
    def will_search(self) -> bool:
        return self.due >= self.thorough_due

    def count_changes(self, count: int) -> None:
        self.changes += count
        self.changes_lately += count

    def bring_forward(self, count: int, lag: int) -> None:
        """Make a thorough fit to the rows up to a count, unless one has started by then."""
        if count + lag <= self.due:
            self.due, self.lag = count + lag, lag
        if count <= self.due - self.lag:
            self.thorough_due = min(self.thorough_due, self.due)

    def effort(self, age: float) -> Effort:
        return Effort(self.will_search, self.will_search or age >= self.thorough_age + DAY)

    def fitted(self, searched: int, memory: int, age: float, lag: int) -> None:
        effort = self.effort(age)
        if effort.searches:
            self.thorough_due = self.due + min(self.recent, _MEMORIES_BETWEEN_CHOICES * memory)
        if effort.refreshes:
            self.thorough_age = age
        self.change_rate = self.changes / max(searched - self.measured_at, _LATELY)
        self.fitted_at, self.measured_at, self.changes = self.due, searched, 0
        self.due += min(self.recent, memory)
        self.lag = min(lag, self.due - self.fitted_at)

    def changes_come_faster(self, searched: int) -> bool:
        """Review whether changes come thicker."""
        if searched % _LATELY:
            return False
        lately, self.changes_lately = self.changes_lately, 0
        if lately > 2 * self.change_rate * _LATELY + _FEW_CHANGES:
            self.unrest_at = searched - _LATELY
            return True
        return self.changes > 2 * self.change_rate * (searched - self.measured_at) + _FEW_CHANGES
