"""The distributions that a segment can follow.

A cost is twice the negative log-likelihood less the terms that do not depend on the fitted
parameter; the Gaussian cost is the sum of squared errors.

>>> from streamseg import segment
>>> segment([1, 0, 2, 9, 8, 10], 2, family=Binomial(trials=10)).segments[1].probability
0.9
"""

from streamseg.families._base import Family
from streamseg.families._categorical import Categorical
from streamseg.families._check import check
from streamseg.families._column_means import GaussianColumns
from streamseg.families._covariance import Covariance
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
from streamseg.families._log_linear import LogLinear
from streamseg.families._mean_variance import MeanVariance
from streamseg.families._regression import Autoregressive, Regression
from streamseg.families._trend import Trend

__all__ = [
    "Autoregressive",
    "Bernoulli",
    "Binomial",
    "Categorical",
    "Covariance",
    "Exponential",
    "Family",
    "Gamma",
    "Gaussian",
    "GaussianColumns",
    "LogLinear",
    "MeanVariance",
    "NegativeBinomial",
    "Poisson",
    "Regression",
    "Trend",
    "Variance",
    "check",
]
