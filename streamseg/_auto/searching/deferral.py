"""Which changes wait, because stages that are fitted later may explain them.

A faint change may be a cut through a curve, or through noise that has grown. A clear one
never waits, and nor does one at which the alert test fired.
"""

from typing import NamedTuple

from streamseg._auto.alerting.alerts import Alerts
from streamseg._auto.fitting.calibration import Stages, evidence
from streamseg._auto.fitting.cycles.selection import FEWEST_REPEATS
from streamseg._auto.fitting.signals.recurrence import SPIKE_SHARE, UNDONE_WITHIN
from streamseg._auto.searching.fits import fits_of
from streamseg._core.auto.segment_stats import Piece
from streamseg._times.durations import DAY

# A curve is cut as soon as that is worth the price, so a jump that is worth this many is no such
# cut.
CLEAR = 8.0


def time_to_find(period: float) -> float:
    """Two repeats, and a day more in case of gaps."""
    return FEWEST_REPEATS * period + min(period, DAY)


class Deferral(NamedTuple):
    columns: tuple[Stages, ...]
    pace: float
    price: float
    alerts: Alerts
    awaits_cycle: bool  # whether the stream is too young to have shown its shortest cycle
    unexamined: float  # the position from which a faint change waits for the next fit

    def waits(self, before: Piece, after: Piece) -> bool:
        if not (self.awaits_cycle or after.position >= self.unexamined):
            return False
        # Among frequent spikes, a change may be one of many excursions that are noise.
        has_spikes = before.spikes + after.spikes > 2 * SPIKE_SHARE * (before.rows + after.rows)
        if has_spikes and min(before.rows, after.rows) < UNDONE_WITHIN:
            return True
        if self.alerts.cover(after.position):
            return False
        pairs = zip(*(fits_of(piece, self.pace) for piece in (before, after)), strict=True)
        return not any(
            amount > CLEAR * self.price
            for stages, (old, new) in zip(self.columns, pairs, strict=True)
            for kind, amount in evidence(stages.signals, old, new, after.time).items()
            if kind != "slope"
        )
