"""Time and memory to draw ten million dated points, beside handing them all to matplotlib."""

import io
import tracemalloc
from collections.abc import Callable

import numpy as np
from harness import print_table, timed
from matplotlib.figure import Figure

from streamseg import plot, segment

POINTS = 10_000_000
CHUNK = 65_536


def measured(job: Callable[[], None]) -> tuple[float, float]:
    seconds, _ = timed(job, repeats=2)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    xs = np.repeat([0, 2, 1, 3], POINTS // 4) + np.random.default_rng(0).normal(size=POINTS)
    times = np.datetime64("2024-01-01T00:00:00") + np.arange(POINTS)
    result = segment(xs, 4, labels=times)

    def whole() -> None:
        plot.save(io.BytesIO(), result, xs, labels=times)

    def in_chunks() -> None:
        summary = plot.Summary()
        for start in range(0, POINTS, CHUNK):
            summary.extend(xs[start : start + CHUNK], times[start : start + CHUNK])
        plot.save(io.BytesIO(), result, summary)

    def every_point() -> None:
        figure = Figure(figsize=(12, 4))
        figure.subplots().plot(times, xs, linewidth=0.9)
        figure.savefig(io.BytesIO(), dpi=130)

    jobs = {
        "plot.save, from the array": whole,
        f"plot.save, from a Summary fed {CHUNK:,} at a time": in_chunks,
        "matplotlib's plot of every point": every_point,
    }
    print_table(
        f"Drawing {POINTS:,} points to a PNG",
        ["Method", "Seconds", "Peak MB of Python objects and arrays, beyond the data"],
        ([name, *measured(job)] for name, job in jobs.items()),
    )


if __name__ == "__main__":
    main()
