"""Whether the pruning is valid for a user's cost."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._common.arguments import brief
from streamseg._inputs.gate import Gate
from streamseg._inputs.rows import read_points
from streamseg.errors import InvalidTypeError, InvalidValueError
from streamseg.families._base import resolve
from streamseg.families._log_linear import LogLinear, costs_of, statistics_of

if TYPE_CHECKING:
    from streamseg._inputs.inputs import Floats

_SEGMENTS = 4000
_TOLERANCE = 1e-7  # of the terms compared


def check(family: LogLinear, sample: Any) -> None:
    """Raise `InvalidValueError`, with an example, unless the pruning is valid for your family.

    It is valid if a point's statistic depends on that point alone, and if the cost is the weight
    times a concave function of the mean statistic, as every maximised likelihood is. That is
    tested on some thousands of segments of the sample, so the sample should range as widely as
    your data. It also tests that a checkpoint can store the family.

    >>> import numpy as np
    >>> class Backwards(LogLinear):
    ...     name = "backwards"
    ...     def statistic(self, x):
    ...         return x
    ...     def cost(self, sums, weight):
    ...         return sums[..., 0] ** 2 / weight  # the sign is wrong
    >>> check(Backwards(), np.arange(100))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    streamseg.errors.InvalidValueError: the pruning is not valid for Backwards: splitting ...
    """
    if not isinstance(family, LogLinear):
        raise InvalidTypeError(
            f"family must be an object of a LogLinear class, not {brief(family)}"
        )
    resolve(family).stored()
    values, columns = read_points(sample, None, 0)
    Gate(family.for_columns(columns) if columns else family, True).check_all(values, None, 0)
    present = np.flatnonzero(~np.isnan(values).any(axis=1))
    shortest = family.default_min_size
    if len(present) < (fewest := max(10, 2 * shortest)):
        raise InvalidValueError(
            f"the sample needs at least {fewest} points, and has {len(present)}; "
            "some hundreds are better"
        )
    statistics = statistics_of(family, values[present], present)
    rng = np.random.default_rng(0)
    fault = _point_fault(family, values[present], statistics, rng) or _cost_fault(
        family, *_segments(statistics, shortest, rng)
    )
    if fault:
        raise InvalidValueError(f"the pruning is not valid for {type(family).__name__}: {fault}")


def _point_fault(family: LogLinear, values: Floats, statistics: Floats, rng: Any) -> str:
    order = rng.permutation(len(values))
    for rows in (order[: len(order) // 2], *order[:5, None]):
        again = statistics_of(family, values[rows], rows)
        same_shape = again.shape == statistics[rows].shape
        if not same_shape or _differ(again, statistics[rows], np.abs(again)).any():
            return "the statistic of a point depends on the other points that come with it"
    return ""


def _segments(statistics: Floats, shortest: int, rng: Any) -> tuple[Floats, Floats]:
    """The sums and sizes of segments of all lengths.

    Half are of the sample in the order of a statistic, which gives means from all over its range.
    """
    count, dimension = statistics.shape
    sizes = np.geomspace(shortest, min(count, max(1000, 2 * shortest)), _SEGMENTS).round()
    ranked = [statistics[np.argsort(column)] for column in statistics.T[:8]]
    sums = np.empty((_SEGMENTS, dimension))
    for row, size in enumerate(sizes.astype(int).tolist()):
        source = statistics if row % 2 else ranked[row // 2 % len(ranked)]
        start = rng.integers(count - size + 1)
        sums[row] = source[start : start + size].sum(axis=0)
    return sums, sizes


def _cost_fault(family: LogLinear, sums: Floats, sizes: Floats) -> str:
    costs = costs_of(family, sums, sizes)
    # A cost may be the small difference of larger terms, which rounding does not spare.
    terms = np.abs(costs) + sizes * np.median(np.abs(costs) / sizes)

    def shown(row: int) -> str:
        return f"sums {brief(sums[row].tolist())} at weight {sizes[row]:g} cost {costs[row]:.9g}"

    for rows in (slice(None, None, -3), slice(1), slice(-1, None)):
        if _differ(costs_of(family, sums[rows], sizes[rows]), costs[rows], terms[rows]).any():
            return "the cost of a segment depends on the others in the call, or on earlier calls"
    doubled = costs_of(family, 2 * sums, 2 * sizes)
    if (wrong := _differ(doubled, 2 * costs, terms)).any():
        row = int(wrong.argmax())
        return (
            f"the cost must double when the sums and the weight do, but {shown(row)}, and twice "
            f"those cost {doubled[row]:.9g}; leave out any price of a segment or of its length"
        )
    # Neighbours in their means find a small dent in the cost, and strangers a wide one.
    rng = np.random.default_rng(0)
    for order in (np.argsort(sums[:, 0] / sizes), *(rng.permutation(len(sums)) for _ in range(4))):
        for distance in (1, 16, 256):
            first, second = order[:-distance], order[distance:]
            joined = costs_of(family, sums[first] + sums[second], sizes[first] + sizes[second])
            apart = costs[first] + costs[second]
            excess = apart - joined - _TOLERANCE * (terms[first] + terms[second])
            if excess[row := int(excess.argmax())] > 0:
                return (
                    f"splitting a segment must never raise the cost, but {shown(first[row])}, and "
                    f"{shown(second[row])}, while together they cost only {joined[row]:.9g}; the "
                    "cost must be the least loss over the parameters, and a floor must bound a "
                    "parameter within that loss"
                )
    return ""


def _differ(found: Floats, expected: Floats, terms: Floats) -> Any:
    return np.abs(found - expected) > _TOLERANCE * terms
