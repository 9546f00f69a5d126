"""Checks that a stored state is possible, made before compiled code is given it.

The compiled code trusts every index and length, so those checks are what keeps it safe. The
rest refuse states that would give nonsense. Each takes time linear in the state.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any

from streamseg.errors import CheckpointError

Bounds = tuple[float, float]

MAX_POSITION = 2**53
_ANY: Bounds = (-math.inf, math.inf)
_FINITE: Bounds = (-1e307, 1e307)
_STATISTIC: Bounds = (-1e146, 1e146)
_NOT_NEGATIVE: Bounds = (0, 1e307)
_WEIGHT: Bounds = (1e-30, 1e47)


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise CheckpointError(f"the checkpoint is invalid: {problem}")


def check_number(state: dict[str, Any], name: str, kind: Any, bounds: Bounds) -> Any:
    value = state[name]
    typed = type(value) is kind
    require(typed and bounds[0] <= value <= bounds[1], f"{name} is impossible")
    return value


def check_table(
    table: dict[str, Any],
    noun: str,
    integers: dict[str, Bounds],
    floats: dict[str, Bounds] | None = None,
) -> int:
    """Check the named columns' lengths, types and ranges; return the number of rows."""
    size = len(table[next(iter(integers))])
    for kind, columns in ((int, integers), (float, floats or {})):
        for name, (low, high) in columns.items():
            column = table[name]
            if type(column) is not list or len(column) != size:
                require(False, f"column {name} of the {noun} has the wrong length")
            for entry in column:
                if type(entry) is not kind or not low <= entry <= high:
                    require(False, f"column {name} of the {noun} holds an impossible value")
    return size


def _rising(column: Sequence[float]) -> bool:
    return all(map(operator.lt, column, column[1:]))


def check_tree(tree: dict[str, Any], position: int, logarithmic: bool) -> int:
    """Check a border tree after `position` values; return its number of nodes."""
    count = check_number(tree, "count", int, (0, position))
    check_number(tree, "latest", float, _STATISTIC)
    check_number(tree, "latest_weight", float, _WEIGHT if count else (0, 0))
    nodes = tree["nodes"]
    root = len(nodes["position"])
    totals = {"sum": _NOT_NEGATIVE, "value_sum": _ANY} if logarithmic else {}
    check_table(
        nodes,
        "tree",
        {
            "position": (0, position - 1),
            "rank": (0, count - 1),
            "parent_max": (1, root),
            "parent_min": (1, root),
        },
        {
            "origin": _STATISTIC,
            "weight": _WEIGHT,
            "sum": _FINITE,
            "mean": _STATISTIC,
            "scatter": _NOT_NEGATIVE,
            "roughness": _NOT_NEGATIVE,
            "jump": _NOT_NEGATIVE,
            "lowest": _STATISTIC,
            "highest": _STATISTIC,
            **totals,
        },
    )
    require(_rising(nodes["position"]) and _rising(nodes["rank"]), "tree nodes are out of order")
    for parents in (nodes["parent_max"], nodes["parent_min"]):
        require(all(map(operator.lt, range(root), parents)), "the tree has a cycle")
    return root


def _check_segments(table: dict[str, Any], program: dict[str, Any]) -> tuple[list[int], list[int]]:
    """For each solution, the empty one first: its number of segments, and of points."""
    size = check_table(
        table,
        "segments",
        {
            "previous": (0, len(table["previous"])),
            "position": (program["settled"], program["position"] - 1),
            "count": (1, program["tree"]["count"]),
        },
        {
            "weight": _WEIGHT,
            "mean": _ANY,
            "level": _STATISTIC,
            "scatter": _NOT_NEGATIVE,
            "roughness": _NOT_NEGATIVE,
            "jump": _NOT_NEGATIVE,
            "cost": _FINITE,
        },
    )
    depths, points, starts = [0], [0], [-1, *table["position"]]
    for index in range(size):
        previous = table["previous"][index]
        require(previous <= index, "a chain of segments has a cycle")
        require(starts[previous] < starts[index + 1], "segments are out of order")
        depths.append(depths[previous] + 1)
        points.append(points[previous] + table["count"][index])
    return depths, points


def check_program(
    program: dict[str, Any],
    layer_count: int,
    *,
    penalized: bool,
    logarithmic: bool,
    min_size: int,
    max_candidates: int,
) -> None:
    position = check_number(program, "position", int, (0, MAX_POSITION))
    settled = check_number(program, "settled", int, (0, position if penalized else 0))
    check_number(program, "comparisons", int, (0, 2**62))
    check_number(program, "heaviest", float, (0, _WEIGHT[1]))
    check_number(program, "exact", bool, (0, 1))
    check_number(program, "warned", bool, (0, 1))
    tree = program["tree"]
    root = check_tree(tree, position, logarithmic)
    count = tree["count"]
    ranks = [*tree["nodes"]["rank"], count]
    node_starts = [*tree["nodes"]["position"], position]
    depths, points = _check_segments(program["segments"], program)
    solution_starts = [settled - 1, *program["segments"]["position"]]

    layers = program["layers"]
    require(type(layers) is list and len(layers) == layer_count, "the number of layers is wrong")
    integers: dict[str, Bounds] = {"node": (0, root), "solution": (0, len(depths) - 1)}
    floats = {"prior_head": _FINITE, "prior_tail": _FINITE}
    floats |= dict.fromkeys(("live_low", "live_high", "dead_low", "dead_high"), _ANY)
    if min_size > 1:
        floats["expiry"] = (count + 1, math.inf)
    popped = 0
    for k, layer in enumerate(layers):
        best = check_number(layer, "best", int, integers["solution"])
        for name in ("cost_head", "cost_tail", "reference"):
            check_number(layer, name, float, _FINITE)
        require((best > 0) == (count >= (k + 1) * min_size), "a layer's optimum is impossible")
        if best and settled:
            popped = count - points[best]
        elif best:
            require(points[best] == count, "an optimum does not cover the stream")
        require(penalized or depths[best] in (0, k + 1), "an optimum has the wrong length")

        candidates = layer["candidates"]
        size = check_table(candidates, "candidates", integers, floats)
        nodes = candidates["node"]
        require(size <= max_candidates, "a layer holds more than max_candidates")
        require(_rising(nodes), "candidates are out of order")
        fed = count >= (1 if penalized else k) * min_size and (penalized or k > 0)
        if fed:
            # Nothing is dropped before it has min_size points, so the newest are all there.
            young = min(min_size, count - (1 if penalized else k) * min_size + 1)
            require(
                size >= young and ranks[nodes[-young]] == count - young + 1,
                "a layer lacks its newest candidates",
            )
        else:
            require(size == (k == 0), "a layer holds candidates too early")
        for node, solution in zip(nodes, candidates["solution"], strict=True):
            if (
                popped + points[solution] != ranks[node]
                or solution_starts[solution] >= node_starts[node]
                or not (penalized or depths[solution] == k)
            ):
                require(False, "a candidate does not follow its solution")
