"""Exactly optimal segmentation of a numeric stream, kept up to date as each point arrives."""

from streamseg import families, plot
from streamseg._checkpoint import from_bytes, load
from streamseg.errors import (
    CandidateLimitError,
    CheckpointError,
    InvalidTypeError,
    InvalidValueError,
    StreamsegError,
    TrendWarning,
)
from streamseg.penalized import PenalizedSegmenter
from streamseg.results import Change, Segment, Segmentation, Stats
from streamseg.segmenter import Segmenter, segment
from streamseg.selection._price import estimate_penalty

__version__ = "0.1.0"

__all__ = [
    "CandidateLimitError",
    "Change",
    "CheckpointError",
    "InvalidTypeError",
    "InvalidValueError",
    "PenalizedSegmenter",
    "Segment",
    "Segmentation",
    "Segmenter",
    "Stats",
    "StreamsegError",
    "TrendWarning",
    "estimate_penalty",
    "families",
    "from_bytes",
    "load",
    "plot",
    "segment",
]
