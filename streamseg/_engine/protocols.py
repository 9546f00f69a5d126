"""What keyed engines, Spark and the command ask of an engine, whatever its class."""

from typing import Any, Protocol, TypeGuard

from streamseg._checkpoint import Path
from streamseg._engine.exact import least_limit
from streamseg._inputs.gate import Gate
from streamseg._inputs.inputs import Number, Point
from streamseg._inputs.rows import Columns
from streamseg.errors import InvalidValueError
from streamseg.families._base import resolve
from streamseg.results import Segment, Segmentation
from streamseg.selection._request import Rule

# Settings that can be assigned while a stream runs, on the engines that have them.
_LIMITS = ("max_candidates", "on_limit")


class Engine(Protocol):
    """A `Checkpointable` that consumes one stream: a `Segmenting` engine or a drift detector."""

    metadata: Any

    @property
    def n(self) -> int: ...
    @property
    def skipped(self) -> int: ...
    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, which make an unused engine like this one."""

    def to_bytes(self, metadata: Any = None) -> bytes: ...
    def save(self, path: Path, metadata: Any = None) -> None: ...


class Segmenting(Engine, Protocol):
    """What `push` or `extend` refuses raises with its position, and changes nothing."""

    def push(self, x: Point, weight: Number = 1.0, label: Any = None) -> None: ...
    def extend(self, xs: Any, weights: Any = None, labels: Any = None) -> None: ...
    def segmentation(self) -> Segmentation:
        """Raises `InvalidValueError` while there are too few points."""


class Settling(Segmenting, Protocol):
    def pop_settled(self) -> list[Segment]: ...


class ChoosingK(Segmenting, Protocol):
    """It keeps an optimum for each number of segments."""

    @property
    def max_segments(self) -> int: ...
    @property
    def min_size(self) -> int: ...
    def costs(self) -> list[float]: ...
    def segmentation(
        self, k: int | Rule | None = None, *, penalty: float | None = None
    ) -> Segmentation: ...


def is_segmenting(engine: object) -> TypeGuard[Segmenting]:
    return hasattr(engine, "segmentation") and not isinstance(engine, type)


def is_settling(engine: object) -> TypeGuard[Settling]:
    return hasattr(engine, "pop_settled")


def is_choosing_k(engine: object) -> TypeGuard[ChoosingK]:
    return hasattr(engine, "costs")


def takes_words(engine: object) -> bool:
    return getattr(getattr(engine, "family", None), "takes_words", False)


def gate_of(engine: Engine, width: int = 1) -> Gate:
    """The check on points that its `family` and `on_missing` settings imply, if it has them."""
    settings = engine.settings
    family = resolve(settings.get("family") or "gaussian")
    if family.takes_words:
        return Gate(resolve("gaussian"), settings.get("on_missing") == "skip")  # for any codes
    if family.layout and family.width != width:
        raise InvalidValueError(f"the family has {family.width} columns, and the values {width}")
    if width > 1:
        family = family.for_columns(Columns(width))
    return Gate(family, settings.get("on_missing") == "skip")


def adopt_limits(engine: Engine, settings: dict[str, Any]) -> None:
    """Give a resumed engine the limits of these settings.

    One that holds more candidates than they allow gets its present number as its limit.
    """
    if limit := settings.get("max_candidates"):
        settings = settings | {"max_candidates": max(limit, least_limit(engine))}
    for name in _LIMITS:
        if name in settings:
            setattr(engine, name, settings[name])


def same_problem(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two engines' settings differ in their limits at most."""
    return first | dict.fromkeys(_LIMITS) == second | dict.fromkeys(_LIMITS)


def check_unused(template: Engine) -> None:
    if template.n:
        raise InvalidValueError(
            f"template must be unused, and this one has taken {template.n:,} values: "
            f"pass {type(template).__name__}(**template.settings)"
        )
