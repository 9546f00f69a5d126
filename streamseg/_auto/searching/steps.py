"""Feeding a stream's search, in step with the alert test."""

from collections import deque

import numpy as np

from streamseg._auto.alerting.alerts import NEAR
from streamseg._auto.context import Context
from streamseg._auto.fitting.calibration import Prepared
from streamseg._auto.fitting.schedule import REVIEW, TICK
from streamseg._auto.rows import LOOKBACK, Floats, Rows
from streamseg._auto.searching.deferral import Deferral
from streamseg._auto.searching.rereading import reread
from streamseg._auto.telling import announce
from streamseg._core.auto.segment_stats import Piece
from streamseg.errors import CandidateLimitError

JUDGED_ON = 1024  # the rows before the latest searched one, which are at hand in any batch


def search_on(context: Context, rows: Rows, seen: int) -> None:
    """Search as far as the rows and the stages allow. Those up to the count `seen` are old."""
    schedule, reach, offset = context.schedule, context.reach, context.count - len(rows)
    last, begun = min(context.count, schedule.due), context.searched
    stop = (last - reach) // TICK * TICK
    plan = context.alert_plan
    context.alerts.take(rows[: last - offset], last, context.columns, plan)
    alerts = context.alerts.raised
    untold = deque(a for a in alerts if context.settings.events and (a.seen > seen or not begun))

    def up_to(count: int) -> Rows:
        return rows[max(0, count - offset - JUDGED_ON) : count - offset]

    def tell_until(count: int) -> int:
        """Tell the alerts up to a count, and return the position of the row that tells it."""
        while untold and untold[0].seen <= count:
            alert = untold.popleft()
            announce.tell_alert(context, alert, up_to(alert.seen), position_at(alert.seen))
        return position_at(count)

    def position_at(count: int) -> int:
        return int(rows.positions[max(count, schedule.fitted_at) - offset - 1])

    def pass_on(searched: int, pair: tuple[Piece, Piece]) -> None:
        tell_until(context.tick_of(searched))
        piece, after = reread(context, pair, up_to(searched))
        context.outcome.gains = after.gains
        announce.pass_on(context, piece, after, deferral)
        schedule.count_changes(1)

    if stop > begun:
        assert context.search
        first = max(offset, begun - reach - LOOKBACK)
        prepared = context.prepared(rows[first - offset : stop + reach - offset])
        deferral, prices = context.deferral, context.prices(prepared.positions)
        is_followed = context.limits.least or context.settings.events
        undecided = deque(alert for alert in alerts if plan.decided_at(alert) > begun)
        while context.searched < stop:
            start = context.searched
            end = min(stop, (start // REVIEW + 1) * REVIEW)
            end = min(end, plan.decided_at(undecided[0])) if undecided else end
            part = slice(start - first, end - first)
            for row, piece, after in feed(context, prepared.part(part), prices[part]):
                pass_on(start + row + 1, (piece, after))
            context.searched = end
            while undecided and plan.decided_at(undecided[0]) == end:
                onset = undecided.popleft().position
                for pair in context.search.settle(onset + NEAR) if context.search.prompt else ():
                    pass_on(end, pair)
                context.events.confirm_settled(tell_until(end + reach))
            if end % REVIEW == 0 and is_followed:
                announce.review(context, up_to(end + reach), deferral, tell_until(end + reach))
            if end % REVIEW == 0 and _needs_fit(context, deferral):
                schedule.bring_forward(end + reach, context.lag)
                stop = min(stop, (schedule.due - reach) // TICK * TICK)
        note(context, prepared, slice(begun - first, context.searched - first))
    tell_until(min(context.count, schedule.due))


def feed(context: Context, rows: Prepared, prices: Floats) -> list[tuple[int, Piece, Piece]]:
    """What settles, as `Search.feed` gives it."""
    search, settled = context.search, []
    assert search
    was_exact, search.exact = search.exact, True
    starts = [0, *((prices[1:] != prices[:-1]).nonzero()[0] + 1).tolist()]
    for start, stop in zip(starts, [*starts[1:], len(prices)], strict=True):
        own = rows.part(slice(start, stop)) if starts[1:] else rows
        found = own.feed(search, prices[start], context.slope_price)
        settled += [(start + row, piece, after) for row, piece, after in found]
    if not search.exact and context.settings.on_limit == "raise":
        raise CandidateLimitError(
            f"the search needs more than max_candidates={search.limit:,} to stay exact, as it "
            "does on a long stretch without a change. Raise the engine's max_candidates, or "
            "pass on_limit='approximate'.",
            int(rows.positions[-1]),
        )
    search.exact &= was_exact
    return settled


def note(context: Context, prepared: Prepared, part: slice) -> None:
    """Keep the spikes and the resets of some rows."""
    own, drops = prepared.part(part), None
    for index, stages in enumerate(context.columns):
        if (view := stages.choice.view).quantity == "rate":
            drops = np.zeros(own.raw.shape) if drops is None else drops
            drops[:, index] = view.drops(prepared.raw[:, index])[part]
    context.outcome.note(own.positions, own.raw, own.spikes, drops, context.settings.warmup)


def _needs_fit(context: Context, deferral: Deferral) -> bool:
    """Whether changes come thicker, or one waits for a fit."""
    assert context.search
    waits = context.outcome.deferred and context.search.pieces()[0].position >= deferral.unexamined
    return context.schedule.changes_come_faster(context.searched) or bool(waits)
