"""Whether a stored vector program is possible. Compiled code trusts what passes.

It differs from a program of one parameter, which docs/checkpoint-format.md describes, as follows.
- `lead`: The points that an autoregression's first segment has only as lags. It is absent if there
  are none.
- `nodes`, for `tree` and `heaviest`: `count`; `latest`, the latest point followed by its position
  and weight; `steps`, the last three differences; and `columns`, a list of lists of doubles. Those
  are `position`, `rank`, `jump`, `weight`, `scatter` and `roughness`, and then the cost's own,
  which its file in `streamseg/_core/vector/costs/` lists.
- `segments`: It has no `level`, and has `detail_0`, `detail_1` and so on, which that file
  describes. A `mean_variance` cost leaves out its weight times the logarithm of the floor.
- `layers`: Candidates always have `expiry`, and no ranges. There is a `window` and `waiting` only
  above a `min_size` of 32, and the window's values are `value_0`, `value_1` and so on. Priors are
  not relative. `swept` is at most the number left by the last sweep of the whole layer, and is
  usually 0, since only a layer at its limit is swept whole.
- `floor`: The default floor of `mean_variance`, once it is fixed.
- `held`, `until`: Until then: a table of the `position`, `value` and `weight` of the points held,
  and the stream's position. The rest of `program` is the state before those points.
- `floor_1`, `value_1` and so on: The same for the further columns of `covariance`.
- `unbroken`: For `autoregressive`, whose points are a value and its lags: how many values in a row
  end at the latest, up to the order.
"""

import math
from collections.abc import Sequence
from typing import Any

from streamseg._checkpoint.checks import (
    FINITE,
    MAX_POSITION,
    NOT_NEGATIVE,
    STATISTIC,
    WEIGHT,
    Bounds,
    check_list,
    check_number,
    check_table,
    require,
    rising,
)
from streamseg._core.shared.stored import check_counters, check_layers, check_window

# The costs square sums of steps between values, over up to 2^53 points of weight 1e30.
VALUES: Bounds = (-1e100, 1e100)

FIT = {  # in the order of seam.h
    "weight": WEIGHT,
    "mean": STATISTIC,
    "scatter": NOT_NEGATIVE,
    "roughness": NOT_NEGATIVE,
    "jump": NOT_NEGATIVE,
    "cost": FINITE,
}


def _check_nodes(nodes: dict[str, Any], position: int, width: int, column_count: int) -> None:
    count = check_number(nodes, "count", int, (0, position))
    latest, columns = nodes["latest"], nodes["columns"]
    check_list(latest, "the latest point", width + 2, float, VALUES)
    check_list(nodes["steps"], "the latest step", 3 * width, float, FINITE)
    if count:
        check_list(latest[width:-1], "the latest point", 1, float, (count - 1, position - 1))
        check_list(latest[-1:], "the latest point", 1, float, WEIGHT)
    require(type(columns) is list and len(columns) == column_count, "the nodes lack columns")
    shared = [(0, latest[width]), (0, count - 1), NOT_NEGATIVE, WEIGHT, NOT_NEGATIVE, NOT_NEGATIVE]
    for column, bounds in zip(columns, shared + [FINITE] * column_count, strict=False):
        check_list(column, "a column of the nodes", len(columns[0]), float, bounds)
    for column in columns[:2]:
        require(rising(column) and all(map(float.is_integer, column)), "nodes are out of order")


def check_program(
    program: dict[str, Any],
    layer_count: int,
    *,
    penalized: bool,
    min_size: int,
    delayed: bool,
    width: int,
    node_columns: int,
    fields: Sequence[str],
) -> None:
    nodes = program["nodes"]
    _check_nodes(nodes, check_counters(program, penalized), width, node_columns)
    held = None
    require(delayed == ("window" in program), "the window does not suit min_size")
    if delayed:
        points = {"weight": WEIGHT} | {f"value_{column}": VALUES for column in range(width)}
        taken = nodes["latest"][width:-1] if nodes["count"] else []
        held = check_window(program, points, min_size, nodes["count"], taken)
        require(len(held) == min_size - 1 or not nodes["count"], "the window is too short")
    check_layers(
        program,
        layer_count,
        penalized=penalized,
        min_size=min_size,
        count=nodes["count"],
        starts=nodes["columns"][0],
        ranks=nodes["columns"][1],
        fit=dict.fromkeys(fields, STATISTIC) | FIT,
        columns={"expiry": (nodes["count"] + 1, math.inf)},
        held=held,
        lead=check_number({"lead": 0} | program, "lead", int, (0, program["position"])),
    )
    for layer in program["layers"]:
        check_number(layer, "swept", int, (0, MAX_POSITION))


def by_column(name: str, width: int) -> list[str]:
    """The stored names of a field that a learner of floors has for each column."""
    return [name, *(f"{name}_{column}" for column in range(1, width))]


def check_warm_up(program: dict[str, Any], length: int, width: int) -> None:
    """Check the floors that a program learnt, or the points that it holds until it has."""
    if "held" not in program:
        for name in by_column("floor", width):
            check_number(program, name, float, (1e-300, 1e201))
        return
    until = check_number(program, "until", int, (program["position"], MAX_POSITION))
    held, positions = program["held"], {"position": (program["position"], until - 1)}
    columns = dict.fromkeys(by_column("value", width), VALUES) | {"weight": WEIGHT}
    size = check_table(held, "held points", positions, columns)
    require(size < length and rising(held["position"]), "the held points are impossible")
    before = program["window"]["position"] if "window" in program else program["nodes"]["count"]
    require(not size or bool(before), "the held points follow nothing")
    require(program["settled"] == 0, "segments were settled too early")
