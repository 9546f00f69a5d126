"""The rule "auto" works on totals. Here it is worked out from whole results instead."""

import math
from itertools import pairwise

import numpy as np
import pytest

from streamseg import Segmenter, families


def noise_of(family, segments):
    """Dispersion, correlation and inflation."""
    usable = [(s, v) for s in segments if (v := family.variance_at(s.level)) > 0]
    scatter = sum(s.scatter / variance for s, variance in usable)
    roughness = sum(s.roughness / variance for s, variance in usable)
    freedom = sum(s.count - 1 for s, _ in usable)
    if not (scatter and roughness and freedom):
        return 0.0, 0.0, 1.0
    estimate = min(1 - roughness / scatter, 1 - 1e-15)
    bias = len(segments) * (1 + 3 * max(0, estimate)) / sum(s.count for s in segments)
    unbiased = min(max(0, estimate + bias), 1 - 1e-15)
    return scatter / freedom, max(0, estimate), (1 + unbiased) / (1 - unbiased)


def jumps_of(result):
    for old, new in pairwise(result.segments):
        levels = old.level, new.level, (old.level + new.level) / 2
        variance = max(map(result.family.variance_at, levels))
        yield new.jump / variance if variance and result.family.name != "bernoulli" else 0


def stands_out(result, rivals, dispersion, correlation, inflation):
    family, k, price = result.family, len(result.segments), 3 * math.log(result.n)
    bar = dispersion * (result.n - 2 * k) * math.expm1(price / (result.n - 2 * k))
    bar = bar if family.fits_scale else max(bar, price)
    trials = [
        (rival.cost - result.cost, sum(jumps_of(result)) - sum(jumps_of(rival)), k - index)
        for index, rival in enumerate(rivals, 1)
    ]
    for pair, jump in zip(pairwise(result.segments), jumps_of(result), strict=True):
        tosses = [2 * math.log(2) * s.count for s in pair if family.at_floor(s)]
        trials.append((min([family.change(*pair).gain, *tosses]), jump, 1))
    worth = 2 * correlation / (1 - correlation**2)
    return all(gain / inflation + jump * worth > changes * bar for gain, jump, changes in trials)


def chosen(optima):
    family, n = optima[0].family, optima[0].n
    for k, result in enumerate(optima, 1):
        if family.fits_scale and not result.cost:
            if n >= 3 * k:
                return result
            optima = optima[: max(1, k - 1)]
            break
    for k in range(min(len(optima), (n - 1) // 2), 1, -1):
        segments = optima[k - 1].segments
        noises = [noise_of(family, segments)]
        if k == len(optima):
            each = [noise for s in segments if (noise := noise_of(family, [s]))[0]]
            noises += sorted(each, key=lambda noise: noise[0] * noise[2])[k // 2 : k // 2 + 1]
        if any(stands_out(optima[k - 1], optima[: k - 1], *noise) for noise in noises):
            return optima[k - 1]
    return optima[0]


def samples(noise):
    length = int(noise.choice([3, 12, 60, 200]))
    levels = noise.uniform(1, 1 + noise.choice([0, 2, 30]), 40).repeat(noise.integers(2, 90))
    levels = np.resize(levels, length)
    yield "gaussian", noise.normal(levels)
    yield "gaussian", noise.normal(levels, 0.3).round()
    yield "gaussian", 1e6 + noise.normal(size=length).cumsum()
    yield "poisson", noise.poisson(levels / noise.choice([1, 10]))
    yield "bernoulli", noise.random(length) < levels / (levels.max() + 1)
    yield "exponential", noise.exponential(levels).round(1)
    yield families.Variance(), noise.normal(0, levels)


@pytest.mark.parametrize("seed", range(12))
def test_totals_choose_as_whole_results_do(seed):
    noise = np.random.default_rng(seed)
    for family, xs in samples(noise):
        engine = Segmenter(int(noise.choice([2, 8, 40])), family, int(noise.choice([1, 1, 3])))
        engine.extend(xs, noise.uniform(0.1, 3, len(xs)) if seed % 3 == 0 else None)
        most = min(engine.max_segments, len(xs) // engine.min_size)
        optima = [engine.segmentation(k + 1) for k in range(most)]
        assert engine.segmentation("auto").segments == chosen(optima).segments
        cheapest = min(optima, key=lambda result: result.cost + 4 * len(result.changes))
        assert engine.segmentation(penalty=4).segments == cheapest.segments
