"""Memory and checkpoints as a stream grows tenfold."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import in_new_process, peak_megabytes, print_table, timed

import streamseg

SIZES = (10**6, 10**7)
SEGMENT = 1000
ENGINES: dict[str, Callable[[], Any]] = {
    "`AutoSegmenter`": streamseg.AutoSegmenter,
    "`Segmenter`, K = 10": partial(streamseg.Segmenter, 10),
    "`PenalizedSegmenter`": partial(streamseg.PenalizedSegmenter, 32),
}


def save_and_load(engine: Any) -> list[float]:
    """The milliseconds of each."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "checkpoint")
        save, _ = timed(partial(engine.save, path), 20)
        load, restored = timed(partial(streamseg.load, path), 20)
    if restored.to_bytes() != engine.to_bytes():
        raise SystemExit("the restored engine differs")
    return [save * 1000, load * 1000]


def growth(name: str) -> list[object]:
    rng, engine, peaks, sizes = np.random.default_rng(0), ENGINES[name](), [], []
    for n in SIZES:
        while engine.n < n:
            xs = rng.normal(2 * (engine.n // SEGMENT % 2), size=SEGMENT)
            engine.extend(xs, labels=range(engine.n, engine.n + SEGMENT))
            if hasattr(engine, "pop_settled"):
                engine.pop_settled()
        peaks.append(peak_megabytes())
        sizes.append(len(engine.to_bytes()) / 1000)
    pairs = (" and ".join(f"{figure:.0f}" for figure in each) for each in (peaks, sizes))
    return [name, *pairs, *save_and_load(engine)]


if __name__ == "__main__":
    print_table(
        "After {:,} and {:,} labelled points".format(*SIZES),
        ["Engine", "Peak memory, MB", "Checkpoint, KB", "Save, ms", "Load, ms"],
        (in_new_process(growth, name) for name in ENGINES),
    )
