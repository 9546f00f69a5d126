"""Choosing a column's view and cycles."""

from typing import NamedTuple

import numpy as np

from streamseg._auto.fitting import noise
from streamseg._auto.fitting.cycles import calendar
from streamseg._auto.fitting.cycles.calendar import Archive
from streamseg._auto.fitting.cycles.cycle import Cycle
from streamseg._auto.fitting.cycles.fit import Fold, Layout, fit_cycles
from streamseg._auto.fitting.cycles.lag import lag_layout
from streamseg._auto.fitting.cycles.selection import FEWEST_REPEATS, selected
from streamseg._auto.fitting.pilot_fit import change_price
from streamseg._auto.fitting.score import described
from streamseg._auto.fitting.spikes import screened
from streamseg._auto.fitting.stage import Effort, Options, transformed
from streamseg._auto.fitting.views.values import View
from streamseg._auto.rows import Column
from streamseg._results.terms import VIEWS
from streamseg._series.lag_search import is_near
from streamseg._times import periodic
from streamseg._times.durations import HOUR

_FEWEST_ROWS = 8  # for any choice


class Choice(NamedTuple):
    view: View = View()
    cycles: tuple[Cycle, ...] = ()
    archive: Archive = Archive()  # in that view, less the cycles that are not the calendar's

    @property
    def periods(self) -> list[float]:
        return sorted(period for cycle in self.cycles for period in cycle.periods)

    @property
    def lag(self) -> float:
        """The period of the cycle that was found by its lag, or 0."""
        return next((cycle.period for cycle in self.cycles if cycle.axis == periodic.ELAPSED), 0.0)

    @property
    def swing(self) -> float:
        """The range of its cycles."""
        return sum(float(np.ptp(cycle.offsets)) for cycle in self.cycles)

    def is_like(self, other: "Choice") -> bool:
        """Whether the two differ at most in their estimates."""
        mine, theirs = self.periods, other.periods
        return (self.view.name, len(mine)) == (other.view.name, len(theirs)) and all(
            map(is_near, mine, theirs)
        )

    def keeping(self, column: Column, leaving: int) -> "Choice":
        """With the first rows of a column in its archive."""
        others = [cycle for cycle in self.cycles if cycle.axis < periodic.WALL]
        shown = transformed(viewed(column, self.view), others)
        count = int(np.searchsorted(shown.positions, column.positions[leaving - 1], "right"))
        return self._replace(archive=self.archive.extended(shown, count))


def viewed(column: Column, view: View) -> Column:
    """The cells that a view shows, with their resolution."""
    column = view.apply(column)
    if (missing := np.isnan(column.values)).any():
        column = column.part(~missing)
    return column._replace(resolution=max(column.resolution, noise.resolution(column.values)))


class Chosen(NamedTuple):
    choice: Choice
    column: Column  # through its view and its cycles, and screened


def choose(column: Column, options: Options, last: Choice, effort: Effort) -> Chosen:
    """`last` is the choice in use. Its view stays while it suits, unless another is better."""
    is_missing = np.isnan(column.values)
    plain = column.part(~is_missing) if is_missing.any() else column
    kinds = [VIEWS.get(options.view, View)]
    if options.view == "auto" and len(plain.values) >= _FEWEST_ROWS:
        in_use = type(last.view)
        kinds = [in_use] if in_use.refuses(plain.values).mean() <= in_use.tolerance else [View]
        if effort.searches:
            kinds += [kind for kind in VIEWS.values() if kind not in kinds and kind.suits(plain)]
    found: list[Chosen] = []
    for kind in kinds:
        view = last.view if kind is type(last.view) else kind.fit(plain)
        # A rival view starts from the period that the first has found.
        lag = (found[0].choice if found else last).lag
        finder = _CycleFinder(view, options, last, effort if view is last.view else Effort())
        found.append(finder.choice(column, lag, searches=effort.searches and not found))
    if len(found) == 1:
        return found[0]
    scores = [described(each.column, options).score(each.choice.view) for each in found]
    # Another view must gain half the price of a change.
    price = change_price(len(plain.values)) / 2
    gains = [score.gain_over(scores[0]) - price for score in scores[1:]]
    return found[int(np.argmax([0, *gains]))]


class _CycleFinder:
    """Finds a column's cycles in one view."""

    def __init__(self, view: View, options: Options, last: Choice, effort: Effort) -> None:
        self.view, self.options, self.effort = view, options, effort
        self.archive, self.known = last.archive, last.cycles
        if view.name != last.view.name:
            self.known, self.archive = (), Archive()
            if view.quantity == last.view.quantity:
                self.archive = last.archive.converted(
                    lambda bins: view.show(last.view.invert(bins))
                )

    def choice(self, given: Column, lag: float, searches: bool) -> Chosen:
        """`lag` is the period of a cycle that is expected, other than the calendar's, or 0."""
        options, choice = self.options, Choice(self.view, (), self.archive)
        column = viewed(given, self.view)
        if not len(column.values):  # it counts as a constant
            column = given._replace(values=np.zeros(len(given.values)))
        column = screened(column, options)
        if len(column.values) >= _FEWEST_ROWS // 2 and options.periods != ():
            cycles = self._named(column) if options.periods else self._found(column, lag, searches)
            choice = choice._replace(cycles=cycles)
        return Chosen(choice, screened(transformed(column, choice.cycles), options))

    def _named(self, column: Column) -> tuple[Cycle, ...]:
        periods = self.options.periods or ()
        # A period of over an hour follows the wall clock, and a shorter one is too fine for bins.
        long = [period for axis, period in periods if axis != periodic.ROWS and period > HOUR]
        cycles = self._fitted(column, [Layout.of(column, *p) for p in periods if p[1] not in long])
        return cycles + self._on_the_wall(transformed(column, cycles), long) if long else cycles

    def _found(self, column: Column, lag: float, searches: bool) -> tuple[Cycle, ...]:
        """Whichever of the calendar's and another is fitted second gets what the first leaves."""
        options, layout = self.options, None
        if lag or not any(cycle.axis >= periodic.WALL for cycle in self.known):
            layout = lag_layout(column, options, lag, searches)
        if not options.timed:
            return self._fitted(column, [layout])
        if layout and not any(is_near(layout.period, period) for period in calendar.PERIODS):
            cycles = self._fitted(column, [layout])
            return cycles + self._on_the_wall(transformed(column, cycles), [])
        if cycles := self._on_the_wall(column, []):
            column = transformed(column, cycles)
            layout = lag_layout(column, options, lag, searches) if searches or lag else None
        return self._fitted(column, [layout]) + cycles

    def _fitted(self, column: Column, layouts: list[Layout | None]) -> tuple[Cycle, ...]:
        folds = [Fold(column, layout) for layout in layouts if layout]
        folds = [fold for fold in folds if fold.repeats >= FEWEST_REPEATS]
        if self.options.periods and folds:
            return fit_cycles(column, folds, self.options, self.known).cycles
        return selected(column, folds, self.options, self.known)

    def _on_the_wall(self, column: Column, named: list[float]) -> tuple[Cycle, ...]:
        known = tuple(cycle for cycle in self.known if cycle.axis >= periodic.WALL)
        if self.effort.searches or (self.effort.refreshes and (known or named)):
            return calendar.calendar_cycles(column, self.archive, self.options, named, known)
        return known
