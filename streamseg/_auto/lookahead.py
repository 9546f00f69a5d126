"""The alert test, run ahead of the pipeline. Points that bring no news can wait for a batch."""

from collections.abc import Callable
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t

from streamseg._auto.alerting.alerts import quantities
from streamseg._auto.clock import Ticker
from streamseg._auto.rows import LOOKBACK, Rows
from streamseg._times.stamps import stamp_of


@cython.final
@cython.cclass
class Lookahead:
    """It advances a context's own tests, so the points that it is given must be sure to come."""

    context: Any
    label_at: Any
    first: int64_t  # the position of the first point that waits
    count: int64_t  # of the rows before it
    taken: int64_t
    room: int64_t  # the points that can wait before the search may have news
    tests: tuple
    ticker: Any
    restricted: list  # the columns whose views may refuse a value, with those views
    latest: Any  # rows, if a view needs those before a value

    def __init__(self, context: Any, position: int, label_at: Callable[[int], Any]) -> None:
        self.context, self.first, self.label_at = context, position, label_at
        self.count, self.room = context.count, context.next_news - context.count
        self.tests = context.alerts.tests
        self.ticker = context.clock and Ticker(context.clock)
        views = [stages.choice.view for stages in context.columns]
        self.restricted = [(index, view) for index, view in enumerate(views) if view.needs]
        has_rate = "rate" in [view.quantity for view in views]
        self.latest = context.history.rows(LOOKBACK) if has_rate else None

    def finds_nothing(self, waiting: list) -> bool:
        """Whether the pipeline is sure to have no news of any of the points that wait.

        Each is a plain value, or else its cells and its weight.
        """
        if len(waiting) >= self.room:
            return False
        while self.tests and self.taken < len(waiting):
            point = waiting[self.taken]
            self.taken += 1
            if not self.is_quiet([point] if type(point) is float else point[0]):
                return False
        return True

    @cython.cfunc
    def is_quiet(self, cells: list) -> bool:
        position: Any = self.first + self.taken - 1
        time = wall = position
        if ticker := self.ticker:
            context = self.context
            stamp = stamp_of(self.label_at(position), context.settings.zone, context.clock.orders)
            if stamp is None:
                return False
            ticker.advance(position, *stamp)
            time, wall = ticker.row_time, ticker.row_wall
        if self.restricted and (cells := self.viewed(cells, position, time)) is None:
            return False
        is_quiet = True
        for test, cell in zip(self.tests, cells):  # noqa: B905, since Cython's loop is quicker
            if test.count < self.count + self.taken:  # or an earlier one was interrupted
                test.take(cell, position, time, wall)
            is_quiet = is_quiet and not test.found
        return is_quiet

    @cython.cfunc
    def viewed(self, cells: list, position: Any, time: Any) -> Any:
        """What the tests take of a row, or None if a view refuses it, so that a fit is due."""
        values = np.array([cells])
        if self.latest:
            arrays = map(np.array, ([position], [1.0 * time], [np.nan], values, [1.0]))
            self.latest = self.latest[-LOOKBACK:] + Rows(*arrays)
            values, columns = self.latest.values, enumerate(self.context.columns)
            cells = [quantities(self.latest, index, stages)[-1] for index, stages in columns]
        for index, view in self.restricted:
            if view.refuses(values[:, index])[-1]:
                return None
        return cells
