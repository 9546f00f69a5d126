"""Feeding a stream's search, and passing on what it is done with."""

import math
from itertools import pairwise

import numpy as np

from streamseg._auto import ends
from streamseg._auto.calibration import LULL, Prepared, prepare
from streamseg._auto.context import Context
from streamseg._auto.deferral import Doubts
from streamseg._auto.fits import fits_of
from streamseg._auto.outcome import Limits, Outcome
from streamseg._auto.rows import LOOKBACK, Rows
from streamseg._auto.schedule import REVIEW, TICK
from streamseg._auto.stage import LEAST_STREAM
from streamseg._auto.transforms.views import Rate
from streamseg._auto.witness import witnessed
from streamseg._core.auto.segment_stats import Piece
from streamseg._times.durations import YEAR
from streamseg.errors import CandidateLimitError

JUDGED_ON = 1024  # the rows before the latest searched one, which are at hand in any batch

_CLOSE_REVIEW = 64  # rows between looks at the best split, for `min_change` and for events


def search_on(context: Context, rows: Rows, seen: int) -> None:
    """Search as far as the rows and the stages allow. Those up to the count `seen` are old."""
    schedule, reach, offset = context.schedule, context.reach, context.count - len(rows)
    last, events = min(context.count, schedule.due), context.settings.events
    stop, begun = (last - reach) // TICK * TICK, context.searched
    steps = ends.early_steps(rows, seen - offset, last - offset, context) if events else []

    def tell_until(count: int) -> int:
        """Announce the early steps up to a count, and return the position of its row."""
        while steps and steps[0].stop <= count - offset:
            step = steps.pop(0)
            context.events.suggest(step.before, step.after, int(rows.positions[step.stop - 1]))
        return int(rows.positions[max(count, schedule.fitted_at) - offset - 1])

    if stop > begun:
        first = max(offset, begun - reach - LOOKBACK)
        prepared = prepare(rows[first - offset : stop + reach - offset], context.columns)
        limits, doubts, outcome = context.limits, context.doubts, context.outcome
        review = _CLOSE_REVIEW if limits.least or events else REVIEW
        while context.searched < stop:
            start = context.searched
            end = min(stop, (start // review + 1) * review)
            for row, piece, after in feed(
                context, prepared.part(slice(start - first, end - first))
            ):
                settled, told = outcome.count, tell_until(context.tick_of(start + row + 1))
                latest = _up_to(rows, start + row + 1 - offset)
                piece, after = witnessed(context, (piece, after), latest)
                outcome.witness = after.witness
                pass_on(outcome, piece, after, latest, doubts, limits)
                schedule.count_changes(1)
                confirm(context, settled, after, told)
            context.searched = end
            if end % review == 0 and review == _CLOSE_REVIEW:
                known = _up_to(rows, end + reach - offset)
                _review(context, known, limits, doubts, tell_until(end + reach))
            if end % REVIEW == 0 and _needs_fit(context, doubts):
                schedule.hasten(end + reach)
                break
        note(context, prepared, slice(begun - first, context.searched - first))
    tell_until(min(context.count, schedule.due))


def _up_to(rows: Rows, stop: int) -> Rows:
    return rows[max(0, stop - JUDGED_ON) : stop]


def feed(context: Context, rows: Prepared) -> list[tuple[int, Piece, Piece]]:
    search = context.search
    assert search
    was_exact, search.exact = search.exact, True
    settled = search.feed(*rows, context.price, context.slope_price)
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
        if isinstance(stages.choice.view, Rate):
            drops = np.zeros(own.raw.shape) if drops is None else drops
            drops[:, index] = Rate.drops(prepared.raw[:, index])[part]
    context.outcome.note(own.positions, own.raw, own.spikes, drops, context.settings.warmup)


def pass_on(
    outcome: Outcome, piece: Piece, after: Piece, rows: Rows, doubts: Doubts, limits: Limits
) -> None:
    """Defer or settle a piece that the search is done with."""
    awaits_fit = outcome.deferred and piece.position >= doubts.unexamined
    if awaits_fit or doubts.may_explain(piece, after, rows):
        outcome.defer(piece, limits)
    else:
        outcome.settle(piece, limits, merges_deferred=min(doubts.periods, default=YEAR) < YEAR)


def confirm(context: Context, since: int, following: Piece, told: int) -> None:
    """Confirm the changes after the pieces that have settled since there were so many."""
    outcome = context.outcome
    if context.settings.events and outcome.count > since:
        following = following._replace(witness=outcome.witness)
        following = context.limits.viewed((*outcome.unsettled, following)[0])
        for before, after in pairwise([*outcome.pieces[since : outcome.count], following]):
            context.events.confirm(before, after, told)


def _needs_fit(context: Context, doubts: Doubts) -> bool:
    """Whether changes come thicker, a lull has set in, or a change waits for a fit."""
    assert context.search
    pieces = context.search.pieces()
    last = pieces[-1]
    is_lull = LEAST_STREAM <= last.rows < LEAST_STREAM + REVIEW and any(
        fit.cost * LULL < fit.rows * stages.level.rough
        for fit, stages in zip(fits_of(last, context.pace), context.columns, strict=True)
    )
    waits = bool(context.outcome.deferred) and pieces[0].position >= doubts.unexamined
    return context.schedule.is_restless(context.searched, last.rows * is_lull) or waits


def _review(context: Context, known: Rows, limits: Limits, doubts: Doubts, told: int) -> None:
    """Release a held piece once its change is surely large enough, and update the events."""
    search, outcome = context.search, context.outcome
    assert search
    if not (outcome.held or context.events.open or search.has_open_change):
        return
    pieces, settled = (
        [*outcome.deferred, *witnessed(context, search.pieces(), known)],
        outcome.count,
    )
    rows = known[: -context.reach]  # those that have been searched
    held, least = outcome.held, limits.least
    if least and held and held.rows >= limits.min_size and least.passes(held, pieces[0], True):
        outcome.release(limits)
        confirm(context, settled, pieces[0], told)
    if context.settings.events:
        pieces = limits.merging([outcome.held, *pieces] if outcome.held else pieces)
        # What waits only for the next fit is likely enough to be told.
        lasting = doubts._replace(unexamined=math.inf)
        context.events.review(
            list(map(limits.viewed, pieces)),
            told,
            int(rows.positions[-1]),
            lambda before, after: lasting.may_explain(before, after, rows),
        )
