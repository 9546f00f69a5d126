"""The distributions that a segment can follow.

Each class holds all there is to know about one family: its support, the coefficients of its
cost (see `_core/level/costs.py`), and the names of its parameters. A cost is twice the negative
log-likelihood less the terms that do not depend on the fitted parameter; the Gaussian cost is
the sum of squared errors.

>>> from streamseg import segment
>>> segment([1, 0, 2, 9, 8, 10], 2, family=Binomial(trials=10)).segments[1].probability
0.9
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

from streamseg._settings import brief, one_of, real_number, whole_number
from streamseg.errors import InvalidTypeError, InvalidValueError

__all__ = [
    "Bernoulli",
    "Binomial",
    "Exponential",
    "Family",
    "Gamma",
    "Gaussian",
    "NegativeBinomial",
    "Poisson",
    "Variance",
]

_DEFAULT_FLOOR = 1e-30


class _Support(NamedTuple):
    description: str
    lowest: float = -math.inf
    highest: float = math.inf
    whole: bool = False
    centre: float | None = None  # if set, the statistic is the squared distance from it


class _Terms(NamedTuple):
    size: float = 1.0
    floor: float = 1e-300
    log_weight: float = 0.0
    log_total: float = 0.0
    linear: float = 0.0
    ratio: float = 0.0
    tail: float = 0.0
    sign: float = 0.0


_REALS = _Support("finite numbers")
_COUNTS = _Support("whole numbers from 0", 0, whole=True)


class Family:
    """The base of the families below. It is for type annotations, not for subclassing."""

    name: ClassVar[str]

    def _support(self) -> _Support:
        return _REALS

    def _terms(self) -> _Terms | None:
        return None

    def _parameters(self, level: float) -> dict[str, float]:
        """The fitted parameters of a segment whose statistic has the mean `level`."""
        return {}

    def _variance(self, level: float) -> float:
        """The variance of the statistic that the cost assumes at this level."""
        return 1.0

    def _variance_terms(self) -> tuple[float, float]:
        """That variance's coefficients of level and level**2; both 0 if it is constant."""
        return 0, 0

    def _check(self, field: str, lowest: float, highest: float) -> None:
        object.__setattr__(self, field, real_number(field, getattr(self, field), lowest, highest))


_FAMILIES: dict[str, type[Family]] = {}
_F = TypeVar("_F", bound=Family)


@dataclass_transform(frozen_default=True)
def _family(cls: type[_F]) -> type[_F]:
    _FAMILIES[cls.name] = dataclass(frozen=True)(cls)
    return cls


@_family
class Gaussian(Family):
    """Changes in the mean of real values."""

    name = "gaussian"


@_family
class Variance(Family):
    """Changes in the variance about a known `mean`. The fitted variance is at least `floor`."""

    name = "variance"
    mean: float = 0.0
    floor: float = _DEFAULT_FLOOR

    def __post_init__(self) -> None:
        self._check("mean", -1e300, 1e300)
        self._check("floor", 1e-300, 1e140)

    def _support(self) -> _Support:
        return _REALS._replace(centre=self.mean)

    def _terms(self) -> _Terms:
        return _Terms(floor=self.floor, log_weight=1, ratio=1)

    def _parameters(self, level: float) -> dict[str, float]:
        return {"variance": max(level, self.floor)}

    def _variance(self, level: float) -> float:
        return 2 * max(level, self.floor) ** 2

    def _variance_terms(self) -> tuple[float, float]:
        return 0, 2


@_family
class Poisson(Family):
    """Changes in the rate of counts."""

    name = "poisson"

    def _support(self) -> _Support:
        return _COUNTS

    def _terms(self) -> _Terms:
        return _Terms(log_total=-2, linear=2)

    def _parameters(self, level: float) -> dict[str, float]:
        return {"rate": level}

    def _variance(self, level: float) -> float:
        return level

    def _variance_terms(self) -> tuple[float, float]:
        return 1, 0


class _Successes(Family):
    trials: int

    def _support(self) -> _Support:
        text = "0 and 1" if self.trials == 1 else f"whole numbers from 0 to {self.trials}"
        return _Support(text, 0, self.trials, whole=True)

    def _terms(self) -> _Terms:
        return _Terms(size=self.trials, log_total=-2, tail=-2, sign=-1)

    def _parameters(self, level: float) -> dict[str, float]:
        return {"probability": min(level / self.trials, 1.0)}

    def _variance(self, level: float) -> float:
        return level * max(1 - level / self.trials, 0.0)

    def _variance_terms(self) -> tuple[float, float]:
        return 1, -1 / self.trials


@_family
class Bernoulli(_Successes):
    """Changes in the probability of a 1."""

    name = "bernoulli"
    trials = 1


@_family
class Binomial(_Successes):
    """Changes in the probability of success, from the successes in a fixed number of `trials`."""

    name = "binomial"
    trials: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "trials", whole_number("trials", self.trials, 1, 2**53))


@_family
class NegativeBinomial(Family):
    """Changes in the mean of counts whose variance is mean + mean**2 / `dispersion`."""

    name = "negative_binomial"
    dispersion: float

    def __post_init__(self) -> None:
        self._check("dispersion", 1e-12, 1e12)

    def _support(self) -> _Support:
        return _COUNTS

    def _terms(self) -> _Terms:
        return _Terms(size=self.dispersion, log_total=-2, tail=2, sign=1)

    def _parameters(self, level: float) -> dict[str, float]:
        return {"rate": level, "probability": self.dispersion / (self.dispersion + level)}

    def _variance(self, level: float) -> float:
        return level + level**2 / self.dispersion

    def _variance_terms(self) -> tuple[float, float]:
        return 1, 1 / self.dispersion


class _Durations(Family):
    shape: float
    floor: float

    def __post_init__(self) -> None:
        self._check("shape", 1e-12, 1e12)
        self._check("floor", 1e-300, 1e140)

    def _support(self) -> _Support:
        return _Support("numbers from 0", 0)

    def _terms(self) -> _Terms:
        return _Terms(floor=self.floor, log_weight=2 * self.shape, ratio=2 * self.shape)

    def _parameters(self, level: float) -> dict[str, float]:
        scale = max(level, self.floor) / self.shape
        return {"rate": 1 / scale, "scale": scale}

    def _variance(self, level: float) -> float:
        return max(level, self.floor) ** 2 / self.shape

    def _variance_terms(self) -> tuple[float, float]:
        return 0, 1 / self.shape


@_family
class Exponential(_Durations):
    """Changes in the rate of waiting times. The fitted mean is at least `floor`."""

    name = "exponential"
    shape = 1.0
    floor: float = _DEFAULT_FLOOR


@_family
class Gamma(_Durations):
    """Changes in the scale of values of known `shape`. The fitted mean is at least `floor`."""

    name = "gamma"
    shape: float
    floor: float = _DEFAULT_FLOOR


def _resolve(family: Any) -> Family:
    """A family object from an object or a name."""
    if type(family) in _FAMILIES.values():
        return family
    if not isinstance(family, str):
        raise InvalidTypeError(
            f"family must be a name or an object from streamseg.families, not {brief(family)}"
        )
    cls: Any = _FAMILIES[one_of("family", family, _FAMILIES)]
    for field in dataclasses.fields(cls):
        if field.default is dataclasses.MISSING:
            raise InvalidValueError(
                f"the {family} family needs its {field.name}: "
                f"pass streamseg.families.{cls.__name__}({field.name}=...)"
            )
    return cls()


def _to_state(family: Any) -> dict[str, Any]:
    fields = {field.name: getattr(family, field.name) for field in dataclasses.fields(family)}
    return {"name": family.name, **fields}


def _from_state(state: dict[str, Any]) -> Family:
    fields = dict(state)
    return _FAMILIES[one_of("family", fields.pop("name"), _FAMILIES)](**fields)
