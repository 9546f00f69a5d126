"""Prints a hash of the whole state of many engines, which must be the same on every processor.

An argument names the instructions that must be in use. The streams are made from whole random
numbers, since a C library's logarithm may differ between machines.
"""

import hashlib
import itertools
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from streamseg import PenalizedSegmenter, Segmenter, TrendWarning, families
from streamseg._core.auto.search import Search
from streamseg._core.shared import simd

N = 1200
RNG = np.random.default_rng(0)
NOISE = RNG.integers(0, 2**30, (N, 3, 4)).sum(axis=2) / 1e9 - 2
LEVELS = RNG.integers(1, 7, N // 100).repeat(100)
STEPS = LEVELS + NOISE[:, 0]
COUNTS = RNG.integers(0, 3 * LEVELS)
WEIGHTS = RNG.integers(1, 1000, N) / 300

MODELS = {
    "gaussian": ("gaussian", STEPS),
    "ties": ("gaussian", COUNTS // 6),
    "walk": ("gaussian", np.where(COUNTS == 3, np.nan, NOISE[:, 0].cumsum())),
    "variance": ("variance", LEVELS * NOISE[:, 0]),
    "poisson": ("poisson", COUNTS),
    "binomial": (families.Binomial(20), COUNTS),
    "trend": ("trend", STEPS),
    "mean_variance": ("mean_variance", STEPS),
    "columns": ("gaussian", LEVELS[:, None] + NOISE),
}
OPTIONS: list[dict[str, Any]] = [
    {},
    {"min_size": 5},
    {"min_size": 40},
    {"pruning": "border"},
    {"max_candidates": 12, "on_limit": "approximate"},
]


def states() -> Iterator[tuple[str, bytes]]:
    kinds = [(Segmenter, 5), (PenalizedSegmenter, 12)]
    for name, (kind, size), options, weights in itertools.product(
        MODELS, kinds, OPTIONS, [None, WEIGHTS]
    ):
        family, xs = MODELS[name]
        engine = kind(size, family, on_missing="skip", **options)
        engine.extend(xs, weights)
        yield f"{kind.__name__} {name} {options} weighted={weights is not None}", engine.to_bytes()
    # The automatic engine calibrates with NumPy, so only its search is compared.
    for trend in (False, True):
        search, signals = Search(2, 2, trend, 2, 10**6), LEVELS[:, None] + NOISE[:, :2]
        rows, precisions = np.arange(N), WEIGHTS[:, None].repeat(2, axis=1)
        settled = search.feed(
            rows, rows * 1.0, signals, precisions, signals, precisions, 20.0, 10.0
        )
        yield f"Search trend={trend}", repr((settled, search.export())).encode()


if __name__ == "__main__":
    if sys.argv[1:] not in ([], [simd.name()]):
        sys.exit(f"the loops in use are {simd.name()}, not {sys.argv[1]}")
    warnings.simplefilter("ignore", TrendWarning)
    for name, state in states():
        print(hashlib.sha256(state).hexdigest()[:16], name)
