"""A pipeline as plain data for a checkpoint, and back. docs/checkpoint-format.md describes it.

Arrays are stored as little-endian bytes. The search trusts its indexes, so they are checked here.
"""

from typing import Any

import numpy as np

from streamseg._auto.calibration import Stages, signal_kinds
from streamseg._auto.outcome import OUTLIER, Outcome
from streamseg._auto.period import LONGEST_PERIOD, is_duration
from streamseg._auto.pipeline import Pipeline
from streamseg._auto.rows import History
from streamseg._auto.schedule import TICK, Schedule
from streamseg._auto.settings import Settings
from streamseg._auto.stage import Options, Stage, Transform
from streamseg._auto.transforms.spikes import Spikes
from streamseg._checkpoint.checks import MAX_POSITION, check_number, require
from streamseg._core.auto.search import START
from streamseg._core.auto.segment_stats import MOMENTS, NODE, Piece

_COUNT = (int, (0, 2 * MAX_POSITION))
_RATE = (float, (0, 1e12))
_LATEST = 1e19  # microseconds, which is beyond any date
# The stored keys are written out, so that no renaming can alter them.
_PIPELINE = {"count": _COUNT, "searched": _COUNT, "price": _RATE}
_SCHEDULE = {
    **dict.fromkeys(("due", "measured_at", "unrest_at", "changes", "changes_lately"), _COUNT),
    "change_rate": _RATE,
}
_HISTORY = {"positions": np.int64, "times": float, "wall": float, "weights": float}
_LARGEST = 1e146  # a little above any value that is taken


def _packed(array: Any) -> Any:
    if not isinstance(array, np.ndarray):
        return array
    return array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()


def _array(stored: Any, dtype: Any, *shape: int) -> Any:
    require(type(stored) is bytes, "an array is not bytes")
    array = np.frombuffer(stored, np.dtype(dtype).newbyteorder("<"))
    return array.astype(dtype).reshape(-1, *shape)


def _within(array: Any, low: Any, high: Any) -> bool:
    return bool(((low <= array) & (array <= high)).all())


def _rising(array: Any) -> bool:
    return bool((array[:-1] < array[1:]).all())


def _numbers(holder: Any, table: dict[str, Any]) -> dict[str, Any]:
    return {name: getattr(holder, name) for name in table}


def _checked(state: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
    return {name: check_number(state, name, *rule) for name, rule in table.items()}


def _all_packed(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: _packed(value) for name, value in fields.items()}


def export_pipeline(pipeline: Pipeline) -> dict[str, Any]:
    outcome = pipeline.outcome
    return {
        **_numbers(pipeline, _PIPELINE),
        "period": pipeline.period,
        "schedule": _numbers(pipeline.schedule, _SCHEDULE),
        "history": _all_packed(pipeline.history._asdict()),
        "columns": [
            [[stage.export() for stage in part] for part in stages] for stages in pipeline.columns
        ],
        "search": pipeline.search and _all_packed(pipeline.search.export()),
        "settled": [_all_packed(piece._asdict()) for piece in outcome.settled],
        "held": outcome.held and _all_packed(outcome.held._asdict()),
        "outliers": _packed(outcome.outliers),
        "spike_count": outcome.spike_count,
    }


def restore_pipeline(
    state: dict[str, Any], settings: Settings, width: int, popped: int, n: int
) -> Pipeline:
    """The pipeline of a stream of `n` positions, of which those before `popped` are handed over."""
    pipeline = Pipeline.new(settings, width)
    vars(pipeline).update(_checked(state, _PIPELINE))
    if is_duration(settings.period) and state["period"] is not None:
        pipeline.period = check_number(state, "period", int, (2, LONGEST_PERIOD))
    pipeline.history = _history(state["history"], width, n)
    require(len(pipeline.history.values) == min(pipeline.count, pipeline.memory), "rows are lost")
    require(
        (state["search"] is None) == (pipeline.count <= pipeline.warmup), "the warm-up is wrong"
    )
    if state["search"] is None:
        require(not (popped or pipeline.searched), "a warm-up has settled nothing")
        return pipeline

    pipeline.longest_burst = settings.longest_burst()
    pipeline.schedule = schedule = Schedule(**_checked(state["schedule"], _SCHEDULE))
    require(
        pipeline.searched == max(0, (pipeline.count - pipeline.reach) // TICK * TICK)
        and schedule.unrest_at <= max(pipeline.searched - TICK, 0)
        and pipeline.count < schedule.due <= pipeline.count + pipeline.memory,
        "the search has lost its place",
    )
    require(len(state["columns"]) == width, "the number of columns is wrong")
    pipeline.columns = tuple(_stages(stored, pipeline.options) for stored in state["columns"])
    pipeline.outcome = outcome = _outcome(state, width, n)
    require(
        not outcome.held or settings.least_change(width), "a segment is held back for no reason"
    )
    pipeline.search = search = pipeline.new_search()
    rows = len(search.export()["table"])
    search.restore(_search(state["search"], rows, width, pipeline.searched))
    pieces = [*outcome.pieces, *filter(None, [outcome.held])]
    starts = [popped - 1, *(piece.position for piece in pieces), *search.live_starts()]
    require(_rising(np.array([*starts, pipeline.unsearched()[0]])), "starts are out of order")
    return pipeline


def _history(state: dict[str, Any], width: int, n: int) -> History:
    def part(name: str, kind: Any) -> Any:
        if type(state[name]) is bytes:
            return _array(state[name], kind)
        first, step = np.array(state[name], kind).tolist()
        return first, step

    parts = {name: part(name, kind) for name, kind in _HISTORY.items()}
    history = History(values=_array(state["values"], float, width), **parts)
    with np.errstate(all="ignore"):
        rows = history.rows()
    require(
        len(set(map(len, vars(rows).values()))) == 1
        and _rising(rows.positions)
        and _within(rows.positions, 0, n - 1)
        and _within(rows.times[1:], rows.times[:-1], _LATEST)
        and _within(np.append(rows.times, rows.wall), -_LATEST, _LATEST)
        and _within(rows.values, -_LARGEST, _LARGEST)
        and _within(rows.weights, 1e-30, 1e30),
        "the recent rows are impossible",
    )
    return history


def _stages(state: list[Any], options: Options) -> Stages:
    transforms, signals = state
    kinds: list[Any] = signal_kinds(options)
    stages = Stages(
        tuple(map(Transform.restore, transforms)),
        tuple(kind.restore(stored) for kind, stored in zip(kinds, signals, strict=True)),
    )
    last: Stage = stages.transforms[-1]
    require(
        isinstance(last, Spikes) and last.longest_burst == options.longest_burst,
        "the screen for spikes is wrong",
    )
    return stages


def _outcome(state: dict[str, Any], width: int, n: int) -> Outcome:
    outliers = _array(state["outliers"], OUTLIER)
    require(
        _within(outliers["position"], 0, n - 1) and _within(outliers["column"], 0, width - 1),
        "an outlier is out of range",
    )
    pieces = [_piece(piece, width) for piece in state["settled"]]
    held = None if state["held"] is None else _piece(state["held"], width)
    return Outcome(pieces, len(pieces), held, outliers, check_number(state, "spike_count", *_COUNT))


def _moments(stored: Any, width: int) -> Any:
    moments = _array(stored, MOMENTS, 2, width)
    require(
        _within(moments.view(float), -1e307, 1e307)
        and all(_within(moments[name], 0, 1e307) for name in ("span", "misfit", "steps"))
        and _within(moments["count"], 0, MAX_POSITION)
        and _within(moments["time"], 0, _LATEST)
        and _within(moments["weight"], 1e-31 * (moments["count"] > 0), 1e47),
        "a segment's statistics are impossible",
    )
    return moments


def _piece(state: dict[str, Any], width: int) -> Piece:
    position, rows, spikes = (
        check_number(state, name, int, (0, MAX_POSITION)) for name in ("position", "rows", "spikes")
    )
    (moments,) = _moments(state["moments"], width)
    (lines,) = _lines(state["lines"], width)
    time = check_number(state, "time", float, (0, _LATEST))
    return Piece(position, time, lines, rows, spikes, moments)


def _lines(stored: Any, width: int) -> Any:
    return _array(stored, np.uint8, width) > 0


def _search(state: dict[str, Any], rows: int, width: int, searched: int) -> dict[str, Any]:
    starts, nodes = _array(state["starts"], START), _array(state["nodes"], NODE)
    table = _array(state["table"], float).reshape(rows, len(starts))
    moments = _moments(state["moments"], width)
    count = check_number(state, "count", int, (0, searched))
    best = check_number(state, "best", int, (0, max(0, len(nodes) - 1)))
    lines, (best_lines,) = (_lines(state[name], width) for name in ("lines", "best_lines"))
    check_number(state, "best_cost", float, (-1e307, 1e307))
    check_number(state, "comparisons", int, (0, 2**62))
    check_number(state, "exact", bool, (0, 1))
    require(
        (len(starts) > 0) == (len(nodes) > 0) == (searched > 0)
        and len(moments) == len(nodes) == len(lines)
        and _within(nodes["previous"], 0, np.maximum(0, np.arange(len(nodes)) - 1))
        and _within(nodes["time"], 0, _LATEST)
        and all(_within(nodes[name], 0, searched) for name in ("rows", "spikes"))
        and _within(starts["node"], 0, len(nodes) - 1)
        and _within(starts["rank"], 0, count)
        and _rising(starts["node"])
        and _rising(starts["rank"])
        and (best in starts["node"] or not searched)
        and _within(table, -1e307, 1e307),
        "the search is impossible",
    )
    arrays = {"starts": starts, "nodes": nodes, "table": table, "moments": moments}
    return state | arrays | {"lines": lines, "best_lines": best_lines}
