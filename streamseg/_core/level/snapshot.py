"""Trees and layers as plain lists, and back. docs/checkpoint-format.md describes each field."""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.layer import reserve
from cython.cimports.streamseg._core.level.structs import Layer, Nodes, Point
from cython.cimports.streamseg._core.level.window import Window
from cython.cimports.streamseg._core.shared.link import Link, WideSum
from cython.cimports.streamseg._core.shared.pending_starts import export_pending, restore_pending

Number = cython.fused_type(cython.double, int64_t)


@cython.cfunc
def _column(
    table: dict, name: str, entries: cython.pointer[Number], size: int64_t, load: cython.bint
) -> cython.void:
    """Copy one column into the table or, to load, out of it. A null column is left out."""
    i: int64_t
    if not entries:
        return
    if load:
        stored = table[name]
        for i in range(size):
            entries[i] = stored[i]
    else:
        table[name] = [entries[i] for i in range(size)]


@cython.cfunc
def _node_columns(table: dict, nodes: cython.pointer[Nodes], load: cython.bint) -> cython.void:
    _column(table, "position", nodes.position, nodes.size, load)
    _column(table, "rank", nodes.rank, nodes.size, load)
    _column(table, "origin", nodes.origin, nodes.size, load)
    _column(table, "weight", nodes.weight, nodes.size, load)
    _column(table, "sum", nodes.sum, nodes.size, load)
    _column(table, "scatter", nodes.scatter, nodes.size, load)
    _column(table, "roughness", nodes.roughness, nodes.size, load)
    _column(table, "jump", nodes.jump, nodes.size, load)
    _column(table, "mean", nodes.mean, nodes.size, load)
    _column(table, "value_sum", nodes.value_sum, nodes.size, load)
    if nodes.bordered:
        _column(table, "parent_max", nodes.parent_max, nodes.size, load)
        _column(table, "parent_min", nodes.parent_min, nodes.size, load)
        _column(table, "lowest", nodes.lowest, nodes.size, load)
        _column(table, "highest", nodes.highest, nodes.size, load)


@cython.cfunc
def _layer_columns(table: dict, layer: cython.pointer[Layer], load: cython.bint) -> cython.void:
    _column(table, "prior_head", layer.prior_head, layer.size, load)
    _column(table, "prior_tail", layer.prior_tail, layer.size, load)
    _column(table, "live_low", layer.live_low, layer.size, load)
    _column(table, "live_high", layer.live_high, layer.size, load)
    _column(table, "dead_low", layer.dead_low, layer.size, load)
    _column(table, "dead_high", layer.dead_high, layer.size, load)


def export_tree(tree: BorderTree) -> dict[str, Any]:
    nodes: dict = {}
    _node_columns(nodes, cython.address(tree.nodes), False)
    return {
        "count": tree.count,
        "latest": tree.latest,
        "latest_weight": tree.latest_weight,
        "nodes": nodes,
    }


def restore_tree(tree: BorderTree, state: dict[str, Any]) -> None:
    """Fill a new tree from a state that has been validated."""
    size: int64_t = len(state["nodes"]["position"])
    if not tree.reserve(size):
        raise MemoryError
    tree.nodes.size, tree.nodes.bordered = size, "lowest" in state["nodes"]
    _node_columns(state["nodes"], cython.address(tree.nodes), True)
    tree.count = state["count"]
    tree.latest, tree.latest_weight = state["latest"], state["latest_weight"]
    tree.base = 0.0 if tree.form.logarithmic else tree.latest


def export_window(window: Window) -> dict[str, Any]:
    size: int64_t = window.points.size
    return {
        "position": [window.held(i).point.position for i in range(size)],
        "value": [window.held(i).point.value for i in range(size)],
        "weight": [window.held(i).point.weight for i in range(size)],
    }


def restore_window(window: Window, table: Any) -> None:
    """Put back the points of a window, which must then be refreshed.

    Version 0.1 stored no `table`. Its tree is up to date, and waits while the window fills.
    """
    size: int64_t = len(table["position"]) if table else 0
    window.points.size = 0
    if not window.reserve(size):
        raise MemoryError
    for i in range(size):
        window.held(i).point = Point(
            table["position"][i], table["value"][i], 0, table["weight"][i], 0
        )
    window.points.size = size


def export_layer(layer: cython.pointer[Layer], delayed: cython.bint) -> dict:
    candidates = {
        "node": [layer.link[i].node for i in range(layer.size)],
        "solution": [layer.link[i].solution for i in range(layer.size)],
    }
    _layer_columns(candidates, layer, False)
    state = {
        "best": layer.best.solution,
        "cost_head": layer.best.cost.head,
        "cost_tail": layer.best.cost.tail,
        "reference": layer.reference,
        "candidates": candidates,
    }
    if delayed:
        state["waiting"] = export_pending(cython.address(layer.pending))
    return state


def restore_layer(layer: cython.pointer[Layer], state: dict, delayed: cython.bint) -> cython.void:
    candidates = state["candidates"]
    size: int64_t = len(candidates["node"])
    if not reserve(layer, size):
        raise MemoryError
    layer.size = size
    for i in range(size):
        layer.link[i] = Link(candidates["node"][i], candidates["solution"][i])
    _layer_columns(candidates, layer, True)
    layer.pending.size = 0
    if delayed and "waiting" in state:
        restore_pending(cython.address(layer.pending), state["waiting"])
    elif delayed:  # from version 0.1, where a beaten candidate had an expiry
        for i in range(size):
            if candidates["expiry"][i] != INFINITY:
                layer.live_low[i], layer.live_high[i] = INFINITY, -INFINITY
    layer.best.solution = state["best"]
    layer.best.cost = WideSum(state["cost_head"], state["cost_tail"])
    layer.reference = state["reference"]
