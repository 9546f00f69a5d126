"""Checks that a drift detector's stored state is possible, before compiled code is given it."""

import sys
from typing import Any

from streamseg._checkpoint.checks import (
    MAX_POSITION,
    Bounds,
    check_number,
    check_table,
    require,
)
from streamseg._core.level.validation import check_tree
from streamseg.drift._detector import LIMITS

_FINITE: Bounds = (-sys.float_info.max, sys.float_info.max)
_HELD: Bounds = (-1e60, 1e60)  # a value in a segment's units
_POWER: Bounds = (-1e300, 1e300)


def check_progress(progress: dict[str, Any]) -> None:
    position = check_number(progress, "position", int, (0, MAX_POSITION))
    observed = position - check_number(progress, "skipped", int, (0, position))
    drift = check_number(progress, "drift", bool, (0, 1))
    check_number(progress, "warning", bool, (0, not drift))
    if drift or progress["alarm"] is not None:
        alarm = progress["alarm"]
        check_number(alarm, "change_index", int, (1, position - 1))
        check_number(alarm, "mean_before", float, _FINITE)
        check_number(alarm, "mean_after", float, _FINITE)
        check_number(alarm, "statistic", float, (0, sys.float_info.max))

    recent = progress["recent"]
    kept = check_table(recent, "recent points", {"position": (0, position - 1)}, {"value": _FINITE})
    require(recent["position"] == sorted(set(recent["position"])), "points are out of order")
    if progress["segment"] is None:
        length = min(kept, LIMITS["warm_up"] - 1)
    else:
        length = _check_segment(progress["segment"], position)
    require(
        kept == min(length, LIMITS["recent"]) and length <= observed,
        "the recent points do not match the segment",
    )


def _check_segment(segment: dict[str, Any], position: int) -> int:
    """Return the segment's number of points."""
    tree = segment["tree"]
    size = check_tree(tree, position, logarithmic=False)
    count, nodes = tree["count"], tree["nodes"]
    require(count >= LIMITS["warm_up"] and 0 < size <= LIMITS["nodes"], "the tree is impossible")
    require(
        nodes["rank"][0] == 0 and nodes["weight"] == [count - rank for rank in nodes["rank"]],
        "the tree does not cover the segment",
    )
    means = {"rank": nodes["rank"], "before": segment["before"], "after": segment["after"]}
    check_table(means, "means", {"rank": (0, count)}, {"before": _FINITE, "after": _FINITE})

    screen, moments = segment["screen"], segment["moments"]
    check_number(screen, "origin", float, _FINITE)
    check_number(screen, "unit", float, (5e-324, sys.float_info.max))
    check_number(screen, "scale", float, (0, _HELD[1]))
    check_number(screen, "provisional", int, (0, 3))
    check_number(screen, "outlier_rank", int, (-1, count - 1))
    check_number(screen, "outlier", float, _HELD)
    for name in ("mean", "lowest", "highest"):
        check_number(moments, name, float, _HELD)
    check_number(moments, "second", float, (0, _POWER[1]))
    check_number(moments, "third", float, _POWER)
    check_number(moments, "fourth", float, _POWER)
    return count
