"""What it costs to choose K, as a share of the time of feeding the points."""

import time
from functools import partial

import numpy as np
from harness import print_table, timed

from streamseg import Segmenter

POINTS = 5_000
REQUESTS = {name: {"k": name} for name in ("auto", "bic", "mbic", "mdl")}
REQUESTS["penalty"] = {"penalty": 30}


def streams():
    rng = np.random.default_rng(0)

    def levels(count):
        return np.repeat(rng.normal(0, 3, count), POINTS // count)

    noise = rng.normal(size=POINTS)
    yield "noise", "gaussian", noise
    yield "10 levels", "gaussian", levels(10) + noise
    yield "100 levels", "gaussian", levels(100) + noise
    yield "500 levels", "gaussian", levels(500) + noise
    yield "100 levels, no noise", "gaussian", levels(100)
    yield "10 rates", "poisson", rng.poisson(np.exp(1 + levels(10) / 3))
    yield "10 scales", "exponential", rng.exponential(np.exp(levels(10) / 3))
    yield "10 levels", "trend", levels(10) + noise
    yield "10 levels", "mean_variance", levels(10) + noise
    yield "3 columns", "gaussian", levels(10)[:, None] + rng.normal(size=(POINTS, 3))


def row(k, name, family, xs):
    def feed():
        engine = Segmenter(k, family)
        engine.extend(xs)
        return engine

    feeding, engine = timed(feed, 2, time.process_time)
    queries = (partial(engine.segmentation, **request) for request in REQUESTS.values())
    shares = (timed(query, 3, time.process_time)[0] / feeding for query in queries)
    return k, name, family, 1e3 * feeding, *shares


def main() -> None:
    cases = list(streams())
    print_table(
        f"One query, as a share of feeding {POINTS:,} points",
        ["K", "Stream", "Family", "Feed, ms", *REQUESTS],
        (
            row(k, *case)
            for k, chosen in ((200, cases), (20, cases[1:2]), (1000, cases[1:2]))
            for case in chosen
        ),
    )


if __name__ == "__main__":
    main()
