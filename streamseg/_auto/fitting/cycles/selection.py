"""Which of some periods are cycles: those that recur, and shorten the column's description."""

from collections.abc import Sequence

from streamseg._auto.fitting.cycles.cycle import Cycle
from streamseg._auto.fitting.cycles.fit import Fold, fit_cycles, without_trend
from streamseg._auto.fitting.pilot_fit import change_price
from streamseg._auto.fitting.score import Description, described
from streamseg._auto.fitting.stage import Options
from streamseg._auto.rows import Column
from streamseg._series.lag_search import is_near
from streamseg._times import periodic
from streamseg._times.durations import DAY

FEWEST_REPEATS = 2
# A cycle's even and odd repeats must agree this well, as wander seldom does.
RECURRENCE = 0.6
_BEYOND_DOUBT = 0.9  # a cycle in use that recurs so well is not scored again
# Plateaus that fit about as well, by this misfit, are steps unless they repeat more often.
_AS_GOOD, _MOST_REPEATS = 0.1, 10


def selected(
    column: Column, folds: list[Fold], options: Options, known: Sequence[Cycle]
) -> tuple[Cycle, ...]:
    """Each is tried with those before it that passed. Ones that are `known` stay more readily."""
    chosen: list[Fold] = []
    cycles: tuple[Cycle, ...] = ()
    best, left = None, column
    for fold in folds:
        period = fold.layout.period
        is_known = any(is_near(period, other) for cycle in known for other in cycle.periods)
        needed = RECURRENCE / (2 if is_known else 1)
        if fold.recurrence(without_trend(left, period, fold.moments)) < needed / 2:
            continue
        trying = without_day([*chosen, fold])
        fit = fit_cycles(column, trying, options, known)
        found = fit.description
        recurrence = fold.recurrence(fit.errors + found.column.cycle - left.cycle)
        if recurrence <= needed:
            continue
        if not (is_known and recurrence > _BEYOND_DOUBT):
            best = best or described(column, options)
            bar, score = best.score(), found.score()
            if score.gain_over(bar) <= -change_price(len(column.values)) * is_known:
                continue
            if not is_known and score.misfit > bar.misfit - _AS_GOOD and _are_steps(best, fold):
                continue
        chosen, cycles, best, left = trying, fit.cycles, found, found.column
    return cycles


def _are_steps(plain: Description, fold: Fold) -> bool:
    """Never on the calendar. An even staircase is a line plus a sawtooth, but not to the eye."""
    if fold.layout.axis >= periodic.WALL or plain.fit.lines > plain.fit.changes // 4:
        return False
    return fold.repeats <= _MOST_REPEATS or plain.fit.changes < 1.5 * fold.repeats


def without_day(folds: list[Fold]) -> list[Fold]:
    """A week's table makes a day's needless."""
    has_week = any(fold.layout.days > 1 for fold in folds)
    return [fold for fold in folds if not (has_week and fold.layout.period == DAY)]
