"""The optimal splits into each number of segments, as the rules for K see them.

K optima hold K^2 / 2 segments, so their totals are taken over arrays and few results are built.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from streamseg._inputs.inputs import Floats
from streamseg.families import Family
from streamseg.families._base import Pieces
from streamseg.results import Segmentation
from streamseg.selection import _noise


class Optima:
    """`pieces` is a solver's `optima_table`, and `build` gives the result with k segments.

    The lists have an entry for each k from 1 to `most`.
    """

    def __init__(
        self, family: Family, pieces: Pieces, build: Callable[[int], Segmentation]
    ) -> None:
        self.family, self._pieces = family, pieces
        self.result = cache(build)
        self.points = self.result(1).segments[0].count
        self.most = math.isqrt(2 * len(pieces["count"]))
        self._ends = [k * (k + 1) // 2 for k in range(self.most + 1)]
        self._layers = np.repeat(np.arange(self.most), np.arange(1, self.most + 1))

    def _rows(self, k: int) -> slice:
        return slice(self._ends[k - 1], self._ends[k])

    def _exact_totals(self, name: str) -> list[float]:
        column = self._pieces[name].tolist()
        return [math.fsum(column[start:stop]) for start, stop in pairwise(self._ends)]

    def _totals(self, column: Floats) -> list[float]:
        return np.bincount(self._layers, column).tolist()

    @cached_property
    def costs(self) -> list[float]:
        return self._exact_totals("cost")

    @cached_property
    def weights(self) -> list[float]:
        return self._exact_totals("weight")

    def sizes(self, k: int) -> list[float]:
        """The number of points in each of k segments."""
        return self._pieces["count"][self._rows(k)].tolist()

    def fits_perfectly(self, k: int) -> bool:
        """Whether k segments leave no noise to fit a variance to."""
        return self.family.fits_scale and not self.costs[k - 1]

    @cached_property
    def _variances(self) -> Floats:
        with np.errstate(all="ignore"):
            return self.family.variances_in(self._pieces)

    @cached_property
    def _abruptness(self) -> Floats:
        """That of the change into each piece."""
        abruptness = np.zeros(len(self._layers))
        support = self.family.support
        # Between zeros and ones, one flip is as abrupt as any other.
        if not (support.whole and support.highest == 1):
            with np.errstate(all="ignore"):
                abruptness[1:] = self.family.abruptness(self._pieces, self._variances)
            abruptness[self._ends[:-1]] = 0
        return abruptness

    def jumps(self, k: int) -> list[float]:
        """The scatter of the two points at each change, over the family's variance there."""
        return self._abruptness[self._rows(k)][1:].tolist()

    @cached_property
    def total_jumps(self) -> list[float]:
        return self._totals(self._abruptness)

    @cached_property
    def _residuals(self) -> Floats:
        """The scatter, roughness and degrees of freedom of each piece, as three rows."""
        pieces, variances = self._pieces, self._variances
        freedom = np.maximum(0, pieces["count"] - _noise.fitted_in_column(self.family))
        with np.errstate(all="ignore"):
            terms = pieces["scatter"] / variances, pieces["roughness"] / variances, freedom
        return np.where(variances > 0, terms, 0)  # a run of zero counts says nothing of dispersion

    @cached_property
    def _total_residuals(self) -> list[tuple[float, ...]]:
        return list(zip(*map(self._totals, self._residuals), strict=True))

    def noise(self, k: int) -> _noise.Noise:
        """The noise that k segments leave."""
        width = self.family.effective_width(self._pieces, self._rows(k))
        return _noise.measure(self.family, self._total_residuals[k - 1], self.points, k, width)

    def typical_noise(self, k: int) -> _noise.Noise | None:
        """That of the median segment, which changes missed in a few others do not inflate.

        Segments too short or flat to show any noise rank last; None if they are half or more.
        """
        family, rows = self.family, self._rows(k)
        noisy = []
        segments = zip(self._residuals[:, rows].T.tolist(), self.sizes(k), strict=True)
        for row, (residuals, size) in enumerate(segments, rows.start):
            width = family.effective_width(self._pieces, slice(row, row + 1))
            if (noise := _noise.measure(family, residuals, size, 1, width)).dispersion > 0:
                noisy.append(noise)
        noisy.sort(key=lambda noise: noise.dispersion * noise.inflation)
        return noisy[k // 2] if k // 2 < len(noisy) else None
