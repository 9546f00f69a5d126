"""The other exact solvers, each returning its changes, and the check that answers agree."""

import math
from collections.abc import Sequence

import numpy as np
import ruptures
from skchange.detectors import FPOP


def kernel_cpd(xs: np.ndarray, k: int) -> list[int]:
    return ruptures.KernelCPD("linear", min_size=1).fit(xs).predict(n_bkps=k - 1)[:-1]


def kernel_pelt(xs: np.ndarray, penalty: float) -> list[int]:
    """ruptures' Pelt in C, which is far quicker than its `Pelt` class."""
    return ruptures.KernelCPD("linear", min_size=1).fit(xs).predict(pen=penalty)[:-1]


def pelt(xs: np.ndarray, penalty: float) -> list[int]:
    return ruptures.Pelt("l2", min_size=1, jump=1).fit(xs).predict(pen=penalty)[:-1]


def fpop(xs: np.ndarray, penalty: float) -> list[int]:
    return list(FPOP(penalty=penalty).fit_predict(xs[:, None]))


def warm_up() -> None:
    """Have numba compile FPOP before anything is timed."""
    fpop(np.arange(100.0), 10.0)


def check_agreement(
    xs: np.ndarray, ours: Sequence[int], theirs: Sequence[int], penalty: float = 0.0
) -> None:
    """Optima tie, so compare their costs, computed afresh from the data."""
    costs = [
        sum(part.var() * len(part) for part in np.split(xs, changes)) + penalty * len(changes)
        for changes in (ours, theirs)
    ]
    if not math.isclose(*costs, rel_tol=1e-9):
        raise SystemExit(f"the answers differ: our cost is {costs[0]}, the peer's {costs[1]}")
