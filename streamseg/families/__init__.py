"""The distributions that a segment can follow.

A cost is twice the negative log-likelihood less the terms that do not depend on the fitted
parameter; the Gaussian cost is the sum of squared errors.

>>> from streamseg import segment
>>> segment([1, 0, 2, 9, 8, 10], 2, family=Binomial(trials=10)).segments[1].probability
0.9
"""

from streamseg.families._base import Family
from streamseg.families._column_means import GaussianColumns
from streamseg.families._level import (
    Bernoulli,
    Binomial,
    Exponential,
    Gamma,
    Gaussian,
    NegativeBinomial,
    Poisson,
    Variance,
)
from streamseg.families._mean_variance import MeanVariance
from streamseg.families._trend import Trend

__all__ = [
    "Bernoulli",
    "Binomial",
    "Exponential",
    "Family",
    "Gamma",
    "Gaussian",
    "GaussianColumns",
    "MeanVariance",
    "NegativeBinomial",
    "Poisson",
    "Trend",
    "Variance",
]
