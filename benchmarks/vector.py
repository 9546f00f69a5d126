"""Lines, mean and variance, and several columns, beside ruptures, skchange and fastcpd."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import fastcpd
import numpy as np
import peers
import workloads
from harness import print_table, timed
from skchange.detectors import PELT
from skchange.interval_scorers import GaussianCost, LinearTrendCost

from streamseg import PenalizedSegmenter, Segmenter

Rows = Iterator[list[object]]
Cost = Callable[[np.ndarray], float]

LENGTHS = (10**3, 10**4, 10**5, 10**6)

cpu_timed = partial(timed, clock=time.process_time)  # every solver here runs on one thread


def squared_error(part: np.ndarray) -> float:
    return ((part - part.mean(axis=0)) ** 2).sum()


def line_error(part: np.ndarray) -> float:
    times = np.arange(len(part))
    return ((part - np.polyval(np.polyfit(times, part, 1), times)) ** 2).sum()


def gaussian_deviance(part: np.ndarray) -> float:
    return len(part) * math.log(part.var()) if part.var() else -math.inf


def agree(cost: Cost, xs: np.ndarray, penalty: float, *answers: list[int]) -> bool:
    """Optima tie, so compare their costs, computed afresh from the data."""
    totals = [sum(map(cost, np.split(xs, changes))) + penalty * len(changes) for changes in answers]
    return math.isclose(*totals, rel_tol=1e-9)


def at_fixed_k(xs: np.ndarray, k: int) -> list[int]:
    engine = Segmenter(k)
    engine.extend(xs)
    return engine.segmentation().changes


def penalized(xs: np.ndarray, penalty: float, family: str = "gaussian") -> list[int]:
    engine = PenalizedSegmenter(penalty, family)
    engine.extend(xs)
    return engine.segmentation().changes


def by_skchange(xs: np.ndarray, penalty: float, cost: type, min_size: int) -> list[int]:
    return list(PELT(cost(), penalty, min_segment_length=min_size).fit_predict(xs[:, None]))


def by_fastcpd(detect: Callable, xs: np.ndarray, penalty: float, **options: object) -> list[int]:
    # Its costs are half of ours.
    found = detect(xs, beta=penalty / 2, cost_adjustment=None, cp_only=True, **options)
    return [int(change) for change in found.cp_set]


def columns() -> Rows:
    for width in (2, 3, 5, 10, 50):
        xs = np.random.default_rng(0).normal(size=(10_000, width))
        ours, changes = cpu_timed(partial(at_fixed_k, xs, 5), 5 if width < 5 else 2)
        theirs, others = cpu_timed(partial(peers.kernel_cpd, xs, 5), 2)
        if not agree(squared_error, xs, 0, changes, others):
            raise SystemExit(f"the answers differ at {width} columns")
        yield [width, ours, theirs, theirs / ours]


def columns_under_a_penalty() -> Rows:
    for width in (2, 5, 10, 50):
        for spacing in (10_000, 1000):
            rng = np.random.default_rng(0)
            xs = rng.normal(np.repeat(rng.normal(size=(10_000 // spacing, width)), spacing, axis=0))
            penalty = (2 + width) * math.log(len(xs))
            ours, changes = cpu_timed(partial(penalized, xs, penalty), 2)
            peer = partial(by_fastcpd, fastcpd.detect_mean, variance_estimation=np.eye(width))
            theirs, others = cpu_timed(partial(peer, xs, penalty), 2)
            same = agree(squared_error, xs, penalty, changes, others)
            yield [width, len(changes), ours, theirs, theirs / ours if same else "answers differ"]


def power(xs: np.ndarray) -> Rows:
    xs = (xs - xs.mean()) / xs.std()
    penalty = 4 * math.log(len(xs))
    for family, cost, peer_cost in (
        ("mean_variance", gaussian_deviance, GaussianCost),
        ("trend", line_error, LinearTrendCost),
    ):
        min_size = Segmenter(1, family).min_size
        peer = partial(by_skchange, penalty=penalty, cost=peer_cost, min_size=min_size)
        peer(xs[:200])  # numba compiles
        ours, changes = cpu_timed(partial(penalized, xs, penalty, family), 5)
        theirs, others = cpu_timed(partial(peer, xs), 2)
        if not agree(cost, xs, penalty, changes, others):
            raise SystemExit(f"the answers differ for {family}")
        yield [family, "skchange PELT", len(changes), ours, theirs, theirs / ours]
        if family == "mean_variance":
            theirs, others = cpu_timed(
                partial(by_fastcpd, fastcpd.detect_meanvariance, xs, penalty)
            )
            same = agree(cost, xs, penalty, changes, others)
            ratio = theirs / ours if same else "answers differ"
            yield [family, "fastcpd", len(others), ours, theirs, ratio]


def growth() -> Rows:
    for name, family, width in (
        ("2 columns", "gaussian", 2),
        ("3 columns", "gaussian", 3),
        ("mean_variance", "mean_variance", 1),
        ("trend", "trend", 1),
    ):
        xs = np.random.default_rng(0).normal(size=(LENGTHS[-1], width))
        engine = PenalizedSegmenter(5 * math.log(len(xs)), family)
        most, peaks, start = 0, [], time.process_time()
        for block in np.split(xs, len(xs) // 50):
            engine.extend(block)
            most = max(most, engine.stats.candidates)
            if engine.n in LENGTHS:
                peaks.append(most)
        yield [name, *peaks, (time.process_time() - start) / len(xs) * 1e6]


def main() -> None:
    header = ["Columns", "Seconds", "KernelCPD, seconds", "Times faster"]
    print_table("10,000 points of noise, K = 5", header, columns())
    header = ["Columns", "Changes", "Seconds", "fastcpd, seconds", "Times faster"]
    print_table("10,000 points under a penalty", header, columns_under_a_penalty())
    if series := workloads.real_series():
        header = ["Family", "Peer", "Its changes", "Seconds", "The peer's", "Times faster"]
        print_table("Power, standardised, at a penalty of 4 ln n", header, power(series["Power"]))
    header = ["Model", *(f"{n:,}" for n in LENGTHS), "µs per point"]
    print_table("The most candidates alive so far, on noise under a penalty", header, growth())


if __name__ == "__main__":
    main()
