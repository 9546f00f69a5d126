"""A segment and the change that starts it, as the flat fields of a table."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from streamseg._inputs.rows import Name
from streamseg._results.change import Change
from streamseg._results.parameters import parameter_cells
from streamseg._results.segment import OPTIONAL_PARAMETERS, Segment, basic_fields, later_fields

_CHANGE_FIELDS = ("kind", "before", "after", "relative", "strength")


def leading_fields(segment: Segment) -> dict[str, Any]:
    """How a row of any table starts. The automatic engine's parameters come later."""
    return basic_fields(segment) | ({} if segment.automatic else parameter_cells(segment))


def table_row(segment: Segment, change: Change | None) -> dict[str, Any]:
    """A segment and the change that starts it, with one number in each cell."""
    row = leading_fields(segment)
    size, gain = (change.size, change.gain) if change else (np.nan, np.nan)
    if segment.columns:
        del row["mean"]
        cost = row.pop("cost")
        if "shares" not in segment.parameters:  # which are the means
            row |= {f"mean_{name}": mean for name, mean in segment.means.items()}
        row |= {
            "cost": cost,
            "gain": gain,
            "led_by": chief_column(change.contributions) if change else None,
        }
    else:
        row |= {"change": size, "gain": gain}
    return row | automatic_fields(segment)


def flat_parameters(segment: Segment) -> dict[str, float]:
    """Its parameters, with an entry such as `slope_volts` for each of several columns."""
    if not (segment.columns and segment.automatic):
        return parameter_cells(segment)
    return {
        f"{parameter}_{name}": value
        for parameter, values in segment.parameters.items()
        for name, value in zip(segment.columns, cast(Any, values), strict=True)
    }


def automatic_fields(segment: Segment) -> dict[str, Any]:
    """What a table adds for the automatic engine, after the fields that every model has."""
    if not segment.automatic:
        return {}
    flat = flat_parameters(segment).items()
    return {n: v for n, v in flat if not _is_optional(n, segment)} | {"outliers": segment.outliers}


def closing_fields(segment: Segment, change: Change | None) -> dict[str, Any]:
    """The automatic engine's fields that come last in a row."""
    if not segment.automatic:
        return {}
    row = {name: change and getattr(change, name) for name in _CHANGE_FIELDS}
    row |= later_fields(segment)
    if segment.columns:
        means = zip(segment.columns, row.pop("mean_with_outliers") or (), strict=False)
        row |= {f"mean_with_outliers_{name}": mean for name, mean in means}
    return row | {n: v for n, v in flat_parameters(segment).items() if _is_optional(n, segment)}


def _is_optional(name: str, segment: Segment) -> bool:
    return (
        name.startswith(OPTIONAL_PARAMETERS) and name.removeprefix("slope_") not in segment.columns
    )


def idle_fields(segments: Sequence[Segment]) -> list[str]:
    """Those of the `automatic_fields` that a table for reading can do without."""
    rows = list(map(automatic_fields, segments))
    shown = ("outliers",) if segments[0].columns else ("slope", "variance", "outliers")
    return [name for name in rows[0] if name not in shown or not any(row[name] for row in rows)]


def chief_column(contributions: dict[Name, float] | None) -> Name:
    """The column that contributes most."""
    gains = contributions or {}
    return max(gains, key=gains.__getitem__)
