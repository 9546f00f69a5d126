"""An unpruned solver that shares no code with the engine, and random inputs for it."""

import math
from functools import lru_cache

import numpy as np

from streamseg import families

FAMILIES = [
    families.Gaussian(),
    families.Variance(),
    families.Variance(mean=1.0, floor=0.5),
    families.Poisson(),
    families.Bernoulli(),
    families.Exponential(),
    families.Exponential(floor=0.75),
    families.Gamma(2.5),
    families.Binomial(4),
    families.NegativeBinomial(1.5),
]
PRUNINGS = ["full", "border", "none"]


def _times_log(factor, argument):
    return factor * math.log(argument) if factor > 0 else 0.0


def cost(family, xs, ws):
    """One segment's cost, straight from its likelihood at the fitted parameter."""
    pairs = list(zip(xs, ws, strict=True))

    def total(term):
        return math.fsum(w * term(x) for x, w in pairs)

    weight = math.fsum(ws)
    mean = total(lambda x: x) / weight
    if family.name == "gaussian":
        first = xs[0]
        centre = total(lambda x: x - first) / weight
        return total(lambda x: (x - first - centre) ** 2)
    if family.name == "variance":
        variance = max(total(lambda x: (x - family.mean) ** 2) / weight, family.floor)
        return total(lambda x: math.log(variance) + (x - family.mean) ** 2 / variance)
    if family.name == "poisson":
        return 2 * total(lambda x: mean - _times_log(x, mean))
    if family.name in ("bernoulli", "binomial"):
        n, p = family.trials, mean / family.trials
        return -2 * total(lambda x: _times_log(x, p) + _times_log(n - x, 1 - p))
    if family.name == "negative_binomial":
        r = family.dispersion
        return -2 * total(lambda x: _times_log(x, mean / (mean + r)) + r * math.log(r / (mean + r)))
    fitted = max(mean, family.floor)
    return 2 * family.shape * total(lambda x: math.log(fitted) + x / fitted)


def cost_table(family, xs, ws=None, min_size=1):
    """table[a, b] is the cost of xs[a:b], or infinity if that is too short."""
    ws = [1.0] * len(xs) if ws is None else ws
    return _cost_table(family, tuple(map(float, xs)), tuple(map(float, ws)), min_size).copy()


@lru_cache(32)  # each path and each pruning asks for the same tables
def _cost_table(family, xs, ws, min_size):
    table = np.full((len(xs) + 1, len(xs) + 1), np.inf)
    for a in range(len(xs)):
        for b in range(a + min_size, len(xs) + 1):
            table[a, b] = cost(family, xs[a:b], ws[a:b])
    return table


def optimal_costs(table, max_segments):
    """best[k - 1, i] is the optimal cost of the first i points in k segments."""
    best = [table[0]]
    for _ in range(1, max_segments):
        best.append((best[-1][:, None] + table).min(axis=0))
    return np.array(best)


def penalized_costs(table, penalty):
    """best[i] is the optimum of cost plus penalties for the first i points."""
    best = table[0].copy()
    for i in range(1, len(best)):
        best[i] = min(best[i], (best[:i] + penalty + table[:i, i]).min())
    return best


def cost_of(table, segments):
    return math.fsum(table[s.start, s.stop] for s in segments)


def random_values(rng, family, n):
    """A few levels in the family's support, rounded half the time so that optima tie."""
    level = np.repeat(rng.choice([0.1, 0.5, 1, 3], n), rng.integers(1, max(2, n // 2), n))[:n]
    if family.name in ("bernoulli", "binomial"):
        return rng.binomial(family.trials, level / 3.2).astype(float)
    if family.name in ("poisson", "negative_binomial"):
        return rng.poisson(level).astype(float)
    if family.name == "gaussian":
        xs = rng.normal(level)
    elif family.name == "variance":
        xs = rng.normal(0, level)
    else:
        xs = rng.exponential(level)
    return xs.round() if rng.random() < 0.5 else xs


def random_weights(rng, n):
    return [np.ones(n), rng.integers(1, 4, n) / 2, rng.lognormal(0, 2, n)][rng.integers(3)]


def close(found, expected):
    return np.allclose(found, expected, rtol=1e-10, atol=1e-9)
