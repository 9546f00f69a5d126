"""The times in docs/performance.md. The other benchmarks go into more detail.

python benchmarks/overview.py [engines lengths libraries command]
"""

import math
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import models
import numpy as np
import pandas as pd
import peers
import reading
import vector
import workloads
from harness import print_table, timed
from river.drift import ADWIN

from streamseg import (
    AutoSegmenter,
    PenalizedSegmenter,
    Segmenter,
    ShareSegmenter,
    TrendWarning,
    segment,
)
from streamseg.drift import SegmentationDrift

Rows = Iterator[list[object]]

POINTS, PUSHED = 10**6, 200_000
LENGTHS = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
LONGEST_RUN = 2  # seconds, after which a method is given no longer series


def cpu_seconds(job: Callable[[], Any]) -> tuple[float, Any]:
    """The least of five runs, or of one if that took a second. Also the job's result."""
    seconds, result = timed(job, 1, time.process_time)
    if seconds < 1:
        seconds = min(seconds, timed(job, 4, time.process_time)[0])
    return seconds, result


def extend_time(make: Callable[[], Any], xs: Any) -> float:
    return cpu_seconds(lambda: make().extend(xs))[0] / len(xs) * 1e6


def push_time(make: Callable[[], Any], xs: Any, method: str = "push") -> float:
    labelled = isinstance(xs, pd.Series)
    points = list(xs.iloc[:PUSHED].items()) if labelled else xs[:PUSHED].tolist()

    def loop() -> None:
        take = getattr(make(), method)
        if labelled:
            for label, x in points:
                take(x, label=label)
        else:
            for x in points:
                take(x)

    return cpu_seconds(loop)[0] / len(points) * 1e6


def by_the_minute(xs: np.ndarray) -> pd.Series:
    day = 3 * np.sin(np.arange(len(xs)) * math.tau / 1440)
    return pd.Series(xs + day, pd.date_range("2025-01-01", periods=len(xs), freq="min"))


def three_columns(xs: np.ndarray) -> np.ndarray:
    return np.column_stack([xs, workloads.noise(len(xs), 1), workloads.noise(len(xs), 2)])


def engine_rows() -> Rows:
    noise = workloads.noise(POINTS)
    steps = noise + 2 * (np.arange(POINTS) // 1000 % 2)
    penalized = partial(PenalizedSegmenter, 5 * math.log(POINTS))
    words = np.array(["ok", "moved", "denied", "failed"])
    cases: dict[str, tuple[Callable[[], Any], Callable[[np.ndarray], Any]]] = {
        "`AutoSegmenter`": (AutoSegmenter, np.asarray),
        "`AutoSegmenter`, with times and a daily cycle": (AutoSegmenter, by_the_minute),
        "`Segmenter`, K = 10": (partial(Segmenter, 10), np.asarray),
        "`PenalizedSegmenter`": (penalized, np.asarray),
        "`PenalizedSegmenter`, lines": (partial(penalized, "trend"), np.asarray),
        "`PenalizedSegmenter`, 3 columns": (penalized, three_columns),
        "`ShareSegmenter`, 4 words": (ShareSegmenter, lambda xs: words[np.digitize(xs, [0, 1, 2])]),
    }
    for name, (make, shaped) in cases.items():
        changing, quiet = shaped(steps), shaped(noise)
        yield [name, push_time(make, changing), *(extend_time(make, x) for x in (changing, quiet))]
    for name, make in (("`SegmentationDrift`", SegmentationDrift), ("River's `ADWIN`", ADWIN)):
        yield [name, push_time(make, steps, "update"), "", ""]


def engines() -> None:
    header = ["Engine", "`push`", "`extend`", "`extend`, with no change"]
    print_table("Microseconds a point", header, engine_rows())


def lengths() -> None:
    penalty = 2 * math.log(LENGTHS[-1])
    methods: dict[str, Callable[[np.ndarray], Any]] = {
        "streamseg, automatic": segment,
        "streamseg, K = 10": partial(segment, k=10),
        "streamseg, penalty": partial(segment, penalty=penalty),
        "ruptures KernelCPD, K = 10": partial(peers.kernel_cpd, k=10),
        "ruptures KernelCPD, penalty": partial(peers.kernel_pelt, penalty=penalty),
        "skchange FPOP, penalty": partial(peers.fpop, penalty=penalty),
    }

    def row(name: str) -> list[object]:
        times = [0.0]
        for n in LENGTHS:
            if times[-1] < LONGEST_RUN:
                times.append(cpu_seconds(partial(methods[name], workloads.steps(n)))[0])
        return [name, *times[1:], *[""] * (len(LENGTHS) + 1 - len(times))]

    print_table("Seconds for a series of ten levels", ["Method", *LENGTHS], map(row, methods))


def race(
    problem: str, peer: str, xs: np.ndarray, ours: Callable, theirs: Callable, same: Callable
) -> list[object]:
    """`same` says whether two lists of changes cost the same."""
    theirs(xs[:200])  # numba compiles
    (seconds, changes), (peer_seconds, others) = (
        cpu_seconds(partial(solve, xs)) for solve in (ours, theirs)
    )
    if not same(changes, others):
        raise SystemExit(f"the answers differ for {problem}")
    return [problem, len(xs), seconds, peer, peer_seconds / seconds]


def penalized_race(
    problem: str,
    peer: str,
    xs: np.ndarray,
    solve: Callable[..., list[int]],
    penalty: float,
    family: str = "gaussian",
    cost: vector.Cost = vector.squared_error,
) -> list[object]:
    ours = partial(vector.penalized, penalty=penalty, family=family)
    same = partial(vector.agree, cost, xs, penalty)
    return race(problem, peer, xs, ours, partial(solve, penalty=penalty), same)


def real_rows(power: np.ndarray) -> Rows:
    solvers = partial(vector.at_fixed_k, k=20), partial(peers.kernel_cpd, k=20)
    same = partial(vector.agree, vector.squared_error, power, 0)
    yield race("Power, K = 20", "ruptures `KernelCPD`", power, *solvers, same)
    xs, penalty = (power - power.mean()) / power.std(), 4 * math.log(len(power))
    for name, family, cost, peer_cost in (
        ("lines", "trend", vector.line_error, vector.LinearTrendCost),
        ("mean and variance", "mean_variance", vector.gaussian_deviance, vector.GaussianCost),
    ):
        peer = partial(vector.by_skchange, cost=peer_cost, min_size=Segmenter(1, family).min_size)
        yield penalized_race(f"Power, {name}", "skchange `PELT`", xs, peer, penalty, family, cost)


def simulated_rows() -> Rows:
    n, penalty = 2**20, 2 * math.log(2**20)
    rare, frequent = workloads.steps(n, n // 1024), workloads.steps(n, n // 64)
    for problem, peer, xs, solve in (
        ("A change every 1,024", "ruptures `KernelCPD`", rare, peers.kernel_pelt),
        ("A change every 1,024", "skchange `FPOP`", rare, peers.fpop),
        ("A change every 64", "skchange `FPOP`", frequent, peers.fpop),
        ("No change", "skchange `FPOP`", workloads.noise(n), peers.fpop),
    ):
        yield penalized_race(problem, peer, xs, solve, penalty)

    rng = np.random.default_rng(0)
    xs = rng.normal(np.repeat(rng.normal(size=(10, 5)), 1000, axis=0))
    peer = partial(vector.by_fastcpd, vector.fastcpd.detect_mean, variance_estimation=np.eye(5))
    yield penalized_race("Means of 5 columns", "fastcpd", xs, peer, 7 * math.log(len(xs)))

    for problem, make, size in (
        ("Covariance of 2 columns", models.covariance, 2),
        ("Regression on 5 columns", models.regression, 5),
    ):
        case = make(np.random.default_rng(0), size)
        for _, _, seconds, name, _, ratio, _ in models.compared(case):
            yield [problem, models.N, seconds, name.replace("ruptures", "ruptures `Pelt`"), ratio]


def libraries() -> None:
    def rows() -> Rows:
        if series := workloads.real_series():
            yield from real_rows(series["Power"])
        yield from simulated_rows()

    header = ["Problem", "Points", "Seconds", "Peer", "Times faster"]
    print_table("Beside other libraries", header, rows())


def command() -> None:
    automatic = reading.SEGMENT.replace("'-k', '3', ", "")
    jobs = {
        "`streamseg segment`": automatic,
        "`streamseg segment -k 3`": reading.SEGMENT,
        "`pandas.read_csv` alone": reading.PANDAS,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        reading.write(path, reading.PLAIN, reading.ROWS)
        rows = ([name, *reading.measure(code, path)] for name, code in jobs.items())
        print_table(f"A CSV file of {reading.ROWS:,} rows", ["Job", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", TrendWarning)
    warnings.filterwarnings("ignore", module="ruptures")
    peers.warm_up()
    parts = {part.__name__: part for part in (engines, lengths, libraries, command)}
    for name in sys.argv[1:] or parts:
        parts[name]()
