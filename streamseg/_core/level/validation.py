"""Whether a stored level program is possible. Compiled code trusts what passes."""

import math
import operator
from typing import Any

from streamseg._checkpoint.checks import (
    ANY,
    FINITE,
    NOT_NEGATIVE,
    STATISTIC,
    WEIGHT,
    check_number,
    check_table,
    require,
    rising,
)
from streamseg._core.stored import check_counters, check_layers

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
    position = check_counters(program, penalized)
    check_number(program, "heaviest", float, (0, WEIGHT[1]))
    tree = program["tree"]
    check_tree(tree, position, logarithmic)
    columns = dict.fromkeys(("live_low", "live_high", "dead_low", "dead_high"), ANY)
    if min_size > 1:
        columns["expiry"] = (tree["count"] + 1, math.inf)
    check_layers(
        program,
        layer_count,
        penalized=penalized,
        min_size=min_size,
        count=tree["count"],
        starts=tree["nodes"]["position"],
        ranks=tree["nodes"]["rank"],
        fit=FIT,
        columns=columns,
    )
    largest = max(len(layer["candidates"]["node"]) for layer in program["layers"])
    require(largest <= max_candidates, "a layer holds more than max_candidates")
