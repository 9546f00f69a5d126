"""A pipeline that 0.2.0 stored, in today's form. The result is checked like any other state."""

from typing import Any

import numpy as np

from streamseg._auto.settings import Settings
from streamseg._core.auto.segment_stats import KEPT, MOMENTS, NODE

_OLD_NODE = np.dtype(
    [(name, "<i8") for name in ("position", "previous", "lines", "rows", "spikes")]
)


def upgraded(state: dict[str, Any], settings: Settings, width: int) -> dict[str, Any]:
    if "scales" not in state:
        return state
    history, first = state["history"], state["history"]["first"]
    positions = history["positions"]
    times = positions and np.frombuffer(positions, "<i8").astype("<f8").tobytes()
    return state | {
        "schedule": state,
        "history": {
            "positions": positions or (first, 1),
            **dict.fromkeys(("times", "wall"), times or (first, 1)),
            "values": history["values"],
            "weights": history["weights"] or (1, 0),
        },
        "columns": [_stages(scales, settings) for scales in state["scales"]],
        "search": state["search"] and _search(state["search"], width),
        "settled": [_piece(piece, width) for piece in state["settled"]],
        "held": state["held"] and _piece(state["held"], width),
    }


def _stages(scales: dict[str, Any], settings: Settings) -> list[Any]:
    cycle = {"stage": "cycle", "offsets": scales["cycle"]}
    spikes = scales | {"stage": "spikes", "longest_burst": float(settings.longest_burst())}
    level = scales | {"stage": "level", "unit": scales["level_unit"]}
    spread = scales | {"stage": "spread", "unit": scales["spread_unit"]}
    return [[cycle] * bool(scales["cycle"]) + [spikes], [level] + [spread] * settings.spread]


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
        "time": float(piece["position"]),
        "lines": _lines(piece["lines"], width),
        "moments": _moments(piece["moments"], width),
    }


def _search(search: dict[str, Any], width: int) -> dict[str, Any]:
    old = np.frombuffer(search["nodes"], _OLD_NODE)
    nodes = np.empty(len(old), NODE.newbyteorder("<"))
    for name in NODE.names or ():
        nodes[name] = old["position" if name == "time" else name]
    return search | {
        "nodes": nodes.tobytes(),
        "lines": _lines(old["lines"], width),
        "best_lines": _lines(search["best_lines"], width),
        "moments": _moments(search["moments"], width),
    }
