"""What the automatic engine adds to a panel: its fit with the cycles, its view, and words."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._results import words
from streamseg._results.curves import Curves
from streamseg.plot._axis import Axis, literal
from streamseg.plot._marks import BAND, DATA, FIT, with_gaps
from streamseg.plot._summary import Outline
from streamseg.results import Change, Segmentation, speaker_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 16_384  # at which the fit is drawn
_MOST_LABELS = 5
_LABEL_ROOM = 0.13  # of the axis, between labelled changes
_PENDING = "#7b3294"


def _positions(curves: Curves) -> Any:
    starts = np.array([segment.start for segment in curves.segments])
    stop = curves.segments[-1].stop
    spaced = np.linspace(starts[0], stop - 1, min(_POINTS, stop - starts[0])).round()
    return np.unique(np.concatenate([spaced, starts, starts[1:] - 1])).astype(np.int64)


def _cycle(curves: Curves, axis: Axis, positions: Any, column: int) -> Any:
    """Where the result knows the times only roughly, they come from the axis."""
    times, wall = curves.clock(positions)
    if curves.timeline and curves.timeline["second"] != 1 and axis.is_dated:
        older, known = positions < curves.timeline["known_from"], [curves.timeline["known_from"]]
        passed = (axis.place(positions[older]) - axis.place(known)) * 86_400e6
        times[older], wall[older] = (each + passed for each in curves.clock(np.array(known)))
    return curves.cycle(positions, column, times, wall)


def _draw(ax: Axes, axis: Axis, curves: Curves, positions: Any, fit: Any, cyclic: Any) -> None:
    """One line for each segment, and a faint one with the cycles."""
    places = axis.place(positions)
    starts = np.searchsorted(positions, [segment.start for segment in curves.segments[1:]])
    if cyclic is not None:
        style: dict[str, Any] = {"color": FIT, "linewidth": 0.7, "alpha": 0.6}
        ax.plot(*with_gaps(places, cyclic), label="fit with its cycle", **style)
    line = with_gaps(places, fit, also=starts)
    ax.plot(*line, color=FIT, linewidth=1.8, label="fit")


def draw_fit(ax: Axes, axis: Axis, curves: Curves, column: int) -> None:
    positions = _positions(curves)
    fit, cycle = curves.at(positions, column), _cycle(curves, axis, positions, column)
    is_rate = ~np.isnan(curves.parameter("rate", column, positions))
    cyclic = curves.with_cycle(fit, cycle, positions, column)
    has_cycle = (cyclic != fit).any()
    _draw(ax, axis, curves, positions, fit, cyclic if has_cycle else None)
    spread = np.sqrt(curves.parameter("variance", column, positions)) * ~is_rate
    means = np.array([np.atleast_1d(segment.mean)[column] for segment in curves.segments])
    for view, own, _ in curves.curved(positions, column):
        here, overall = fit[own], means[curves.owners(positions[own])]
        spread[own] *= view.stretch(view.show(here)) / view.stretch(view.show(overall))
    if spread.any() and not has_cycle:
        starts = np.searchsorted(positions, [segment.start for segment in curves.segments[1:]])
        edges = with_gaps(axis.place(positions), fit - spread, fit + spread, also=starts)
        ax.fill_between(*edges, label="standard deviation", **BAND)


def draw_rate(ax: Axes, axis: Axis, result: Segmentation, curves: Curves, outline: Outline) -> None:
    """A counter as it was segmented."""
    speaker = speaker_of(result)
    second = curves.timeline["second"] if curves.timeline else 1.0
    if outline.n:
        starts = outline.starts
        passed = np.diff(curves.clock(starts)[0]) / second
        if axis.is_dated and second != 1:
            passed = np.diff(axis.place(starts)) * 86_400
        rises = np.diff(outline.lows[:, 0])
        rates = np.divide(
            rises, passed, out=np.full(len(rises), np.nan), where=(rises >= 0) & (passed > 0)
        )
        ax.plot(
            *with_gaps(axis.place(starts[1:]), rates * speaker.seconds), color=DATA, linewidth=0.9
        )
    positions = _positions(curves)
    fit = curves.parameter("rate", 0, positions) * speaker.seconds
    cycle = _cycle(curves, axis, positions, 0) * speaker.seconds
    _draw(ax, axis, curves, positions, fit, fit + cycle if cycle.any() else None)
    ax.set_ylabel(f"increase per {speaker.per}")


def draw_words(ax: Axes, axis: Axis, result: Segmentation, column: Any) -> None:
    """Name the largest changes that this column leads, and mark one that is pending."""
    first, last = axis.place([result.segments[0].start, result.n])
    taken: list[float] = []

    def label(change: Change, text: str, colour: str) -> None:
        place = float(axis.place(change.position))
        room = _LABEL_ROOM * (last - first)
        late = place > last - room
        left = place - room * late
        if len(taken) < _MOST_LABELS and all(abs(left - at) > room for at in taken):
            taken.append(left)
            ax.annotate(
                literal(text),
                (place, 1),
                (-3 if late else 3, -2),
                ax.get_xaxis_transform(),
                "offset points",
                ha="right" if late else "left",
                va="top",
                fontsize=8,
                color=colour,
                bbox={"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1},
            )

    if (pending := result.pending) and pending.column == column:
        ax.axvline(float(axis.place(pending.position)), color=_PENDING, linestyle="--", linewidth=1)
        label(pending, f"pending: {words.headline(pending)}", _PENDING)
    # An excursion is named for how it began, so the way back counts for less.
    ranked = [
        (change.gain * (1 if before.count >= after.count else 0.5), change)
        for change, (before, after) in zip(
            result.change_details, pairwise(result.segments), strict=True
        )
        if change.column == column
    ]
    for _, change in sorted(ranked, key=lambda pair: -pair[0]):
        if change.kind:  # a result from 0.2.0 has none
            label(change, words.headline(change), "#333333")
    ax.margins(y=0.12 if taken else 0.05)
