"""A penalty per change that suits the noise of a sample."""

import math
import sys
from statistics import median
from typing import Any

import numpy as np

from streamseg._common.arguments import one_of, whole_number
from streamseg._engine.exact import OnMissing
from streamseg._engine.fixed_k import Segmenter, optima_of
from streamseg._inputs import inputs, rows
from streamseg._inputs.gate import Gate
from streamseg._inputs.words import Words
from streamseg.errors import InvalidValueError
from streamseg.families import Family
from streamseg.families._base import resolve
from streamseg.selection import _noise, _rules
from streamseg.selection._optima import Optima

DEFAULT_HORIZON = 1_000_000

_FEWEST_POINTS = 10
# A long sample is judged from a few blocks: the work is bounded, and each holds few changes.
_BLOCK = 2000
_MOST_BLOCKS = 9
_SEGMENTS_IN_A_BLOCK = 64


def estimate_penalty(
    sample: Any,
    family: str | Family = "gaussian",
    *,
    weights: Any = None,
    on_missing: OnMissing = "raise",
    horizon: int = DEFAULT_HORIZON,
) -> float:
    """A penalty under which noise like the sample's seldom gives a change in `horizon` points.

    It is 3 log(horizon) times the long-run variance of the noise, with a margin for a short
    sample, and log(horizon) times it more for each parameter of a segment after the first.
    Its units are the cost's: the data's units squared for the Gaussian family, and twice
    the log-likelihood for the others. The sample may hold changes, and needs at least 10 points.
    A Gaussian sample must not be constant, since nothing else gives the scale.

    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> 40 < estimate_penalty(noise) < 50
    True
    >>> round(estimate_penalty(10 * noise) / estimate_penalty(noise))
    100
    """
    horizon = whole_number("horizon", horizon, _FEWEST_POINTS, 10**18)
    model = resolve(family)
    model, sample = model.coded(sample, 0)
    values, columns = rows.read_points(sample, model.layout, 0)
    if columns and columns != (model.layout or rows.Columns(1)):
        model = model.for_columns(columns)
    weights = np.ones(len(values)) if weights is None else inputs.as_floats(weights, "weight", 0)
    gate = Gate(model, one_of("on_missing", on_missing, ("raise", "skip")) == "skip")
    gate.check_all(values, weights, 0)
    model.prepared(values, 0)  # so that an error has its place in the sample
    points = Words(values[:, 0], model.column_keys) if model.takes_words else values
    present = np.flatnonzero(~np.isnan(values).any(axis=1))
    if len(present) < _FEWEST_POINTS:
        raise InvalidValueError(
            f"a penalty needs a sample of at least {_FEWEST_POINTS} values, and this has "
            f"{len(present)}; some hundreds are better"
        )

    noises = []
    for block in _blocks(len(present)):
        span = slice(present[block][0], present[block][-1] + 1)  # a line needs the gaps
        engine = Segmenter(_SEGMENTS_IN_A_BLOCK, model, on_missing="skip")
        engine.extend(points[span], weights[span])
        noises.append(_priced_noise(optima_of(engine)))
    if noisy := [noise for noise in noises if noise[1] > 0]:
        prices, variances = zip(*noisy, strict=True)
        return median(prices) * math.log(horizon) * median(variances)
    variance = _rounding_variance(values[present] / model.scales, weights[present])
    return (_rules.PRICE + model.parameter_count - 1) * math.log(horizon) * variance


def _blocks(length: int) -> list[slice]:
    count = min(_MOST_BLOCKS, max(1, length // _BLOCK))
    size = min(length // count, 2 * _BLOCK)
    return [slice(at, at + size) for at in np.linspace(0, length - size, count, dtype=int)]


def _priced_noise(optima: Optima) -> tuple[float, float]:
    """A change's price in log n, and the long-run variance at one standard error over its estimate.

    Too small a penalty does more harm than too large a one.
    """
    family, points, k = optima.family, optima.points, _rules.auto(optima)
    if optima.fits_perfectly(k):
        return 0.0, 0.0
    noise = optima.noise(k)
    inflation = min(noise.inflation, points)  # a sample is worth at least one point
    error_of_logarithm = math.sqrt((2 + 4 * inflation) / points)
    dispersion = max(noise.dispersion, _noise.least_dispersion(family))
    variance = dispersion * inflation * math.exp(error_of_logarithm)
    return _rules.change_price(family, noise), variance


def _rounding_variance(values: inputs.Floats, weights: inputs.Floats) -> float:
    """Steps without noise: take the smallest for the resolution to which values were rounded."""
    steps = np.abs(np.diff(values, axis=0))
    if not steps.any():
        raise InvalidValueError(
            "the sample is constant, so it shows no noise to set a penalty by; give a longer "
            "sample, or a penalty: the squared size of the smallest change that matters, times "
            "the points it must last"
        )
    variance = float(steps[steps > 0].min() ** 2 / 12 * np.median(weights))
    return max(variance, sys.float_info.min)
