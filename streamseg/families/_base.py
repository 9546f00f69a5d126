"""The seam for models: what a family must answer, and how one is found by name."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

import numpy as np

from streamseg._checkpoint import storable
from streamseg._common.arguments import brief, one_of, real_number
from streamseg._common.display import listed
from streamseg._common.ruptures_names import FAMILY_OF_MODEL
from streamseg._core.vector.floor import LEAST_FLOOR as LEAST_FLOOR
from streamseg._inputs.inputs import Floats
from streamseg._inputs.rows import Columns, Name, WidthError, checked_columns, layout_of
from streamseg._results.intervals import Side
from streamseg._results.segment import Segment
from streamseg.errors import CheckpointError, InvalidTypeError, InvalidValueError

if TYPE_CHECKING:
    from streamseg._core.shared.problem import Problem
    from streamseg._core.shared.solver import Solver

Pieces = Mapping[str, Floats]  # a solver's `optima_table`


class Support(NamedTuple):
    """The values that a family takes, in each column."""

    description: str
    lowest: float = -math.inf
    highest: float = math.inf
    whole: bool = False
    centre: float | None = None  # if set, the statistic is the squared distance from it


REALS = Support("finite numbers")
MODERATE = Support("numbers up to 1e+100 in size", -1e100, 1e100)  # what the vector solver takes


class Step(NamedTuple):
    """What a family knows of a change. `Change` explains the fields."""

    size: Any
    gain: float
    slope_change: float | None = None
    variance_change: Any = None
    contributions: dict[Name, float] | None = None


class Family:
    """The base of streamseg's families. For a model of your own, subclass `LogLinear`.

    Its members answer everything that depends on the model, for the rest of the library.
    """

    __module__ = "streamseg.families"

    name: ClassVar[str]
    takes_words: ClassVar[bool] = False
    # The cost is squared error, in the data's units, so the noise's variance has to be fitted.
    # Otherwise it is twice a negative log-likelihood.
    fits_scale: ClassVar[bool] = False
    watchable: ClassVar[bool] = False  # it has the one level that the drift detector needs
    fits_spread: ClassVar[bool] = False  # each segment has a variance beside its mean
    runs_user_code: ClassVar[bool] = False  # so describing a segment may fail, or vary
    # Why pruning fails under this model, and what else to do but bound the work.
    crowding: ClassVar[str] = "the input seems to trend"
    crowding_cure: ClassVar[str] = (
        "Pass family='trend' to fit lines, segment the differences of a counter, check that this "
        "is not a time column"
    )

    @property
    def default_min_size(self) -> int | None:
        """None if it depends on columns that are not yet known."""
        return 1

    @property
    def layout(self) -> Columns | None:
        """The columns of its points, if it is a model of several and knows them."""
        return None

    @property
    def width(self) -> int:
        """The values in a point."""
        return self.layout.width if self.layout else 1

    @property
    def column_keys(self) -> tuple[Name, ...]:
        """The names of those columns, or else their numbers."""
        return (self.layout.names or tuple(range(self.width))) if self.layout else ()

    @property
    def scales(self) -> tuple[float, ...]:
        """What the cost divides each column by."""
        return (1.0,) * self.width

    @property
    def parameter_count(self) -> int:
        """How many numbers are fitted in a segment."""
        return 1

    @property
    def noisy_columns(self) -> int:
        """How many columns of residuals a fit leaves."""
        return self.width

    @property
    def support(self) -> Support:
        return REALS

    def for_columns(self, columns: Columns, position: int | None = None) -> Family:
        """The family that serves points of several columns, which agree with `layout`."""
        raise WidthError(
            f"the {self.name} family takes one column, but this point has {columns.width}; "
            "many points go to extend, "
            "and the gaussian, covariance and regression families take several columns",
            position,
        )

    # A family may learn from the points. Each of these returns the one that serves from then on.

    @property
    def prepares_points(self) -> bool:
        """Whether the next point must go through `coded` and `prepared`."""
        return False

    @property
    def codes(self) -> dict[Name, int]:
        """The number that stands for each word so far."""
        return {}

    def coded(self, xs: Any, position: int) -> tuple[Family, Any]:
        """The input of `extend` as numbers."""
        return self, xs

    def prepared(self, values: Floats, position: int) -> tuple[Family, Floats]:
        """Checked points as the rows that its solver takes."""
        return self, values

    def carried_over(self, earlier: Any, solver: Solver) -> dict[str, Any] | None:
        """A state for a new solver, if that of an `earlier` form of this family will not do."""
        return None

    def learnt(self) -> dict[str, Any]:
        """What a checkpoint stores of that, for `with_learnt`."""
        if not self.layout:
            return {}
        return {"columns": list(self.layout.names) if self.layout.names else self.width}

    def with_learnt(self, state: Mapping[str, Any]) -> Family:
        if "columns" not in state:
            return self
        columns = layout_of(checked_columns(state["columns"]))
        if columns is None or (self.layout and self.layout.width != columns.width):
            raise InvalidValueError("the columns do not suit the family")
        return self.for_columns(columns)

    def new_solver(self, problem: Problem) -> Solver:
        """An unused solver of `problem` under this family's cost."""
        raise NotImplementedError

    def as_given(self) -> Family:
        """This family, without whatever it has learnt that its arguments do not say."""
        return self

    def as_solved(self, solver: Solver) -> Family:
        """This family, with whatever its solver has learnt from the data."""
        return self

    # What a segment reports, from a piece of the solver's solution and the segment's `start`.

    def mean_of(self, piece: Mapping[str, Any]) -> Any:
        return piece["mean"]

    def parameters(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def details(self, piece: Mapping[str, Any]) -> dict[str, Any] | None:
        """The further statistics that this family needs of a segment."""
        return None

    def fitted(self, segments: Sequence[Segment]) -> Floats:
        """The model's value at each position that consecutive segments cover."""
        means = [segment.mean for segment in segments]
        return np.repeat(means, [segment.stop - segment.start for segment in segments], axis=0)

    def change(self, before: Segment, after: Segment) -> Step:
        """The change between two neighbours."""
        raise NotImplementedError

    def side(self, segment: Segment, position: int) -> Side | None:
        """What the intervals of a change at `position` need of a segment, if the model has any."""
        if self.layout:
            return None  # its statistics are summed over the columns
        least = 0.0 if self.fits_scale else self.variance_in(segment)
        return Side(segment.count, segment.weight, segment.scatter, segment.roughness, 0.0, least)

    def log_likelihood(self, cost: float, count: int, weight: float) -> float:
        """That of a fit with these totals. With normal noise it is whole, so it can be compared.

        The other families leave out the terms that depend on the data alone, such as log x!.
        """
        return -cost / 2

    # What the rules for K and the drift detector ask about the noise.

    def variance_at(self, level: float) -> float:
        """The variance of the statistic that the cost assumes at this level."""
        return 1.0

    def variance_in(self, segment: Segment) -> float:
        return self.variance_at(segment.level)

    def variances_in(self, pieces: Pieces) -> Floats:
        return self._variances_at(pieces["level"])

    def _variances_at(self, levels: Floats) -> Floats:
        if not any(self.variance_terms):
            return np.full(len(levels), self.variance_at(0.0))
        distinct, places = np.unique(levels, return_inverse=True)
        return np.array(list(map(self.variance_at, distinct.tolist())))[places]

    def abruptness(self, pieces: Pieces, variances: Floats) -> Floats:
        """Between each piece and the next, the two points' scatter over the variance there."""
        levels = pieces["level"]
        between = self._variances_at((levels[:-1] + levels[1:]) / 2)
        widest = np.maximum(np.maximum(variances[:-1], variances[1:]), between)
        return np.where(widest > 0, pieces["jump"][1:] / widest, 0)

    def effective_width(self, pieces: Pieces, rows: slice) -> float:
        """How many like and independent columns would have noise like that of these rows."""
        return 1.0

    @property
    def variance_terms(self) -> tuple[float, float]:
        """That variance's coefficients of level and level**2; both 0 if it is constant."""
        return 0, 0

    def at_floor(self, segment: Segment) -> bool:
        """Whether only a floor on its parameter keeps a segment's likelihood finite."""
        return False

    def to_dict(self) -> dict[str, Any]:
        """Its name and arguments, as results give them."""
        fields = {field.name: getattr(self, field.name) for field in arguments_of(self)}
        return {"name": self.name, **listed(fields)}

    def stored(self) -> dict[str, Any]:
        """The same for a checkpoint."""
        return self.to_dict()

    def _check(self, field: str, lowest: float, highest: float) -> None:
        object.__setattr__(self, field, real_number(field, getattr(self, field), lowest, highest))


class SquaredError(Family):
    fits_scale = True

    def log_likelihood(self, cost: float, count: int, weight: float) -> float:
        values = count * self.noisy_columns
        if cost <= 0:
            return math.inf
        return -values / 2 * (math.log(cost) + math.log(math.tau / values) + 1)


FAMILIES: dict[str, type[Family]] = {}
USER_FAMILIES: dict[str, dict[str, Any]] = {}  # by name and then by `class_path`, the latest last
_F = TypeVar("_F", bound=Family)


@dataclass_transform(frozen_default=True)
def register(cls: type[_F]) -> type[_F]:
    """Make a family a frozen dataclass that can be asked for by name."""
    FAMILIES[cls.name] = dataclass(frozen=True)(cls)
    cls.__module__ = Family.__module__  # pickles then name no private module
    return cls


def arguments_of(family: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(family)


def class_path(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def resolve(family: Any) -> Family:
    """A family object from an object or a name."""
    if type(family) in FAMILIES.values():
        return family
    if isinstance(family, Family) and getattr(family, "name", None) in USER_FAMILIES:
        return family.as_given()
    if isinstance(family, type) and issubclass(family, Family):
        raise InvalidTypeError(
            f"family must be a name or an object, not a class: pass {family.__name__}()"
        )
    if isinstance(family, Family):
        raise InvalidTypeError(
            f"the family {type(family).__name__} must be a subclass of LogLinear, and have a name"
        )
    if not isinstance(family, str):
        raise InvalidTypeError(
            f"family must be a name or an object from streamseg.families, not {brief(family)}"
        )
    if family in FAMILY_OF_MODEL:  # the list too, since "normal" may be meant as "gaussian"
        raise InvalidValueError(
            f"family must be one of {', '.join(map(repr, FAMILIES))}, not {family!r}, which is "
            f"ruptures' name for the family {FAMILY_OF_MODEL[family]!r}"
        )
    cls: Any = FAMILIES[one_of("family", family, FAMILIES)]
    for field in arguments_of(cls):
        if field.default is dataclasses.MISSING:
            raise InvalidValueError(
                f"the {family} family needs its {field.name}: "
                f"pass streamseg.families.{cls.__name__}({field.name}=...)"
            )
    return cls()


def from_dict(stored: dict[str, Any]) -> Family:
    """The family that `stored` described. Only a class that is already imported is built."""
    if "class" in stored:
        if not (namesakes := USER_FAMILIES.get(stored["name"])):
            raise CheckpointError(
                f"the checkpoint's family, {brief(stored['name'])}, is not built in: import or "
                f"define the class {str(stored['class'])[:200]!r} before loading it"
            )
        cls = namesakes.get(stored["class"]) or list(namesakes.values())[-1]
        return cls(**storable.decode(stored["arguments"]))
    fields = dict(stored)
    return FAMILIES[one_of("family", fields.pop("name"), FAMILIES)](**fields)
