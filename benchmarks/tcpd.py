"""How well the rules choose K: F1 against the changes that people marked in real series."""

import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd
import ruptures
from harness import data_dir, print_table
from river.drift import datasets

from streamseg import Segmenter, segment
from streamseg._engine.fixed_k import optima_of
from streamseg.selection import _rules

MARGIN = 5

Marks = list[list[int]]  # the changes of each annotator
Collection = dict[str, tuple[np.ndarray, Marks]]
Method = Callable[[np.ndarray], list[int]]


def f1(marks: Marks, changes: list[int], margin: int = MARGIN) -> float:
    """Van den Burg and Williams' score: precision on the union, recall by annotator."""
    predicted = {0, *changes}
    truths = [{0, *marked} for marked in marks]
    precision = matches(set().union(*truths), predicted, margin) / len(predicted)
    recall = fmean(matches(truth, predicted, margin) / len(truth) for truth in truths)
    return 2 * precision * recall / (precision + recall)


def matches(truth: set[int], predicted: set[int], margin: int) -> int:
    unused = set(predicted)
    for mark in sorted(truth):
        near = [(abs(change - mark), change) for change in unused if abs(change - mark) <= margin]
        if near:
            unused.remove(min(near)[1])
    return len(predicted) - len(unused)


def turing_series(folder: Path, synthetic: bool) -> Collection:
    found = {}
    for name, marks in sorted(json.loads((folder / "annotations.json").read_text()).items()):
        if name != "uk_coal_employ" and name.startswith("quality_control") == synthetic:
            values = json.loads((folder / f"{name}.json").read_text())["series"][0]["raw"]
            found[name] = np.array(values, dtype=float), list(marks.values())
    return found


def river_series() -> Collection:
    """Other series of the same collection. River ships some longer than they were annotated."""
    whole = slice(None)
    sources = {
        "apple (close)": (datasets.Apple(), "Close", slice(None, None, 3)),
        "bitcoin": (datasets.Bitcoin(), "price", slice(-774, None)),
        "brent_spot": (datasets.BrentSpotPrice(), "DPB", slice(3200, None, 10)),
        "run_log (pace)": (datasets.RunLog(), "Pace", whole),
        "uk_coal_employ": (datasets.UKCoalEmploy(), "Employment", whole),
        **{f"occupancy (V{i})": (datasets.Occupancy(), f"V{i}", whole) for i in range(1, 5)},
    }
    found = {}
    for name, (dataset, column, part) in sources.items():
        values = pd.to_numeric(pd.read_csv(dataset.path)[column], errors="coerce").interpolate()
        found[name] = values.to_numpy()[part], list(dataset.annotations.values())
    return found


def by_rule(rule: str, xs: np.ndarray) -> list[int]:
    return segment(xs, rule, max_segments=20).changes


def by_ruptures(search: type, xs: np.ndarray) -> list[int]:
    """ruptures has no default penalty: it gets the modified BIC's, on standardised data."""
    fitted = search(model="l2", min_size=2, jump=1).fit((xs - xs.mean()) / xs.std())
    return fitted.predict(pen=3 * math.log(len(xs)))[:-1]


def by_price(price: float, cap: int, xs: np.ndarray) -> list[int]:
    engine = Segmenter(cap)
    engine.extend(xs)
    return engine.segmentation(_rules.auto(optima_of(engine), price)).changes


METHODS: dict[str, Method] = {
    **{rule: partial(by_rule, rule) for rule in ("auto", "bic", "mbic", "mdl")},
    "ruptures Pelt": partial(by_ruptures, ruptures.Pelt),
    "ruptures Binseg": partial(by_ruptures, ruptures.Binseg),
    "no change": lambda xs: [],
}


def score_rows(collection: Collection) -> Iterator[list[str]]:
    table = []
    for name, (xs, marks) in collection.items():
        found = [method(xs) for method in METHODS.values()]
        table.append([f1(marks, changes) for changes in found])
        yield [name, *(f"{s:.2f} ({len(c)})" for s, c in zip(table[-1], found, strict=True))]
    yield ["mean", *(f"{mean:.3f}" for mean in np.mean(table, axis=0))]


def mean_f1(collection: Collection, method: Method) -> str:
    return f"{fmean(f1(marks, method(xs)) for xs, marks in collection.values()):.3f}"


def main() -> None:
    collections = {"River's annotated series": river_series()}
    if folder := data_dir():
        collections = {
            "TCPD, 13 real series": turing_series(folder / "tcpd", synthetic=False),
            "TCPD, quality control": turing_series(folder / "tcpd", synthetic=True),
            **collections,
        }
    for title, collection in collections.items():
        print_table(f"{title}: F1 (changes found)", ["Series", *METHODS], score_rows(collection))

    settings = [(price, 20) for price in (2, 2.5, 3, 4, 6)] + [(3, cap) for cap in (5, 10, 50)]
    print_table(
        "Sensitivity of auto's mean F1",
        ["Price of a change", "max_segments", *collections],
        (
            [f"{price} log n", cap]
            + [mean_f1(series, partial(by_price, price, cap)) for series in collections.values()]
            for price, cap in settings
        ),
    )


if __name__ == "__main__":
    main()
