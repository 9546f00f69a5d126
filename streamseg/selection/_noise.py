"""What the residuals of a segmentation say about the noise, from its streaming statistics."""

from collections.abc import Sequence
from typing import NamedTuple

from streamseg.families import Family
from streamseg.results import Segment


class Noise(NamedTuple):
    dispersion: float  # Pearson's: the variance over the family's own, which is 1 if Gaussian
    correlation: float  # between neighbours inside a segment, from 0 to 1
    inflation: float  # how many times more a long mean varies than with independent points
    width: float = 1.0  # the like and independent columns that it amounts to


def measure(family: Family, segments: Sequence[Segment]) -> Noise:
    """Fit first-order autoregressive noise to the residuals."""
    scatter = roughness = 0.0
    freedom, fitted = 0, family.parameter_count // family.width
    for segment in segments:
        variance = family.variance_in(segment)
        if variance > 0:  # a run of zero counts says nothing about dispersion
            scatter += segment.scatter / variance
            roughness += segment.roughness / variance
            freedom += max(0, segment.count - fitted)
    if not (scatter > 0 and roughness > 0 and freedom):
        return Noise(0.0, 0.0, 1.0)

    # Von Neumann's ratio of successive differences to deviations estimates 1 - correlation.
    estimate = min(1 - roughness / scatter, 1 - 1e-15)
    correlation = max(0.0, estimate)
    # Each fitted parameter absorbs some wander, and lowers the estimate by about (1 + 3 rho) / n.
    points = sum(segment.count for segment in segments)
    unbiased = estimate + len(segments) * fitted * (1 + 3 * correlation) / points
    unbiased = min(max(0.0, unbiased), 1 - 1e-15)
    width = family.effective_width(segments)
    return Noise(scatter / freedom / width, correlation, (1 + unbiased) / (1 - unbiased), width)


def typical(family: Family, segments: Sequence[Segment]) -> Noise | None:
    """The noise of the median segment, which changes missed in a few others do not inflate.

    Segments too short or flat to show any noise rank last; None if they are half or more.
    """
    measured = (measure(family, [segment]) for segment in segments)
    noisy = [noise for noise in measured if noise.dispersion > 0]
    noisy.sort(key=lambda noise: noise.dispersion * noise.inflation)
    middle = len(segments) // 2
    return noisy[middle] if middle < len(noisy) else None


def least_dispersion(family: Family) -> float:
    """A family that fixes its variance is never taken to be quieter than that."""
    return 0.0 if family.fits_scale else 1.0
