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
SHAPES = ("time and value", "one column, 17 digits", "index and value")
MEASURED = """
import sys
from harness import peak_megabytes
{}
print(peak_megabytes())
"""
SEGMENT = "from streamseg.cli import main; assert not main(['segment', sys.argv[1], '-k', '3'])"
PANDAS = "import pandas; pandas.read_csv(sys.argv[1])"


def write(path: Path, shape: str, count: int) -> None:
    noise = np.random.default_rng(0)
    for first in range(0, count, BLOCK):
        index = np.arange(first, first + BLOCK)
        values = noise.normal(20 + 3 * index // count)
        times = np.datetime64("2024-01-01T00:00:00") + index
        columns = {
            SHAPES[0]: {"time": times, "value": values.round(4)},
            SHAPES[1]: {"value": values},
            SHAPES[2]: {"index": index, "value": values.round(4)},
        }[shape]
        frame = pd.DataFrame(columns)
        frame.to_csv(path, index=False, header=not first, mode="a" if first else "w")


def read(path: Path) -> int:
    count = 0
    with open_reader(str(path), ReadOptions(), print) as reader:
        while batch := reader.read(1 << 16):
            count += len(batch)
    return count


def python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, text=True, cwd=Path(__file__).parent)


def measure(code: str, path: Path) -> tuple[float, float]:
    """Seconds and peak megabytes, in a process of its own."""
    seconds, output = timed(lambda: python("-c", MEASURED.format(code), str(path)), 1)
    return seconds, float(output.split()[-1])


def speed_rows(path: Path) -> Iterator[list[object]]:
    for shape in reversed(SHAPES):
        write(path, shape, ROWS)
        ours, count = timed(lambda: read(path))
        theirs, their_count = timed(lambda: len(pd.read_csv(path)))
        assert count == their_count == ROWS
        yield [shape, path.stat().st_size / 1e6, ours, theirs, ours / theirs]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        print_table(
            f"Reading {ROWS:,} rows of CSV (target: at most 2 times pandas)",
            ["columns", "MB", "streamseg, s", "pandas.read_csv, s", "ratio"],
            speed_rows(large),
        )
        write(small, SHAPES[0], BLOCK)
        print_table(
            f"The whole command on {SHAPES[0]} (target: flat memory)",
            ["rows", "segment -k 3, s", "peak MB", "pandas.read_csv alone, s", "peak MB"],
            (
                [count, *measure(SEGMENT, path), *measure(PANDAS, path)]
                for count, path in ((BLOCK, small), (ROWS, large))
            ),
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
