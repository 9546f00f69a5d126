"""SegmentationDrift beside River's detectors, each at its defaults.

Name sections to run only those: changes, families, false-alarms, speed, forests, series.
"""

import itertools
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import print_table
from river import drift, forest
from river.datasets import synth
from river.drift import datasets
from tcpd import f1

from streamseg.drift import SegmentationDrift

GENERAL: dict[str, Callable[[], Any]] = {
    "SegmentationDrift": SegmentationDrift,
    "ADWIN": drift.ADWIN,
    "PageHinkley": drift.PageHinkley,
    "KSWIN": lambda: drift.KSWIN(seed=0),
}
BINARY = {name: getattr(drift.binary, name) for name in drift.binary.__all__}
BEFORE = AFTER = 2_000
RUNS = 200
KSWIN_SHARE = 50  # its update is a thousand times slower, so it gets this much less data


def alarms(detector: Any, values: Iterable[float]) -> Iterator[tuple[int, int]]:
    """Each alarm's index and the detector's best word on where the change was."""
    for index, value in enumerate(values):
        detector.update(value)
        if not detector.drift_detected:
            continue
        if isinstance(detector, SegmentationDrift):
            yield index, detector.change_index
        elif isinstance(detector, drift.ADWIN):
            yield index, index + 1 - int(detector.width)
        elif isinstance(detector, drift.KSWIN):
            yield index, index + 1 - detector.stat_size
        else:
            yield index, index


def changing_streams() -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    shape, lengths = (RUNS, BEFORE + AFTER), [BEFORE, AFTER]
    streams = {
        f"{size} sd": rng.normal(size=shape) + np.repeat([0, size], lengths) for size in (0.5, 1, 3)
    }
    for rates in ((0.1, 0.2), (0.2, 0.5)):
        streams["{} to {}".format(*rates)] = rng.random(shape) < np.repeat(rates, lengths)
    return streams


def respond(make: Callable[[], Any], runs: np.ndarray) -> tuple[float, int, float]:
    """The mean delay, the misses, and the median location error. A miss counts as AFTER late."""
    delays, errors = [], []
    for run in runs:
        found = next((alarm for alarm in alarms(make(), run.tolist()) if alarm[0] >= BEFORE), None)
        delays.append(found[0] - BEFORE + 1 if found else AFTER)
        if found:
            errors.append(abs(found[1] - BEFORE))
    return np.mean(delays), len(runs) - len(errors), np.median(errors) if errors else np.nan


def changes() -> None:
    streams = changing_streams()
    results = {
        name: {
            case: respond(make, runs[: RUNS // (KSWIN_SHARE if name == "KSWIN" else 1)])
            for case, runs in streams.items()
            if name in GENERAL or runs.dtype == bool
        }
        for name, make in (GENERAL | BINARY).items()
    }
    delays, errors = [], []
    for name, cases in results.items():
        ratios = [cases[case][0] / results["ADWIN"][case][0] for case in cases]
        blank = [""] * (len(streams) - len(cases))
        cells = [
            f"{delay:.0f}" + (f" ({missed} missed)" if missed else "")
            for delay, missed, _ in cases.values()
        ]
        delays.append([name, *blank, *cells, f"{np.exp(np.log(ratios).mean()):.2f}"])
        errors.append([name, *blank, *(f"{error:.0f}" for *_, error in cases.values())])
    print_table("Mean delay", ["Detector", *streams, "Ratio to ADWIN"], delays)
    print_table("Median location error", ["Detector", *streams], errors)


def families() -> None:
    rng = np.random.default_rng(2)
    shape, lengths = (RUNS, BEFORE + AFTER), [BEFORE, AFTER]
    cases = [
        ("gaussian", "3 sd", rng.normal(np.repeat([0, 3], lengths), size=shape)),
        ("poisson", "1 to 4", rng.poisson(np.repeat([1, 4], lengths), shape)),
        ("exponential", "1 to 3", rng.exponential(np.repeat([1, 3], lengths), shape)),
        ("exponential", "1 to 0.2", rng.exponential(np.repeat([1, 0.2], lengths), shape)),
        ("variance", "1 to 4", rng.normal(0, np.repeat([1, 2], lengths), shape)),
    ]
    rows = []
    for family, change, runs in cases:
        delays = (respond(partial(SegmentationDrift, family=f), runs)[0] for f in (None, family))
        rows.append([family, change, *(f"{delay:.1f}" for delay in delays)])
    print_table("Mean delay with a named family", ["Family", "Change", "Default", "Named"], rows)


def stationary_streams(size: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(1)
    return {
        "Gaussian": rng.normal(size=size),
        "Exponential": rng.exponential(size=size),
        "Student-t(5)": rng.standard_t(5, size),
        "Bernoulli(0.2)": rng.random(size) < 0.2,
        "Bernoulli(0.01)": rng.random(size) < 0.01,
    }


def false_alarms() -> None:
    streams = stationary_streams(3_000_000)
    sizes = {"SegmentationDrift": 3_000_000, "ADWIN": 3_000_000, "KSWIN": 10_000}

    def row(name: str, make: Callable[[], Any]) -> Iterator[str]:
        size = sizes.get(name, 500_000)
        yield from (name, f"{size:,}")
        for values in streams.values():
            if name in GENERAL or values.dtype == bool:
                yield f"{len(list(alarms(make(), values[:size].tolist()))) * 100_000 / size:.2f}"
            else:
                yield ""

    print_table(
        "False alarms per 100,000 points",
        ["Detector", "Points", *streams],
        (list(row(name, make)) for name, make in (GENERAL | BINARY).items()),
    )


def speed() -> None:
    size = 200_000
    streams = {name: values.tolist() for name, values in stationary_streams(size).items()}
    streams["Strictly rising"] = np.arange(float(size)).tolist()

    def nanoseconds(detector: Any, values: list[float]) -> float:
        start = time.process_time()
        for value in values:
            detector.update(value)
        return (time.process_time() - start) / size * 1e9

    rows = []
    for name, values in streams.items():
        pairs = [
            (nanoseconds(SegmentationDrift(), values), nanoseconds(drift.ADWIN(), values))
            for _ in range(5)
        ]
        ours, theirs = np.min(pairs, axis=0)
        rows.append([name, f"{ours:.0f}", f"{theirs:.0f}", f"{ours / theirs:.2f}"])
    print_table("Nanoseconds per update", ["Stream", "SegmentationDrift", "ADWIN", "Ratio"], rows)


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
    choices = {
        "ADWIN": (None, None),
        "SegmentationDrift": (SegmentationDrift(), SegmentationDrift(5_000)),
        'with direction="up"': (SegmentationDrift(direction="up"), SegmentationDrift(5_000, "up")),
    }
    scores: dict[str, list[list[float]]] = {}
    for seed in range(5):
        for name, examples in concepts(seed).items():
            row = [forest_accuracy(examples, seed, pair) for pair in choices.values()]
            scores.setdefault(name, []).append(row)
    print_table(
        "Accuracy of ARFClassifier, %",
        ["Stream", *choices],
        ([name, *(f"{x:.1f}" for x in np.mean(rows, axis=0))] for name, rows in scores.items()),
    )


def series() -> None:
    columns = {"RunLog": "Pace", "Occupancy": "V1", "Apple": "Close"}
    rows = []
    for name in sorted(datasets.__all__):
        dataset = getattr(datasets, name)()
        values = [y[columns[name]] if name in columns else y for _, y in dataset]
        positions = [index for index, value in enumerate(values) if value is not None]
        marks = list(dataset.annotations.values())
        row = [name, len(values)]
        for make in GENERAL.values():
            found = [positions[at] for _, at in alarms(make(), (values[i] for i in positions))]
            row.append(f"{len(found)} ({f1(marks, found):.2f})")
        rows.append([*row, f"{f1(marks, []):.2f}"])
    print_table("Alarms (F1) on annotated series", ["Series", "Points", *GENERAL, "Silence"], rows)


def main(names: Iterable[str] = ()) -> None:
    sections = (changes, families, false_alarms, speed, forests, series)
    by_name = {section.__name__.replace("_", "-"): section for section in sections}
    warnings.filterwarnings("ignore", "ks_2samp")  # SciPy's, from KSWIN on tied values
    for name in names or by_name:
        by_name[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
