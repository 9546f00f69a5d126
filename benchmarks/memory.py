"""Time per point, memory and checkpoint size as a stream grows tenfold."""

import os
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import peak_megabytes, print_table, timed

from streamseg import Segmenter

CHUNK = 10_000


def write_and_sync(path: Path, blob: bytes) -> None:
    with path.open("wb") as file:
        file.write(blob)
        file.flush()
        os.fsync(file.fileno())


def growth(engine: Segmenter) -> Iterator[list[object]]:
    rng, seconds, first = np.random.default_rng(0), 0.0, None
    for n in (10**6, 10**7):
        while engine.n < n:
            chunk = rng.normal(size=CHUNK)
            start = time.perf_counter()
            engine.extend(chunk, labels=range(engine.n, engine.n + CHUNK))
            seconds += time.perf_counter() - start
        per_point, peak = seconds / n * 1e9, peak_megabytes()
        first = first or (per_point, peak)
        yield [n, per_point, per_point / first[0], peak, peak - first[1], engine.stats.candidates]


def checkpoint(engine: Segmenter) -> Iterator[list[object]]:
    blob = engine.to_bytes()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "checkpoint")
        plain, _ = timed(partial(write_and_sync, Path(folder, "plain"), blob), 20)
        save, _ = timed(partial(engine.save, path), 20)
        load, restored = timed(partial(Segmenter.load, path), 20)
    if restored.to_bytes() != blob:
        raise SystemExit("the restored engine differs")
    yield [len(blob) / 1000, save * 1000, plain * 1000, load * 1000]


def main() -> None:
    engine = Segmenter(10)
    print_table(
        "Labelled noise at K=10",
        ["Points", "ns per point", "Over that at 10^6", "Peak MB", "MB more", "Candidates"],
        growth(engine),
    )
    print_table(
        "The checkpoint after those 10^7 points",
        ["KB", "save, ms", "A plain write and fsync, ms", "load, ms"],
        checkpoint(engine),
    )
    constant = Segmenter(10)
    constant.extend(np.full(10**6, 0.1))
    print_table(
        "A million copies of 0.1 at K=10",
        ["Candidates in all layers", "Tree nodes"],
        [[constant.stats.candidates, constant.stats.tree_nodes]],
    )


if __name__ == "__main__":
    main()
