"""The automatic engine's flags, and when a command uses that engine."""

import argparse
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from streamseg import AutoSegmenter
from streamseg.cli import _named
from streamseg.cli._checkpoints import NamedModelError
from streamseg.cli._flag_types import numbers, whole
from streamseg.cli._terminal import UsageError

AUTOMATIC_FLAGS = ("sensitivity", "min_change", "period", "spikes", "trend", "spread", "noise")
_NAMING_FLAGS = ("rule", "penalty", "max_segments", "family", "scale")


def add_automatic_flags(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("automatic model (the default)")
    add = group.add_argument
    add("--sensitivity", type=float, metavar="S", help="2 finds more, 0.5 fewer (default: 1)")
    add("--min-change", type=_min_change, metavar="X", help="the least to report, as 2.5 or 5%%")
    add("--period", type=_period, metavar="P", help="a cycle: auto (default), off, 288 or 1d")
    add("--spikes", type=_spikes, metavar="N", help="the longest burst to set aside, or off")
    negated: dict[str, Any] = {"action": "store_false", "default": None}
    add("--no-trend", dest="trend", **negated, help="fit levels only, never lines")
    add("--no-spread", dest="spread", **negated, help="ignore a change of spread alone")
    add("--noise", type=_amounts, metavar="SD", help="the noise's long-run standard deviation")
    return group


def spelled(name: str) -> str:
    return ("--no-" if name in ("trend", "spread") else "--") + name.replace("_", "-")


def run_with_model(
    arguments: Namespace, run: Callable[[Namespace, bool], None], own: tuple[str, ...] = ()
) -> None:
    """Call `run` with whether the model is automatic. `own` are further flags that need it."""
    given = [name for name in (*AUTOMATIC_FLAGS, *own) if getattr(arguments, name) is not None]
    naming = [spelled(f) for f in _NAMING_FLAGS if getattr(arguments, f, None) is not None]
    naming += ["-k"] * isinstance(getattr(arguments, "k", None), int)
    if naming and given:
        raise UsageError(
            f"{spelled(given[0])} is for the automatic model, and {naming[0]} names another"
        )
    try:
        run(arguments, not naming)
    except NamedModelError:
        if given:
            raise
        run(arguments, False)  # the job began under a named model, and carries on with it


def automatic_engine(arguments: Namespace, warmup: int) -> AutoSegmenter:
    given = {name: getattr(arguments, name) for name in AUTOMATIC_FLAGS}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    options |= _named.engine_options(arguments)
    options.pop("family", None)
    with _named.as_usage_error():
        engine = AutoSegmenter(**options, warmup=arguments.warmup or warmup)
        # Refuse now, not at the first row, amounts that do not suit the columns.
        if (width := _named.width_of(arguments)) > 1 or arguments.noise or arguments.min_change:
            AutoSegmenter(**engine.settings | {"period": None}).push([0.0] * width)
    return engine


def _amounts(text: str) -> float | list[float]:
    amounts = numbers(text)
    return amounts[0] if len(amounts) == 1 else amounts


def _min_change(text: str) -> float | list[float] | str:
    return text if text.strip().endswith("%") else _amounts(text)


def _period(text: str) -> int | str | bool:
    return False if text in ("off", "none") else int(text) if text.isdecimal() else text


def _spikes(text: str) -> int | bool:
    return {"off": False, "auto": True}[text] if text in ("off", "auto") else whole(0)(text)
