"""What the automatic engine chose."""

from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from streamseg._common.display import counted
from streamseg._results.terms import view_named
from streamseg._times import durations

__all__ = ["Model"]


@dataclass(frozen=True)
class Model:
    """What was chosen or removed, as of the latest value. `str` gives it in one line.

    With several columns, `period`, `periods`, `view` and `noise` have an entry for each, and
    `price` is in units of the noise.

    Attributes:
        trend: Whether a segment may be a line.
        spread: Whether a change of spread alone counts.
        period: The rows in the longest cycle that was removed, or None.
        spikes: The rows set aside since the stream began.
        shortest: The fewest values in a segment.
        noise: The long-run standard deviation that the price rests on.
        price: The squared error that a change must save.
        min_change: The smallest change that is reported.
        periods: Every cycle that was removed, as a `timedelta` or else a number of rows.
        view: What was segmented: "values", "rate" or "log".
        clock: Whether the labels' times were used.
        notes: Anything asked for that could not be done, and why, or a setting that may help.
        shape: Whether a change of waveform counts.
    """

    trend: bool
    spread: bool
    period: int | Any
    spikes: int
    shortest: int
    noise: float | Any
    price: float
    min_change: float | str | Any
    periods: tuple[Any, ...] = ()
    view: str | Any = "values"
    clock: bool = False
    notes: tuple[str, ...] = ()
    shape: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for `json.dumps`."""
        return {name: _plain(value) for name, value in asdict(self).items()}

    @property
    def cycles(self) -> str:
        """The periods in words, such as "1d and 1w". It is empty if there are none."""
        several = isinstance(self.period, tuple)
        periods = [p for each in self.periods for p in each] if several else list(self.periods)
        periods = periods or [p for p in np.atleast_1d(self.period).tolist() if p]  # from 0.2.0
        words = (f"{p:g}" if isinstance(p, float) else str(p) for p in _plain(tuple(periods)))
        return " and ".join(dict.fromkeys(words))

    def __str__(self) -> str:
        views = dict.fromkeys(self.view if isinstance(self.view, tuple) else [self.view])
        parts = [
            *filter(None, (view_named(view).phrase for view in views)),
            ("levels or lines" if self.trend else "levels") + " and their spread" * self.spread,
            *["shape"] * self.shape,
            f"period {self.cycles} removed" if self.cycles else "no cycle",
            f"{counted(self.spikes, 'spike')} set aside" if self.spikes else "no spikes",
            f"price {self.price:.4g}",
        ]
        if self.min_change:
            parts.append(f"min_change {self.min_change}")
        return ", ".join(parts)


def _plain(value: Any) -> Any:
    if isinstance(value, timedelta):
        return durations.written(value / timedelta(microseconds=1))
    return list(map(_plain, value)) if isinstance(value, tuple) else value
