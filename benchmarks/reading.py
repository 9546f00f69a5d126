"""How fast the command reads a large CSV file, in how much memory, and how fast it starts."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import print_table, timed

from streamseg._reading import ReadOptions, open_reader

ROWS = 10_000_000
BLOCK = 1_000_000
PLAIN, KEYED, NEWEST_FIRST, SHUFFLED = "time and value", "1,000 keys", "newest first", "shuffled"
# Each shape's flags, and the most that it may take as a multiple of pandas.read_csv.
SHAPES = {
    "index and value": (ReadOptions(), 2),
    "one column, 17 digits": (ReadOptions(), 2),
    "epoch seconds and value": (ReadOptions(), 2),
    PLAIN: (ReadOptions(), 2),
    KEYED: (ReadOptions(key="key"), 4),
    "5% missing": (ReadOptions(on_missing="skip"), 4),
    NEWEST_FIRST: (ReadOptions(), None),
    SHUFFLED: (ReadOptions(sort=True), None),
}
MEASURED = """
import sys
from harness import peak_megabytes
{}
print(peak_megabytes())
"""
SEGMENT = "from streamseg.cli import main; assert not main(['segment', '-k', '3', *sys.argv[1:]])"
PANDAS = "import pandas; pandas.read_csv(sys.argv[1])"


def write(path: Path, shape: str, count: int) -> None:
    noise = np.random.default_rng(0)
    order = noise.permutation(count) if shape == SHUFFLED else np.arange(count)
    for first in range(0, count, BLOCK):
        index = (order[::-1] if shape == NEWEST_FIRST else order)[first : first + BLOCK]
        exact = noise.normal(20 + 3 * index // count)
        values, times = exact.round(4), np.datetime64("2024-01-01T00:00:00") + index
        gaps = np.where(noise.random(len(index)) < 0.05, np.nan, values)
        columns = {
            "index and value": {"index": index, "value": values},
            "one column, 17 digits": {"value": exact},
            "epoch seconds and value": {"time": times.astype(np.int64), "value": values},
            KEYED: {
                "time": times,
                "key": np.char.add("s", (index % 1000).astype(str)),
                "value": values,
            },
            "5% missing": {"time": times, "value": gaps},
        }.get(shape, {"time": times, "value": values})
        frame = pd.DataFrame(columns)
        frame.to_csv(path, index=False, header=not first, mode="a" if first else "w")


def read(path: Path, options: ReadOptions) -> int:
    """Rows under keys go to their engines one by one, so every key and label is made."""
    count = 0
    with open_reader(str(path), options, lambda note: None) as reader:
        while not reader.ended:
            if batch := reader.read(1 << 16):
                count += len(batch)
                if batch.keys and batch.labels:
                    assert len(list(batch.keys)) == len(list(batch.labels))
    return count


def python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, text=True, cwd=Path(__file__).parent)


def measure(code: str, path: Path, *flags: str) -> tuple[float, float]:
    """Seconds and peak megabytes, in a process of its own."""
    seconds, output = timed(lambda: python("-c", MEASURED.format(code), str(path), *flags), 1)
    return seconds, float(output.split()[-1])


def speed_row(path: Path, shape: str) -> list[object]:
    options, target = SHAPES[shape]
    ours, count = timed(lambda: read(path, options), 2)
    theirs, their_count = timed(lambda: len(pd.read_csv(path)), 2)
    assert count == their_count == ROWS
    return [shape, path.stat().st_size / 1e6, ours, theirs, ours / theirs, target or "none"]


def main() -> None:
    commands = {PLAIN: [], NEWEST_FIRST: [], SHUFFLED: ["--sort"]}
    whole: list[list[object]] = []

    def speed_rows(path: Path) -> Iterator[list[object]]:
        for shape in SHAPES:
            for count in (BLOCK, ROWS) if shape in commands else (ROWS,):
                write(path, shape, count)
                if shape in commands:
                    ours = measure(SEGMENT, path, *commands[shape])
                    whole.append([shape, count, *ours, *measure(PANDAS, path)])
            yield speed_row(path, shape)

    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"Reading {ROWS:,} rows of CSV, order check included",
            ["shape", "MB", "streamseg, s", "pandas.read_csv, s", "ratio", "target"],
            speed_rows(Path(folder, "rows.csv")),
        )
    print_table(
        "The whole command (target: flat memory)",
        ["shape", "rows", "segment -k 3, s", "peak MB", "pandas.read_csv alone, s", "peak MB"],
        whole,
    )
    ours = timed(lambda: python("-m", "streamseg", "--help"), 15)[0]
    theirs = timed(lambda: python("-c", "import numpy"), 15)[0]
    print_table(
        "Start-up (target: at most 2 times importing numpy)",
        ["streamseg --help, ms", "import numpy, ms", "ratio"],
        [[1000 * ours, 1000 * theirs, ours / theirs]],
    )


if __name__ == "__main__":
    main()
