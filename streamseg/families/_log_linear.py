"""A user's own model."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from streamseg._checkpoint import storable
from streamseg._checkpoint.checks import check_number
from streamseg._common.arguments import brief
from streamseg._core.user_cost import UserLevelSolver, UserVectorSolver
from streamseg._inputs.rows import MAX_WIDTH, Columns, Name, checked_columns, layout_of
from streamseg._results.intervals import Side
from streamseg._results.segment import Segment
from streamseg.errors import InvalidTypeError, InvalidValueError
from streamseg.families._base import (
    FAMILIES,
    MODERATE,
    USER_FAMILIES,
    Family,
    Pieces,
    Step,
    Support,
    class_path,
)
from streamseg.families._joint import shared_out
from streamseg.families._level import CostTerms

if TYPE_CHECKING:
    from streamseg._core.shared.problem import Problem
    from streamseg._core.shared.solver import Solver
    from streamseg._inputs.inputs import Floats

_LARGEST_COST = 1e250


class _Form(NamedTuple):
    """What the first points show."""

    columns: Columns | None = None
    dimension: int = 0  # of the statistic
    given: Any = None  # the user's own object, of which the family with this form is a copy


class LogLinear(Family):
    """The base of your own model: a `name`, a `statistic` of a point, and the `cost` of its sum.

    The cost should be twice the negative log-likelihood at the best parameters, less any terms
    that are the same for every split. `families.check` tests that the pruning is valid for it.

    A checkpoint stores the name and the arguments of `__init__`, which must be kept in attributes
    of the same names. To load it, import your class first.

    A point whose statistic is not finite is refused. The sums are plain, so subtract any large
    offset in `statistic`. If `cost` raises, or returns NaN, an infinity or a wrong shape, the
    engine raises `InvalidValueError` and stays as it was, so give a parameter a floor if need be.
    Rows with a statistic of one dimension are reported as a series of that statistic.

    Attributes:
        name: What checkpoints and results call it.
        default_min_size: The fewest points in a segment. `cost` is never asked about fewer.

    >>> import numpy as np
    >>> from streamseg import segment
    >>> class Pareto(LogLinear):
    ...     name = "pareto"
    ...     def statistic(self, x):
    ...         return np.log(x)
    ...     def cost(self, sums, weight):
    ...         return 2 * weight * np.log(sums[..., 0] / weight)
    ...     def estimate(self, sums, weight):
    ...         return {"alpha": weight / sums[..., 0]}
    >>> xs = 1 + np.random.default_rng(0).pareto(np.repeat([4, 1], 500))
    >>> [(s.start, round(s.alpha)) for s in segment(xs, family=Pareto()).segments]
    [(0, 4), (505, 1)]
    """

    __module__ = "streamseg.families"

    default_min_size: int = 1
    runs_user_code = True
    crowding = "the input trends, or its statistic has several dimensions and seldom changes"
    crowding_cure = "Segment it in parts"
    _form = _Form()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not hasattr(cls, "name"):
            return  # a base for others
        if not isinstance(cls.name, str) or not cls.name or cls.name in FAMILIES:
            raise InvalidValueError(
                f"the name of {cls.__name__} must be text that names no built-in family, "
                f"not {brief(cls.name)}"
            )
        namesakes = USER_FAMILIES.setdefault(cls.name, {})
        namesakes.pop(class_path(cls), None)
        namesakes[class_path(cls)] = cls

    def statistic(self, x: Any) -> Any:
        """That of each of n points, in the shape (n,) or (n, s), from that point alone.

        `x` has the shape (n,), or (n, d) for several columns. Missing points are left out.
        """
        raise NotImplementedError("a LogLinear family must define it")

    def cost(self, sums: Any, weight: Any) -> Any:
        """That of each of m segments, from its weighted `sums` (m, s) and its `weight` (m,)."""
        raise NotImplementedError("a LogLinear family must define it")

    def estimate(self, sums: Any, weight: Any) -> Mapping[str, Any]:
        """Optional: the parameters that segments report, by name. The shapes are as in `cost`."""
        return {}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    # The rest is for the library.

    def _arguments(self) -> dict[str, Any]:
        names = inspect.signature(type(self)).parameters
        if lacking := [name for name in names if not hasattr(self, name)]:
            raise InvalidTypeError(
                f"{type(self).__name__} must keep its argument {lacking[0]} in an attribute of "
                "that name, so that a checkpoint can store it"
            )
        return {name: _plain(getattr(self, name)) for name in names}

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "class": class_path(type(self)), "arguments": self._arguments()}

    def stored(self) -> dict[str, Any]:
        described = self.to_dict()
        try:
            return described | {"arguments": storable.encode(described["arguments"])}
        except InvalidTypeError as error:
            raise InvalidTypeError(f"an argument of {self!r}: {error.reason}") from None

    @property
    def layout(self) -> Columns | None:
        return self._form.columns

    @property
    def column_keys(self) -> tuple[Name, ...]:
        return () if self._is_level else super().column_keys

    @property
    def parameter_count(self) -> int:
        return self._form.dimension or 1

    @property
    def noisy_columns(self) -> int:
        return 1

    @property
    def prepares_points(self) -> bool:
        return True

    @property
    def support(self) -> Support:
        return MODERATE

    @property
    def _is_level(self) -> bool:
        return self._form.dimension <= 1

    def as_given(self) -> Self:
        return self if self._form.given is None else self._form.given

    def _with_form(self, form: _Form) -> Self:
        family = copy.copy(self)
        object.__setattr__(family, "_form", form._replace(given=self.as_given()))
        return family

    def for_columns(self, columns: Columns, position: int | None = None) -> Family:
        return self._with_form(self._form._replace(columns=columns))

    def learnt(self) -> dict[str, Any]:
        return super().learnt() | {"dimension": self._form.dimension}

    def with_learnt(self, state: Mapping[str, Any]) -> Family:
        columns = layout_of(checked_columns(state.get("columns")))
        known = "dimension" in state and check_number(state, "dimension", int, (0, MAX_WIDTH))
        return self._with_form(_Form(columns, known or 0))

    def prepared(self, values: Floats, position: int) -> tuple[Family, Floats]:
        present = np.flatnonzero(~np.isnan(values).any(axis=1))
        family, statistics = self, np.empty((0, self.parameter_count))
        if len(present):
            statistics = statistics_of(self, values[present], position + present)
            if not self._form.dimension:
                family = self._with_form(self._form._replace(dimension=statistics.shape[1]))
        width = 1 if family._is_level else self.width
        rows = np.full((len(values), width + family.parameter_count), np.nan)
        rows[present, :width] = values[present] if width == values.shape[1] else statistics
        rows[present, width:] = statistics
        return family, rows

    def new_solver(self, problem: Problem) -> Solver:
        def cost(table: Floats) -> Floats:
            return costs_of(self, table[:, :-1], table[:, -1])

        if self._is_level:
            return UserLevelSolver(problem, CostTerms(), None).use(cost)
        scales = (1.0,) * (self.width + self._form.dimension)
        return UserVectorSolver(problem, "column_means", scales).use(cost, self._form.dimension)

    def mean_of(self, piece: Mapping[str, Any]) -> Any:
        return piece["details"][1 : 1 + self.width] if self.column_keys else piece["mean"]

    def details(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        means = (piece["level"],) if self._is_level else piece["details"][1 + self.width :]
        return {"statistic": means}

    def parameters(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        weight = np.array([piece["weight"]])
        sums = weight * np.array([self.details(piece)["statistic"]])

        def estimates() -> dict[str, Any]:
            found = self.as_given().estimate(sums, weight).items()
            return {name: _plain(np.squeeze(np.asarray(value, float))) for name, value in found}

        return _called(self, "estimate", estimates)

    def change(self, before: Segment, after: Segment) -> Step:
        weights = np.array([before.weight, after.weight])
        sums = weights @ [before.details["statistic"], after.details["statistic"]]
        merged = costs_of(self, sums[None], weights.sum(keepdims=True))[0]
        gain = max(0.0, float(merged) - before.cost - after.cost)
        if not self.column_keys:
            return Step(after.mean - before.mean, gain)
        # The cost does not tell the columns apart.
        parts = zip(self.column_keys, shared_out(gain, np.ones(self.width)), strict=True)
        return Step(_plain(np.subtract(after.mean, before.mean)), gain, contributions=dict(parts))

    def side(self, segment: Segment, position: int) -> Side | None:
        return None  # the intervals are for a change in the mean of the values

    def variances_in(self, pieces: Pieces) -> Floats:
        observed = pieces["scatter"] / pieces["weight"]
        if not self._is_level:
            return observed
        # The cost curves by -2 / variance in the mean. The points lie further out than this step.
        step, weight = np.sqrt(observed / pieces["count"]) / 2, np.tile(pieces["weight"], 3)
        levels = np.concatenate([pieces["level"] + side * step for side in (-1, 0, 1)])
        try:
            low, middle, high = np.split(costs_of(self, (weight * levels)[:, None], weight), 3)
        except InvalidValueError:
            return observed
        bend = 2 * middle - low - high
        is_clear = bend > 1e-12 * np.abs(middle)
        return np.where(is_clear, 2 * pieces["weight"] * step**2 / bend, observed)

    def abruptness(self, pieces: Pieces, variances: Floats) -> Floats:
        widest = np.maximum(variances[:-1], variances[1:])
        return np.where(widest > 0, pieces["jump"][1:] / widest, 0)


def statistics_of(family: LogLinear, values: Floats, positions: Any) -> Floats:
    """A checked row for each row of values, none of which is missing."""
    points = values[:, 0] if values.shape[1] == 1 else values
    found = _called(
        family, "statistic", lambda: _floats(family.as_given().statistic(points.copy()))
    )
    rows = found[:, None] if found.ndim == 1 else found
    known = family._form.dimension
    if rows.ndim != 2 or len(rows) != len(points) or not 1 <= rows.shape[1] <= MAX_WIDTH:
        wanted = f"({len(points)},) or ({len(points)}, s)"
    elif known not in (0, rows.shape[1]):
        wanted = f"({len(points)}, {known}), as before"
    elif (usable := (np.abs(rows) <= MODERATE.highest).all(axis=1)).all():
        return rows
    else:
        row = int(usable.argmin())
        raise InvalidValueError(
            f"value {brief(points[row].tolist())} is outside the {family.name} family's support: "
            f"its statistic is {brief(found[row].tolist())}",
            int(positions[row]),
        )
    raise InvalidValueError(
        f"{type(family).__name__}.statistic returned the shape {found.shape} for points of shape "
        f"{points.shape}, and it must be {wanted}"
    )


def costs_of(family: LogLinear, sums: Floats, weight: Floats) -> Floats:
    """A checked cost for each row of sums."""
    found = _called(
        family, "cost", lambda: _floats(family.as_given().cost(sums.copy(), weight.copy()))
    )
    if found.shape != weight.shape:
        raise InvalidValueError(
            f"{type(family).__name__}.cost returned the shape {found.shape} for sums of shape "
            f"{sums.shape}, and it must be {weight.shape}; sums[..., 0] is the first statistic"
        )
    if not np.abs(found).max() <= _LARGEST_COST:
        row = int((np.abs(found) <= _LARGEST_COST).argmin())
        raise InvalidValueError(
            f"{type(family).__name__}.cost returned {found[row]} for sums "
            f"{brief(sums[row].tolist())} and weight {weight[row]:g}; it must be finite, so give "
            "the fitted parameter a floor, or raise min_size"
        )
    return found


def _called(family: LogLinear, method: str, call: Callable[[], Any]) -> Any:
    try:
        with np.errstate(all="ignore"):  # what comes of it is checked
            return call()
    except MemoryError:
        raise
    except Exception as error:
        raise InvalidValueError(
            f"{type(family).__name__}.{method} raised {type(error).__name__}: {error}"
        ) from error


def _floats(result: Any) -> Floats:
    array = np.asarray(result)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"it must return real numbers, not {brief(result)}")
    return np.require(array, np.float64, "A")


def _plain(value: Any) -> Any:
    """With tuples for arrays."""
    if isinstance(value, np.ndarray) and value.ndim:
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.ndarray | np.generic) else value
