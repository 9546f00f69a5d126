"""What the residuals of a segmentation say about the noise, from its streaming statistics."""

from collections.abc import Sequence
from typing import NamedTuple

from streamseg._common.correlation import long_run_inflation, unbiased_correlation
from streamseg.families import Family


class Noise(NamedTuple):
    dispersion: float  # Pearson's: the variance over the family's own, which is 1 if Gaussian
    correlation: float  # between neighbours inside a segment, from 0 to 1
    inflation: float  # how many times more a long mean varies than with independent points
    width: float = 1.0  # the like and independent columns that it amounts to


def fitted_in_column(family: Family) -> int:
    """How many numbers a segment fits to each column."""
    return family.parameter_count // family.noisy_columns


def measure(
    family: Family, residuals: Sequence[float], points: float, segments: int, width: float
) -> Noise:
    """Fit first-order autoregressive noise to the residuals of so many points and segments.

    `residuals` are their scatter and roughness over the family's variance, and their freedom.
    """
    scatter, roughness, freedom = residuals
    if not (scatter > 0 and roughness > 0 and freedom):
        return Noise(0.0, 0.0, 1.0)

    ratio = max(roughness / scatter, 1e-15)
    unbiased = unbiased_correlation(ratio, segments * fitted_in_column(family), points)
    inflation = long_run_inflation(min(max(0.0, unbiased), 1 - 1e-15))
    return Noise(scatter / freedom / width, max(0.0, 1 - ratio), inflation, width)


def least_dispersion(family: Family) -> float:
    """A family that fixes its variance is never taken to be quieter than that."""
    return 0.0 if family.fits_scale else 1.0
