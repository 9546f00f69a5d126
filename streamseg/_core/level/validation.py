"""Whether a stored level program is possible. Compiled code trusts what passes."""

import math
import operator
from typing import Any

from streamseg._checkpoint.checks import (
    ANY,
    FINITE,
    MAX_POSITION,
    NOT_NEGATIVE,
    STATISTIC,
    WEIGHT,
    Bounds,
    check_chains,
    check_number,
    check_table,
    require,
    rising,
)

FIT = {
    "weight": WEIGHT,
    "mean": ANY,
    "level": STATISTIC,
    "scatter": NOT_NEGATIVE,
    "roughness": NOT_NEGATIVE,
    "jump": NOT_NEGATIVE,
    "cost": FINITE,
}


def check_tree(tree: dict[str, Any], position: int, logarithmic: bool) -> int:
    """Check a border tree after `position` values; return its number of nodes."""
    count = check_number(tree, "count", int, (0, position))
    check_number(tree, "latest", float, STATISTIC)
    check_number(tree, "latest_weight", float, WEIGHT if count else (0, 0))
    nodes = tree["nodes"]
    root = len(nodes["position"])
    totals = {"sum": NOT_NEGATIVE, "value_sum": ANY} if logarithmic else {}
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
            "origin": STATISTIC,
            "weight": WEIGHT,
            "sum": FINITE,
            "mean": STATISTIC,
            "scatter": NOT_NEGATIVE,
            "roughness": NOT_NEGATIVE,
            "jump": NOT_NEGATIVE,
            "lowest": STATISTIC,
            "highest": STATISTIC,
            **totals,
        },
    )
    require(rising(nodes["position"]) and rising(nodes["rank"]), "tree nodes are out of order")
    for parents in (nodes["parent_max"], nodes["parent_min"]):
        require(all(map(operator.lt, range(root), parents)), "the tree has a cycle")
    return root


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
    check_number(program, "heaviest", float, (0, WEIGHT[1]))
    check_number(program, "exact", bool, (0, 1))
    check_number(program, "warned", bool, (0, 1))
    tree = program["tree"]
    root = check_tree(tree, position, logarithmic)
    count = tree["count"]
    ranks = [*tree["nodes"]["rank"], count]
    node_starts = [*tree["nodes"]["position"], position]
    depths, points = check_chains(program["segments"], FIT, settled, position, count)
    solution_starts = [settled - 1, *program["segments"]["position"]]

    layers = program["layers"]
    require(type(layers) is list and len(layers) == layer_count, "the number of layers is wrong")
    integers: dict[str, Bounds] = {"node": (0, root), "solution": (0, len(depths) - 1)}
    floats = {"prior_head": FINITE, "prior_tail": FINITE}
    floats |= dict.fromkeys(("live_low", "live_high", "dead_low", "dead_high"), ANY)
    if min_size > 1:
        floats["expiry"] = (count + 1, math.inf)
    popped = 0
    for k, layer in enumerate(layers):
        best = check_number(layer, "best", int, integers["solution"])
        for name in ("cost_head", "cost_tail", "reference"):
            check_number(layer, name, float, FINITE)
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
        require(rising(nodes), "candidates are out of order")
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
