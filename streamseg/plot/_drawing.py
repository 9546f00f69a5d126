"""The pictures themselves."""

from __future__ import annotations

import importlib
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._display import counted
from streamseg._settings import brief, whole_number
from streamseg.errors import InvalidTypeError, InvalidValueError
from streamseg.plot._axis import Axis, literal
from streamseg.plot._summary import Outline, Summary, outline_of
from streamseg.results import Segment, Segmentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Blue and vermilion stay apart under the common kinds of colour blindness.
_DATA, _FIT, _CHANGE = "#6f9fc8", "#d5490b", "#555555"
_MOST_CHANGE_LINES = 100  # more would hide the data


def series(
    result: Segmentation | Sequence[Segment],
    data: Any = None,
    *,
    labels: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the segments' means and the changes over the data, and return the axes.

    Args:
        result: A segmentation, or a list of segments such as `pop_settled` gives.
        data: The stream from position 0, or a `Summary` of it. Without it, only the segments
            are drawn.
        labels: Those of `data`. A pandas Series brings its index. Dates, or text that reads as
            dates in only one way, give a date axis.
        ax: Where to draw. The default is a new pyplot figure.
    """
    segments = _segments_of(result)
    outline = outline_of(_summary_of(data, labels, segments[-1].stop))
    known = {segment.start: segment.label for segment in segments}
    known |= {at: label for at, label in outline.labels.items() if label is not None}
    axis = Axis(known)

    ax = ax or _new_axes((10, 3.6))
    if outline.n:
        _draw_data(ax, axis, outline)
    _draw_segments(ax, axis, segments, _centre(result))
    axis.mark(ax)
    ax.margins(x=0.005)
    _tidy(ax)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    title = counted(len(segments), "segment")
    if isinstance(result, Segmentation):
        title += " (max_segments reached)" if result.cap_reached else ""
        title += "" if result.exact else " (approximate)"
    ax.set_title(title, loc="left")
    return ax


def costs(costs: Sequence[float], k: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw `engine.costs()` against K, with `k` marked, and return the axes."""
    try:
        heights = np.fromiter(costs, float)
    except (TypeError, ValueError):
        raise InvalidTypeError(f"costs must be engine.costs(), not {brief(costs)}") from None
    if k is not None:
        k = whole_number("k", k, 1, len(heights))

    ax = ax or _new_axes((5, 3.6))
    ax.plot(np.arange(1, len(heights) + 1), heights, color=_DATA, marker=".")
    if k is not None:
        ax.plot(k, heights[k - 1], "o", color=_FIT, markersize=8, label=f"chosen: K = {k}")
        ax.legend(loc="upper right", frameon=False)
    ax.xaxis.set_major_locator(_matplotlib("ticker").MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.set(xlabel="segments, K", ylabel="cost")
    _tidy(ax)
    return ax


_draw_costs = costs  # `save` has an argument of that name


def save(
    path: str | os.PathLike[str],
    result: Segmentation | Sequence[Segment],
    data: Any = None,
    *,
    labels: Any = None,
    costs: Sequence[float] | None = None,
    ylabel: str = "",
) -> None:
    """Write `series`, beside `costs` if they are given, in the format of the path's suffix.

    It needs no display and leaves pyplot alone.
    """
    figure = _matplotlib("figure").Figure(figsize=(12, 4), layout="constrained")
    if costs is None:
        ax = figure.subplots()
    else:
        ax, beside = figure.subplots(1, 2, width_ratios=(3.5, 1))
        _draw_costs(costs, len(_segments_of(result)), ax=beside)
    series(result, data, labels=labels, ax=ax).set_ylabel(literal(ylabel))
    figure.savefig(path, dpi=130)


def _matplotlib(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError as error:
        raise ImportError('plots need matplotlib: pip install "streamseg[plot]"') from error


def _new_axes(size: tuple[float, float]) -> Axes:
    return _matplotlib("pyplot").subplots(figsize=size, layout="constrained")[1]


def _segments_of(result: Any) -> Sequence[Segment]:
    segments = result.segments if isinstance(result, Segmentation) else result
    if not (isinstance(segments, Sequence) and all(isinstance(s, Segment) for s in segments)):
        raise InvalidTypeError(f"result must be a segmentation or segments, not {brief(result)}")
    if not segments:
        raise InvalidValueError("there are no segments to draw")
    return segments


def _summary_of(data: Any, labels: Any, needed: int) -> Summary:
    if data is None or isinstance(data, Summary):
        if labels is not None:
            raise InvalidValueError("labels go with the values: give both, or feed the Summary")
        summary = data or Summary()
    else:
        summary = Summary()
        summary.extend(data, labels)
    if data is not None and summary.n < needed:
        raise InvalidValueError(f"the segments cover {needed} positions, and the data {summary.n}")
    return summary


def _centre(result: Segmentation | Sequence[Segment]) -> float | None:
    """The variance family's known mean. Bare segments do not record it."""
    return result.family.support.centre if isinstance(result, Segmentation) else None


def _draw_data(ax: Axes, axis: Axis, outline: Outline) -> None:
    starts = outline.starts
    if len(starts) == outline.n:
        ax.plot(axis.place(starts), outline.lows, color=_DATA, linewidth=0.9, label="data")
        # A line does not show a value that has a gap on both sides.
        present = np.pad(~np.isnan(outline.lows), 1)
        alone = present[1:-1] & ~present[:-2] & ~present[2:]
        ax.plot(axis.place(starts[alone]), outline.lows[alone], ".", color=_DATA, markersize=3)
    else:
        edges = np.column_stack([starts, np.append(starts[1:], outline.n - 1)]).ravel()
        lows, highs = outline.lows.repeat(2), outline.highs.repeat(2)
        ax.fill_between(axis.place(edges), lows, highs, color=_DATA, lw=0.6, label="data, range")


def _draw_segments(ax: Axes, axis: Axis, segments: Sequence[Segment], centre: float | None) -> None:
    edges = axis.place([(segment.start, segment.stop) for segment in segments]).ravel()
    if "variance" in segments[0].parameters:
        spread = np.sqrt([segment.variance for segment in segments]).repeat(2)
        middle = np.repeat([s.mean if centre is None else centre for s in segments], 2)
        ax.plot(edges, middle + spread, color=_FIT, linewidth=1.8, label="standard deviation")
        ax.plot(edges, middle - spread, color=_FIT, linewidth=1.8)
    else:
        means = np.repeat([segment.mean for segment in segments], 2)
        ax.plot(edges, means, color=_FIT, linewidth=1.8, label="segment mean")
    if 0 < len(segments) - 1 <= _MOST_CHANGE_LINES:
        style: dict[str, Any] = {"colors": _CHANGE, "linestyles": ":", "lw": 0.8, "zorder": 1.5}
        ax.vlines(edges[2::2], 0, 1, transform=ax.get_xaxis_transform(), label="change", **style)


def _tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
