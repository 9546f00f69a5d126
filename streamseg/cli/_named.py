"""From the model flags to the library's arguments."""

import dataclasses
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamseg import families
from streamseg._common.display import quoted
from streamseg._inputs.rows import Columns
from streamseg.cli._terminal import UsageError, in_flag_terms
from streamseg.errors import InvalidTypeError, InvalidValueError
from streamseg.families._base import FAMILIES, arguments_of
from streamseg.families._joint import Joint

Request = dict[str, Any]  # the arguments of Segmenter.segmentation: k and penalty

ENGINE_FLAGS = ("family", "min_size", "pruning", "max_candidates", "on_limit")


def engine_options(arguments: Namespace) -> dict[str, Any]:
    options = {flag: getattr(arguments, flag) for flag in ENGINE_FLAGS}
    with as_usage_error():
        if arguments.family is not None:
            options["family"] = _family(arguments.family)
        if (width := width_of(arguments)) > 1 or arguments.scale:
            options["family"] = _for_columns(options["family"], width, arguments.scale)
        elif isinstance(family := options["family"], Joint):
            raise UsageError(f"--family {family.name} needs several --column, or --all-columns")
    given = {name: value for name, value in options.items() if value is not None}
    # The reader enforces --on-missing, so a job that it stopped can resume with skip.
    return {**given, "on_missing": "skip"}


def width_of(arguments: Namespace) -> int:
    if arguments.all_columns:  # several, and only the input will tell how many
        return amounts_given(arguments) or 2
    return len(arguments.column) if isinstance(arguments.column, list) else 1


def amounts_given(arguments: Namespace) -> int:
    """The length of any flag with an amount for each column, or 0."""
    flags = (arguments.scale, arguments.noise, arguments.min_change)
    return max((len(amounts) for amounts in flags if isinstance(amounts, list)), default=0)


def _for_columns(family: families.Family | None, width: int, scale: Any) -> families.Family | None:
    if isinstance(family, Joint):
        if scale:
            raise UsageError(f"--family {family.name} needs no --scale")
        family.for_columns(Columns(width))
        return family
    if family not in (None, families.Gaussian(), families.GaussianColumns()):
        raise UsageError(
            f"--family {family and family.name} takes one --column and no --scale; "
            "several columns are for the gaussian, covariance and regression families"
        )
    if scale and len(scale) != width:
        raise UsageError(f"--scale needs a number for each --column: {width}, not {len(scale)}")
    return families.GaussianColumns(scale) if scale else family


def _family(text: str) -> families.Family:
    name, has_parameter, parameter = text.lower().partition(":")
    classes: dict[str, Any] = FAMILIES
    cls = classes.get(name.replace("-", "_"))
    if cls is None:
        raise UsageError(f"--family {quoted(text)} is not one of {', '.join(classes)}")
    fields = _parameter_fields(cls)
    if not has_parameter:
        if fields and fields[0].default is dataclasses.MISSING:
            raise UsageError(f"give this family its {fields[0].name}: --family {name}:NUMBER")
        return cls()
    if not fields:
        raise UsageError(f"--family {name} takes no parameter")
    try:
        number = float(parameter)
    except ValueError:
        raise UsageError(f"--family {name}: {quoted(parameter)} is not a number") from None
    return cls(int(number) if number.is_integer() and abs(number) <= 2**53 else number)


def _parameter_fields(cls: Any) -> list[dataclasses.Field[Any]]:
    """What follows the colon. A floor does only where it is not negligible by default."""
    return [
        field
        for field in arguments_of(cls)
        if field.name not in ("scale", "columns", "categories")
        and not (field.name == "floor" and field.default)
    ]


def plain_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings as JSON can hold them, with a family spelled as --family takes it."""

    def plain(value: Any) -> Any:
        if isinstance(value, families.Family):
            numbers = (getattr(value, field.name) for field in _parameter_fields(value))
            return ":".join(
                [value.name, *(f"{x:.15g}" for x in numbers if isinstance(x, int | float))]
            )
        return value

    spelled = {name: plain(value) for name, value in settings.items()}
    if scale := getattr(settings.get("family"), "scale", None):
        spelled |= {"family": "gaussian", "scale": ",".join(f"{x:.15g}" for x in scale)}
    return spelled


def request(arguments: Namespace) -> Request | None:
    """The segmentation that -k, --rule and --penalty ask for, if any is given."""
    k, rule, penalty = arguments.k, arguments.rule, arguments.penalty
    if penalty is not None:
        if rule or isinstance(k, int):
            raise UsageError("--penalty chooses K itself; leave out -k and --rule")
        return {"k": None, "penalty": penalty}
    if rule and isinstance(k, int):
        raise UsageError("--rule is for -k auto, not for a fixed K")
    return {"k": rule or k, "penalty": None} if rule or k else None


@contextmanager
def as_usage_error() -> Iterator[None]:
    """A setting that the library refuses came from a flag."""
    try:
        yield
    except (InvalidValueError, InvalidTypeError) as error:
        raise UsageError(in_flag_terms(str(error))) from None
