"""Fits SegmentationDrift's threshold to its false-alarm interval, and checks it on other data.

To recalibrate, copy the printed coefficients into `_CALIBRATION` in streamseg/drift/_plan.py.
"""

from collections.abc import Callable

import numpy as np
from harness import print_table

from streamseg.drift import SegmentationDrift

Draw = Callable[[np.random.Generator, int], np.ndarray]

CHUNK = 250_000
# The interval asked for, and the points simulated.
GRID = {100: 1e6, 300: 1e6, 1_000: 3e6, 10_000: 2e7, 100_000: 6e7, 500_000: 1e8}


def gaussian(rng: np.random.Generator, size: int) -> np.ndarray:
    return rng.normal(size=size)


# Each stream, and the family that can be named for it.
STREAMS: dict[str, tuple[Draw, str | None]] = {
    "Gaussian": (gaussian, "gaussian"),
    "Uniform": (lambda rng, size: rng.random(size), None),
    "Bernoulli(0.5)": (lambda rng, size: rng.random(size) < 0.5, "bernoulli"),
    "Bernoulli(0.1)": (lambda rng, size: rng.random(size) < 0.1, "bernoulli"),
    "Bernoulli(0.002)": (lambda rng, size: rng.random(size) < 0.002, "bernoulli"),
    "Poisson(4)": (lambda rng, size: rng.poisson(4, size), "poisson"),
    "Exponential": (lambda rng, size: rng.exponential(size=size), "exponential"),
    "Lognormal": (lambda rng, size: rng.lognormal(size=size), None),
    "Student-t(5)": (lambda rng, size: rng.standard_t(5, size), None),
    "Cauchy": (lambda rng, size: rng.standard_cauchy(size), None),
}


def autoregressive(correlation: float) -> Draw:
    level = 0.0

    def draw(rng: np.random.Generator, size: int) -> np.ndarray:
        nonlocal level
        return np.array([level := correlation * level + x for x in rng.normal(size=size).tolist()])

    return draw


def count_alarms(detector: SegmentationDrift, draw: Draw, points: float, seed: int) -> int:
    rng = np.random.default_rng(seed)
    alarms = 0
    for _ in range(int(points) // CHUNK):
        for x in draw(rng, CHUNK).tolist():
            detector.update(x)
            alarms += detector.drift_detected
    return alarms


def measured_interval(draw: Draw, points: float = 3e6, **settings: object) -> str:
    alarms = count_alarms(SegmentationDrift(10_000, **settings), draw, points, seed=0)
    return f"{points / alarms:,.0f}" if alarms else f"none in {points:,.0f}"


def calibrate() -> None:
    rows = []
    for interval, points in GRID.items():
        detector = SegmentationDrift(interval, autocorrelation=0)
        alarms = count_alarms(detector, gaussian, points, seed=interval)
        rows.append((interval, detector.threshold, alarms, points / alarms))
    print_table("Gaussian noise", ["Interval asked for", "Threshold", "Alarms", "Measured"], rows)

    _, thresholds, alarms, measured = np.array(rows).T
    logs = np.log(measured)
    terms = np.column_stack([np.ones_like(logs), np.log(logs), 1 / logs])
    weights = np.sqrt(np.minimum(alarms, 2_000))  # capped, or the short intervals decide the fit
    fit = np.linalg.lstsq(terms * weights[:, None], (thresholds - 2 * logs) * weights, rcond=None)
    print(f"Fitted coefficients: {tuple(fit[0].round(2).tolist())}\n")


def main() -> None:
    calibrate()
    print_table(
        "The interval measured when 10,000 is asked for",
        ["Stream", "Default family", "Family named"],
        (
            [name, measured_interval(draw), measured_interval(draw, family=named) if named else ""]
            for name, (draw, named) in STREAMS.items()
        ),
    )
    print_table(
        "The same on Gaussian AR(1) noise",
        ["Correlation", "Learned", "Given as `autocorrelation`", "Given as 0"],
        (
            [
                correlation,
                measured_interval(autoregressive(correlation)),
                measured_interval(autoregressive(correlation), autocorrelation=correlation),
                measured_interval(autoregressive(correlation), 1e6, autocorrelation=0),
            ]
            for correlation in (0.1, 0.3, 0.6, 0.9)
        ),
    )


if __name__ == "__main__":
    main()
