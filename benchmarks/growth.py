"""Time and memory at one size and at ten times that, for what could grow in a long job.

Each figure comes from a process of its own, and includes its start.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import peak_megabytes, print_table, timed

BOUNDED = "--penalty 100 --max-candidates 100 --on-limit approximate"
ROWS_A_KEY = 300
SCRIPT = Path(__file__).resolve()


def push_and_pop(size: int) -> None:
    from streamseg import PenalizedSegmenter

    engine = PenalizedSegmenter(100, max_candidates=100, on_limit="approximate")
    for x in range(size):
        engine.push(x)
        engine.pop_settled()


def extend(size: int, labelled: bool = False) -> None:
    from streamseg import PenalizedSegmenter

    xs = np.random.default_rng(0).normal(np.arange(size) // 50 % 2 * 10)
    engine = PenalizedSegmenter(30)
    for at in range(0, size, 100):
        engine.extend(xs[at : at + 100], labels=range(at, at + 100) if labelled else None)


def work(name: str, *arguments: str) -> None:
    """Runs in the measured process, and ends by printing its peak and the bytes it wrote."""
    warnings.simplefilter("ignore")
    if name == "watch":
        from streamseg.cli import main

        if main(["watch", *arguments]):
            raise SystemExit(1)
    elif name == "push":
        push_and_pop(int(arguments[0]))
    else:
        extend(int(arguments[0]), name == "labelled")
    counters = Path("/proc/self/io")
    written = int(counters.read_text().split("wchar:")[1].split()[0]) if counters.exists() else 0
    print(peak_megabytes(), written / 1e6)


def measure(line: str) -> list[float]:
    """CPU seconds, peak MB and MB written, in the quickest of three runs."""
    runs = []
    for _ in range(3):
        Path("c").unlink(missing_ok=True)
        before = sum(os.times()[2:4])
        command = [sys.executable, SCRIPT, *line.split()]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        runs.append([sum(os.times()[2:4]) - before, *map(float, output.splitlines()[-1].split())])
    return min(runs)


def write_keys(values: np.ndarray) -> None:
    """`values` has a row for each time and a column for each key."""
    with open("x.csv", "w") as file:
        file.write("k,v\n")
        for row in values.tolist():
            file.writelines(f"k{key},{value:.3f}\n" for key, value in enumerate(row))


def seconds_to_stop(flags: str) -> tuple[float, float]:
    """The longest wait after SIGTERM over signals at several times, and a save of what it left."""
    from streamseg import load

    waits = []
    command = [
        sys.executable,
        "-m",
        "streamseg",
        *f"watch x.csv --key k --checkpoint c {flags}".split(),
    ]
    for delay in (1.0, 1.5, 2.5):
        Path("c").unlink(missing_ok=True)
        with subprocess.Popen(
            command, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL
        ) as child:
            time.sleep(delay)
            child.send_signal(signal.SIGTERM)
            started = time.perf_counter()
        wait = time.perf_counter() - started
        waits.append((wait, timed(partial(load("c").save, "c"), 1)[0] if Path("c").exists() else 0))
    return max(waits)


def cases(scale: int) -> Iterator[tuple[str, int, str]]:
    size, watch = 100_000 * scale, "watch x.csv --no-follow"
    Path("x.csv").write_text("".join(f"{x}\n" for x in range(size)))
    yield "Counter, bounded `watch`", size, f"{watch} {BOUNDED} --checkpoint c"
    yield "Counter, `push` and `pop_settled`", size, f"push {size}"
    yield "Batches of 100, never popped", 4 * size, f"plain {4 * size}"
    yield "The same with labels", 4 * size, f"labelled {4 * size}"

    keys, noise = 2000 * scale, np.random.default_rng(0)
    values = noise.normal(size=(40, keys))
    for key in range(30):
        values[3 + key :, key] += 50
    write_keys(values)
    yield "30 events among keys", keys, f"{watch} --key k --penalty 50"
    yield "The same with `--checkpoint`", keys, f"{watch} --key k --penalty 50 --checkpoint c"

    keys = 100 * scale
    write_keys(noise.normal(size=(ROWS_A_KEY, keys)))
    for flags in ("--penalty 50", "--family gaussian", ""):
        name = f"`{flags}`" if flags else "automatic"
        yield f"Keys of {ROWS_A_KEY} rows, {name}", keys, f"{watch} --key k {flags}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        small, large = (
            {name: [size, *measure(line)] for name, size, line in cases(scale)} for scale in (1, 10)
        )
        figures = ["Size", "CPU s", "Peak MB", "MB written"]
        rows = ([name, *small[name], *large[name]] for name in small)
        print_table("Growth", ["Job", *figures, *figures], rows)
        stops = (
            [flags or "automatic", *seconds_to_stop(flags)] for flags in ("--family gaussian", "")
        )
        print_table("Stopping 1,000 keys", ["Model", "Seconds after SIGTERM", "One save"], stops)


if __name__ == "__main__":
    work(*sys.argv[1:]) if sys.argv[1:] else main()
