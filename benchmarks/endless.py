"""The penalized engine: the delay until a segment settles, and the time beside batch solvers."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import peers
import workloads
from harness import print_table, timed

from streamseg import PenalizedSegmenter

Rows = Iterator[list[object]]

LENGTH = 1000
PENALTY = 2 * math.log(10**7)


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
