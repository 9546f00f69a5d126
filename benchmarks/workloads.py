"""The series that the benchmarks run on. Random ones are seeded."""

import numpy as np
from harness import data_dir


def noise(n: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).normal(size=n)


def correlated(rng: np.random.Generator, n: int, correlation: float) -> np.ndarray:
    """Stationary first-order autoregressive noise of variance 1."""
    from scipy.signal import lfilter  # late, so that it adds nothing to measures of memory

    shocks = rng.normal(size=n)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], shocks)


def steps(n: int = 200_000, count: int = 10, seed: int = 0) -> np.ndarray:
    """Unit noise on levels of equal length that differ by 1 to 3."""
    rng = np.random.default_rng(seed)
    levels = np.cumsum(rng.uniform(1, 3, count) * rng.choice([-1, 1], count))
    return rng.normal(np.repeat(levels, n // count))


def slope(n: int = 4000, seed: int = 0) -> np.ndarray:
    """The paper's: unit noise on a mean that rises by 1 in 100 points."""
    return noise(n, seed) + np.arange(1, n + 1) / 100


def real_series() -> dict[str, np.ndarray]:
    """The paper's four, or none if STREAMSEG_DATA is not set."""
    folder = data_dir()
    if folder is None:
        return {}
    video = np.loadtxt(folder / "ann_gun_CentroidA.txt")
    return {
        "Marotta": np.loadtxt(folder / "TEK17.txt"),
        "Power": np.loadtxt(folder / "dutch_power_demand.txt"),
        "Video1": video[:, 0].copy(),
        "Video2": video[:, 1].copy(),
    }
