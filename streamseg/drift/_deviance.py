"""Likelihood ratios in the exponential families whose variance is a quadratic in the mean.

Those include the Gaussian, binomial, Poisson, gamma and negative binomial families, and some
with two heavy tails. Four moments pick one out, so a stream can choose its own: 0/1 values
give the Bernoulli family, and skew or heavy tails make a large deviation less surprising.
"""

import cython
from cython.cimports.libc.math import atan2, fabs, log, log1p, sqrt
from cython.cimports.streamseg.drift._deviance import CentralMoments, Shape

# How near a mean may come to an end of the support, where the deviance can be infinite.
EDGE = cython.declare(cython.double, 1e-12)


def add_moment(
    moments: cython.pointer[CentralMoments], value: cython.double, count: cython.double
) -> cython.void:
    """Include `value`, which brings the number of values to `count`."""
    step: cython.double = (value - moments.mean) / count
    square: cython.double = step * step * count * (count - 1)
    moments.mean += step
    moments.fourth += (
        step * step * (square * (count * count - 3 * count + 3) + 6 * moments.second)
        - 4 * step * moments.third
    )
    moments.third += step * (square * (count - 2) - 3 * moments.second)
    moments.second += square
    moments.lowest = min(moments.lowest, value)
    moments.highest = max(moments.highest, value)


def fitted_shape(moments: cython.pointer[CentralMoments], count: cython.double) -> Shape:
    """The family with these moments, widened if its support would leave out a value seen."""
    variance: cython.double = moments.second / count
    if not variance > 1e-100:  # its square must not underflow
        return Shape(0, 0, 0, 0, 0)
    spread: cython.double = sqrt(variance)
    unit: cython.double = 1 / (moments.second * variance)
    skew: cython.double = moments.third * spread * unit
    kurtosis: cython.double = moments.fourth * unit - 3
    above: cython.double = spread / (moments.highest - moments.mean)
    below: cython.double = spread / (moments.mean - moments.lowest)
    # The cumulants of the standardised family are 1, slope and slope^2 + 2 curve.
    curve: cython.double = max((kurtosis - skew * skew) / 2, -above * below)
    return Shape(
        spread,
        max(skew, -above - min(curve / above, above)),
        max(-skew, -below - min(curve / below, below)),
        curve,
        min(1.0, 1 + curve),  # two-valued data has a curve of -1
    )


def known_shape(mean: cython.double, linear: cython.double, quadratic: cython.double) -> Shape:
    """The family whose variance is linear * mean + quadratic * mean^2."""
    if not (mean > 0 and linear + quadratic * mean > 0):
        return Shape(0, 0, 0, 0, 0)
    root: cython.double = sqrt(mean)
    ratio: cython.double = sqrt(linear + quadratic * mean)
    slope: cython.double = ratio / root + quadratic * (root / ratio)
    return Shape(root * ratio, slope, -slope, quadratic, 0)


def deviance(z: cython.double, slope: cython.double, curve: cython.double) -> cython.double:
    """Twice the log-likelihood ratio, per point, of a mean z > 0 standard deviations away.

    It is twice the integral from 0 to z of (z - u) / (1 + slope u + curve u^2).
    """
    if (fabs(slope) + fabs(curve) * z) * z < 1e-4:
        return z * z * (1 - slope * z / 3 - curve * z * z / 6)
    discriminant: cython.double = slope * slope - 4 * curve
    half: cython.double = slope / 2
    if fabs(discriminant) <= 1e-9 * slope * slope:  # a double root: the gamma family
        reach: cython.double = max(half * z, EDGE - 1)
        return 2 * (reach - log1p(reach)) / (half * half)
    gap: cython.double = sqrt(fabs(discriminant)) / 2
    if discriminant > 0:
        return (_root_term(z, half + gap) - _root_term(z, half - gap)) / gap
    angle: cython.double = atan2(gap * z, 1 + half * z)
    variance: cython.double = (1 + half * z) * (1 + half * z) + gap * z * gap * z
    return 2 * (z + half / curve) * angle / gap - log(variance) / curve


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _root_term(z: cython.double, rate: cython.double) -> cython.double:
    """The integral from 0 to z of (z - u) rate / (1 + rate u)."""
    reach: cython.double = rate * z
    if fabs(reach) < 1e-5:
        return z * reach * (0.5 - reach / 6)
    if reach <= EDGE - 1:
        return -z
    return (1 + reach) * log1p(reach) / rate - z
