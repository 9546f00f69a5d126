"""What one panel shows: the data, the fit and the changes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg.plot._axis import Axis
from streamseg.plot._summary import Outline
from streamseg.results import Segment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Blue and vermilion stay apart under the common kinds of colour blindness.
DATA, FIT, _CHANGE = "#6f9fc8", "#d5490b", "#555555"
_SPIKE = "#222222"
BAND: dict[str, Any] = {"color": FIT, "alpha": 0.25, "lw": 0, "zorder": 2.5}
_MOST_CHANGE_LINES = 100  # more would hide the data
_GAP = 10  # usual steps, across which no line is drawn


def with_gaps(places: Any, *heights: Any, also: Any = ()) -> list[Any]:
    """The arrays with NaN across each gap in time, and before the indexes `also`."""
    steps = np.diff(places)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    around = np.pad(steps, 1)
    # Where the sampling has merely slowed, the neighbouring steps are long too.
    is_gap = (steps > _GAP * usual) & (steps > 2 * np.minimum(around[:-2], around[2:]))
    breaks = np.union1d(np.flatnonzero(is_gap) + 1, also).astype(int)
    return [np.insert(np.asarray(each, float), breaks, np.nan) for each in (places, *heights)]


def draw_data(ax: Axes, axis: Axis, outline: Outline, column: int) -> None:
    starts, lows, highs = outline.starts, outline.lows[:, column], outline.highs[:, column]
    if len(starts) == outline.n:
        ax.plot(*with_gaps(axis.place(starts), lows), color=DATA, linewidth=0.9, label="data")
        # A line does not show a value that has a gap on both sides.
        present = np.pad(~np.isnan(lows), 1)
        alone = present[1:-1] & ~present[:-2] & ~present[2:]
        ax.plot(axis.place(starts[alone]), lows[alone], ".", color=DATA, markersize=3)
    else:
        places = axis.place(np.append(starts, outline.n - 1))
        edges, lows, highs = with_gaps(
            places, *(np.append(each, each[-1]) for each in (lows, highs))
        )
        style: dict[str, Any] = {"color": DATA, "lw": 0.6, "step": "post"}
        ax.fill_between(edges, lows, highs, label="data, range", **style)


def draw_fit(
    ax: Axes, axis: Axis, segments: Sequence[Segment], column: int, centre: float | None
) -> None:
    """`centre` is the known mean of the variance family."""
    if "slope" in segments[0].parameters:
        _draw_lines(ax, axis, segments, column)
        return
    edges = axis.place([(segment.start, segment.stop) for segment in segments]).ravel()
    means = np.repeat([np.atleast_1d(segment.mean)[column] for segment in segments], 2)
    if centre is None:
        ax.plot(edges, means, color=FIT, linewidth=1.8, label="segment mean")
    if "variance" not in segments[0].parameters:
        return
    spread = np.sqrt([segment.variance for segment in segments]).repeat(2)
    if centre is None:
        ax.fill_between(edges, means - spread, means + spread, label="standard deviation", **BAND)
    else:
        ax.plot(edges, centre + spread, color=FIT, linewidth=1.8, label="standard deviation")
        ax.plot(edges, centre - spread, color=FIT, linewidth=1.8)


def _draw_lines(ax: Axes, axis: Axis, segments: Sequence[Segment], column: int) -> None:
    """Lines are straight against position, so on an uneven axis they bend at its labels."""
    places, heights, spreads = [], [], []
    for segment in segments:
        own = {name: np.atleast_1d(value)[column] for name, value in segment.parameters.items()}
        positions = axis.corners(segment.start, segment.stop - 1)
        places += [*axis.place(positions), np.nan]
        heights += [*(own["intercept"] + own["slope"] * (positions - segment.start)), np.nan]
        spreads += [np.sqrt(own.get("variance", 0))] * (len(positions) + 1)
    ax.plot(places, heights, color=FIT, linewidth=1.8, label="segment line")
    if any(spreads):
        edges = np.subtract(heights, spreads), np.add(heights, spreads)
        ax.fill_between(places, *edges, label="standard deviation", **BAND)


def draw_spikes(ax: Axes, axis: Axis, cells: Sequence[tuple[int, int, float]], column: int) -> None:
    if own := [(position, value) for position, index, value in cells if index == column]:
        positions, values = zip(*own, strict=True)
        style: dict[str, Any] = {"color": _SPIKE, "markersize": 3.5, "markeredgewidth": 0.7}
        ax.plot(axis.place(positions), values, "x", label="spike", **style)


def draw_changes(ax: Axes, axis: Axis, segments: Sequence[Segment]) -> None:
    if 0 < len(segments) - 1 <= _MOST_CHANGE_LINES:
        places = axis.place([segment.start for segment in segments[1:]])
        style: dict[str, Any] = {"colors": _CHANGE, "linestyles": ":", "lw": 0.8, "zorder": 1.5}
        ax.vlines(places, 0, 1, transform=ax.get_xaxis_transform(), label="change", **style)
