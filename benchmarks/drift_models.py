"""SegmentationDrift inside River's models. These are sections of `drift.py`."""

import itertools
import random
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import print_table
from river import drift, forest, naive_bayes
from river.datasets import synth

from streamseg.drift import SegmentationDrift

SEEDS = 20
FLIP = 1_200


def error_after_a_flip(detector: Any, seed: int) -> float:
    """The concept is a threshold on one of two features, with no noise."""
    rng = random.Random(seed)
    # ADWIN gives no warnings, so no model can be trained in the background for it.
    background = not isinstance(detector, drift.ADWIN)
    model = drift.DriftRetrainingClassifier(naive_bayes.GaussianNB(), detector, background)
    errors = 0
    for index in range(2 * FLIP):
        x = {"a": rng.random(), "b": rng.random()}
        y = (x["a"] > 0.5) != (index >= FLIP)
        errors += index >= FLIP and model.predict_one(x) != y
        model.learn_one(x, y)
    return errors / FLIP


def retraining() -> None:
    def row(name: str, make: Callable[[], Any]) -> list[str]:
        errors = np.array([error_after_a_flip(make(), seed) for seed in range(SEEDS)])
        return [name, f"{errors.mean():.3f}", f"{errors.max():.3f}", f"{np.sum(errors < 0.05)}"]

    detectors = {
        "SegmentationDrift": SegmentationDrift,
        "ADWIN": drift.ADWIN,
        "DDM": drift.binary.DDM,
    }
    print_table(
        "Error of a DriftRetrainingClassifier after the flip",
        ["Detector", "Mean", "Worst", f"Seeds under 0.05, of {SEEDS}"],
        itertools.starmap(row, detectors.items()),
    )


def concepts(seed: int) -> dict[str, list[Any]]:
    """Three concepts of 1,500 examples each, with abrupt changes, and one that always moves."""

    def abrupt(make: Callable[[int, int], Any], variants: tuple[int, ...]) -> list[Any]:
        parts = (make(variant, 10 * seed + i).take(1_500) for i, variant in enumerate(variants))
        return list(itertools.chain(*parts))

    moving = synth.Hyperplane(seed=seed, n_features=4, n_drift_features=4, mag_change=0.002)
    return {
        "SEA": abrupt(lambda variant, seed: synth.SEA(variant, 0.1, seed), (0, 2, 3)),
        "Sine": abrupt(synth.Sine, (0, 1, 2)),
        "STAGGER": abrupt(synth.STAGGER, (0, 1, 2)),
        "Agrawal": abrupt(synth.Agrawal, (0, 2, 4)),
        "Hyperplane": list(moving.take(4_500)),
    }


def forest_accuracy(examples: list[Any], seed: int, detectors: tuple[Any, Any]) -> float:
    model = forest.ARFClassifier(
        n_models=5, seed=seed, drift_detector=detectors[0], warning_detector=detectors[1]
    )
    correct = 0
    for x, y in examples:
        correct += model.predict_one(x) == y
        model.learn_one(x, y)
    return 100 * correct / len(examples)


def forests() -> None:
    pairs = [(None, None), (SegmentationDrift(), SegmentationDrift(5_000))]
    scores: dict[str, list[list[float]]] = {}
    for seed in range(SEEDS // 2):
        for name, examples in concepts(seed).items():
            row = [forest_accuracy(examples, seed, pair) for pair in pairs]
            scores.setdefault(name, []).append(row)

    def summary(name: str) -> list[str]:
        gains = np.diff(scores[name]).ravel()
        error = gains.std(ddof=1) / np.sqrt(len(gains))
        means = (f"{mean:.1f}" for mean in np.mean(scores[name], axis=0))
        return [name, *means, f"{gains.mean():+.1f} ± {error:.1f}"]

    header = ["Stream", "ADWIN", "SegmentationDrift", "Difference"]
    print_table("Accuracy of ARFClassifier, %", header, map(summary, scores))
