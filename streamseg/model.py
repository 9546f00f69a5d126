"""What the automatic engine chose."""

from dataclasses import asdict, dataclass
from typing import Any

from streamseg._common.display import counted

__all__ = ["Model"]


@dataclass(frozen=True)
class Model:
    """What was chosen or removed, as of the latest value. `str` gives it in one line.

    With several columns, `period` and `noise` are tuples, and `price` is in units of the noise.

    Attributes:
        trend: Whether a segment may be a line.
        spread: Whether a change of spread alone counts.
        period: The length of the cycle that was removed, or None.
        spikes: The rows set aside since the stream began.
        shortest: The fewest values in a segment.
        noise: The long-run standard deviation that the price rests on.
        price: The squared error that a change must save.
        min_change: The smallest change that is reported.
    """

    trend: bool
    spread: bool
    period: int | Any
    spikes: int
    shortest: int
    noise: float | Any
    price: float
    min_change: float | str | Any

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for `json.dumps`."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}

    def __str__(self) -> str:
        periods = self.period if isinstance(self.period, tuple) else (self.period,)
        lengths = ", ".join(map(str, sorted({period for period in periods if period})))
        parts = [
            ("levels or lines" if self.trend else "levels") + " and their spread" * self.spread,
            f"period {lengths} removed" if lengths else "no cycle",
            f"{counted(self.spikes, 'spike')} set aside" if self.spikes else "no spikes",
            f"price {self.price:.4g}",
        ]
        if self.min_change:
            parts.append(f"min_change {self.min_change}")
        return ", ".join(parts)
