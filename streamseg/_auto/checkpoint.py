"""A pipeline as plain data for a checkpoint, and back. docs/checkpoint-format.md describes it.

The search trusts its indexes, so they are checked here.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from streamseg._auto.alerting.alerts import Alert, Alerts
from streamseg._auto.clock import Clock
from streamseg._auto.fitting.calibration import Stages
from streamseg._auto.fitting.choice import Choice
from streamseg._auto.fitting.cycles.calendar import ARCHIVES, Archive
from streamseg._auto.fitting.cycles.cycle import Cycle
from streamseg._auto.fitting.schedule import TICK, Schedule
from streamseg._auto.fitting.spikes import Spikes
from streamseg._auto.fitting.stage import Transform
from streamseg._auto.fitting.views.values import View
from streamseg._auto.pipeline import Pipeline
from streamseg._auto.rows import History
from streamseg._auto.searching.outcome import CELL, MOST_CELLS, Outcome
from streamseg._auto.settings import Settings
from streamseg._auto.telling.events import STATUSES, Events, Notice
from streamseg._checkpoint import checks
from streamseg._checkpoint.checks import (
    MAX_POSITION,
    STATISTIC,
    check_list,
    check_number,
    require,
    rising,
    within,
)
from streamseg._common.periods import LONGEST_PERIOD
from streamseg._core.auto.candidates import START
from streamseg._core.auto.segment_stats import MOMENTS, NODE, Piece
from streamseg._core.shared.deflated import deflated, inflated

_COUNT = (int, (0, 2 * MAX_POSITION))
_RATE = (float, (0, 1e12))
_LATEST = 1e30  # microseconds; wild labels can add up to more than any date
_TIME = (float, (-_LATEST, _LATEST))
# The stored keys are written out, so that no renaming can alter them.
_PIPELINE = {
    **dict.fromkeys(("count", "searched"), _COUNT),
    **dict.fromkeys(("price", "slope_price"), _RATE),
    "has_readings": (bool, (0, 1)),
    "row_period": (int, (0, LONGEST_PERIOD)),
}
_SCHEDULE = {
    **dict.fromkeys(("due", "fitted_at", "measured_at", "unrest_at", "thorough_due"), _COUNT),
    **dict.fromkeys(("examined", "changes", "changes_lately", "memory", "lag"), _COUNT),
    "change_rate": _RATE,
    "thorough_age": _TIME,
}
_CLOCK = {
    "pace": (float, (1, 1e18)),
    "position": (int, (-1, MAX_POSITION)),
    **dict.fromkeys(("wall", "elapsed", "latest"), _TIME),
}
_PIECE = {**dict.fromkeys(("position", "rows", "spikes"), _COUNT), "time": _TIME}
_EVENTS = {"next_id": _COUNT, "confirmed": (int, (-MAX_POSITION, MAX_POSITION))}
_MOST_IN_A_TEST = 4096  # numbers in any one of its arrays
_MOST_NODES = 1 << 22  # every row visits each candidate, so no search gets this far
_HISTORY = {"positions": np.int64, "times": float, "wall": float, "weights": float}


def _numbers(holder: Any, table: dict[str, Any]) -> dict[str, Any]:
    return {name: getattr(holder, name) for name in table}


def _checked(state: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
    return {name: check_number(state, name, *rule) for name, rule in table.items()}


def _all_packed(fields: dict[str, Any]) -> dict[str, Any]:
    return {k: deflated(v) if isinstance(v, np.ndarray) else v for k, v in fields.items()}


def _array(stored: Any, most_rows: int, dtype: Any, *row_shape: int) -> Any:
    """`most_rows` are all that the engine could hold, and no more is inflated."""
    most_bytes = most_rows * np.dtype(dtype).itemsize * math.prod(row_shape)
    return checks.check_array(inflated(stored, most_bytes), dtype, *row_shape)


def export_pipeline(pipeline: Pipeline) -> dict[str, Any]:
    outcome, clock, search = pipeline.outcome, pipeline.clock, pipeline.copy().search
    return {
        **_numbers(pipeline, _PIPELINE),
        "history": _export_history(pipeline.history),
        "clock": clock and _numbers(clock, _CLOCK) | {"orders": clock.orders, "utc": clock.utc},
        "schedule": _numbers(pipeline.schedule, _SCHEDULE),
        "columns": list(map(_export_stages, pipeline.columns)),
        "alerts": _export_alerts(pipeline.alerts),
        "search": search and _all_packed(search.export()),
        "deferred": list(map(_export_piece, outcome.deferred)),
        "held": outcome.held and _export_piece(outcome.held),
        "witness": outcome.gains,
        "settled": list(map(_export_piece, outcome.settled)),
        "outliers": deflated(outcome.outliers),
        "spike_count": outcome.spike_count,
        "resets": deflated(outcome.resets),
        "events": _export_events(pipeline.events) if pipeline.settings.events else None,
    }


def _export_history(history: History) -> dict[str, Any]:
    return _all_packed({name: getattr(history, name) for name in (*_HISTORY, "values")})


def _export_stages(stages: Stages) -> dict[str, Any]:
    view, cycles, archive = stages.choice
    has_bins = any(len(bins.values) for bins in archive.bins)
    return {
        "view": view.export(),
        "cycles": [cycle.export() for cycle in cycles],
        "archive": list(map(_export_history, archive.bins)) if has_bins else None,
        "later": [stage.export() for stage in stages.later],
        "signals": [stage.export() for stage in stages.signals],
    }


def _export_piece(piece: Piece) -> dict[str, Any]:
    arrays = _all_packed({"lines": piece.lines, "moments": piece.moments})
    views = [view.export() for view in piece.views]
    return _numbers(piece, _PIECE) | arrays | {"views": views, "witness": piece.gains}


def _export_alerts(alerts: Alerts) -> dict[str, Any]:
    tests = [
        {
            "origins": [origin for _, origin, *_ in test.layouts],
            "root": test.root,
            "arrays": list(map(deflated, test.arrays())),
        }
        for test in alerts.tests
    ]
    return {"tests": tests, "raised": list(map(list, alerts.raised))}


def _export_events(events: Events) -> dict[str, Any]:
    def listed(notices: tuple[Notice, ...]) -> list[Any]:
        return [
            [status, number, told, _export_piece(before), _export_piece(after), alert and [*alert]]
            for status, number, told, before, after, alert in notices
        ]

    return _numbers(events, _EVENTS) | {
        "queue": listed(events.queue),
        "open": listed(events.open),
        "settled": [list(map(_export_piece, pair)) for pair in events.settled],
    }


def restore_pipeline(
    state: dict[str, Any], settings: Settings, width: int, popped: int, n: int
) -> Pipeline:
    """The pipeline of a stream of `n` positions, of which those before `popped` are handed over."""
    pipeline = Pipeline.new(settings, width)
    vars(pipeline).update(_checked(state, _PIPELINE))
    pipeline.history = _history(state["history"], min(pipeline.count, n, pipeline.memory), width, n)
    kept = len(pipeline.history.values)
    fewest, most = (min(pipeline.count, n) for n in (pipeline.least_memory, pipeline.memory))
    require(fewest <= kept <= most, "rows are lost")
    require(
        (state["search"] is None) == (pipeline.count <= pipeline.warmup), "the warm-up is wrong"
    )
    if state["search"] is None:
        require(not (popped or pipeline.searched), "a warm-up has settled nothing")
        return pipeline

    require(len(state["columns"]) == width, "the number of columns is wrong")
    pipeline.longest_burst = int(Spikes.restore(state["columns"][0]["later"][-1]).longest_burst)
    stored = {"memory": pipeline.memory, "lag": 0} | state["schedule"]  # as earlier releases had
    pipeline.schedule = schedule = Schedule(**_checked(stored, _SCHEDULE))
    require(
        pipeline.searched == max(0, (pipeline.count - pipeline.reach) // TICK * TICK)
        and schedule.unrest_at <= max(pipeline.searched - TICK, 0)
        and max(kept, pipeline.least_memory) <= schedule.memory <= pipeline.memory
        and schedule.lag <= min(pipeline.lag, schedule.due - schedule.fitted_at)
        and schedule.fitted_at <= pipeline.count < schedule.due <= pipeline.count + pipeline.memory,
        "the search has lost its place",
    )
    if state["clock"] is not None:
        pipeline.clock = _clock(state["clock"], pipeline.history)
    pipeline.columns = tuple(_stages(stored, pipeline, n) for stored in state["columns"])
    pipeline.outcome = outcome = _outcome(state, max(MOST_CELLS, settings.warmup), width, n)
    if settings.events:
        pipeline.events = _events(state["events"], width, n)
    pipeline.search = search = pipeline.new_search()
    rows = len(search.export()["table"])
    search.restore(_search(state["search"], rows, width, pipeline.searched))
    starts = [popped - 1, *(piece.position for piece in outcome.pieces), *pipeline.open_starts()]
    unsearched = pipeline.history.rows().positions[pipeline.searched - pipeline.count]
    require(rising([*starts, unsearched]), "starts are out of order")
    pipeline.alerts = _alerts(state["alerts"], pipeline, n)
    pipeline.rest()
    return pipeline


def _clock(state: dict[str, Any], history: History) -> Clock:
    orders, utc = state["orders"], state["utc"]
    check_list(orders, "orders", len(orders) or 1, int, (0, 2))
    check_list(utc, "utc", len(orders), *_TIME)
    clock = Clock(orders=tuple(orders), utc=tuple(utc), **_checked(state, _CLOCK))
    require(clock.latest == history.rows().times[-1], "the clock is wrong")
    return clock


def _history(state: dict[str, Any], most: int, width: int, n: int) -> History:
    def part(name: str, kind: Any) -> Any:
        if type(state[name]) in (bytes, dict):
            return _array(state[name], most, kind)
        first, step = np.array(state[name], kind).tolist()
        return first, step

    parts = {name: part(name, kind) for name, kind in _HISTORY.items()}
    history = History(values=_array(state["values"], most, float, width), **parts)
    with np.errstate(all="ignore"):
        rows = history.rows()
    require(
        len(set(map(len, vars(rows).values()))) == 1
        and rising(rows.positions)
        and within(rows.positions, 0, n - 1)
        and within(rows.times[1:], rows.times[:-1], _LATEST)
        and within(np.append(rows.times, rows.wall), -_LATEST, _LATEST)
        and within(np.nan_to_num(rows.values), *STATISTIC)
        and within(rows.weights, 1e-30, 1e30),
        "the recent rows are impossible",
    )
    return history


def _stages(state: dict[str, Any], pipeline: Pipeline, n: int) -> Stages:
    archive = Archive()
    if state["archive"] is not None:
        bins = zip(state["archive"], ARCHIVES, strict=True)
        archive = Archive(tuple(_history(stored, rule.most, 1, n) for stored, rule in bins))
    signals = zip(pipeline.settings.signals, state["signals"], strict=True)
    stages = Stages(
        Choice(View.restore(state["view"]), tuple(map(Cycle.restore, state["cycles"])), archive),
        tuple(map(Transform.restore, state["later"])),
        tuple(kind.restore(stored) for kind, stored in signals),
    )
    last = stages.later[-1]
    require(
        isinstance(last, Spikes) and last.longest_burst == pipeline.longest_burst,
        "the screen for spikes is wrong",
    )
    return stages


def _alerts(state: dict[str, Any] | None, pipeline: Pipeline, n: int) -> Alerts:
    plan, count = pipeline.alert_plan, pipeline.count
    if state is None:  # 0.3.0 had no such test, so it learns from the rows that were kept
        alerts = Alerts()
        alerts.refit(pipeline.history.rows(), count, (), pipeline.columns, plan)
        return replace(alerts, raised=())
    tests = []
    for stages, stored in zip(pipeline.columns, state["tests"], strict=True):
        check_list(stored["origins"], "origins", len(plan.periods(stages)), *_TIME)
        arrays = [_array(array, _MOST_IN_A_TEST, float) for array in stored["arrays"]]
        root = check_number(stored, "root", bool, (0, 1))
        tests.append(test := plan.test(stages, stored["origins"], root, count, arrays))
        test.check()
    raised = tuple(_alert(stored, pipeline.width, n) for stored in state["raised"])
    counts = np.array([*(alert.seen for alert in raised), count])
    require((np.diff(counts) >= 0).all(), "alerts are out of order")
    return Alerts(tuple(tests), raised)


def _alert(stored: list[Any], width: int, n: int) -> Alert:
    alert = Alert(*stored)
    check_list(stored[:3], "an alert", 3, int, (0, MAX_POSITION))
    check_list(stored[3:6], "an alert", 3, float, (-1e300, 1e300))
    is_possible = alert.position < n and alert.column < width and type(alert.shows) is bool
    require(is_possible, "an alert is impossible")
    return alert


def _outcome(state: dict[str, Any], most_cells: int, width: int, n: int) -> Outcome:
    outliers, resets = (_array(state[name], most_cells, CELL) for name in ("outliers", "resets"))
    for cells in (outliers, resets):
        require(
            within(cells["position"], 0, n - 1) and within(cells["column"], 0, width - 1),
            "a spike or a reset is out of range",
        )
    settled = [_piece(piece, width, True) for piece in state["settled"]]
    return Outcome(
        deferred=tuple(_piece(piece, width) for piece in state["deferred"]),
        held=None if state["held"] is None else _piece(state["held"], width),
        gains=_gains(state, width),
        pieces=settled,
        count=len(settled),
        outliers=outliers,
        spike_count=check_number(state, "spike_count", *_COUNT),
        resets=resets,
    )


def _events(state: dict[str, Any], width: int, n: int) -> Events:
    def notice(stored: list[Any]) -> Notice:
        status, number, told, *sides, alert = stored
        before, after = (_piece(side, width, True) for side in sides)
        check_list([number, told], "an event", 2, int, (0, MAX_POSITION))
        require(
            status in STATUSES and before.position < after.position <= told < n,
            "an event is impossible",
        )
        return Notice(status, number, told, before, after, alert and _alert(alert, width, n))

    queue, still_open = (tuple(map(notice, state[name])) for name in ("queue", "open"))
    settled = tuple((_piece(a, width, True), _piece(b, width, True)) for a, b in state["settled"])
    require(all(a.position < b.position < n for a, b in settled), "an event is impossible")
    return Events(queue, still_open, settled, **_checked(state, _EVENTS))


def _moments(stored: Any, most: int, width: int) -> Any:
    moments = _array(stored, most, MOMENTS, 2, width)
    require(
        within(moments.view(float), -1e307, 1e307)
        and all(
            within(moments[name], 0, 1e307)
            for name in ("span", "misfit", "steps", "cycle_squares", "turn_squares")
        )
        and within(moments["count"], 0, MAX_POSITION)
        and within(moments["time"], 0, _LATEST)
        and within(moments["weight"], 1e-31 * (moments["count"] > 0), 1e47),
        "a segment's statistics are impossible",
    )
    return moments


def _piece(state: dict[str, Any], width: int, needs_views: bool = False) -> Piece:
    (moments,), (lines,) = _moments(state["moments"], 1, width), _lines(state["lines"], 1, width)
    views = tuple(map(View.restore, state["views"])) if needs_views else ()
    require(len(views) == width * needs_views, "a segment's views are wrong")
    numbers, gains = _checked(state, _PIECE), _gains(state, width)
    return Piece(lines=lines, moments=moments, views=views, gains=gains, **numbers)


def _gains(state: dict[str, Any], width: int) -> tuple[float, ...]:
    if not (gains := state.get("witness")):
        return ()
    check_list(gains, "witness", max(1, len(gains) // width) * width, *_RATE)
    return tuple(gains)


def _lines(stored: Any, most: int, width: int) -> Any:
    return _array(stored, most, np.uint8, width) % 8


def _search(state: dict[str, Any], rows: int, width: int, searched: int) -> dict[str, Any]:
    # A limit on candidates may have been lowered, so the rows give the only firm bound.
    nodes = _array(state["nodes"], min(searched, _MOST_NODES), NODE)
    require(rising(nodes["position"]), "starts are out of order")  # so zeros claim no more room
    starts = _array(state["starts"], len(nodes), START)
    table = _array(state["table"], rows * len(starts), float).reshape(rows, len(starts))
    moments = _moments(state["moments"], len(nodes), width)
    count = check_number(state, "count", int, (0, searched))
    best = check_number(state, "best", int, (0, max(0, len(nodes) - 1)))
    lines = _lines(state["lines"], len(nodes), width)
    (best_lines,) = _lines(state["best_lines"], 1, width)
    check_number(state, "best_cost", float, (-1e307, 1e307))
    check_number(state, "comparisons", int, (0, 2**62))
    check_number(state, "exact", bool, (0, 1))
    require(
        (len(starts) > 0) == (len(nodes) > 0) == (searched > 0)
        and len(moments) == len(nodes) == len(lines)
        and within(nodes["previous"], 0, np.maximum(0, np.arange(len(nodes)) - 1))
        and within(nodes["time"], 0, _LATEST)
        and all(within(nodes[name], 0, searched) for name in ("rows", "spikes"))
        and within(starts["node"], 0, len(nodes) - 1)
        and within(starts["rank"], 0, count)
        and rising(starts["node"])
        and rising(starts["rank"])
        and (best in starts["node"] or not searched)
        and within(table, -1e307, 1e307),
        "the search is impossible",
    )
    arrays = {"starts": starts, "nodes": nodes, "table": table, "moments": moments}
    return state | arrays | {"lines": lines, "best_lines": best_lines}
