"""The alert test on every column, and the lower price that a change pays where it has fired."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from streamseg._auto.alerting.move_test import MoveTest
from streamseg._auto.fitting.calibration import Prepared, Stages
from streamseg._auto.fitting.cycles.calendar import PERIODS
from streamseg._auto.fitting.cycles.fit import FEWEST_ROWS
from streamseg._auto.fitting.schedule import TICK
from streamseg._auto.fitting.stage import precisions
from streamseg._auto.rows import LOOKBACK, Floats, Rows
from streamseg._times import periodic

MOST_SLOTS = 168  # in a baseline's period: the hours of a week
NEAR = 4  # positions on either side of an alert's onset, within which the price is lower
MOST_WORTH = 4.0  # prices that the rows which raised it may be worth, however they look
ROWS_TO_PAY = 1.75  # rows in which the alert's own move saves that price
DECISION_ROWS = (
    32  # rows after an alert, besides two shortest segments, until the search must decide
)


class Alert(NamedTuple):
    """Its levels are values, or a counter's rise in a usual interval."""

    seen: int  # the count of rows, with the one that raised it
    position: int  # of its onset
    column: int
    observed: float
    expected: float
    before: float  # the level that it left, which at the end of an incident is not the expected
    shows: bool  # as a step, in a plot of the series

    def move(self, stages: Stages) -> tuple[float, float]:
        """Its new level and its size, in the view that is searched. That may make them NaN."""
        new, old = map(stages.choice.view.show, (self.observed, self.before))
        return float(new), abs(float(new - old))

    def covers(self, position: int) -> bool:
        return abs(position - self.position) <= NEAR


class Plan(NamedTuple):
    """What a stream's tests have in common."""

    shortest: int  # the fewest rows that are no burst of spikes
    sensitivity: float
    pace: float
    calendar: bool  # whether the stream follows one
    reach: int  # the rows by which the search is behind
    shortest_segment: int

    def periods(self, stages: Stages) -> list[tuple[int, float]]:
        """The two shortest of the calendar's that the rows can show, and any other in use."""
        shown = [p for p in PERIODS if self.calendar and p > FEWEST_ROWS * self.pace][:2]
        others = (cycle for cycle in stages.choice.cycles if cycle.period not in PERIODS)
        return [(periodic.WALL, p) for p in shown] + [(int(c.axis), c.period) for c in others]

    def test(
        self, stages: Stages, origins: Sequence[float], root: bool, count: int, arrays: Any = None
    ) -> MoveTest:
        """`origins` are the first row's place on the axis of each period."""
        layouts = []
        for origin, (axis, period) in zip(origins, self.periods(stages), strict=True):
            rows = period if axis == periodic.ROWS else period / self.pace
            # Where rows share a slot, a job that is a row early may fall in the slot before.
            slots, slack = round(min(max(rows, 1), MOST_SLOTS)), int(rows > MOST_SLOTS)
            layouts.append((axis, origin, period, slots, slack))
        return MoveTest(tuple(layouts), root, self.shortest, self.sensitivity, count, arrays)

    def decided_at(self, alert: Alert) -> int:
        """How many rows the search has taken when it must accept an alert or decline it."""
        return (alert.seen + DECISION_ROWS + 2 * self.shortest_segment) // TICK * TICK


@dataclass
class Alerts:
    # Copies share these. Only a `Lookahead` advances one in place, by rows that are sure to come.
    tests: tuple[MoveTest, ...] = ()
    raised: tuple[Alert, ...] = ()  # those that still matter to the search, oldest first

    def refit(
        self, rows: Rows, count: int, old: Sequence[Stages], new: Sequence[Stages], plan: Plan
    ) -> None:
        """Start again from these rows, in each column whose quantity or periods have changed."""
        tests, starts = [], (rows.positions[0], rows.times[0], rows.wall[0])
        for index, stages in enumerate(new):
            if old and _basis(old[index], plan) == _basis(stages, plan):
                tests.append(self.tests[index])
                continue
            origins = [float(starts[axis]) for axis, _ in plan.periods(stages)]
            root = not (quantities(rows, index, stages) < 0).any()
            tests.append(plan.test(stages, origins, root, count - len(rows)))
            self.raised = tuple(alert for alert in self.raised if alert.column != index)
        self.tests = tuple(tests)
        self.take(rows, count, new, plan)

    def take(self, rows: Rows, count: int, columns: Sequence[Stages], plan: Plan) -> None:
        """Test the new ones among rows that end at a count."""
        found, tests = [], list(self.tests)
        for index, old in enumerate(self.tests):
            if old.count >= count and not old.found:
                continue
            earliest = old.found[0][0] if old.found else old.count
            own = rows[-(count - earliest + plan.reach + LOOKBACK) :]
            values, offset = quantities(own, index, columns[index]), count - len(own)
            tests[index] = test = old.copy()
            arrays = values, own.positions, own.times, own.wall
            test.feed(*(array[old.count - offset :] for array in arrays))
            for seen, lasted, *move in old.found + test.found:
                # Its price must hold only for rows that the search has yet to reach.
                unsearched = slice(max(0, seen - offset - plan.reach + NEAR), seen - offset)
                onset = own.positions[unsearched][~np.isnan(values[unsearched])][-lasted:][0]
                found.append(Alert(seen, int(onset), index, *move))  # type: ignore[arg-type]
            test.found.clear()
        self.tests = tuple(tests)
        if found:
            self.raised = tuple(sorted([*self.raised, *found]))

    def cover(self, position: int) -> bool:
        return any(alert.covers(position) for alert in self.raised)

    def forget_decided(self, searched: int, open_starts: Sequence[int], plan: Plan) -> None:
        """All but those at which a piece that has not settled may start."""
        self.raised = tuple(
            alert
            for alert in self.raised
            if plan.decided_at(alert) > searched or any(map(alert.covers, open_starts))
        )

    def discounts(self, positions: Any, columns: Sequence[Stages], price: float) -> Floats:
        """What comes off a column's `price` for a change, at each of some positions.

        Slow wander raises the price, and would hide a deep, short event.
        """
        discounts = np.zeros(len(positions))
        for alert in self._between(positions[0] - NEAR, positions[-1] + NEAR, columns):
            level, (_, size) = columns[alert.column].level, alert.move(columns[alert.column])
            discount = price - ROWS_TO_PAY * size * size * level.weight / level.unit
            first, last = alert.position - NEAR, alert.position + NEAR
            near = slice(*np.searchsorted(positions, [first, last + 1]))
            # It tapers, or the other signals would outvote the level on the exact row.
            shares = 1 - np.abs(positions[near] - alert.position) / (NEAR + 1)
            discounts[near] = np.fmax(discounts[near], discount * shares)
        return discounts

    def with_alerted_rows(
        self, rows: Prepared, columns: Sequence[Stages], plan: Plan, price: float
    ) -> Prepared:
        """With the rows that raised an alert counting, though they may look like spikes."""
        for alert in self._between(rows.positions[0] - plan.shortest, rows.positions[-1], columns):
            index, stages = alert.column, columns[alert.column]
            new, size = alert.move(stages)
            own = slice(
                *np.searchsorted(rows.positions, [alert.position, alert.position + plan.shortest])
            )
            cycle = rows.cycles[own, 2 * index] if rows.cycles.size else 0.0
            is_near = np.abs(rows.signals[own, index] + cycle - new) < size
            # They are worth a few changes at most, so that their raggedness buys no further one.
            unit = max(
                stages.level.unit,
                plan.shortest * size * size * stages.level.weight / (MOST_WORTH * price),
            )
            least = precisions(rows.weights[own, index] * is_near, unit)
            rows.precisions[own, index] = np.maximum(rows.precisions[own, index], least)
        return rows

    def _between(self, first: int, last: int, columns: Sequence[Stages]) -> list[Alert]:
        """Those that show as steps. The search judges any other without help."""
        near = (alert for alert in self.raised if alert.shows and first <= alert.position <= last)
        return [alert for alert in near if not columns[alert.column].swings]


def _basis(stages: Stages, plan: Plan) -> tuple[object, ...]:
    return stages.choice.view.quantity, plan.periods(stages)


def quantities(rows: Rows, index: int, stages: Stages) -> Floats:
    view = stages.choice.view
    if view.quantity == "value":
        return rows.values[:, index]
    return view.apply(rows.column(index)).values
