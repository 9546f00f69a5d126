"""Passing on what the search is done with, and telling of it and of alerts."""

from itertools import pairwise
from typing import Any

import numpy as np

from streamseg._auto.alerting.alerts import NEAR, Alert
from streamseg._auto.context import Context
from streamseg._auto.fitting.stage import transformed
from streamseg._auto.rows import LOOKBACK, Rows
from streamseg._auto.searching.deferral import Deferral
from streamseg._auto.searching.rereading import reread
from streamseg._auto.telling.events import Notice
from streamseg._core.auto.segment_stats import Piece, summarised

_LIKELY = 2.0  # prices by which a change must lead, besides its own, to be told before it settles
_BEFORE = 24  # rows that stand for the segment before an alert
_STRAY = 8  # median distances, beyond which a value is left out of an alert's pieces


def tell_alert(context: Context, alert: Alert, rows: Rows, told: int) -> None:
    """`rows` end with the one that raised it."""
    rows, limits = rows[-(context.reach + _BEFORE + LOOKBACK) :], context.limits
    shown = [
        transformed(rows.column(index), (stages.choice.view, *stages.choice.cycles))
        for index, stages in enumerate(context.columns)
    ]
    at = int(np.searchsorted(rows.positions, alert.position))
    before, after = (
        _piece(rows, shown, part) for part in (slice(at - _BEFORE, at), slice(at, None))
    )
    if not limits.least or limits.least.passes(before, after, surely=True):
        context.events.alert(limits.viewed(before), limits.viewed(after), told, alert)


def _piece(rows: Rows, shown: list[Any], part: slice) -> Piece:
    values = np.column_stack([column.values[part] for column in shown])
    weights = np.column_stack([column.weights[part] for column in shown]) * ~np.isnan(values)
    values = np.nan_to_num(values)
    distances = np.abs(values - np.median(values, axis=0))
    kept = weights * (distances <= _STRAY * np.median(distances, axis=0))
    piece = summarised(rows.times[part], values, kept, rows.values[part], weights)
    return piece._replace(position=int(rows.positions[part][0]))


def pass_on(context: Context, piece: Piece, after: Piece, deferral: Deferral) -> None:
    """Defer or settle a piece that the search is done with."""
    outcome, limits, settled = context.outcome, context.limits, context.outcome.count
    awaits_fit = outcome.deferred and piece.position >= deferral.unexamined
    if awaits_fit or deferral.waits(piece, after):
        outcome.defer(piece, limits)
    else:
        outcome.settle(piece, limits)
    note_settled(context, settled, after)


def note_settled(context: Context, since: int, following: Piece) -> None:
    """Give the events the changes after the pieces that have settled since there were so many."""
    outcome = context.outcome
    if context.settings.events and outcome.count > since:
        following = context.limits.viewed((*outcome.unsettled, following)[0])
        for before, after in pairwise([*outcome.pieces[since : outcome.count], following]):
            context.events.settle(before, after)


def review(context: Context, rows: Rows, deferral: Deferral, told: int) -> None:
    """Follow the best split of the rows that have not settled. `rows` are the latest."""
    search, outcome, limits = context.search, context.outcome, context.limits
    assert search
    context.events.confirm_settled(told)
    if not (outcome.unsettled or context.events.open or search.has_open_change):
        return
    pieces, settled = [*outcome.deferred, *reread(context, search.pieces(), rows)], outcome.count
    held, least = outcome.held, limits.least
    if least and held and held.rows >= limits.min_size and least.passes(held, pieces[0], True):
        outcome.release(limits)
        note_settled(context, settled, pieces[0])
        context.events.confirm_settled(told)
    if context.settings.events:
        pieces = limits.merging([outcome.held, *pieces] if outcome.held else pieces)
        starts, plan = search.live_starts(), context.alert_plan
        first, leads = starts[0], search.lead > _LIKELY * context.price

        def is_likely(before: Piece, after: Piece) -> bool:
            if deferral.awaits_cycle and deferral.waits(before, after):
                return False
            return after.position <= first or (leads and before.position <= first)

        def may_return(notice: Notice) -> bool:
            if notice.alert:
                return plan.decided_at(notice.alert) > context.searched
            return any(abs(start - notice.position) <= 2 * NEAR for start in starts[1:])

        context.events.review(list(map(limits.viewed, pieces)), told, is_likely, may_return)
