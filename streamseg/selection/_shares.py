"""The price of a change in the shares of categories, from the stream so far."""

import math
from dataclasses import dataclass

import numpy as np

from streamseg._common.correlation import long_run_inflation
from streamseg._inputs.inputs import Floats

BLOCK = 128
# A likelihood ratio over rare categories has a mean of up to 2 ln 2 for each.
_MEAN_OF_A_RARE_CATEGORY = 2 * math.log(2)


@dataclass
class ShareNoise:
    """Totals over blocks of the stream. Each block may hold a change, which does not count."""

    count: float = 0.0
    weight: float = 0.0
    squared_weight: float = 0.0
    switches: float = 0.0  # between neighbours
    expected: float = 0.0  # the switches of the same values in a random order

    def add(self, codes: Floats, weights: Floats) -> None:
        present = ~np.isnan(codes)
        codes, weights = codes[present], weights[present]
        self.count += len(codes)
        self.weight += math.fsum(weights.tolist())
        self.squared_weight += math.fsum((weights * weights).tolist())
        switched = codes[1:] != codes[:-1]
        if not switched.any():
            return
        # Of n values with p equal pairs, neighbours in a random order differ n - 1 - 2 p / n times.
        equal = np.triu(codes[:, None] == codes, 1)
        sizes = np.arange(1, len(codes))
        early = sizes - 1 - 2 * equal.sum(axis=0).cumsum()[:-1] / sizes
        late = sizes - 1 - 2 * equal.sum(axis=1)[::-1].cumsum()[:-1] / sizes
        expected = early + late[::-1]
        change = int(expected.argmin())
        self.expected += float(expected[change])
        self.switches += int(switched.sum() - switched[change])

    def price(self, categories: int) -> float:
        """What chance exceeds about once in ten times the values so far, whatever the shares.

        It is the bound of Laurent and Massart (2000) on a chi-squared variable, times the factors
        by which runs of equal values, and weights, make shares vary more.
        """
        freedom, rarity = max(1, categories - 1), math.log(10 * self.count + 1000)
        bound = _MEAN_OF_A_RARE_CATEGORY * freedom + 2 * math.sqrt(freedom * rarity) + 2 * rarity
        correlation = max(0.0, 1 - (self.switches + 1) / (self.expected + 1))
        scale = self.squared_weight / self.weight if self.weight else 1.0
        return bound * long_run_inflation(correlation) * scale
