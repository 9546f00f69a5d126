"""Ruling out most numbers of segments from totals alone, before any result is built."""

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

    `pieces` is a solver's `optima_table`. None means that the rule must look at every split: the
    family has several parameters, or one split may fit perfectly.
    """
    if family.parameter_count > 1 or family.layout or not len(pieces["layer"]):
        return None
    layers, levels = pieces["layer"].astype(np.intp), pieces["level"]
    costs, sizes = (np.bincount(layers, c) for c in (pieces["cost"], np.abs(pieces["cost"])))
    if family.fits_scale and not sizes.all():
        return None

    with np.errstate(all="ignore"):
        variances = _variances(family, levels)
        noisy = variances > 0
        terms = pieces["scatter"] / variances, pieces["roughness"] / variances, pieces["count"] - 1
        sums = [np.bincount(layers, np.where(noisy, term, 0)).tolist() for term in terms]
        between = _variances(family, (levels[:-1] + levels[1:]) / 2)
        widest = np.maximum(np.maximum(variances[:-1], variances[1:]), between)
        counted = (layers[:-1] == layers[1:]) & (widest > 0) & _rules.counts_jumps(family)
        jumps = np.bincount(layers[1:], np.where(counted, pieces["jump"][1:] / widest, 0))

        points = int(pieces["count"][0])
        most = min(len(costs), (points - 1) // 2)
        if most < 2:
            return None
        rows = []
        for k, (scatter, roughness, freedom) in enumerate(zip(*sums, strict=True), 1):
            if k <= most:
                noise = _noise.from_sums(scatter, roughness, int(freedom), points, k)
                rows.append((noise.inflation, *_rules.standard(family, noise, points, k)))
        inflation, bar, jump_worth = np.array(rows).T[:, :, None]

        # A row for each k, and a column for each rival.
        costs, sizes, jumps, ranks = costs[:most], sizes[:most], jumps[:most], np.arange(most)
        gain = costs - costs[:, None] + _ROUNDING * (sizes + sizes[:, None])
        jump = jumps[:, None] - jumps + _ROUNDING * (jumps + jumps[:, None])
        parts = gain / inflation, jump * jump_worth
        evidence = sum(part + _MARGIN * np.abs(part) for part in parts)
        changes = ranks[:, None] - ranks
        fails = (changes > 0) & (evidence < (1 - _MARGIN) * changes * bar) & (inflation < 1e9)
    return set((np.flatnonzero(fails.any(axis=1)) + 1).tolist())


def _variances(family: Family, levels: Floats) -> Floats:
    if not any(family.variance_terms):
        return np.full(len(levels), family.variance_at(0.0))
    distinct, places = np.unique(levels, return_inverse=True)
    return np.array(list(map(family.variance_at, distinct.tolist())))[places]
