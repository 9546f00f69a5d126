"""Fitting every column's stages, and carrying a stream's search over to the new ones."""

from itertools import pairwise

import numpy as np

from streamseg._auto.context import Context
from streamseg._auto.fitting.calibration import Stages, calibrate, is_cyclic
from streamseg._auto.fitting.choice import Choice, choose
from streamseg._auto.fitting.pilot_fit import change_price
from streamseg._auto.fitting.rebase import rebased
from streamseg._auto.fitting.stage import LEAST_STREAM, Effort
from streamseg._auto.readings import are_readings, firsts_only
from streamseg._auto.rows import LOOKBACK, Rows
from streamseg._auto.searching import steps
from streamseg._auto.searching.outcome import Limits
from streamseg._auto.settings import FILE_WARMUP
from streamseg._auto.telling import announce

_SERIES_CANDIDATES = 1024
_EXACT_SERIES_WORK = FILE_WARMUP**2  # rows squared, times columns
_FREEZES_FROM = 128  # candidates


def start_series(context: Context, rows: Rows) -> None:
    """Treat the rows so far as a whole series."""
    count = context.count
    context.longest_burst = context.settings.longest_burst(count)
    _use(context, _fitted(context, rows, Effort(), range(context.width)), rows, count)
    context.search = search = context.new_search()
    if search.prompt and context.needs.cheap:
        affordable = count**2 * context.width <= _EXACT_SERIES_WORK
        search.limit = count + 1 if affordable else _SERIES_CANDIDATES + context.shortest
    search.prompt, search.freezes_from = False, _FREEZES_FROM


def start_stream(context: Context, rows: Rows) -> None:
    context.longest_burst, context.schedule.due = context.settings.longest_burst(), context.warmup
    context.schedule.memory = context.memory
    refit(context, rows)


def _fitted(context: Context, rows: Rows, effort: Effort, indexes: range) -> tuple[Stages, ...]:
    options, noises, columns = context.options, context.settings.noises(context.width), []
    for index in indexes:
        last = context.columns[index] if context.columns else None
        chosen = choose(rows.column(index), options, last.choice if last else Choice(), effort)
        columns.append(calibrate(chosen, options._replace(noise=noises[index]), last))
    return tuple(columns)


def _use(context: Context, columns: tuple[Stages, ...], rows: Rows, count: int) -> None:
    """Put new stages in use, with their prices. `rows` end at `count`."""
    settings, old, context.columns = context.settings, context.columns, columns
    varying = max(1, sum(stages.level.varying for stages in columns))
    context.alerts.refit(rows, count, old, columns, context.alert_plan)
    count = max(count, LEAST_STREAM) if context.options.live else count
    context.price = change_price(count, varying, context.width - varying) / settings.sensitivity
    # A line is one column's own, so its price stops growing with their number.
    # It costs a little more than a change, or it would as often bridge a step across a long gap.
    context.slope_price = 1.1 * min(context.price, 2 * change_price(count) / settings.sensitivity)


def bring_forward(context: Context, rows: Rows, seen: int) -> None:
    """Fit at the first value after the count `seen` that a column's view cannot show."""
    for index, stages in enumerate(context.columns):
        if stages.choice.view.needs:
            first, stop = context.index(rows, seen), context.index(rows, context.schedule.due)
            lead = min(first, LOOKBACK)
            refused = stages.choice.view.refuses(rows.values[first - lead : stop, index])[lead:]
            if refused.any():
                context.schedule.bring_forward(seen + int(np.argmax(refused)) + 1, 0)


def fit_ahead(context: Context, rows: Rows) -> tuple[float, bool]:
    """Fit as many columns as are due so far. Returns the rows' age, and if they hold readings."""
    schedule, width = context.schedule, context.width
    first, stop = (context.index(rows, schedule.due - n) for n in (schedule.memory, schedule.lag))
    rows = rows[max(0, first) : stop]
    age, has_readings = float(rows.times[-1]) if context.clock else 0.0, are_readings(rows)
    done = context.ahead[1] if context.ahead[0] == schedule.due and schedule.lag else ()
    left = width * max(0, schedule.due - context.count) // max(1, schedule.lag)
    rows, indexes = firsts_only(rows) if has_readings else rows, range(len(done), width - left)
    context.ahead = schedule.due, done + _fitted(context, rows, schedule.effort(age), indexes)
    return age, has_readings


def refit(context: Context, rows: Rows) -> Rows:
    """Fit the stages to the rows up to the count that is due, and set the next.

    Returns those of the rows that are still kept.
    """
    schedule, old, old_limits = context.schedule, context.columns, context.limits
    at, stop = schedule.due, context.index(rows, schedule.due)
    fitted = rows[:stop][-schedule.memory :]
    had_readings = context.has_readings
    age, context.has_readings = fit_ahead(context, rows)
    _use(context, context.ahead[1], fitted, at)
    effort, context.ahead = schedule.effort(age), (0, ())
    if context.searched:
        schedule.examined = int(fitted.positions[-max(at - context.searched, schedule.lag)])
    schedule.fitted(context.searched, context.memory, age, context.lag)
    schedule.memory = _rows_to_keep(context, effort.searches or schedule.will_search)
    leaving = len(fitted) + schedule.due - at - schedule.memory  # by the next fit
    if context.follows_calendar and leaving > 0:
        context.columns = tuple(
            stages._replace(choice=stages.choice.keeping(fitted.column(index), leaving))
            for index, stages in enumerate(context.columns)
        )
    if context.searched:
        _carry_over(context, fitted, old, old_limits, had_readings != context.has_readings)
    else:
        context.search = context.new_search()
    return rows[stop - min(len(fitted), schedule.memory) :]


def _rows_to_keep(context: Context, searches: bool) -> int:
    """All, if a cycle is in use or a search may find one. Otherwise what the noise needs."""
    columns = context.columns
    if context.follows_calendar or is_cyclic(columns):
        return context.memory
    # A cycle that has not been found shows as changes or as wander.
    if searches and any(stages.level.varying for stages in columns):
        return context.memory
    wanted = max(signal.rows_wanted for stages in columns for signal in stages.signals)
    return int(min(max(wanted, context.least_memory), context.memory))


def _carry_over(
    context: Context, rows: Rows, old: tuple[Stages, ...], old_limits: Limits, is_redrawn: bool
) -> None:
    """Bring the search and the deferred changes under the stages just fitted to `rows`."""
    unsearched = context.schedule.fitted_at - context.searched
    outcome = context.outcome
    assert context.search
    following = context.search.pieces()[0]._replace(gains=outcome.gains)
    if old_limits.views != context.limits.views:
        settled = outcome.count
        outcome.release(old_limits)
        announce.note_settled(context, settled, following)
    if is_redrawn or _needs_new_search(context, old):
        _search_again(context, rows, unsearched, old)
    else:
        deferred, outcome.deferred, deferral = outcome.deferred, (), context.deferral
        for piece, after in pairwise([*deferred, following]):
            announce.pass_on(context, piece, after, deferral)
    context.events.confirm_settled(int(rows.positions[-1]))


def _needs_new_search(context: Context, old: tuple[Stages, ...]) -> bool:
    """One that is kept exact gives that up only for another view, cycle or set of axes."""
    assert context.search
    pairs = list(zip(old, context.columns, strict=True))
    if not all(was.choice.is_like(now.choice) for was, now in pairs):
        return True
    if not context.needs.comparable:
        return True
    return context.search.prompt and not all(now.continues(was) for was, now in pairs)


def _search_again(context: Context, rows: Rows, unsearched: int, old: tuple[Stages, ...]) -> None:
    """Give a new search the unsettled rows, as the new stages show them."""
    assert context.search
    outcome, stop = context.outcome, len(rows) - unsearched
    context.forget_decided_alerts()  # now, so that it does not matter when a batch ended
    if outcome.deferred:
        outcome.gains = outcome.deferred[0].gains
    parts, outcome.deferred = [*outcome.deferred, *context.search.parts()], ()
    context.search = search = context.new_search()
    search.exact, prepared = False, context.prepared(rows)
    searched = prepared.part(slice(stop))
    prices = context.prices(np.array([part.position for part in parts]))
    described = rebased(parts, rows[:stop], searched, old, context.columns, context.pace)
    for part, price in zip(described, prices, strict=True):
        search.feed_piece(*part, price, context.slope_price)
    if kept := [part.position for part in parts if part.position >= rows.positions[0]]:
        outcome.forget(kept[0])
        steps.note(context, prepared, slice(int(np.searchsorted(rows.positions, kept[0])), stop))
