"""The panel for shares, coefficients and correlations, which the values alone do not show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from streamseg._inputs import inputs
from streamseg._inputs.words import read_words
from streamseg._results.parameters import parameter_cells
from streamseg.plot._axis import Axis, literal
from streamseg.plot._summary import Summary
from streamseg.results import Segment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_KINDS = ("share", "coefficient", "correlation")
_MOST_DOTS, _FEWEST_IN_A_DOT = 150, 10


def kind_of_panel(segments: Sequence[Segment]) -> str | None:
    """What these segments need such a panel for, if anything."""
    names = {name.removesuffix("s") for name in segments[0].parameters}
    return next((kind for kind in _KINDS if kind in names), None)


def summary_of_words(data: Any, labels: Any) -> Summary:
    """It has their number and labels. Their codes are not for drawing."""
    summary = Summary()
    labels = inputs.own_labels(data) if labels is None else labels
    summary.extend(read_words(data, 0).codes, labels)
    return summary


def draw_parameters(ax: Axes, axis: Axis, segments: Sequence[Segment], data: Any) -> None:
    """A line for each of those that vary most. Shares get dots for the `data` too."""
    kind = kind_of_panel(segments)
    rows = list(map(parameter_cells, segments))
    names = [name for name in rows[-1] if name.startswith(f"{kind}_")]
    heights = {name: np.array([row.get(name, 0.0) for row in rows]) for name in names}
    chief = sorted(names, key=lambda name: (-np.ptp(heights[name]), -abs(heights[name][-1])))
    edges = axis.place([(segment.start, segment.stop) for segment in segments]).ravel()
    has_words = kind == "share" and data is not None and not isinstance(data, Summary)
    words = read_words(data, 0) if has_words else None
    shown = [name for name in names if name in chief[: len(_COLOURS)]]
    for name, colour in zip(shown, _COLOURS, strict=False):
        own = name.removeprefix(f"{kind}_")
        label = f"lag {own}" if kind == "coefficient" and not segments[0].columns else own
        # A legend leaves out a label that starts with an underscore.
        label = (
            f"\N{ZERO WIDTH SPACE}{literal(label)[:24]}" if own[:1] == "_" else literal(label)[:24]
        )
        ax.plot(edges, heights[name].repeat(2), color=colour, linewidth=1.8, label=label)
        if words is not None:
            codes = [code for code, word in enumerate(words.names) if str(word) == own]
            _draw_dots(ax, axis, words.codes, np.isin(words.codes, codes), colour)
    ax.set_ylabel(f"{kind}" + (f", {len(shown)} of {len(names)}" if shown != names else ""))
    if kind == "share":
        from matplotlib.ticker import PercentFormatter

        ax.yaxis.set_major_formatter(PercentFormatter(1))
    elif kind == "correlation":
        ax.set_ylim(-1.1, 1.1)


def _draw_dots(ax: Axes, axis: Axis, codes: inputs.Floats, is_own: Any, colour: str) -> None:
    """A category's share in each of some runs of equal length."""
    length = max(_FEWEST_IN_A_DOT, len(codes) // _MOST_DOTS)
    starts = np.arange(0, len(codes), length)
    own, present = (np.add.reduceat(mask, starts, dtype=float) for mask in (is_own, codes == codes))
    middles = (starts + np.minimum(starts + length, len(codes))) / 2
    some = present > 0
    shares = own[some] / present[some]
    ax.plot(axis.place(middles[some]), shares, ".", color=colour, alpha=0.4, markersize=4)
