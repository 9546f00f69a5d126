"""Learning one column's cycle and noise from a stretch of the stream."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamseg._auto import signals
from streamseg._auto.pilot_fit import Trial, change_price, run_trial
from streamseg._auto.rows import Floats, Stretch
from streamseg._auto.settings import LONGEST_BURST
from streamseg._auto.signals import Cleaned, Scales
from streamseg._stages import cycle, spikes
from streamseg._stages.windows import quantile

# However its values are correlated, a series counts as at least this many independent ones.
LEAST_WORTH = 30.0
# A change should show in a plot, so the unit of cost is raised toward this share of the column's
# variance. It is raised at most by MOST_RAISE, so a clear small step survives beside a huge one.
PICTURE = 1 / 3
MOST_RAISE = 4.0
# Lines that turn more often than once in this many values are following a curve.
TURN_SPACING = 100.0
# Plateaus that repeat at most this often are steps, not a cycle.
MOST_REPEATS = 10.0

# A stream is taken to run for at least this many rows, so its first ones are not judged alone.
HORIZON = 1000
# So many rows whose variance has fallen by this factor are judged by their own noise.
LULL = 16.0

_LONGEST_SERIES = 4096  # for LEAST_WORTH: slower wander than that is a change
_SPREAD_VARIANCE = 0.18  # long-run, of the spread signal of white noise whose variance is 1
_MOST_TRIALS = 10
_CONVERGED = 1.2


class Choices(NamedTuple):
    """What is fixed for a column. None leaves a choice to the data."""

    longest_burst: int
    period: int | None  # 0 for no cycle
    trend: bool
    spread: bool
    noise: float | None


def calibrate(
    rows: Stretch, column: int, choices: Choices, last: Scales | None, recent: int | None
) -> Scales:
    """`last` are the scales in use. `recent` is None for a whole series.

    In a stream it is the number of latest rows that may have a noise of their own, which
    holds if it is clearly different.
    """
    whole = _Calibrator(rows, column, choices, recent is not None)
    offsets, step, cleaned = whole.without_cycle(len(last.cycle) if last else 0)
    scales = whole.scales(offsets, step, cleaned, last)
    if recent and recent < len(rows):
        latest = _Calibrator(rows[-recent:], column, choices, True)
        own = latest.scales(*latest.clean(offsets), last)
        # A lull must be longer and deeper, since bursts may come back.
        lull = recent >= HORIZON and own.rough * LULL < scales.rough
        return own if lull or own.level_unit > 4 * scales.level_unit else scales
    return scales


def period_of(rows: Stretch, known: int) -> int:
    """The length of the cycle in the first column, or 0. `known` is the one in use."""
    choices = Choices(LONGEST_BURST, None, trend=True, spread=False, noise=None)
    return len(_Calibrator(rows, 0, choices, True).without_cycle(known)[0])


@dataclass
class _Calibrator:
    rows: Stretch
    index: int
    choices: Choices
    live: bool

    def __post_init__(self) -> None:
        self.values = np.ascontiguousarray(self.rows.values[:, self.index])
        self.resolution = spikes.resolution(self.values)
        self.weight = quantile(self.rows.weights, 0.5)
        self.rounding = self.resolution**2 / 6 * self.weight  # the variance that it adds to a step

    def scales(self, offsets: Floats, step: float, cleaned: Cleaned, last: Scales | None) -> Scales:
        rough = self._rough(cleaned)
        if self.choices.noise is None:
            usual, level_unit, variance = self._level_unit(cleaned, rough, last)
            # Smooth noise takes small steps, but a spike must also stand out from its wander.
            step = max(step, math.sqrt(variance / self.weight))
        else:
            level_unit = self.choices.noise**2
            usual = 1e12 * level_unit  # only so that no cost overflows
        spread_unit = self._spread_unit(cleaned, rough) if self.choices.spread else 1.0
        return Scales(offsets, step, rough, usual, level_unit, spread_unit)

    def clean(self, offsets: Floats) -> tuple[Floats, float, Cleaned]:
        rows = self.rows
        values = self.values - (offsets[rows.positions % len(offsets)] if len(offsets) else 0)
        step = spikes.typical_step(rows.positions, values, self.resolution)
        cleaned = signals.clean(rows, self.index, offsets, step, self.choices.longest_burst)
        return offsets, step, cleaned

    def _rough(self, cleaned: Cleaned) -> float:
        """A variance that nine tenths of the column keep under, and no less than rounding's."""
        # On white noise that quantile is 1.7 times the variance.
        local = 0.75 * quantile(cleaned.local, 0.9)
        return max(local, self.rounding)

    def _trial(self, signal: Floats, weights: Floats, unit: float, trend: bool) -> Trial:
        return run_trial(self.rows, signal, weights, unit, self.choices.longest_burst + 1, trend)

    def without_cycle(self, known: int) -> tuple[Floats, float, Cleaned]:
        positions, period = self.rows.positions, self.choices.period
        plain = self.clean(np.zeros(0))
        if period is None:
            period = cycle.find_period(cycle.regular(positions, plain[2].values), known)
        even = cycle.regular(positions, self.values) if period else self.values
        if not period or len(even) < 2 * period:
            return plain
        offsets, freedom = cycle.shape(even, period, int(positions[-1]) + 1)
        adjusted = self.clean(offsets)
        accepted = self.choices.period or cycle.is_near(period, known)
        return (
            adjusted if accepted or self._helps(plain[2], adjusted[2], period, freedom) else plain
        )

    def _helps(self, plain: Cleaned, adjusted: Cleaned, period: int, freedom: float) -> bool:
        """Whether a cycle describes the values more briefly than segments alone do."""
        weights = np.where(plain.spikes | adjusted.spikes, 0.0, self.rows.weights)
        unit = self._rough(adjusted) / 0.75
        before, after = (self._trial(c.values, weights, unit, True) for c in (plain, adjusted))
        if before.lines <= before.changes // 4 and before.variance * before.memory < unit:
            # Plateaus explain it. An even staircase is a line plus a sawtooth, but not to the eye.
            cycles = (self.rows.positions[-1] - self.rows.positions[0] + 1) / period
            if cycles <= MOST_REPEATS or before.changes < 1.5 * cycles:
                return False
            freedom = 2 * period
        return after.cost + freedom < before.cost

    def _level_unit(
        self, cleaned: Cleaned, rough: float, last: Scales | None
    ) -> tuple[float, float, float]:
        """`Scales.usual`, the unit of cost, and the variance that segments leave at that unit.

        It is the least unit that covers the noise which they leave. Coming from below finds it,
        and so does not take a run of steps for correlation.
        """
        values = cleaned.values - quantile(cleaned.values, 0.5)
        picture = PICTURE * float(values.var()) * self.weight
        quiet = min(rough, max(self.rounding, 2 * quantile(cleaned.local, 0.5)))
        usual = unit = rough
        if last:  # start nearer, but still below, and lower with the noise
            unit = max(rough, last.level_unit / 16 * min(1.0, rough / last.rough))
        for _ in range(_MOST_TRIALS):
            weights = signals.level_weights(cleaned, self.rows.weights, usual)
            left = self._trial(values, weights, unit, self.choices.trend)
            # Smooth residuals or many turns show a curve, which every further line fits better.
            curved = left.variance * left.short_memory**2
            if left.turns > max(4, len(values) / TURN_SPACING):
                curved = max(curved, 4 * unit)
            wanted = max(unit, self._long_run(left), min(picture, curved))
            # Autoregressive noise with this long-run variance would be about this rough.
            expected = max(quiet, wanted / left.short_memory**2)
            converged = wanted < _CONVERGED * unit and expected > usual / 2
            usual, unit = expected, wanted
            if converged:
                break
        raised = MOST_RAISE * left.variance * max(left.memory, left.short_memory)
        return usual, max(unit, min(picture, raised)), left.variance

    def _spread_unit(self, cleaned: Cleaned, rough: float) -> float:
        signal, weights = signals.spread_signal(cleaned, rough)
        unit = _SPREAD_VARIANCE * math.sqrt(rough)
        for _ in range(_MOST_TRIALS):
            wanted = max(unit, self._long_run(self._trial(signal, weights, unit, False)))
            unit, converged = wanted, wanted < _CONVERGED * unit
            if converged:
                break
        return unit

    def _long_run(self, left: Trial) -> float:
        count = len(self.rows)
        length = min(max(count, HORIZON if self.live else 0), _LONGEST_SERIES)
        memory = min(left.memory, max(1.0, length / LEAST_WORTH))
        if self.live:  # one standard error more, since a settled change cannot be taken back
            memory *= math.exp(math.sqrt((2 + 4 * memory) / count))
        # The same likelihood ratio when the variance is itself fitted, which matters on few rows.
        ratio = change_price(count) / max(count - 2, 4)
        return left.variance * memory * math.expm1(ratio) / ratio
