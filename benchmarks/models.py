"""Categories, covariances, regressions and a user's own model, beside ruptures and fastcpd.

Every answer is priced afresh from the data, under the cost that all three minimise.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import fastcpd
import numpy as np
import ruptures
from harness import print_table, timed

from streamseg import PenalizedSegmenter, ShareSegmenter, families

N, CHANGES, MIN_SIZE = 10_000, 10, 25
REGIME = np.arange(N) * (CHANGES + 1) // N

cpu_timed = partial(timed, clock=time.process_time)


class Case(NamedTuple):
    name: str
    family: families.Family
    xs: np.ndarray
    penalty: float
    cost: Callable[[int, int], float]
    by_ruptures: tuple[Any, np.ndarray]  # its cost, and its input
    by_fastcpd: Callable[..., Any]


class CategoryCost(ruptures.base.BaseCost):
    """ruptures has none, so this is the quickest that its interface allows."""

    model, min_size = "", 1

    def fit(self, signal: np.ndarray) -> "CategoryCost":
        self.signal = signal
        self.counts = np.cumsum(np.append(-1, signal)[:, None] == np.unique(signal), axis=0)
        return self

    def error(self, start: int, end: int) -> float:
        counts = (self.counts[end] - self.counts[start]).tolist()
        return -2 * sum(count * math.log(count / (end - start)) for count in counts if count)


def squared_error(rows: np.ndarray, start: int, stop: int) -> float:
    response, design = rows[start:stop, 0], rows[start:stop, 1:]
    return float(((response - design @ np.linalg.lstsq(design, response)[0]) ** 2).sum())


def by_gradient_steps(rows: np.ndarray) -> Callable[..., Any]:
    """That is its default. Its exact mode takes minutes."""
    return partial(fastcpd.detect_lm, rows, variance_estimation=np.eye(1))


def categorical(rng: np.random.Generator, count: int) -> Case:
    shares = rng.dirichlet(np.full(count, 2), CHANGES + 1).cumsum(axis=1)
    xs = (rng.random((N, 1)) > shares[REGIME]).sum(axis=1)
    cost, penalty = CategoryCost().fit(xs), (count + 1) * math.log(N)
    peer = partial(by_custom_cost, xs)
    name = f"{count} categories"
    return Case(name, families.Categorical(), xs, penalty, cost.error, (cost, xs), peer)


def by_custom_cost(xs: np.ndarray, **options: Any) -> Any:
    def cost(part: np.ndarray) -> float:
        counts = np.bincount(part[:, 0].astype(int)).tolist()
        return -sum(count * math.log(count / len(part)) for count in counts if count)

    return fastcpd.detect(data=xs[:, None].astype(float), family="custom", cost=cost, **options)


def covariance(rng: np.random.Generator, width: int) -> Case:
    mixtures = np.eye(width) + rng.normal(size=(CHANGES + 1, width, width)) / (2 * width**0.5)
    xs = np.einsum("nij,nj->ni", mixtures[REGIME], rng.normal(size=(N, width)))

    def cost(start: int, stop: int) -> float:
        return (stop - start) * np.linalg.slogdet(np.cov(xs[start:stop].T, ddof=0))[1]

    # fastcpd has no least size, and at half this price it cuts out segments with singular matrices.
    penalty = (4 + width * (width + 3)) * math.log(N)
    peers = (ruptures.costs.CostNormal(), xs), partial(fastcpd.detect_meanvariance, xs)
    return Case(f"Covariance of {width}", families.Covariance(), xs, penalty, cost, *peers)


def regression(rng: np.random.Generator, count: int) -> Case:
    regressors = rng.normal(size=(N, count))
    response = (regressors * rng.normal(size=(CHANGES + 1, count))[REGIME]).sum(axis=1)
    rows = np.column_stack([response + rng.normal(size=N), regressors, np.ones(N)])
    peers = (ruptures.costs.CostLinear(), rows), by_gradient_steps(rows)
    problem = rows[:, :-1], (3 + count) * math.log(N), partial(squared_error, rows)
    return Case(f"Regression on {count}", families.Regression(), *problem, *peers)


def autoregressive(rng: np.random.Generator, order: int) -> Case:
    xs, memory = rng.normal(size=N), rng.uniform(0.3, 0.9, (CHANGES + 1, order)) / order
    memory[::2] *= -1
    for t in range(order, N):
        xs[t] += memory[REGIME[t]] @ xs[t - order : t]
    rows = np.column_stack([*(np.roll(xs, lag) for lag in range(order + 1)), np.ones(N)])
    rows[:order] = 0
    peers = (ruptures.costs.CostAR(order), xs), by_gradient_steps(rows)
    problem = xs, (3 + order) * math.log(N), partial(squared_error, rows)
    return Case(f"Autoregressive({order})", families.Autoregressive(order), *problem, *peers)


def penalized(xs: np.ndarray, penalty: float, family: Any, min_size: int = MIN_SIZE) -> list[int]:
    engine = PenalizedSegmenter(penalty, family, min_size)
    engine.extend(xs)
    return engine.segmentation().changes


def compared(case: Case) -> Iterator[list[object]]:
    def total(changes: list[int]) -> float:
        costs = (case.cost(*bounds) for bounds in pairwise([0, *changes, N]))
        return sum(costs) + case.penalty * len(changes)

    def by_ruptures() -> list[int]:
        cost, signal = case.by_ruptures
        # Its default tries every fifth position. To try all is 25 times the work.
        search = ruptures.Pelt(custom_cost=cost, min_size=MIN_SIZE, jump=5)
        return search.fit(signal).predict(pen=case.penalty)[:-1]

    def by_fastcpd() -> list[int]:
        # Its costs are half of ours.
        found = case.by_fastcpd(beta=case.penalty / 2, cost_adjustment=None, cp_only=True)
        return [int(change) for change in found.cp_set]

    ours, changes = cpu_timed(partial(penalized, case.xs, case.penalty, case.family), 5)
    for name, peer in (("ruptures", by_ruptures), ("fastcpd", by_fastcpd)):
        theirs, others = cpu_timed(peer, 1)
        if theirs < 1:
            theirs, others = cpu_timed(peer, 3)
        excess = total(others) - total(changes)
        if excess < -1e-6 and min(np.diff([0, *others, N])) >= MIN_SIZE:
            raise SystemExit(f"{name} found a better split for {case.name}, by {-excess}")
        yield [case.name, len(changes), ours, name, theirs, theirs / ours, round(excess, 1) + 0]


class Pareto(families.LogLinear):
    name = "pareto"

    def statistic(self, x: np.ndarray) -> np.ndarray:
        return np.log(x)

    def cost(self, sums: np.ndarray, weight: np.ndarray) -> np.ndarray:
        return 2 * weight * np.log(sums[..., 0] / weight)


def growth() -> Iterator[list[object]]:
    rng = np.random.default_rng(0)
    tails = 1 + rng.pareto(2, 10**6)
    words = rng.choice(["ok", "redirect", "denied", "failed"], 10**6, p=[0.78, 0.14, 0.06, 0.02])
    for name, solve in (
        ("A user's Pareto model", lambda n: penalized(tails[:n], 50, Pareto(), 1)),
        ("4 words, exactly", lambda n: penalized(words[:n], 70, "categorical", 1)),
        ("4 words, ShareSegmenter", lambda n: ShareSegmenter().extend(words[:n])),
    ):
        yield [name, *(cpu_timed(partial(solve, n), 1)[0] for n in (10**4, 10**5, 10**6))]


def main() -> None:
    warnings.filterwarnings("ignore", module="ruptures")
    sizes = {categorical: (4,), covariance: (2, 5), regression: (1, 5), autoregressive: (3,)}
    cases = (make(np.random.default_rng(0), size) for make in sizes for size in sizes[make])
    header = [
        "Model",
        "Changes",
        "Seconds",
        "Peer",
        "Its seconds",
        "Times faster",
        "Its extra cost",
    ]
    rows = (row for case in cases for row in compared(case))
    print_table("10,000 points with ten changes, under a penalty", header, rows)
    print_table("Seconds on noise", ["Model", "10,000", "100,000", "1,000,000"], growth())


if __name__ == "__main__":
    main()
