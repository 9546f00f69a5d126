"""What the automatic engine costs in a consumer that asks for events at every point.

python benchmarks/live.py [loop pause keys command]
"""

import gc
import math
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import workloads
from harness import print_table, timed
from river.drift import ADWIN

from streamseg import AutoSegmenter, KeyedEngines, PenalizedSegmenter

POINTS, COLUMNS, KEYS, EACH = 100_000, 100, 10_000, 300


def metric(count: int, columns: int = 1) -> tuple[np.ndarray, list[datetime]]:
    """A daily cycle in noise, with a row every five minutes."""
    day = 8 * np.sin(np.arange(count) * math.tau / 288)[:, None]
    times = [datetime(2025, 1, 6) + timedelta(minutes=5 * row) for row in range(count)]
    return 50 + day + np.random.default_rng(0).normal(size=(count, columns)), times


def least_seconds(job: partial) -> float:
    return timed(job, 3, time.process_time)[0]


def consume(values: list[float], labels: list) -> None:
    engine = AutoSegmenter(events=True)
    for value, label in zip(values, labels, strict=True):
        engine.push(value, label=label)
        engine.pop_events()


def by_adwin(values: list[float]) -> None:
    detector = ADWIN(clock=1)
    for value in values:
        detector.update(value)


def loop() -> None:
    values, times = metric(POINTS)
    cases = {
        "Noise": (workloads.noise(POINTS).tolist(), [None] * POINTS),
        "Times and a daily cycle": (values[:, 0].tolist(), times),
    }

    def rows() -> Iterator[list[object]]:
        for name, (xs, labels) in cases.items():
            ours, peer = map(least_seconds, (partial(consume, xs, labels), partial(by_adwin, xs)))
            yield [name, ours / POINTS * 1e6, ours / peer]

    print_table("`push` and `pop_events`", ["Stream", "µs a point", "To `ADWIN(clock=1)`"], rows())


def pause() -> None:
    engine, seconds = AutoSegmenter(events=True), []
    for cells, label in zip(*metric(7000, COLUMNS), strict=True):
        start = time.process_time()
        engine.push(cells, label=label)
        engine.pop_events()
        seconds.append(time.process_time() - start)
    row = [max(seconds), max(seconds) / np.mean(seconds)]
    print_table(f"The longest point of {COLUMNS} such columns", ["Seconds", "To the mean"], [row])


def filled(template: AutoSegmenter | PenalizedSegmenter, count: int) -> KeyedEngines:
    engines, (values, times) = KeyedEngines(template), metric(EACH, count)
    for key in range(count):
        engines.extend(key, values[:, key], labels=times)
    return engines


def keys() -> None:
    def rows() -> Iterator[list[object]]:
        for template in (AutoSegmenter(events=True), PenalizedSegmenter(30)):
            filled(template, 2)  # so that no import is counted
            tracemalloc.start()
            sample = filled(template, 100)
            gc.collect()
            kilobytes = tracemalloc.get_traced_memory()[0] / len(sample) / 1000
            tracemalloc.stop()
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "keys.ckpt"
                seconds = timed(partial(filled(template, KEYS).save, path), 2)[0]
                yield [type(template).__name__, kilobytes, path.stat().st_size / 1e6, seconds]

    header = ["Engine", "KB of memory a key", "Checkpoint, MB", "Save, s"]
    print_table(f"{KEYS:,} keys of {EACH} timed points", header, rows())


def command() -> None:
    values, times = metric(250, 1000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "keys.csv"
        cells = (
            (t, *each) for t, row in zip(times, values, strict=True) for each in enumerate(row)
        )
        path.write_text("time,key,x\n" + "".join(f"{t},k{key},{x:.3f}\n" for t, key, x in cells))
        line = [sys.executable, "-m", "streamseg", "watch", path, "--key", "key", "--no-follow"]
        run = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
        ours, named = (
            timed(partial(run, line + more), 2)[0] for more in ([], ["--penalty", "900"])
        )
    header = ["Seconds", "To that with `--penalty`"]
    print_table("`watch --key` on 1,000 keys of 250 rows", header, [[ours, ours / named]])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (loop, pause, keys, command)}
    for name in sys.argv[1:] or parts:
        parts[name]()
