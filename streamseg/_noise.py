"""What the residuals of a segmentation say about the noise, from its streaming statistics."""

from typing import NamedTuple

from streamseg.results import Segmentation


class Noise(NamedTuple):
    dispersion: float  # Pearson's: the variance over the family's own, which is 1 if Gaussian
    correlation: float  # between neighbours inside a segment, from 0 to 1
    inflation: float  # how many times more a long mean varies than with independent points


def measure(result: Segmentation) -> Noise:
    """Fit first-order autoregressive noise to the residuals."""
    scatter = roughness = 0.0
    freedom = 0
    for segment in result.segments:
        variance = result.family._variance(segment._level)
        if variance > 0:  # a run of zero counts says nothing about dispersion
            scatter += segment._scatter / variance
            roughness += segment._roughness / variance
            freedom += segment.count - 1
    if not (scatter > 0 and roughness > 0):
        return Noise(0.0, 0.0, 1.0)

    # Von Neumann's ratio of successive differences to deviations estimates 1 - correlation.
    estimate = min(1 - roughness / scatter, 1 - 1e-15)
    correlation = max(0.0, estimate)
    # Each fitted mean absorbs some wander, and lowers the estimate by about (1 + 3 rho) / n.
    points = sum(segment.count for segment in result.segments)
    unbiased = estimate + len(result.segments) * (1 + 3 * correlation) / points
    unbiased = min(max(0.0, unbiased), 1 - 1e-15)
    return Noise(scatter / freedom, correlation, (1 + unbiased) / (1 - unbiased))


def least_dispersion(result: Segmentation) -> float:
    """A family that fixes its variance is never taken to be quieter than that."""
    return 0.0 if result.family._terms() is None else 1.0
