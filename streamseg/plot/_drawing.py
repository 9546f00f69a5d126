"""The pictures themselves."""

from __future__ import annotations

import importlib
import os
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, cast

import numpy as np

import streamseg.plot._automatic as _automatic
from streamseg._common.arguments import brief, whole_number
from streamseg._common.display import counted
from streamseg._results.curves import Curves
from streamseg._results.terms import view_named
from streamseg.errors import InvalidTypeError, InvalidValueError
from streamseg.families import GaussianColumns
from streamseg.plot._axis import Axis, literal
from streamseg.plot._marks import DATA, FIT, draw_changes, draw_data, draw_fit, draw_spikes
from streamseg.plot._parameters import draw_parameters, kind_of_panel, summary_of_words
from streamseg.plot._summary import Outline, Summary, outline_of
from streamseg.results import Segment, Segmentation, curves_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 8


def series(
    result: Segmentation | Sequence[Segment],
    data: Any = None,
    *,
    labels: Any = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Any:
    """Draw the segments' fits and the changes over the data, and return the axes.

    Several columns get a panel each, and an array of axes is returned. Of more than 8 columns,
    or than there are axes, those that changed or are pending come first. A
    counter or a log scale gets a second panel, which shows the series as it was segmented.

    A band shows one standard deviation to each side of the fit, a cross marks each spike, and gaps
    in time are left open. Past 100 changes their dotted lines are left out. Beyond 4,096 points the
    data is drawn as its least and greatest value in each run, so that spikes stay visible.

    Rising epoch numbers from 2001 on are shown as dates in UTC, and other rising numbers as they
    are. Dates may fall in up to 2% of their steps, as when a clock is set back. Any other labels
    become ticks on an axis of positions.

    Args:
        result: A segmentation, or a list of segments such as `pop_settled` gives.
        data: The stream from position 0, or a `Summary` of it. Without it, only the segments
            are drawn.
        labels: Those of `data`. A pandas Series brings its index. Dates, or text that reads as
            dates in only one way, give a date axis.
        ax: Where to draw: axes, or one for each panel. The default is a new pyplot figure.
    """
    segments = _segments_of(result)
    kind, given = kind_of_panel(segments), data
    if kind == "share" and not isinstance(data, Summary | None):
        data, labels = summary_of_words(data, labels), None
    outline = outline_of(_summary_of(data, labels, segments[-1].stop))
    known = {segment.start: segment.label for segment in segments}
    known |= {at: label for at, label in outline.labels.items() if label is not None}
    axis = Axis(known)

    columns = () if kind == "share" else segments[0].columns
    sources = _sources(columns, outline)
    panels = np.ravel(cast(Any, _new_axes(10, _panel_count(result)) if ax is None else ax))
    has_parameters = kind == "share" or bool(kind and len(panels) > 1)
    shown = [] if kind == "share" else _chief_columns(result, len(panels) - has_parameters)
    spikes = result.outlier_cells if isinstance(result, Segmentation) else ()
    curves = _curves(result)
    for panel, column in zip(panels, shown, strict=False):
        if outline.n:
            draw_data(panel, axis, outline, sources[column])
        if curves:
            _automatic.draw_fit(panel, axis, curves, column)
        else:
            draw_fit(panel, axis, segments, column, _centre(result))
        draw_changes(panel, axis, segments)
        draw_spikes(panel, axis, spikes, column)
        axis.mark(panel)
        panel.margins(x=0.005)
        _tidy(panel)
        if curves and isinstance(result, Segmentation):
            _automatic.draw_words(panel, axis, result, columns[column] if columns else None)
        if columns:
            name = columns[column]
            panel.set_ylabel(literal(name)[:24] if isinstance(name, str) else f"column {name}")
            panel.label_outer()
        elif isinstance(own := getattr(data, "name", None), str):  # of a pandas or Polars Series
            panel.set_ylabel(literal(own)[:40])
    if has_parameters:
        draw_parameters(last := panels[len(shown)], axis, segments, given)
        if shown:
            last.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
            panels[len(shown) - 1].label_outer()
        draw_changes(last, axis, segments)
        axis.mark(last)
        last.margins(x=0.005)
        _tidy(last)
    if len(panels) > 1 and _view_of(result) and isinstance(result, Segmentation) and curves:
        _draw_view(panels[1], axis, result, curves, outline)
        panels[0].label_outer()
    top = panels[0]
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)
    title = counted(len(segments), "segment")
    if isinstance(result, Segmentation):
        title += " (max_segments reached)" if result.cap_reached else ""
        title += "" if result.exact else " (approximate)"
        if result.model and result.model.cycles and not columns:
            title += f", period {result.model.cycles}"
    if len(shown) < len(columns):
        title += f", {len(shown)} of {len(columns)} columns"
    top.set_title(title, loc="left")
    return panels if columns or (shown and has_parameters) else top


def _draw_view(
    ax: Axes, axis: Axis, result: Segmentation, curves: Curves, outline: Outline
) -> None:
    """The series as it was segmented."""
    view = view_named(_view_of(result))
    if view.quantity == "rate":
        _automatic.draw_rate(ax, axis, result, curves, outline)
    else:
        if outline.n:
            draw_data(ax, axis, outline, 0)
        _automatic.draw_fit(ax, axis, curves, 0)
        view.scale_axis(ax)
        ax.set_ylabel(f"{view.name} scale")
    draw_changes(ax, axis, result.segments)
    axis.mark(ax)
    ax.margins(x=0.005)
    _tidy(ax)


def _curves(result: Segmentation | Sequence[Segment]) -> Curves | None:
    if not _segments_of(result)[0].automatic:
        return None
    return curves_of(result) if isinstance(result, Segmentation) else Curves(result)


def _view_of(result: Segmentation | Sequence[Segment]) -> str | None:
    """That of a single column, unless it is the values."""
    model = result.model if isinstance(result, Segmentation) and not result.columns else None
    return model.view if model and model.view != "values" else None


def costs(costs: Sequence[float], k: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw `engine.costs()` against K, with `k` marked, and return the axes."""
    try:
        heights = np.fromiter(costs, float)
    except (TypeError, ValueError):
        raise InvalidTypeError(f"costs must be engine.costs(), not {brief(costs)}") from None
    if k is not None:
        k = whole_number("k", k, 1, len(heights))

    ax = ax or _new_axes(5)
    ax.plot(np.arange(1, len(heights) + 1), heights, color=DATA, marker=".")
    if k is not None:
        ax.plot(k, heights[k - 1], "o", color=FIT, markersize=8, label=f"chosen: K = {k}")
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

    It needs no display and leaves pyplot alone. Without `data`, only the segments are drawn.
    """
    segments = _segments_of(result)
    count = _panel_count(result)
    figure = new_figure(count)
    grid = figure.add_gridspec(
        count, 1 if costs is None else 2, width_ratios=(3.5,) if costs is None else (3.5, 1)
    )
    panels = [figure.add_subplot(grid[row, 0]) for row in range(count)]
    if costs is not None:
        _draw_costs(costs, len(segments), ax=figure.add_subplot(grid[:3, 1]))
    series(result, data, labels=labels, ax=panels)
    if ylabel and not segments[0].columns:
        panels[0].set_ylabel(literal(ylabel))
    figure.savefig(path, dpi=130)


def new_figure(panels: int) -> Any:
    return _matplotlib("figure").Figure(figsize=(12, _height(panels) + 0.4), layout="constrained")


def _matplotlib(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib") from error


def _height(panels: int) -> float:
    return max(3.6, 0.8 + 1.5 * panels)


def _new_axes(width: float, panels: int = 1) -> Any:
    size = (width, _height(panels))
    return _matplotlib("pyplot").subplots(panels, figsize=size, sharex=True, layout="constrained")[
        1
    ]


def _panel_count(result: Segmentation | Sequence[Segment]) -> int:
    segments = _segments_of(result)
    kind, count = kind_of_panel(segments), min(len(segments[0].columns) or 1, MOST_PANELS)
    return 1 if kind == "share" else count + bool(kind or _view_of(result))


def _chief_columns(result: Segmentation | Sequence[Segment], count: int) -> list[int]:
    """Up to `count` columns, in their order, but those that changed or are pending first."""
    segments = _segments_of(result)
    width = len(segments[0].columns) or 1
    if width <= count:
        return list(range(width))
    changes: Sequence[Any] = (
        list(filter(None, [*result.change_details, result.pending]))
        if isinstance(result, Segmentation)
        else [GaussianColumns(columns=width).change(*pair) for pair in pairwise(segments)]
    )
    gains, moved = np.zeros(width), np.zeros(width, bool)
    for change in changes:
        gains += list(change.contributions.values())
        moved |= [name in getattr(change, "columns", ()) for name in segments[0].columns]
    chief = np.lexsort((-gains, ~moved))[:count].tolist()
    return sorted(chief, key=lambda column: (not moved[column], column))


def _sources(columns: Sequence[Any], outline: Outline) -> Sequence[int]:
    """Where each of the segments' columns is in the data."""
    width, found = len(columns) or 1, outline.columns
    if found is None:  # nothing but missing values
        return [0] * width
    if found.width != width:
        raise InvalidValueError(
            f"the segments have {counted(width, 'column')}, and the data {found.width}"
        )
    if found.names and set(found.names) == set(columns):
        return [found.names.index(name) for name in columns]
    return range(width)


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


def _tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
