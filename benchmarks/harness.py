"""What the benchmarks share: timing, memory, real data, Markdown tables and pictures."""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def timed(
    job: Callable[[], T], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, T]:
    """The shortest time of `job` in seconds, and its last result."""
    shortest = float("inf")
    for _ in range(repeats):
        start = clock()
        result = job()
        shortest = min(shortest, clock() - start)
    return shortest, result


def peak_megabytes() -> float:
    """This process's peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would include the peak of the parent process
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(job: Callable[..., T], *arguments: Any) -> T:
    """So that the peak memory is the job's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def save_small(figure: Any, path: Path) -> None:
    """Save a matplotlib figure with a small palette, which makes the file a third of the size."""
    from PIL import Image  # late, so that it adds nothing to measures of memory

    figure.savefig(path, dpi=100)
    with Image.open(path) as picture:
        few_colours = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    few_colours.save(path, optimize=True)


def data_dir() -> Path | None:
    """The folder of real series, or None, with a note, if STREAMSEG_DATA is not set."""
    folder = os.environ.get("STREAMSEG_DATA")
    if not folder:
        print("STREAMSEG_DATA is not set: the real series are left out.\n", file=sys.stderr)
        return None
    return Path(folder)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""

    def line(cells: Sequence[object]) -> None:
        print("| " + " | ".join(map(_cell, cells)) + " |", flush=True)

    print(f"### {title}\n")
    line(header)
    line(["---"] * len(header))
    for row in rows:
        line(row)
    print()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)
