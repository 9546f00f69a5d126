"""Errors that tell a user of ruptures what its arguments are called here."""

import functools
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, TypeVar, cast

from streamseg._common.arguments import brief
from streamseg.errors import InvalidTypeError

_Function = TypeVar("_Function", bound=Callable[..., Any])

FAMILY_OF_MODEL = {"l2": "gaussian", "normal": "mean_variance"}
_FAMILY_OF_KERNEL = {"linear": "gaussian"}


def _instead_of_n_bkps(changes: Any) -> str:
    given, k = (changes, changes + 1) if _is_count(changes) else ("N", "N + 1")
    return (
        f"streamseg counts segments, not changes, so n_bkps={given} is k={k} in segment() and "
        f"segmentation(), and max_segments={k} in Segmenter()"
    )


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and 0 <= int(value) < 10**9


def _instead_of_cost(families: Mapping[str, str], name: Any) -> str:
    takers = "segment(), Segmenter() or PenalizedSegmenter()"
    if isinstance(name, str) and name in families:
        return f"pass family={families[name]!r} to {takers}"
    return (
        f"pass family to {takers}, such as 'gaussian' for levels, 'trend' for lines or "
        "'mean_variance'; or name none, and segment() chooses the model"
    )


_ADVICE: dict[str, Callable[[Any], str]] = {
    "n_bkps": _instead_of_n_bkps,
    "model": functools.partial(_instead_of_cost, FAMILY_OF_MODEL),
    "kernel": functools.partial(_instead_of_cost, _FAMILY_OF_KERNEL),
    "pen": lambda price: f"pass penalty={brief(price)} to segment() or PenalizedSegmenter()",
    "jump": lambda _: "leave it out, since every position is tried",
}


def refuse_ruptures_names(arguments: Mapping[str, Any]) -> None:
    """Raise one error that gives our name for each of ruptures' among these keyword arguments."""
    if not _ADVICE.keys().isdisjoint(arguments):
        found = (name for name in arguments if name in _ADVICE)
        raise InvalidTypeError(
            ". ".join(
                f"{name} is ruptures' argument: {_ADVICE[name](arguments[name])}" for name in found
            )
        )


def explains_ruptures_names(function: _Function) -> _Function:
    """The same for a function without `**options`, whose signature stays as it is."""

    @functools.wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        refuse_ruptures_names(kwargs)
        return function(*args, **kwargs)

    return cast(_Function, checked)
