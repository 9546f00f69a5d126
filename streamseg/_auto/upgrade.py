"""A pipeline that 0.2.0 stored, in today's form. The result is checked like any other state."""

from typing import Any

import numpy as np

from streamseg._auto.settings import LONGEST_BURST, Settings
from streamseg._core.auto.segment_stats import KEPT, MOMENTS, NODE
from streamseg._times.periodic import ELAPSED

_OLD_NODE = np.dtype(
    [(name, "<i8") for name in ("position", "previous", "lines", "rows", "spikes")]
)


def upgraded(state: dict[str, Any], settings: Settings, width: int) -> dict[str, Any]:
    if "scales" not in state:
        return state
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
    kept = np.frombuffer(stored, MOMENTS.newbyteorder("<")).reshape(-1, width)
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
