"""The seam for models: what a family must answer, and how one is found by name."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

from streamseg._settings import brief, one_of, real_number
from streamseg.errors import InvalidTypeError, InvalidValueError

if TYPE_CHECKING:
    from streamseg._core.problem import Problem
    from streamseg._core.solver import Solver
    from streamseg._engine.inputs import Floats
    from streamseg.results import Segment


class Support(NamedTuple):
    """The values that a family takes, in each column."""

    description: str
    lowest: float = -math.inf
    highest: float = math.inf
    whole: bool = False
    centre: float | None = None  # if set, the statistic is the squared distance from it


REALS = Support("finite numbers")


class Family:
    """The base of streamseg's families. It is for type annotations, not for subclassing.

    Its members answer everything that depends on the model, for the rest of the library.
    """

    __module__ = "streamseg.families"

    name: ClassVar[str]
    default_min_size: ClassVar[int] = 1
    # The cost is squared error, in the data's units, so the noise's variance has to be fitted.
    # Otherwise it is twice a negative log-likelihood.
    fits_scale: ClassVar[bool] = False

    @property
    def width(self) -> int:
        """The values in a point."""
        return 1

    @property
    def support(self) -> Support:
        return REALS

    def new_solver(self, problem: Problem) -> Solver:
        """An unused solver of `problem` under this family's cost."""
        raise NotImplementedError

    def parameters(self, piece: Mapping[str, Any]) -> dict[str, Any]:
        """A segment's fitted parameters, from a piece of the solver's solution."""
        return {}

    def fitted(self, segments: Sequence[Segment]) -> Floats:
        """The model's value at each position that consecutive segments cover."""
        raise NotImplementedError

    def change(self, before: Segment, after: Segment) -> tuple[float, float]:
        """The size of the change between two neighbours, and the cost that it saves."""
        raise NotImplementedError

    def log_likelihood(self, segments: Sequence[Segment]) -> float:
        """That of the fit. Families with normal noise give it whole, so they can be compared.

        The others leave out the terms that depend on the data alone, such as log x!.
        """
        return -math.fsum(segment.cost for segment in segments) / 2

    # What the rules for K and the drift detector ask about the noise.

    def variance_at(self, level: float) -> float:
        """The variance of the statistic that the cost assumes at this level."""
        return 1.0

    @property
    def variance_terms(self) -> tuple[float, float]:
        """That variance's coefficients of level and level**2; both 0 if it is constant."""
        return 0, 0

    def at_floor(self, segment: Segment) -> bool:
        """Whether only a floor on its parameter keeps a segment's likelihood finite."""
        return False

    def to_dict(self) -> dict[str, Any]:
        """Its name and arguments, as results and checkpoints give them."""
        return {"name": self.name, **{f.name: getattr(self, f.name) for f in arguments_of(self)}}

    def _check(self, field: str, lowest: float, highest: float) -> None:
        object.__setattr__(self, field, real_number(field, getattr(self, field), lowest, highest))


FAMILIES: dict[str, type[Family]] = {}
_F = TypeVar("_F", bound=Family)


@dataclass_transform(frozen_default=True)
def register(cls: type[_F]) -> type[_F]:
    """Make a family a frozen dataclass that can be asked for by name."""
    FAMILIES[cls.name] = dataclass(frozen=True)(cls)
    cls.__module__ = Family.__module__  # pickles then name no private module
    return cls


def arguments_of(family: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(family)


def resolve(family: Any) -> Family:
    """A family object from an object or a name."""
    if type(family) in FAMILIES.values():
        return family
    if not isinstance(family, str):
        raise InvalidTypeError(
            f"family must be a name or an object from streamseg.families, not {brief(family)}"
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
    """The family that `to_dict` described."""
    fields = dict(stored)
    return FAMILIES[one_of("family", fields.pop("name"), FAMILIES)](**fields)
