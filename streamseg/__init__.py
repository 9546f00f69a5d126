"""Exactly optimal segmentation of a numeric stream, kept up to date as each point arrives."""

import importlib
from typing import TYPE_CHECKING

# `_core` comes first, since it explains a checkout that is not compiled.
from streamseg import _core, families, plot  # noqa: F401
from streamseg._checkpoint import from_bytes, load
from streamseg._engine.penalty import estimate_penalty
from streamseg._groups import ChangeGroup, group_changes
from streamseg.auto import AutoSegmenter
from streamseg.errors import (
    CandidateLimitError,
    CheckpointError,
    InvalidTypeError,
    InvalidValueError,
    StreamsegError,
    TimeOrderWarning,
    TrendWarning,
)
from streamseg.model import Model
from streamseg.penalized import PenalizedSegmenter
from streamseg.results import Change, Event, Segment, Segmentation, Stats
from streamseg.segmenter import Segmenter, segment
from streamseg.shares import ShareSegmenter

__version__ = "0.4.0"

__all__ = [
    "AutoSegmenter",
    "CandidateLimitError",
    "Change",
    "ChangeGroup",
    "CheckpointError",
    "Event",
    "InvalidTypeError",
    "InvalidValueError",
    "KeyedEngines",
    "Model",
    "PenalizedSegmenter",
    "Segment",
    "Segmentation",
    "Segmenter",
    "ShareSegmenter",
    "Stats",
    "StreamsegError",
    "TimeOrderWarning",
    "TrendWarning",
    "estimate_penalty",
    "families",
    "from_bytes",
    "group_changes",
    "load",
    "plot",
    "segment",
]

# These load when first used, since `drift` imports River, which is slow.
if TYPE_CHECKING:
    from streamseg import drift as drift
    from streamseg import keyed as keyed
    from streamseg import spark as spark
    from streamseg.keyed import KeyedEngines
else:
    _LAZY_MODULES = ("drift", "keyed", "spark")

    def __getattr__(name: str) -> object:
        if name in _LAZY_MODULES:
            return importlib.import_module(f"{__name__}.{name}")
        if name == "KeyedEngines":
            return __getattr__("keyed").KeyedEngines
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, *_LAZY_MODULES})
