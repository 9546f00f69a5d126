"""A pipeline that a release stored, in today's form. The result is checked like any other state."""

from typing import Any

import numpy as np

from streamseg._auto.settings import LONGEST_BURST, Settings
from streamseg._core.auto.candidates import START
from streamseg._core.auto.segment_stats import KEPT, MOMENTS, NODE
from streamseg._core.shared.deflated import inflated
from streamseg._times.periodic import ELAPSED

_OLD_NODE = np.dtype(
    [(name, "<i8") for name in ("position", "previous", "lines", "rows", "spikes")]
)
_OLD_MOMENTS = np.dtype([(name, "<f8") for name in (MOMENTS.names or ())[:11]])


def upgraded(state: dict[str, Any], settings: Settings, width: int) -> dict[str, Any]:
    if "scales" in state:
        state = _from_0_2(state, settings, width)
    return state if "alerts" in state else _from_0_3(state, settings, width)


def _from_0_3(state: dict[str, Any], settings: Settings, width: int) -> dict[str, Any]:
    """It had no alert test, and its segments could not scale or shift a cycle."""

    def widened(holder: Any) -> Any:
        if holder is None:
            return None
        old = np.frombuffer(inflated(holder["moments"]), _OLD_MOMENTS)
        moments = np.zeros(len(old), MOMENTS.newbyteorder("<"))
        moments[list(_OLD_MOMENTS.names or ())] = old
        moments["low"], moments["high"] = -1e300, 1e300
        return holder | {"moments": moments.tobytes()}

    search, events = widened(state["search"]), state["events"]
    if search and any(column["cycles"] for column in state["columns"]) and search["starts"]:
        # Each column's level grows to 12 rows, after the three that all signals share.
        starts = len(np.frombuffer(inflated(search["starts"]), START))
        table = np.frombuffer(inflated(search["table"]), "<f8").reshape(-1, starts)
        had = 6 if settings.trend else 3
        ends = 3 + had * np.arange(1, width + 1)
        search["table"] = np.insert(table, ends.repeat(12 - had), 0, axis=0).tobytes()
    if events:
        events = events | {"settled": []}
        events |= {
            name: [[*notice[:3], *map(widened, notice[3:]), None] for notice in events[name]]
            for name in ("queue", "open")
        }
    columns = [
        column | {"signals": [{"loud_from": np.inf} | signal for signal in column["signals"]]}
        for column in state["columns"]
    ]
    pieces = {"columns": columns} | {
        name: list(map(widened, state[name])) for name in ("deferred", "settled")
    }
    return (
        state
        | pieces
        | {"has_readings": False}
        | {"alerts": None, "search": search, "held": widened(state["held"]), "events": events}
    )


def _from_0_2(state: dict[str, Any], settings: Settings, width: int) -> dict[str, Any]:
    # Before a large min_size lengthened it.
    burst = LONGEST_BURST if settings.spikes is True else int(settings.spikes)
    has_tail = burst > 0
    history, first = state["history"], state["history"]["first"]
    positions = history["positions"]
    times = positions and np.frombuffer(positions, "<i8").astype("<f8").tobytes()
    return state | {
        "schedule": state | {"fitted_at": 0, "examined": 0, "thorough_due": 0, "thorough_age": 0.0},
        "slope_price": state["price"],
        "row_period": (state["period"] or 0) if settings.durations else 0,
        "clock": None,
        "deferred": [],
        "resets": b"",
        "events": None,
        "history": {
            "positions": positions or (first, 1),
            **dict.fromkeys(("times", "wall"), times or (first, 1)),
            "values": history["values"],
            "weights": history["weights"] or (1, 0),
        },
        "columns": [_stages(scales, burst, settings.spread) for scales in state["scales"]],
        "search": state["search"] and _search(state["search"], width, has_tail),
        "settled": [_piece(piece, width) for piece in state["settled"]],
        "held": state["held"] and _piece(state["held"], width),
    }


def _stages(scales: dict[str, Any], burst: int, has_spread: bool) -> dict[str, Any]:
    period = len(scales["cycle"]) / 8
    cycle = {"stage": "cycle", "axis": 1.0 * ELAPSED, "period": period, "origin": 0.0}
    cycle |= {"repeats": 4.0, "offsets": scales["cycle"]}
    level = scales | {"stage": "level", "unit": scales["level_unit"], "weight": 1.0}
    spread = scales | {"stage": "spread", "unit": 2 * scales["spread_unit"], "floor": 0.0}
    return {
        "view": {"stage": "values"},
        "cycles": [cycle] * bool(period),
        "archive": None,
        "later": [
            scales
            | {"stage": "spikes", "longest_burst": 1.0 * burst, "centre": 0.0, "ceiling": np.inf}
        ],
        "signals": [level] + [spread] * has_spread + [{"stage": "tail", "unit": 1.0}] * (burst > 0),
    }


def _lines(bits: Any, width: int) -> bytes:
    return (np.reshape(bits, (-1, 1)) >> np.arange(width) & 1).astype(np.uint8).tobytes()


def _moments(stored: bytes, width: int) -> bytes:
    """Spikes had no moments, and `raw` held only the mean of the cycle."""
    kept = np.frombuffer(stored, _OLD_MOMENTS).reshape(-1, width)
    moments = np.zeros((len(kept), 2, width), kept.dtype)
    moments[:, KEPT] = kept
    with np.errstate(all="ignore"):
        moments["raw"] += moments["mean"]
    return moments.tobytes()


def _piece(piece: dict[str, Any], width: int) -> dict[str, Any]:
    return piece | {
        "views": [{"stage": "values"}] * width,
        "time": float(piece["position"]),
        "lines": _lines(piece["lines"], width),
        "moments": _moments(piece["moments"], width),
    }


def _search(search: dict[str, Any], width: int, has_tail: bool) -> dict[str, Any]:
    old = np.frombuffer(search["nodes"], _OLD_NODE)
    nodes = np.empty(len(old), NODE.newbyteorder("<"))
    for name in NODE.names or ():
        nodes[name] = old["position" if name == "time" else name]
    return search | {
        # Three rows for each count, of a double for each start.
        "table": search["table"] + bytes(len(search["starts"]) * width * has_tail),
        "nodes": nodes.tobytes(),
        "lines": _lines(old["lines"], width),
        "best_lines": _lines(search["best_lines"], width),
        "moments": _moments(search["moments"], width),
    }
