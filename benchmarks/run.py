"""Runs every benchmark, or those named, one at a time and each in a process of its own.

python benchmarks/run.py [overview speed vector memory endless reading plotting keyed drift ...]
"""

import subprocess
import sys
from pathlib import Path

DEFAULT = [
    "overview",
    "speed",
    "vector",
    "models",
    "memory",
    "endless",
    "reading",
    "plotting",
    "keyed",
    "live",
    "queries",
    "drift",
    "events",
    "real_metrics",
    "tcpd",
    "growth",
]
SLOW = ["automatic", "building", "choosing_k", "calibrate_drift", "paper", "shape", "soak"]


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in DEFAULT + SLOW]:
        raise SystemExit(f"no benchmark named {unknown[0]}: choose from {' '.join(DEFAULT + SLOW)}")
    for name in names or DEFAULT:
        print(f"## {name}\n", flush=True)
        script = Path(__file__).with_name(f"{name}.py")
        if status := subprocess.run([sys.executable, script]).returncode:
            raise SystemExit(status)


if __name__ == "__main__":
    main(sys.argv[1:])
