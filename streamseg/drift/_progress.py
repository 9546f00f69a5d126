"""Checks that a drift detector's stored state is possible, before compiled code is given it.

Its `progress` holds these:
- `position`, `skipped`, `drift`, `warning`, `alarm`, `detections`: The counts, the two flags, the
  latest alarm's attributes or nil, and the number of alarms.
- `recent`: A table of `position` and `value` for up to 256 latest points of the segment. On a trend
  it also has their `departure` from the line.
- `segment`: Nil during its first 16 points. Then its `tree` (as in an exact engine), each node's
  plain means `before` and `after`, the `moments` of its values, and the `screen` that scales and
  cuts them off.
- `mean`, `variance`: Those of the segment's values.
- `learned`: Nil if the autocorrelation is fixed. Otherwise it holds the `noise` at each time scale,
  the number of points still `unlearned`, the segment's line as `trend`, and the `hindsight` that
  earlier tests left.
- `spread`: Nil, or the four rows above for the signal of the spread.
- `announced`, `warned`: For the level and the spread, the directions already reported (1 is up, and
  2 is down), and whether the last test warned.
- `errors`, `withheld`: Whether every value has been 0 or 1, and any change that is still under
  `min_change`.
- `seasons`: Nil without a period. Otherwise it holds the latest `points`, the cycle's `offsets`,
  and the number of values until the next fit is `due`.
"""

import sys
from typing import Any

import numpy as np

from streamseg._checkpoint.checks import (
    MAX_POSITION,
    Bounds,
    check_list,
    check_number,
    check_table,
    require,
    rising,
)
from streamseg._common.periods import LONGEST_PERIOD
from streamseg._core.level.validation import check_tree
from streamseg.drift._contrast import Sides
from streamseg.drift._detector import LIMITS
from streamseg.drift._plan import DetectorPlan
from streamseg.drift._seasons import LARGEST, Seasons

_MAX = sys.float_info.max
_FINITE: Bounds = (-_MAX, _MAX)
_HELD: Bounds = (-1e60, 1e60)  # a value in a segment's units
_POWER: Bounds = (-1e300, 1e300)
_UNIT: Bounds = (5e-324, _MAX)
_FLAG: Bounds = (0, 1)


def upgraded(progress: dict[str, Any]) -> dict[str, Any]:
    """Version 0.1 kept no count of alarms and no variance: each is made up from what it kept."""
    if "detections" in progress:
        return progress
    values, segment = progress["recent"]["value"], progress["segment"]
    with np.errstate(all="ignore"):
        mean = float(np.sum(np.divide(values, len(values))))
        variance = float(np.mean(np.subtract(values, mean) ** 2)) if values else 0.0
    if segment is not None and (count := segment["tree"]["count"]) > len(values):
        unit = segment["screen"]["unit"]
        mean, variance = segment["after"][0], segment["moments"]["second"] / count * unit * unit
    return progress | {
        "alarm": progress["alarm"] and progress["alarm"] | Sides()._asdict(),
        "mean": min(max(mean, -_MAX), _MAX),
        "variance": min(variance, _MAX),
        "detections": int(progress["alarm"] is not None),
        "announced": [0, 0],
        "warned": [int(progress["warning"] is True), 0],
        "errors": False,
        **dict.fromkeys(["learned", "withheld", "spread", "seasons"]),
    }


def check_progress(progress: dict[str, Any], plan: DetectorPlan) -> None:
    position = check_number(progress, "position", int, (0, MAX_POSITION))
    observed = position - check_number(progress, "skipped", int, (0, position))
    drift = check_number(progress, "drift", bool, _FLAG)
    check_number(progress, "warning", bool, (0, not drift))
    check_number(progress, "errors", bool, (0, plan.learns))
    check_list(progress["announced"], "announced", 2, int, (0, 3))
    check_list(progress["warned"], "warned", 2, int, _FLAG)
    if check_number(progress, "detections", int, (drift, observed)):
        _check_alarm(progress["alarm"], position)
    else:
        require(progress["alarm"] is None, "an alarm is not counted")
    if (withheld := progress["withheld"]) is not None:
        _check_withheld(withheld, position)

    _check_tracker(progress, position, observed, plan.learns)
    require((progress["spread"] is not None) == plan.spread, "the spread does not fit the family")
    if plan.spread:
        _check_tracker(progress["spread"], position, observed, plan.learns)
    require((progress["seasons"] is None) == (plan.seasons is None), "the cycle does not fit")
    if plan.seasons is not None:
        _check_seasons(progress["seasons"], position, plan.seasons)


def _check_alarm(alarm: dict[str, Any], position: int) -> None:
    check_number(alarm, "change_index", int, (1, position - 1))
    check_number(alarm, "mean_before", float, _FINITE)
    check_number(alarm, "mean_after", float, _FINITE)
    check_number(alarm, "statistic", float, (0, _MAX))
    _check_sides(alarm)


def _check_sides(sides: dict[str, Any]) -> None:
    require(sides["changed"] in ("level", "spread", "both"), "changed is impossible")
    for name in ("variance_before", "variance_after"):
        if sides[name] is not None:
            check_number(sides, name, float, (0, _MAX))


def _check_withheld(withheld: dict[str, Any], position: int) -> None:
    _check_sides(withheld["sides"])
    for found in (withheld["total"], withheld["latest"]):
        check_number(found, "position", int, (1, position - 1))
        check_number(found, "length", int, (1, position))
        check_number(found, "rising", bool, _FLAG)
        check_number(found, "statistic", float, (0, _MAX))
        for name in ("before", "after", "usual"):
            check_number(found, name, float, _FINITE)


def _check_points(points: dict[str, Any], position: int, columns: dict[str, Bounds]) -> int:
    count = check_table(points, "recent points", {"position": (0, position - 1)}, columns)
    require(rising(points["position"]), "points are out of order")
    return count


def _check_tracker(state: dict[str, Any], position: int, observed: int, learns: bool) -> None:
    require((state["learned"] is not None) == learns, "what is learned does not fit the settings")
    columns = {"value": _FINITE}
    if learns and check_number(state["learned"]["trend"], "followed", bool, _FLAG):
        columns["departure"] = _FINITE
        require(state["segment"] is not None, "a trend has no segment")
    kept = _check_points(state["recent"], position, columns)
    if state["segment"] is None:
        length = min(kept, LIMITS["warm_up"] - 1)
    else:
        length = _check_segment(state["segment"], position)
    require(
        kept == min(length, LIMITS["recent"]) and length <= observed,
        "the recent points do not match the segment",
    )
    check_number(state, "mean", float, _FINITE)
    check_number(state, "variance", float, (0, _MAX))
    if learns:
        _check_learned(state["learned"], position, kept)


def _check_learned(learned: dict[str, Any], position: int, kept: int) -> None:
    check_number(learned, "unlearned", int, (0, kept))
    hindsight = learned["hindsight"]
    for name in ("quiet_until", "largest"):
        check_number(hindsight, name, float, (0, _MAX))
    check_number(hindsight, "heading", int, (-1, 1))
    check_number(hindsight, "swings", int, (-9, 9))
    check_number(hindsight, "listening", int, (0, LIMITS["recent"]))

    noise, scales = learned["noise"], LIMITS["scales"]
    check_number(noise, "run", int, (0, 2**scales - 1))
    check_list(noise["waiting"], "waiting", scales, float, (-1e12, 1e12))
    check_list(noise["energy"], "energy", scales, float, (0, 1e30))
    check_list(noise["pairs"], "pairs", scales, float, (0, 1e6))
    check_list(noise["inflation"], "inflation", scales, float, (0.99, 1e3))

    trend = learned["trend"]
    check_number(trend, "start", int, (0, position))
    check_number(trend, "origin", float, _FINITE)
    check_number(trend, "unit", float, _UNIT)
    line = trend["line"]
    for name in ("count", "time"):
        check_number(line, name, float, (0, position))
    check_number(line, "level", float, _HELD)
    check_number(line, "times", float, (0, 1e60))
    check_number(line, "cross", float, (-1e120, 1e120))
    check_number(line, "squares", float, (0, _POWER[1]))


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
    check_number(screen, "unit", float, _UNIT)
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


def _check_seasons(state: dict[str, Any], position: int, unused: Seasons) -> None:
    count = _check_points(state["points"], position, {"value": (-LARGEST, LARGEST)})
    due = check_number(state, "due", int, (0, unused.capacity))
    require(2 <= count + due <= 2 * unused.capacity, "the cycle's points are impossible")
    period = len(state["offsets"])
    require(period in (0, unused.named or period) and period != 1, "the period is impossible")
    check_list(state["offsets"], "offsets", min(period, LONGEST_PERIOD), float, _FINITE)
