"""Ruling out most numbers of segments from totals alone, before any result is built."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from streamseg._engine.inputs import Floats
from streamseg.families import Family
from streamseg.results import Segmentation
from streamseg.selection import _noise, _rules

# These sums round differently from the rule's own, so near misses are left to it.
_MARGIN = 1e-3
_ROUNDING = 1e-9


class LazyOptima(Sequence[Segmentation]):
    """The optima of `count` layers, each built when it is first asked for."""

    def __init__(self, build: Callable[[int], Segmentation], count: int) -> None:
        self._build, self._layers = cache(build), range(count)

    def __len__(self) -> int:
        return len(self._layers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self._build(layer) for layer in self._layers[index]]
        return self._build(self._layers[index])


def hopeless(family: Family, pieces: dict[str, Floats]) -> set[int] | None:
    """The k that clearly fail to beat some smaller optimum under the rule "auto".

    It is that part of the rule over arrays, and `pieces` is a solver's `optima_table`. None means
    that the rule must look at every split: the family has several parameters, or one split may
    fit perfectly.
    """
    if family.parameter_count > 1 or family.layout or not len(pieces["layer"]):
        return None
    layers, points = pieces["layer"].astype(np.intp), int(pieces["count"][0])
    costs, sizes = (np.bincount(layers, c) for c in (pieces["cost"], np.abs(pieces["cost"])))
    if family.fits_scale and not sizes.all():
        return None

    with np.errstate(all="ignore"):
        variances = _variances(family, pieces["level"])
        terms = pieces["scatter"] / variances, pieces["roughness"] / variances, pieces["count"] - 1
        sums = np.where(variances > 0, terms, 0)
        # A trial of each k against its own noise, and of the last against the typical noise.
        ks = np.arange(1, len(costs) + 1)
        own = _noises(np.array([np.bincount(layers, row) for row in sums]), points, ks)
        typical = _typical(_noises(sums[:, -len(ks) :], pieces["count"][-len(ks) :], 1))
        ks = np.append(ks, [len(ks)] * typical.shape[1]).astype(np.intp)
        dispersion, correlation, inflation = np.hstack([own, typical])[:, :, None]

        threshold, freedom = _rules.PRICE * math.log(points), points - 2 * ks[:, None]
        bar = dispersion * freedom * np.expm1(threshold / freedom)
        bar = np.maximum(bar, _noise.least_dispersion(family) * threshold)

        # A row for each trial, and a column for each rival.
        jumps, tried = _jumps(family, pieces, layers, variances), ks[:, None] - 1
        gain = costs - costs[tried] + _ROUNDING * (sizes + sizes[tried])
        jump = jumps[tried] - jumps + _ROUNDING * (jumps + jumps[tried])
        parts = gain / inflation, jump * (2 * correlation / (1 - correlation**2))
        evidence = sum(part + _MARGIN * np.abs(part) for part in parts)
        changes = tried - np.arange(len(costs))
        fails = (changes > 0) & (evidence < (1 - _MARGIN) * changes * bar) & (inflation < 1e9)
    return set(ks.tolist()) - set(ks[~fails.any(axis=1)].tolist())


def _noises(sums: Floats, points: Any, segments: Any) -> Floats:
    """Rows of dispersion, correlation and inflation, as `_noise.measure` gives them."""
    scatter, roughness, freedom = sums
    estimate = np.minimum(1 - roughness / scatter, 1 - 1e-15)
    correlation = np.maximum(0.0, estimate)
    unbiased = np.clip(estimate + segments * (1 + 3 * correlation) / points, 0.0, 1 - 1e-15)
    noises = scatter / freedom, correlation, (1 + unbiased) / (1 - unbiased)
    return np.where((sums > 0).all(axis=0), noises, [[0.0], [0.0], [1.0]])


def _typical(noises: Floats) -> Floats:
    """Those of the segments' noises that `_noise.typical` may choose."""
    noisy, middle = noises[:, noises[0] > 0], noises.shape[1] // 2
    if middle >= noisy.shape[1]:
        return noisy[:, :0]
    ranks = noisy[0] * noisy[2]
    return noisy[:, ~(np.abs(ranks / np.sort(ranks)[middle] - 1) > _ROUNDING)]


def _jumps(family: Family, pieces: dict[str, Floats], layers: Any, variances: Floats) -> Floats:
    """The abruptness of each optimum's changes, summed."""
    levels = pieces["level"]
    between = _variances(family, (levels[:-1] + levels[1:]) / 2)
    widest = np.maximum(np.maximum(variances[:-1], variances[1:]), between)
    counted = (layers[:-1] == layers[1:]) & (widest > 0) & _rules.counts_jumps(family)
    abruptness = np.where(counted, pieces["jump"][1:] / widest, 0)
    return np.bincount(layers[1:], abruptness, minlength=1).astype(float)


def _variances(family: Family, levels: Floats) -> Floats:
    if not any(family.variance_terms):
        return np.full(len(levels), family.variance_at(0.0))
    distinct, places = np.unique(levels, return_inverse=True)
    return np.array(list(map(family.variance_at, distinct.tolist())))[places]
