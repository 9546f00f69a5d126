"""The automatic engine, at its defaults throughout: real series, simulations and cost.

python benchmarks/automatic.py [scores monitoring kinds metrics intervals cost]
"""

import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd
import ruptures
import workloads
from harness import data_dir, peak_megabytes, print_table, timed
from labelled import MARGINS, marked, monitoring_series
from tcpd import Collection, f1

from streamseg import AutoSegmenter, Segmentation, Segmenter, plot, segment

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import kinds
import metrics

Rows = Iterator[list[object]]
Method = Callable[[np.ndarray], list[int]]

OUTPUT = Path(__file__).with_name("output")
DRAWS = 100
METRIC_DRAWS = 40


def watched(xs: object, **settings: object) -> Segmentation:
    """What `streamseg watch --show-open` prints."""
    engine = AutoSegmenter(**settings)
    engine.extend(xs)
    return engine.segmentation()


def by_segment(xs: np.ndarray) -> list[int]:
    return segment(xs).changes


def by_watch(xs: np.ndarray) -> list[int]:
    return watched(xs).changes


def standardised(xs: np.ndarray) -> np.ndarray:
    table = xs.reshape(len(xs), -1)
    return (table - table.mean(axis=0)) / np.maximum(table.std(axis=0), 1e-300)


def by_ruptures(kernel: str, xs: np.ndarray) -> list[int]:
    """ruptures has no default penalty. It gets 3 log n, for each column if the kernel is linear."""
    table = standardised(xs)
    penalty = 3 * math.log(len(xs)) * (table.shape[1] if kernel == "linear" else 1)
    return ruptures.KernelCPD(kernel).fit(table).predict(pen=penalty)[:-1]


def by_skchange(xs: np.ndarray) -> list[int]:
    from skchange.detectors import PELT

    return PELT().fit(standardised(xs)).predict(standardised(xs)).tolist()


METHODS: dict[str, Method] = {
    "`segment`": by_segment,
    "`watch`": by_watch,
    "`--rule auto`": lambda xs: segment(standardised(xs), max_segments=20).changes,
    "ruptures, linear": partial(by_ruptures, "linear"),
    "ruptures, rbf": partial(by_ruptures, "rbf"),
    "skchange `PELT`": by_skchange,
    "no change": lambda xs: [],
}


def mean_f1(sets: dict[str, Collection], name: str, method: Method, digits: int = 3) -> str:
    scores = (f1(marks, method(xs), MARGINS[name]) for xs, marks in sets[name].values())
    return f"{fmean(scores):.{digits}f}"


def scores() -> None:
    if folder := data_dir():
        sets = marked(folder)
        rows = ([title, *(mean_f1(sets, n, m) for n in sets)] for title, m in METHODS.items())
        print_table("Mean F1 against people's marks", ["Method", *sets], rows)


def planted_rows(series: dict[str, pd.Series]) -> Rows:
    for title in ("`segment`", "`watch`"):
        method, rng, quiet, found = METHODS[title], np.random.default_rng(0), [], []
        for values in 5 * list(series.values()):
            xs = rng.permutation(values.to_numpy(float))
            quiet.append(not method(xs))
            at = int(rng.integers(len(xs) // 4, 3 * len(xs) // 4))
            xs[at:] += 2 * max(xs.std(), np.ptp(np.quantile(xs, [0.1, 0.9])))
            found.append(kinds.Draw(xs, [at], 5).is_right(method(xs)))
        changes = [method(values) for values in series.values()]
        brief = sum(np.count_nonzero(np.diff([0, *each]) < 15) for each in changes)
        yield [title, f"{fmean(quiet):.0%}", f"{fmean(found):.0%}", fmean(map(len, changes)), brief]


def monitoring() -> None:
    """Also draws every series, in benchmarks/output."""
    if not (folder := data_dir()):
        return
    series = monitoring_series(folder)
    header = ["Method", "Shuffled: one segment", "Just the planted step"]
    print_table(
        "nab", [*header, "Changes a series", "Segments under 15 values"], planted_rows(series)
    )
    OUTPUT.mkdir(exist_ok=True)
    for name, values in series.items():
        plot.save(OUTPUT / f"nab-{name}.png", segment(values), values, ylabel=name[:30])


def share_right(kind: str, method: Method, draws: int) -> float:
    made = (kinds.KINDS[kind](np.random.default_rng(1000 + seed)) for seed in range(draws))
    return fmean(draw.is_right(method(draw.values)) for draw in made)


def simulated() -> None:
    rows = (
        [kind, *(f"{share_right(kind, m, DRAWS):.0%}" for m in (by_segment, by_watch))]
        for kind in kinds.KINDS
    )
    print_table(f"Right, of {DRAWS} draws", ["Kind", "`segment`", "`watch`"], rows)


def metric_row(name: str, make: Callable[[np.random.Generator], kinds.Draw]) -> list[object]:
    right = []
    for seed in range(METRIC_DRAWS):
        draw = make(np.random.default_rng(1000 + seed))
        values, settings = pd.DataFrame(draw.values, draw.labels).squeeze(), draw.settings or {}
        results = segment(values, **settings), watched(values, **settings)
        right.append([draw.is_right(result.changes) for result in results])
    return [name, *(f"{share:.0%}" for share in np.mean(right, axis=0))]


def simulated_metrics() -> None:
    rows = (metric_row(*each) for each in (metrics.TIMED | metrics.MEANINGS).items())
    print_table(f"Right, of {METRIC_DRAWS} draws", ["Metric", "`segment`", "`watch`"], rows)


def intervals() -> None:
    def row(name: str) -> list[object]:
        draw, size, family = kinds.SINGLE_CHANGES[name]
        solvers = segment, partial(segment, k=2, family=family)
        return [name, *(f"{c:.0%}" for s in solvers for c in kinds.coverage(s, draw, size, 500))]

    header = ["Change", "Automatic: position", "size", "Named: position", "size"]
    print_table("Coverage of the 95% intervals, 500 draws", header, map(row, kinds.SINGLE_CHANGES))


def time_rows() -> Rows:
    n, rng = 10**6, np.random.default_rng(0)
    streams = {
        "white noise": workloads.noise(n),
        "1,000 steps": workloads.steps(n, 1000),
        "correlation 0.9": kinds.correlated(rng, n, 0.9),
        "a cycle": workloads.noise(n) + 3 * np.sin(np.arange(n) * math.tau / 288),
    }
    for name, xs in streams.items():
        peer = timed(lambda xs=xs: Segmenter(20).extend(xs), 2)[0]
        ours = [timed(partial(solve, xs), 2)[0] for solve in (segment, watched)]
        yield [name, peer, *(seconds / peer for seconds in ours)]


def clock_rows() -> Rows:
    for pace in ("1min", "5min", "1h"):
        times = pd.date_range("2020-01-01", periods=200_000, freq=pace)
        day = np.sin((times.hour + times.minute / 60) * math.tau / 24)
        values = pd.Series(workloads.noise(len(times)) + 3 * day, times)
        seconds = [
            [timed(partial(solve, values, clock=clock), 2)[0] for clock in (True, False)]
            for solve in (segment, watched)
        ]
        yield [pace, *(by_time / by_row for by_time, by_row in seconds)]


def growth_rows() -> Rows:
    engine, seconds, first = AutoSegmenter(), 0.0, 0.0
    for n in (10**6, 10**7):
        while engine.n < n:
            xs = workloads.steps(20_000, 20, seed=engine.n)
            seconds += timed(lambda xs=xs: (engine.extend(xs), engine.pop_settled()), 1)[0]
        first = first or seconds / n
        yield [n, seconds / n / first, peak_megabytes(), len(engine.to_bytes()) / 1000]


def cost() -> None:
    header = ["Points", "Time a point, to the first", "Peak MB", "Checkpoint KB"]
    print_table("A change every 1,000 points", header, growth_rows())
    header = ["10^6 points", "`Segmenter(20)`, s", "`segment` to that", "`AutoSegmenter()` to that"]
    print_table("Time", header, time_rows())
    header = ["A daily cycle, every", "`segment`", "`AutoSegmenter()`"]
    print_table("Time by the clock, to that by row", header, clock_rows())


# `cost` comes first, so that the peak memory is its own.
PARTS = {part.__name__: part for part in (cost, scores, monitoring, intervals)}
PARTS |= {"kinds": simulated, "metrics": simulated_metrics}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
