"""Kills a keyed `watch` at random while its log grows and rotates, and checks its events.

python benchmarks/soak.py [--kills 200] [--seed 0] [flags for watch, such as --penalty 30]

It succeeds only if the output ends with exactly the events of an undisturbed run.
"""

import argparse
import gzip
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import streamseg

HEADER = "t,sensor,value\n"
KEYS = 12


class Log:
    """A writer that knows nothing of its reader, and also keeps the whole stream in one file."""

    def __init__(self, folder: Path, noise: random.Random) -> None:
        self.path, self.whole = folder / "log.csv", folder / "whole.csv"
        self.rotations: Counter[str] = Counter()
        self.rows = 0
        self._noise, self._unwritten = noise, ""
        self._hole = 0  # where a writer that does not append goes on after a truncation
        self._levels = [0.0] * KEYS
        self.path.write_text(HEADER)
        self.whole.write_text(HEADER)

    def grow(self, noise: random.Random) -> None:
        """Add some rows, and stop in the middle of the last as a buffered writer does."""
        text = ""
        for _ in range(noise.randint(50, 600)):
            key = noise.randrange(KEYS)
            if noise.random() < 0.01:
                self._levels[key] = noise.uniform(-20, 20)
            text += f"{self.rows},s{key},{noise.gauss(self._levels[key], 1):.3f}\n"
            self.rows += 1
        _append(self.whole, text)
        cut = len(text) - noise.randint(0, 12)
        self._write(self._unwritten + text[:cut])
        self._unwritten = text[cut:]

    def end_line(self) -> None:
        self._write(self._unwritten)
        self._unwritten = ""

    def rotate(self) -> None:
        """As logrotate does, with `create` or `copytruncate`, and sometimes `compress`."""
        how = self._noise.choice(["rename", "copy-truncate", "copy-truncate, no append"])
        self.rotations[how] += 1
        for number in range(self.rotations.total() - 1, 0, -1):
            for suffix in ("", ".gz"):
                if (old := Path(f"{self.path}.{number}{suffix}")).exists():
                    old.rename(f"{self.path}.{number + 1}{suffix}")
        newest = Path(f"{self.path}.1")
        if how == "rename":
            self.end_line()
            self.path.rename(newest)
            self._pause()
            self.path.write_text(HEADER)
            self._hole = 0
        else:
            self._hole = self.path.stat().st_size if how.endswith("no append") else 0
            shutil.copyfile(self.path, newest)
            self._pause()
            self.path.write_text("")
        if self._noise.random() < 0.3:
            Path(f"{newest}.gz").write_bytes(gzip.compress(newest.read_bytes()))
            shutil.copystat(newest, f"{newest}.gz")
            self._pause()
            newest.unlink()

    def _write(self, text: str) -> None:
        with open(self.path, "r+b") as file:
            file.seek(max(self._hole, file.seek(0, os.SEEK_END)))
            file.write(text.encode())

    def _pause(self) -> None:
        time.sleep(self._noise.choice([0, 0, 0.06]))


def _append(path: Path, text: str) -> None:
    with open(path, "a") as file:
        file.write(text)


def _by_key(events: str) -> list[str]:
    """Each key's events keep their order. How keys interleave depends on when rows arrive."""
    return sorted(events.splitlines(), key=lambda line: line.split(",")[1])


def soak(folder: Path, kills: int, seed: int, flags: list[str]) -> bool:
    # Waits draw from their own generator, so that the machine's speed decides no rotation.
    noise, waiting = random.Random(seed), random.Random(f"waiting {seed}")
    log, checkpoint, events = Log(folder, noise), folder / "job.ckpt", folder / "events.jsonl"
    watch = [sys.executable, "-m", "streamseg", "watch", "--key", "sensor", *flags]
    job = [*watch, str(log.path), "--checkpoint", str(checkpoint), "--output", str(events)]

    def saved_at() -> int:
        return checkpoint.stat().st_mtime_ns if checkpoint.exists() else 0

    def has_saved(since: int, with_rows: bool) -> bool:
        return saved_at() != since and not (with_rows and len(streamseg.load(checkpoint)) == 0)

    def disturb() -> None:
        log.grow(noise)
        if noise.random() < 0.3:
            log.rotate()

    log.grow(noise)
    for kill in range(kills):
        before = saved_at()
        every = noise.choice([[], ["--checkpoint-every", "100"]])  # so that kills land in saves
        with subprocess.Popen([*job, *every]) as child:
            try:
                # Most runs get as far as a save, which for the first may hold no row yet.
                # The others die as they start or catch up.
                patience = time.monotonic() + (noise.random() if kill % 4 == 3 else 60)
                while time.monotonic() < patience and child.poll() is None:
                    if has_saved(before, with_rows=kill > 0):
                        break
                    log.grow(waiting) if waiting.random() < 0.02 else time.sleep(0.01)
                for _ in range(noise.randint(1, 5)):
                    time.sleep(noise.uniform(0, 0.08))
                    disturb()
                time.sleep(noise.uniform(0, 0.06))
                if child.poll() is not None:
                    print(f"run {kill + 1} ended by itself, with code {child.returncode}")
                    return False
                if noise.random() < 0.2:
                    child.send_signal(signal.SIGTERM)
                    time.sleep(noise.uniform(0, 0.1))
            finally:
                child.kill()
        for _ in range(noise.randint(0, 2)):
            disturb()
    log.grow(noise)
    log.end_line()
    subprocess.run([*job, "--no-follow"], check=True)

    calm = [*watch, str(log.whole), "--no-follow", "--checkpoint", str(folder / "calm.ckpt")]
    expected = _by_key(subprocess.run(calm, check=True, capture_output=True, text=True).stdout)
    found = _by_key(events.read_text())
    print(
        f"{kills} kills, {log.rotations.total()} rotations {dict(log.rotations)}, {log.rows:,} rows"
    )
    same = bool(expected) and found == expected
    verdict = "the same as" if same else f"DIFFERENT from the {len(expected):,}"
    print(f"{len(found):,} events, {verdict} in an undisturbed run")
    return same


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments, flags = parser.parse_known_args()
    folder = Path(tempfile.mkdtemp(prefix="streamseg-soak-"))
    if not soak(folder, arguments.kills, arguments.seed, flags):
        raise SystemExit(f"the files are kept in {folder}")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
