"""Which changes wait, because stages that are fitted later may explain them.

An abrupt change at an odd time never waits. A gradual one may be a cut through a curve, and one on
the hour may be the edge of a working day.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamseg._auto.calibration import Stages, evidence
from streamseg._auto.fits import Fit, fits_of
from streamseg._auto.recurrence import SPIKE_SHARE, UNDONE_WITHIN
from streamseg._auto.rows import Rows
from streamseg._auto.stage import transformed
from streamseg._auto.transforms.calendar import FEWEST_REPEATS
from streamseg._core.auto.segment_stats import Piece
from streamseg._times.durations import DAY, HOUR, WEEK, YEAR
from streamseg._times.periodic import MONDAY

# A curve is cut as soon as that is worth the price, so a change that is worth this many is no such
# cut. A jump must also be this many standard deviations, and mostly made within a few rows.
ABRUPT, ABRUPT_SIZE = 8.0, 1.5
_BESIDE, _SHARE_BESIDE = 8, 0.65

# A schedule switches on the hour: at midnight, or at either end of a working day.
_SWITCHING_HOURS = (0, 6, 7, 8, 9, 16, 17, 18, 19, 20)
_WEEKEND_START, _WEEKEND_LENGTH = 4.5 * DAY, 3 * DAY  # from noon on Friday to noon on Monday
_SHORTEST_PART = 1 / 300  # of a day: no calendar cycle is cut into shorter segments
_LONGEST_ARC = 384  # rows in a line that may be part of a cycle which is found by its lag


def doubt_lasts(period: float) -> float:
    """Two repeats, and a day more in case of gaps."""
    return FEWEST_REPEATS * period + min(period, DAY)


def refit_times(periods: Sequence[float]) -> list[float]:
    """The ages of a stream at which its cycles should be looked for again."""
    ages = [period * count for period in periods for count in (2, 2.5, 3, 4, 5)]
    return sorted(ages + list(map(doubt_lasts, periods)) + [1.5 * WEEK] * (WEEK in periods))


class Doubts(NamedTuple):
    columns: tuple[Stages, ...]
    pace: float
    price: float
    periods: tuple[float, ...]  # of the calendar's cycles that have not been found, but yet may be
    is_young: bool  # whether some other cycle may not have repeated enough
    unexamined: float  # the position from which a gradual change waits for the next fit

    def may_explain(self, before: Piece, after: Piece, rows: Rows) -> bool:
        """`rows` are the latest. A change that is older than they are was no abrupt one."""
        if not (self.periods or self.is_young or after.position >= self.unexamined):
            return False
        at = int(np.searchsorted(rows.positions, after.position))
        pairs = list(zip(*(fits_of(piece, self.pace) for piece in (before, after)), strict=True))
        abrupt = at > 0 and any(
            self._is_abrupt(
                index, old, new, rows[max(0, at - _BESIDE - 1) : at + _BESIDE], after.time
            )
            for index, (old, new) in enumerate(pairs)
        )
        is_arc = before.rows < _LONGEST_ARC and after.rows < 2 * before.rows + _LONGEST_ARC / 4
        turns = is_arc and any(old.sloped or new.sloped for old, new in pairs)
        # A short excursion may be the first of many, in a new stream or among spikes.
        is_excursion = after.rows < UNDONE_WITHIN and after.rows + after.spikes < len(rows) - at
        has_spikes = before.spikes + after.spikes > 2 * SPIKE_SHARE * (before.rows + after.rows)
        recurs = (is_excursion and not self.unexamined) or (
            has_spikes and (is_excursion or before.rows < UNDONE_WITHIN)
        )
        if after.position >= self.unexamined and (recurs or not abrupt):
            return True
        if self.is_young and turns and not abrupt:
            return True
        if not self.periods or after.time - before.time < _SHORTEST_PART * min(
            self.periods[0], DAY
        ):
            return False

        offset = rows.wall[at] - rows.times[at]
        wall, gap = after.time + offset, after.time - rows.times[at - 1] if at else self.pace
        hour, past = divmod(wall % DAY, HOUR)
        scheduled = (hour in _SWITCHING_HOURS and past < gap) or gap > max(HOUR, 2 * self.pace)
        if any(not abrupt or (scheduled and p < YEAR) for p in self.periods if p != WEEK):
            return True
        # The first days may be mostly a weekend's, which is then what seems usual.
        began_on_one = after.time < WEEK and 4 * DAY <= (offset - MONDAY) % WEEK < 6.25 * DAY
        near = began_on_one or (wall - MONDAY - _WEEKEND_START) % WEEK <= _WEEKEND_LENGTH
        longer = min(after.time - before.time, after.rows * self.pace) > _WEEKEND_LENGTH
        # A weekend may move the level, or take away as much as the daily cycle adds.
        within = all(
            abs(new.level - old.level) < stages.choice.swing
            for stages, (old, new) in zip(self.columns, pairs, strict=True)
        )
        return WEEK in self.periods and near and not longer and (not abrupt or scheduled or within)

    def _is_abrupt(self, index: int, old: Fit, new: Fit, beside: Rows, time: float) -> bool:
        view, cycles, _ = self.columns[index].choice
        kinds = evidence(self.columns[index].signals, old, new, time)
        jump = new.at(time) - old.at(time)
        column = transformed(beside.column(index), (view, *cycles))
        sides = (
            column.values[side & ~np.isnan(column.values)]
            for side in (column.times < time, column.times >= time)
        )
        first, second = (float(np.median(side)) if len(side) else np.nan for side in sides)
        is_large = jump * jump > ABRUPT_SIZE**2 * max(old.variance, new.variance)
        if not (is_large and (second - first) / jump > _SHARE_BESIDE):
            del kinds["level"]
        return any(kinds[kind] > ABRUPT * self.price for kind in kinds.keys() - {"slope"})
