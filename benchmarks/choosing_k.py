"""The rules for K, and the estimated penalty, on simulated series whose truth is known.

python benchmarks/choosing_k.py [summary]
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import numpy as np
from harness import data_dir, print_table
from numpy.random import Generator, default_rng
from workloads import correlated

from streamseg import PenalizedSegmenter, Segmenter, estimate_penalty

RULES = ("auto", "bic", "mbic", "mdl")
SEEDS = 200
STREAMS = 20
STREAM_LENGTH = 100_000

Source = Callable[[Generator, int], np.ndarray]


def steps(levels: list[float], correlation: float = 0) -> Source:
    return lambda rng, n: np.repeat(levels, n // len(levels)) + correlated(rng, n, correlation)


def overdispersed(means: list[float]) -> Source:
    """Counts of variance mean + mean**2 / 4."""
    return lambda rng, n: rng.poisson(rng.gamma(4, np.repeat(means, n // len(means)) / 4))


NOISE: dict[str, tuple[str, Source]] = {
    "Normal": ("gaussian", steps([0])),
    "AR(1), 0.5": ("gaussian", steps([0], 0.5)),
    "AR(1), 0.9": ("gaussian", steps([0], 0.9)),
    "AR(1), 0.9, plus white noise": (
        "gaussian",
        lambda rng, n: correlated(rng, n, 0.9) + rng.normal(size=n),
    ),
    "Student's t, 5": ("gaussian", lambda rng, n: rng.standard_t(5, n)),
    "Poisson, 3": ("poisson", lambda rng, n: rng.poisson(3, n)),
    "Counts, dispersion 6": ("poisson", overdispersed([20])),
    "Bernoulli, 0.1": ("bernoulli", lambda rng, n: rng.random(n) < 0.1),
    "Exponential": ("exponential", lambda rng, n: rng.exponential(size=n)),
    "Normal, as variance": ("variance", steps([0])),
}

# Name, family, source, length, max_segments, and the right K.
CASES: list[tuple[str, str, Source, int, int, int]] = [
    *(("Normal", *NOISE["Normal"], n, 20, 1) for n in (10, 20, 50)),
    ("AR(1), 0.9", *NOISE["AR(1), 0.9"], 50, 20, 1),
    *((name, *noise, 500, 20, 1) for name, noise in NOISE.items()),
    ("Random walk", "gaussian", lambda rng, n: rng.normal(size=n).cumsum(), 500, 20, 1),
    ("One step of 6 sd", "gaussian", steps([0, 6]), 10, 20, 2),
    ("One step of 1 sd", "gaussian", steps([0, 1]), 200, 20, 2),
    ("One step of 0.5 sd", "gaussian", steps([0, 0.5]), 400, 20, 2),
    ("Up and down by 3 sd", "gaussian", steps([0, 3] * 8), 320, 20, 16),
    ("Stairs of 3 sd", "gaussian", steps(list(range(0, 30, 3))), 300, 20, 10),
    ("Steps of 3 sd in AR(1), 0.8", "gaussian", steps([0, 3] * 2, 0.8), 400, 20, 4),
    ("Counts, mean 20 and 50", "poisson", overdispersed([20, 50] * 2), 400, 20, 4),
    ("8 stairs of 10 sd, cap of 4", "gaussian", steps(list(range(0, 80, 10))), 800, 4, 4),
    ("8 segments, up and down by 5 sd, cap of 4", "gaussian", steps([0, 5] * 4), 400, 4, 4),
    ("60 segments, up and down by 3 sd, cap of 10", "gaussian", steps([0, 3] * 30), 1200, 10, 10),
]


SUMMARY = {
    ("Normal", 500): "White noise",
    ("AR(1), 0.9", 500): "Correlated noise",
    ("AR(1), 0.9, plus white noise", 500): "The sum of those two",
    ("Student's t, 5", 500): "Heavy tails",
    ("One step of 0.5 sd", 400): "One step of 0.5 sd",
    ("Steps of 3 sd in AR(1), 0.8", 400): "Three steps in correlated noise",
}


def rule_rows(cases: list[tuple[str, str, Source, int, int, int]]) -> Iterator[list[object]]:
    for name, family, source, n, cap, truth in cases:
        right = np.zeros(len(RULES))
        for seed in range(SEEDS):
            engine = Segmenter(cap, family)
            engine.extend(source(default_rng(seed), n))
            right += [len(engine.segmentation(rule).segments) == truth for rule in RULES]
        yield [name, family, n, truth, *(f"{share:.0%}" for share in right / SEEDS)]


def false_changes(family: str, source: Source, sample_length: int, seed: int) -> int:
    xs = source(default_rng(seed), STREAM_LENGTH)
    engine = PenalizedSegmenter(estimate_penalty(xs[:sample_length], family), family)
    engine.extend(xs)
    return len(engine.segmentation().changes)


def penalty_rows() -> Iterator[list[object]]:
    for name, (family, source) in NOISE.items():
        row: list[object] = [name, family]
        for length in (30, 1000):
            counts = list(map(partial(false_changes, family, source, length), range(STREAMS)))
            row.append(f"{counts.count(0)} ({median(counts):g}, {max(counts)})")
        yield row


def paper_rows() -> Iterator[list[object]]:
    if not (folder := data_dir()):
        return
    video = np.loadtxt(folder / "ann_gun_CentroidA.txt")
    for name, xs in {
        "Marotta": np.loadtxt(folder / "TEK17.txt"),
        "Power": np.loadtxt(folder / "dutch_power_demand.txt"),
        "Video1": video[:, 0],
        "Video2": video[:, 1],
    }.items():
        engine = Segmenter(50)
        engine.extend(xs)
        yield [name, len(xs), *(len(engine.segmentation(rule).segments) for rule in RULES)]


def summary() -> None:
    rows = rule_rows([case for case in CASES if (case[0], case[3]) in SUMMARY])
    named = ([SUMMARY[name, n], *shares] for name, _, n, _, *shares in rows)
    header = ["Series", *(f"`{rule}`" for rule in RULES)]
    print_table(f"Share of {SEEDS} series given the right K", header, named)


def main() -> None:
    print_table(
        f"Share of {SEEDS} series given the right K",
        ["Series", "Family", "n", "K", *RULES],
        rule_rows(CASES),
    )
    print_table("K chosen for the paper's series, of 50", ["Series", "n", *RULES], paper_rows())
    print_table(
        f"Streams of {STREAM_LENGTH:,} without a false change, of {STREAMS} (median, most changes)",
        ["Noise", "Family", "Sample of 30", "Sample of 1,000"],
        penalty_rows(),
    )


if __name__ == "__main__":
    summary() if sys.argv[1:] == ["summary"] else main()
