"""The exact engines' time, beside ruptures' KernelCPD and skchange's FPOP.

python benchmarks/speed.py [summary real fpop penalized min_size threads growth push families]
"""

import gc
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import peers
import workloads
from harness import print_table, timed

from streamseg import PenalizedSegmenter, Segmenter, TrendWarning
from streamseg._core.shared import simd

Rows = Iterator[list[object]]

MIN_SIZES = (2, 10, 100, 1000, 10_000)
AGAINST_FPOP = [
    "Workload",
    "n",
    "K",
    "Candidates per layer",
    "Seconds",
    "ns per point and layer",
    "FPOP, ns per point",
    "Ratio",
]


def run(xs: np.ndarray, k: int, **options: Any) -> Segmenter:
    engine = Segmenter(k, **options)
    engine.extend(xs)
    return engine


def in_turns(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each job's shortest time. They take turns, so a slow spell of the machine hits all."""
    times = [[timed(job, 1)[0] for job in jobs] for _ in range(rounds)]
    return list(np.min(times, axis=0))


def candidates_per_layer(engine: Segmenter) -> float:
    return engine.stats.comparisons / engine.n / (engine.max_segments - 1)


def beside_kernel_cpd(series: dict[str, np.ndarray]) -> Rows:
    for name, xs in series.items():
        theirs, changes = timed(partial(peers.kernel_cpd, xs, 20), 1)
        ours, engine = timed(partial(run, xs, 20), 5)
        peers.check_agreement(xs, engine.segmentation().changes, changes)
        yield [name, len(xs), candidates_per_layer(engine), ours, theirs, theirs / ours]


def beside_fpop(name: str, xs: np.ndarray, k: int, trends: bool = False) -> list[object]:
    engine = run(xs, k)
    # On a trend, BIC would cut hundreds of times; this penalty makes about K segments.
    penalty = engine.costs()[-2] - engine.costs()[-1] if trends else 2 * math.log(len(xs))
    changes = peers.fpop(xs, penalty)
    if len(changes) < k:
        peers.check_agreement(xs, engine.segmentation(len(changes) + 1).changes, changes)
    else:
        penalized = PenalizedSegmenter(penalty)
        penalized.extend(xs)
        peers.check_agreement(xs, penalized.segmentation().changes, changes, penalty)

    rounds = 2 if len(xs) * k > 2e7 else 5
    ours, theirs = in_turns(partial(run, xs, k), partial(peers.fpop, xs, penalty), rounds=rounds)
    per_layer, per_pass = ours / (k - 1) / len(xs) * 1e9, theirs / len(xs) * 1e9
    layer_size = candidates_per_layer(engine)
    return [name, len(xs), k, layer_size, ours, per_layer, per_pass, per_layer / per_pass]


def synthetic() -> Rows:
    for seed in range(3):
        yield beside_fpop(f"Noise, seed {seed}", workloads.noise(2**20, seed), 4)
    for seed in range(3):
        yield beside_fpop(f"Ten steps, seed {seed}", workloads.steps(seed=seed), 10)
    yield beside_fpop("Random walk", workloads.noise(100_000).cumsum(), 10, trends=True)
    yield beside_fpop("Slope", workloads.slope(100_000), 4, trends=True)
    yield beside_fpop("Strict ramp", np.arange(10_000.0), 4, trends=True)


def scaling() -> Rows:
    for k in (2, 5, 10, 20, 50, 100):
        yield beside_fpop("Noise", workloads.noise(100_000), k)
    for power in (4, 6, 7):
        yield beside_fpop("Noise", workloads.noise(10**power), 10)


def penalized_beside_fpop() -> Rows:
    n = 2**20
    penalty = 2 * math.log(n)
    streams = {
        "Noise": workloads.noise(n),
        "A change every 1,024": workloads.steps(n, n // 1024),
        "A change every 64": workloads.steps(n, n // 64),
    }
    for name, xs in streams.items():
        engine = PenalizedSegmenter(penalty)
        engine.extend(xs)
        peers.check_agreement(xs, engine.segmentation().changes, peers.fpop(xs, penalty), penalty)
        ours, theirs = in_turns(
            lambda xs=xs: PenalizedSegmenter(penalty).extend(xs), partial(peers.fpop, xs, penalty)
        )
        yield [name, ours / n * 1e9, theirs / n * 1e9, ours / theirs]


def min_sizes() -> Rows:
    n = 2**19
    noise, steps = workloads.noise(n), workloads.steps(n, n // 2048)
    counts = np.random.default_rng(0).poisson(5, n // 2).astype(float)
    short = workloads.steps(n // 8, 4)
    cases: dict[str, tuple[Callable[..., Any], np.ndarray]] = {
        "Noise, K=4": (partial(Segmenter, 4), noise),
        "Noise, penalized": (partial(PenalizedSegmenter, 30), noise),
        "A change every 2,048, penalized": (partial(PenalizedSegmenter, 30), steps),
        "Poisson, K=4": (partial(Segmenter, 4, "poisson"), counts),
        "Four steps, trend, penalized": (partial(PenalizedSegmenter, 50, "trend"), short),
        "Four steps, mean_variance, K=4": (partial(Segmenter, 4, "mean_variance"), short),
    }

    def feed(make: Callable[..., Any], xs: np.ndarray, min_size: int) -> None:
        make(min_size=min_size).extend(xs)

    for name, (make, xs) in cases.items():
        plain, *rest = in_turns(*(partial(feed, make, xs, m) for m in (1, *MIN_SIZES)), rounds=3)
        yield [name, len(xs), plain / len(xs) * 1e9, *(seconds / plain for seconds in rest)]


def two_threads() -> Rows:
    def feed(xs: np.ndarray, k: int, threads: int) -> Segmenter:
        engine = Segmenter(k)
        engine.extend(xs, threads=threads)
        return engine

    for k in (4, 10, 20, 100):
        xs = workloads.noise(2**23 // k)
        if feed(xs, k, 1).to_bytes() != feed(xs, k, 2).to_bytes():
            raise SystemExit(f"the threads change the state at K={k}")
        one, two = in_turns(partial(feed, xs, k, 1), partial(feed, xs, k, 2), rounds=3)
        yield [k, len(xs), one, two, one / two]


def family_streams(n: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    return {
        "gaussian": workloads.noise(n),
        "poisson": rng.poisson(5, n).astype(float),
        "bernoulli": (rng.random(n) < 0.3).astype(float),
    }


def summary() -> Rows:
    n = 2**20
    penalty, streams, steps = 2 * math.log(n), family_streams(n), workloads.steps(n, n // 64)
    jobs = [
        *(partial(run, xs, 4, family=family) for family, xs in streams.items()),
        lambda: PenalizedSegmenter(penalty).extend(steps),
        partial(peers.fpop, streams["gaussian"], penalty),
        partial(peers.fpop, steps, penalty),
    ]
    measured = set()
    for avx512 in (False, True):
        simd.select(True, avx512)
        if simd.name() not in measured:
            measured.add(simd.name())
            gaussian, poisson, bernoulli, penalized, on_noise, on_steps = in_turns(*jobs)
            ratios = gaussian / 3 / on_noise, penalized / on_steps
            yield [simd.name(), *ratios, poisson / gaussian, bernoulli / gaussian]


def families_and_paths() -> Rows:
    streams = family_streams(2**20)

    def on_path(use_vector: bool, family: str) -> Segmenter:
        simd.select(use_vector)
        return run(streams[family], 4, family=family)

    for family, xs in streams.items():
        pruned, unpruned = (run(xs[:5000], 4, family=family, pruning=p) for p in ("full", "none"))
        same_bits = on_path(False, family).to_bytes() == on_path(True, family).to_bytes()
        if not (same_bits and np.allclose(pruned.costs(), unpruned.costs(), rtol=1e-10)):
            raise SystemExit(f"the answers differ in the {family} family")
        portable, fast, gaussian = in_turns(
            partial(on_path, False, family),
            partial(on_path, True, family),
            partial(on_path, True, "gaussian"),
            rounds=3,
        )
        yield [family, fast, fast / gaussian, portable, portable / fast]


def pushing() -> Rows:
    xs = workloads.noise(10**6)
    values = xs.tolist()

    def loop() -> None:
        push = Segmenter(10).push
        for x in values:
            push(x)

    pushes, extend = in_turns(loop, partial(run, xs, 10))
    engine, clock, latencies = Segmenter(10), time.perf_counter_ns, [0] * len(values)
    gc.collect()
    for index, x in enumerate(values):
        start = clock()
        engine.push(x)
        latencies[index] = clock() - start
    yield [pushes, extend, pushes / extend, *(np.percentile(latencies, [50, 99.9, 100]) / 1000)]


def real_series() -> Rows:
    return beside_kernel_cpd(workloads.real_series())


TABLES: dict[str, tuple[str, list[str], Callable[[], Rows]]] = {
    "summary": (
        "In short: 2^20 points, at K=4 or with a penalty",
        [
            "Instructions",
            "A layer on noise, over FPOP",
            "A change every 64, over FPOP",
            "Poisson over Gaussian",
            "Bernoulli over Gaussian",
        ],
        summary,
    ),
    "real": (
        "The real series at K=20",
        ["Series", "n", "Candidates per layer", "Seconds", "KernelCPD, seconds", "Times faster"],
        real_series,
    ),
    "fpop": ("One layer beside one pass of FPOP", AGAINST_FPOP, synthetic),
    "penalized": (
        "The penalized engine beside FPOP: 2^20 points",
        ["Workload", "ns per point", "FPOP, ns per point", "Ratio"],
        penalized_beside_fpop,
    ),
    "min_size": (
        "Time at each min_size, over that at 1",
        ["Workload", "n", "ns per point at 1", *(f"{size:,}" for size in MIN_SIZES)],
        min_sizes,
    ),
    "threads": (
        "extend on one thread and on two: noise",
        ["K", "n", "One, seconds", "Two, seconds", "Times faster"],
        two_threads,
    ),
    "growth": ("Growth with K and n", AGAINST_FPOP, scaling),
    "push": (
        "A loop of push beside extend: a million points of noise, K=10",
        ["push, s", "extend, s", "Ratio", "Median push, µs", "99.9th percentile", "Worst"],
        pushing,
    ),
    "families": (
        "Families and instruction sets: 2^20 points, K=4",
        ["Family", "Seconds", "Over Gaussian", "Portable, seconds", "Portable over vector"],
        families_and_paths,
    ),
}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in TABLES]:
        raise SystemExit(f"no table named {unknown[0]}: choose from {' '.join(TABLES)}")
    warnings.simplefilter("ignore", TrendWarning)
    peers.warm_up()
    print(f"Vector loops: {simd.name()}\n")
    for name in names or TABLES:
        title, header, rows = TABLES[name]
        print_table(title, header, rows())


if __name__ == "__main__":
    main(sys.argv[1:])
