# cython: boundscheck=True
"""Whether a stored level program is possible. Compiled code trusts what passes."""

import math
import operator
from typing import Any

import cython  # noqa: F401, so that it is compiled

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
from streamseg._core.shared.stored import check_counters, check_layers, check_window

FIT = {
    "weight": WEIGHT,
    "mean": ANY,
    "level": STATISTIC,
    "scatter": NOT_NEGATIVE,
    "roughness": NOT_NEGATIVE,
    "jump": NOT_NEGATIVE,
    "cost": FINITE,
}


def check_tree(
    tree: dict[str, Any],
    position: int,
    logarithmic: bool,
    bordered: bool = True,
    signed: bool = False,
) -> int:
    """Check a border tree after `position` values; return its number of nodes.

    Unless it must be `bordered`, it may be just the table of nodes. A `signed` statistic may be
    negative even if the cost is logarithmic.
    """
    count = check_number(tree, "count", int, (0, position))
    check_number(tree, "latest", float, STATISTIC)
    check_number(tree, "latest_weight", float, WEIGHT if count else (0, 0))
    nodes = tree["nodes"]
    root = len(nodes["position"])
    totals = {"sum": FINITE if signed else NOT_NEGATIVE, "value_sum": ANY} if logarithmic else {}
    bordered = bordered or "lowest" in nodes
    parents = ("parent_max", "parent_min") if bordered else ()
    check_table(
        nodes,
        "tree",
        {
            "position": (0, position - 1),
            "rank": (0, count - 1),
            **dict.fromkeys(parents, (1, root)),
        },
        {
            "origin": STATISTIC,
            "weight": WEIGHT,
            "sum": FINITE,
            "mean": STATISTIC,
            "scatter": NOT_NEGATIVE,
            "roughness": NOT_NEGATIVE,
            "jump": NOT_NEGATIVE,
            **dict.fromkeys(("lowest", "highest") if bordered else (), STATISTIC),
            **totals,
        },
    )
    require(rising(nodes["position"]) and rising(nodes["rank"]), "tree nodes are out of order")
    for name in parents:
        require(all(map(operator.lt, range(root), nodes[name])), "the tree has a cycle")
    return root


def check_program(
    program: dict[str, Any],
    layer_count: int,
    *,
    penalized: bool,
    logarithmic: bool,
    signed: bool,
    centre: Any,
    bordered: bool,
    min_size: int,
    max_candidates: int,
) -> None:
    """The statistic is the squared distance from `centre` or, if that is None, the value."""
    position = check_counters(program, penalized)
    check_number(program, "heaviest", float, (0, WEIGHT[1]))
    tree = program["tree"]
    check_tree(tree, position, logarithmic, bordered, signed)
    columns = dict.fromkeys(("live_low", "live_high", "dead_low", "dead_high"), ANY)
    held: list[int] | None = None
    if min_size > 1 and "window" in program:
        # A held point has yet to reach the tree, which needs its statistic to be finite.
        values = STATISTIC
        if centre is not None:
            values = centre - math.sqrt(STATISTIC[1]), centre + math.sqrt(STATISTIC[1])
        points = {"value": values, "weight": WEIGHT}
        held = check_window(program, points, min_size, tree["count"], tree["nodes"]["position"])
    elif min_size > 1:  # from version 0.1
        columns["expiry"] = (tree["count"] + 1, math.inf)
        require(not any("waiting" in layer for layer in program["layers"]), "the window is missing")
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
        held=held,
    )
    largest = max(len(layer["candidates"]["node"]) for layer in program["layers"])
    require(largest <= max_candidates, "a layer holds more than max_candidates")
