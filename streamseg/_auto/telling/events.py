"""Telling each change twice: as soon as it is likely, and when it is settled or given up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from streamseg._auto.alerting.alerts import Alert
from streamseg._core.auto.segment_stats import Piece

Status = Literal["provisional", "confirmed", "withdrawn"]
STATUSES: tuple[Status, ...] = ("provisional", "confirmed", "withdrawn")

_NEAR = 8  # positions within which two changes are always taken for one


class Notice(NamedTuple):
    """An event, before it is put into words."""

    status: Status
    id: int
    told: int  # the position of the row that brought it about
    before: Piece
    after: Piece
    alert: Alert | None = None  # if the test told of it before the search

    @property
    def position(self) -> int:
        return self.after.position


@dataclass
class Events:
    queue: tuple[Notice, ...] = ()  # not yet handed over
    open: tuple[Notice, ...] = ()  # provisional, and neither confirmed nor withdrawn
    settled: tuple[tuple[Piece, Piece], ...] = ()  # changes that the next review will confirm
    next_id: int = 0
    confirmed: int = -_NEAR - 1  # the position of the latest settled change

    def copy(self) -> "Events":
        return replace(self)

    def positions(self) -> list[int]:
        """Those whose labels are needed."""
        told = [at for notice in self.queue + self.open for at in (notice.told, notice.position)]
        return told + [after.position for _, after in self.settled]

    def alert(self, before: Piece, after: Piece, told: int, alert: Alert) -> None:
        """Announce a change that the search has yet to see, unless another column has shown it."""
        known = (self.confirmed, *(notice.position for notice in self.open))
        if after.position >= max(known) + _NEAR:
            self._announce(before, after, told, alert)

    def settle(self, before: Piece, after: Piece) -> None:
        self.settled, self.confirmed = (*self.settled, (before, after)), after.position

    def confirm_settled(self, told: int) -> None:
        settled, self.settled = self.settled, ()
        for pair in settled:
            self._confirm(*pair, told)

    def _confirm(self, before: Piece, after: Piece, told: int) -> None:
        notice = self._match(before, after) or self._announce(before, after, told)
        self._withdraw(lambda other: other.position <= after.position and other is not notice, told)
        self.open = tuple(other for other in self.open if other is not notice)
        self.queue += (Notice("confirmed", notice.id, told, before, after, notice.alert),)

    def review(
        self,
        pieces: list[Piece],
        told: int,
        is_likely: Callable[[Piece, Piece], bool],
        may_return: Callable[[Notice], bool],
    ) -> None:
        """Follow the best split of the unsettled rows. A change that may return to it stays."""
        backed = {each.id for each in self.open if may_return(each)}
        for before, after in pairwise(pieces):
            if notice := self._match(before, after):
                backed.add(notice.id)
            elif is_likely(before, after):
                backed.add(self._announce(before, after, told).id)
        self._withdraw(lambda notice: notice.id not in backed, told)

    def _match(self, before: Piece, after: Piece) -> Notice | None:
        """The open change that this one is, though its position may have moved."""

        def distance(notice: Notice) -> int:
            return abs(notice.position - after.position)

        nearest = min(self.open, key=distance, default=None)
        reach = max(2 * _NEAR, min(before.rows, after.rows) / 2)
        return nearest if nearest and distance(nearest) <= reach else None

    def _announce(
        self, before: Piece, after: Piece, told: int, alert: Alert | None = None
    ) -> Notice:
        notice = Notice("provisional", self.next_id, told, before, after, alert)
        self.queue, self.open = (*self.queue, notice), (*self.open, notice)
        self.next_id += 1
        return notice

    def _withdraw(self, is_refuted: Callable[[Notice], bool], told: int) -> None:
        refuted = list(filter(is_refuted, self.open))
        self.queue += tuple(each._replace(status="withdrawn", told=told) for each in refuted)
        self.open = tuple(notice for notice in self.open if not is_refuted(notice))
