"""The automatic engine's flags, and when a command uses that engine."""

import argparse
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from streamseg import AutoSegmenter
from streamseg._auto.settings import FLAGS
from streamseg.cli import _named
from streamseg.cli._checkpoints import NamedModelError
from streamseg.cli._terminal import UsageError

AUTOMATIC_FLAGS = tuple(FLAGS)
_WORDS = {"off": False, "none": False}
_NAMING_FLAGS = ("rule", "penalty", "max_segments", "family", "scale")


def add_automatic_flags(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("automatic model (the default)")
    for name, setting in FLAGS.items():
        flag, _, operand = setting["flag"].partition(" ")
        form: dict[str, Any] = {"type": partial(_value, name), "metavar": operand}
        if not operand:
            form = {"action": "store_const", "const": not flag.startswith("--no-")}
        group.add_argument(flag, dest=name, help=setting["help"].replace("%", "%%"), **form)
    return group


def spelled(name: str) -> str:
    return FLAGS[name]["flag"].split()[0] if name in FLAGS else "--" + name.replace("_", "-")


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
    options: dict[str, Any] = {"events": bool(getattr(arguments, "changes", False))}
    for name in AUTOMATIC_FLAGS:
        if (value := getattr(arguments, name)) is not None:
            options[name] = value
    options.update(_named.engine_options(arguments))
    options.pop("family", None)
    with _named.as_usage_error():
        engine = AutoSegmenter(**options, warmup=arguments.warmup or warmup)
        # Refuse now, not at the first row, amounts that do not suit the columns.
        if (width := _named.width_of(arguments)) > 1 or arguments.noise or arguments.min_change:
            plain: dict[str, Any] = {**engine.settings, "period": None, "view": "auto"}
            AutoSegmenter(**plain).push([0.0] * width)
    return engine


def _value(name: str, text: str) -> Any:
    """What a flag's text stands for. The engine checks it."""
    if text == "auto":
        return True if name == "spikes" else text
    if "," in text:
        return [_value(name, part.strip()) for part in text.split(",")]
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text, text)
