"""The time to compile the checkout's last commit, beside that of an earlier one.

    python benchmarks/building.py [REVISION] [--rounds N]

Each build starts from a fresh clone, and they take turns. It needs git and the `dev` extra.
Elapsed time means something only on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import print_table

CHECKOUT = Path(__file__).resolve().parent.parent
RELEASE_0_2_0 = "a4ac92b"


def build_seconds(revision: str) -> tuple[float, float]:
    """Elapsed time, and the processor time of all the compilers."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "-q", "--no-checkout", CHECKOUT, folder], check=True)
        subprocess.run(["git", "checkout", "-q", revision], cwd=folder, check=True)
        command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        start, before = time.perf_counter(), os.times()
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        elapsed, after = time.perf_counter() - start, os.times()
    user = after.children_user - before.children_user
    return elapsed, user + after.children_system - before.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("revision", nargs="?", default=RELEASE_0_2_0)
    parser.add_argument("--rounds", type=int, default=2)
    arguments = parser.parse_args()
    rounds = [
        (*build_seconds(arguments.revision), *build_seconds("HEAD"))
        for _ in range(arguments.rounds)
    ]
    old_elapsed, old_processor, elapsed, processor = map(min, zip(*rounds, strict=True))
    print_table(
        f"Building on {os.cpu_count()} cores",
        ["Seconds", arguments.revision, "HEAD", "Ratio"],
        [
            ["Elapsed", old_elapsed, elapsed, elapsed / old_elapsed],
            ["Processor", old_processor, processor, processor / old_processor],
        ],
    )


if __name__ == "__main__":
    main()
