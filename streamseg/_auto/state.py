"""A pipeline as plain data for a checkpoint, and back. docs/checkpoint-format.md describes it.

Arrays are stored as little-endian bytes. The search trusts its indexes, so they are checked here.
"""

import dataclasses
from typing import Any

import numpy as np

from streamseg._auto import signals
from streamseg._auto.pipeline import OUTLIER, TICK, Pipeline
from streamseg._auto.rows import History
from streamseg._auto.settings import Settings
from streamseg._auto.signals import Scales
from streamseg._checkpoint.checks import MAX_POSITION, check_number, require
from streamseg._core.auto.search import START
from streamseg._core.auto.segment_stats import MOMENTS, NODE, Piece
from streamseg._stages.period import LONGEST_PERIOD, is_duration

_COUNTS = (
    "count",
    "searched",
    "due",
    "measured_at",
    "unrest_at",
    "changes",
    "changes_lately",
    "spike_count",
)
_RATES = ("price", "change_rate")
_SCALES = [field.name for field in dataclasses.fields(Scales) if field.name != "cycle"]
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


def export_pipeline(pipeline: Pipeline) -> dict[str, Any]:
    def packed(fields: dict[str, Any]) -> dict[str, Any]:
        return {name: _packed(value) for name, value in fields.items()}

    return {
        **{name: getattr(pipeline, name) for name in ("period", *_COUNTS, *_RATES)},
        "history": packed(pipeline.history._asdict()),
        "scales": [packed(vars(scales)) for scales in pipeline.scales],
        "search": pipeline.search and packed(pipeline.search.export()),
        "settled": [packed(piece._asdict()) for piece in pipeline.pieces_settled],
        "held": pipeline.held and packed(pipeline.held._asdict()),
        "outliers": _packed(pipeline.outliers),
    }


def restore_pipeline(
    state: dict[str, Any], settings: Settings, width: int, popped: int, n: int
) -> Pipeline:
    """The pipeline of a stream of `n` positions, of which those before `popped` are handed over."""
    pipeline = Pipeline.new(settings, width)
    if is_duration(settings.period) and state["period"] is not None:
        pipeline.period = check_number(state, "period", int, (2, LONGEST_PERIOD))
    for name in _COUNTS:
        setattr(pipeline, name, check_number(state, name, int, (0, 2 * MAX_POSITION)))
    for name in _RATES:
        setattr(pipeline, name, check_number(state, name, float, (0, 1e12)))
    pipeline.history = _history(state["history"], min(pipeline.count, pipeline.memory), width, n)
    pipeline.outliers = outliers = _array(state["outliers"], OUTLIER)
    require(
        _within(outliers["position"], 0, n - 1) and _within(outliers["column"], 0, width - 1),
        "an outlier is out of range",
    )
    require(
        (state["search"] is None) == (pipeline.count <= pipeline.warmup), "the warm-up is wrong"
    )
    if state["search"] is None:
        require(not (popped or pipeline.searched), "a warm-up has settled nothing")
        return pipeline

    pipeline.longest_burst = settings.longest_burst()
    reach = signals.reach(pipeline.longest_burst)
    require(
        pipeline.searched == max(0, (pipeline.count - reach) // TICK * TICK)
        and pipeline.unrest_at <= max(pipeline.searched - TICK, 0)
        and pipeline.count < pipeline.due <= pipeline.count + pipeline.memory,
        "the search has lost its place",
    )
    require(len(state["scales"]) == width, "the number of columns is wrong")
    pipeline.scales = tuple(map(_scales, state["scales"]))
    pipeline.settled = [_piece(piece, width) for piece in state["settled"]]
    pipeline.settled_count = len(pipeline.settled)
    if state["held"] is not None:
        require(settings.sieve(width) is not None, "a segment is held back for no reason")
        pipeline.held = _piece(state["held"], width)
    pipeline.search = search = pipeline.new_search()
    rows = len(search.export()["table"])
    search.restore(_search(state["search"], rows, width, pipeline.searched))
    pieces = [*pipeline.settled, *filter(None, [pipeline.held])]
    starts = [popped - 1, *(piece.position for piece in pieces), *search.live_starts()]
    require(_rising(np.array([*starts, pipeline.unsearched()[0]])), "starts are out of order")
    return pipeline


def _history(state: dict[str, Any], size: int, width: int, n: int) -> History:
    positions, weights = state["positions"], state["weights"]
    history = History(
        check_number(state, "first", int, (0, n)),
        _array(state["values"], float, width),
        None if positions is None else _array(positions, np.int64),
        None if weights is None else _array(weights, float),
    )
    rows = history.stretch()
    require(
        len(rows) == len(rows.values) == len(rows.weights) == size
        and _rising(rows.positions)
        and _within(rows.positions, 0, n - 1)
        and _within(rows.values, -_LARGEST, _LARGEST)
        and _within(rows.weights, 1e-30, 1e30),
        "the recent rows are impossible",
    )
    return history


def _scales(state: dict[str, Any]) -> Scales:
    cycle = _array(state["cycle"], float)
    require(_within(cycle, -10 * _LARGEST, 10 * _LARGEST), "the cycle is impossible")
    least = {name: 0 if name == "step" else 1e-210 for name in _SCALES}
    return Scales(cycle, *(check_number(state, n, float, (least[n], 1e305)) for n in _SCALES))


def _moments(stored: Any, width: int) -> Any:
    moments = _array(stored, MOMENTS, width)
    require(
        _within(moments.view(float), -1e307, 1e307)
        and all(_within(moments[name], 0, 1e307) for name in ("span", "misfit", "steps"))
        and _within(moments["count"], 0, MAX_POSITION)
        and _within(moments["time"], 0, 2 * MAX_POSITION)
        and _within(moments["weight"], 1e-31 * (moments["count"] > 0), 1e47),
        "a segment's statistics are impossible",
    )
    return moments


def _piece(state: dict[str, Any], width: int) -> Piece:
    position, rows, spikes = (
        check_number(state, name, int, (0, MAX_POSITION)) for name in ("position", "rows", "spikes")
    )
    (moments,) = _moments(state["moments"], width)
    lines = check_number(state, "lines", int, (0, 2**width - 1))
    return Piece(position, lines, rows, spikes, moments)


def _search(state: dict[str, Any], rows: int, width: int, searched: int) -> dict[str, Any]:
    starts, nodes = _array(state["starts"], START), _array(state["nodes"], NODE)
    table = _array(state["table"], float).reshape(rows, len(starts))
    moments = _moments(state["moments"], width)
    count = check_number(state, "count", int, (0, searched))
    best = check_number(state, "best", int, (0, max(0, len(nodes) - 1)))
    check_number(state, "best_lines", int, (0, 2**width - 1))
    check_number(state, "best_cost", float, (-1e307, 1e307))
    check_number(state, "comparisons", int, (0, 2**62))
    check_number(state, "exact", bool, (0, 1))
    require(
        (len(starts) > 0) == (len(nodes) > 0) == (searched > 0)
        and len(moments) == len(nodes)
        and _within(nodes["previous"], 0, np.maximum(0, np.arange(len(nodes)) - 1))
        and _within(nodes["lines"], 0, 2**width - 1)
        and all(_within(nodes[name], 0, searched) for name in ("rows", "spikes"))
        and _within(starts["node"], 0, len(nodes) - 1)
        and _within(starts["rank"], 0, count)
        and _rising(starts["node"])
        and _rising(starts["rank"])
        and (best in starts["node"] or not searched)
        and _within(table, -1e307, 1e307),
        "the search is impossible",
    )
    return {**state, "starts": starts, "nodes": nodes, "table": table, "moments": moments}
