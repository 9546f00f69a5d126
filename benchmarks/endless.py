"""The penalized engine: memory as changes pass, the delay until they settle, and time."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import workloads
from harness import peak_megabytes, print_table, timed

from streamseg import PenalizedSegmenter

Rows = Iterator[list[object]]

LENGTH = 1000
PENALTY = 2 * math.log(10**7)


def flat_memory() -> Rows:
    rng, engine, settled, level = np.random.default_rng(0), PenalizedSegmenter(PENALTY), 0, 0.0
    for n in (10**5, 10**6, 10**7):
        while engine.n < n:
            level += rng.uniform(1, 3) * rng.choice([-1, 1])
            engine.extend(rng.normal(level, size=LENGTH), labels=range(engine.n, engine.n + LENGTH))
            settled += len(engine.pop_settled())
        yield [n, settled, peak_megabytes(), len(engine.to_bytes()) / 1000]


def settling_delays() -> Rows:
    for size in (0.5, 1.0, 3.0):
        xs = workloads.noise(300 * LENGTH) + size * (np.arange(300 * LENGTH) // LENGTH % 2)
        engine, delays = PenalizedSegmenter(PENALTY), []
        for x in xs.tolist():
            engine.push(x)
            delays += [engine.n - segment.stop for segment in engine.pop_settled()]
        yield [size, len(delays), *map(round, np.percentile(delays, [50, 90, 100]))]


def solve(xs: np.ndarray) -> list[int]:
    engine = PenalizedSegmenter(PENALTY)
    engine.extend(xs)
    return engine.segmentation().changes


def beside_peers() -> Rows:
    import peers  # after the memory measurement: numba is large

    peers.warm_up()
    for name, peer, n, repeats in (
        ("skchange FPOP", peers.fpop, 10**7, 3),
        ("ruptures Pelt in C (KernelCPD)", peers.kernel_pelt, 10**6, 1),
        ("ruptures Pelt", peers.pelt, 3000, 1),
    ):
        xs = workloads.steps(n, n // LENGTH)
        theirs, changes = timed(partial(peer, xs, PENALTY), repeats)
        ours, found = timed(partial(solve, xs))
        peers.check_agreement(xs, found, changes, PENALTY)
        yield [name, n, len(found), ours, theirs, theirs / ours]


def main() -> None:
    print_table(
        f"Memory, with a change every {LENGTH:,} points",
        ["Points", "Settled segments", "Peak MB", "Checkpoint, KB"],
        flat_memory(),
    )
    print_table(
        "Points from a change until the segment before it is delivered",
        ["Step, in standard deviations", "Changes", "Median", "90th percentile", "Longest"],
        settling_delays(),
    )
    print_table(
        "Time beside batch solvers",
        ["Peer", "n", "Changes", "Seconds", "Peer, seconds", "Times faster"],
        beside_peers(),
    )


if __name__ == "__main__":
    main()
