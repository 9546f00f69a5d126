"""Live events and whole histories on real metrics. This decides whether a change to them is good.

python benchmarks/real_metrics.py [live whole plots]
"""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from harness import data_dir, print_table
from river.drift import ADWIN, PageHinkley

from streamseg import AutoSegmenter, Event, Segmentation, segment
from streamseg.drift import SegmentationDrift

Answer = TypeVar("Answer")
Method = Callable[[pd.Series], list[int]]  # the rows at which it speaks, or else cuts

WARMUP = 200
SOON = 24  # rows within which an incident counts as told
# The cloud series that are steady enough for an incident to be planted in them.
STEADY = ("api", "ingress", "machine", "mongo", "purchase-02", "purchase-03", "purchase-04")
# An outage of 36 rows and a lasting doubling, each with onsets of three lengths.
PLANTED = [(*kind, onset) for kind in ((0.15, 36), (2.0, 10**9)) for onset in (1, 6, 12)]
OUTPUT = Path(__file__).with_name("output")


class Planted(NamedTuple):
    series: pd.Series
    start: int
    onset: int


class Cases(NamedTuple):
    metrics: dict[str, pd.Series]
    known: list[tuple[str, int]]  # well-known events in those
    cloud: dict[str, pd.Series]
    incidents: dict[str, list[range]]  # that the data's publishers labelled in those
    planted: list[Planted]

    def long_incidents(self) -> Iterator[tuple[str, range]]:
        for name, incidents in self.incidents.items():
            yield from (
                (name, rows) for rows in incidents if rows.start > WARMUP and len(rows) >= 8
            )

    def rate(self, found: dict[str, list[int]]) -> float:
        count = sum(len(found[name]) for name in self.metrics)
        return 10_000 * count / sum(map(len, self.metrics.values()))

    def run(self, method: Method) -> dict[str, list[int]]:
        return {name: method(series) for name, series in (self.metrics | self.cloud).items()}


def table_of(path: Path, time: str) -> pd.DataFrame:
    table = pd.read_csv(path).dropna()
    table.index = pd.DatetimeIndex(pd.to_datetime(table.pop(time), utc=True)).tz_localize(None)
    return table[~table.index.duplicated()].sort_index().astype(float)


def stretches(labels: pd.Series) -> list[range]:
    """Of labelled rows, with gaps of up to two rows closed."""
    found: list[range] = []
    for row in np.flatnonzero(labels).tolist():
        start = found.pop().start if found and row - found[-1].stop <= 2 else row
        found.append(range(start, row + 1))
    return found


def planted_in(hosts: list[pd.Series]) -> Iterator[Planted]:
    rng = np.random.default_rng(1)
    for host in (series.iloc[:7000] for series in hosts):
        for factor, length, onset in PLANTED:
            start = int(rng.integers(max(260, len(host) // 4), len(host) - 60))
            since = np.arange(len(host)) - start
            factors = factor ** (np.clip((since + 1) / onset, 0, 1) * (since < length))
            yield Planted((host * factors).iloc[: start + 300], start, onset)


def read_cases(folder: Path) -> Cases:
    about = json.loads((folder / "metrics/about.json").read_text())
    metrics = {name: table_of(folder / f"metrics/{name}.csv", "time")["value"] for name in about}
    known = [(n, metrics[n].index.searchsorted(day)) for n in about for day in about[n]["events"]]
    tables = {p.stem: table_of(p, "TimeStamp") for p in sorted((folder / "cloud").glob("*.csv"))}
    cloud = {name: table["Value"] for name, table in tables.items()}
    hosts = [cloud[name] for name in cloud if name.startswith(STEADY)]
    hosts += [metrics[name] for name in about if about[name]["plant"]]
    incidents = {name: stretches(table["Label"]) for name, table in tables.items()}
    return Cases(metrics, known, cloud, incidents, list(planted_in(hosts)))


def any_from(rows: list[int], first: int, last: int) -> bool:
    return any(first <= row <= last for row in rows)


def once_each(solve: Callable[[pd.Series], Answer]) -> Callable[[pd.Series], Answer]:
    """For series that live as long as the run, and cannot be hashed."""
    answers: dict[int, Answer] = {}

    def remembered(series: pd.Series) -> Answer:
        if id(series) not in answers:
            answers[id(series)] = solve(series)
        return answers[id(series)]

    return remembered


@once_each
def streamed(series: pd.Series) -> tuple[list[Event], Segmentation]:
    engine = AutoSegmenter(events=True)
    engine.extend(series)
    return engine.pop_events(), engine.segmentation()


@once_each
def segmented(series: pd.Series) -> list[int]:
    return segment(series).changes


def told(series: pd.Series, delay: float = np.inf) -> list[int]:
    events = (event for event in streamed(series)[0] if event.status == "provisional")
    return [e.told_position for e in events if e.told_position - e.position < delay]


def alarms(make: Callable[[], SegmentationDrift], series: pd.Series) -> list[int]:
    """A detector gets values that are standardised by those of the warm-up."""
    detector, first, found = make(), series.iloc[:WARMUP], []
    for row, value in enumerate((series - first.mean()) / (first.std() or 1)):
        detector.update(value)
        if detector.drift_detected and row > WARMUP:
            found.append(row)
    return found


def by_ruptures(series: pd.Series) -> list[int]:
    import ruptures

    values = ((series - series.mean()) / series.std()).to_numpy()[:, None]
    return ruptures.KernelCPD("linear").fit(values).predict(pen=3 * np.log(len(series)))[:-1]


def live_row(cases: Cases, method: Method) -> list[float]:
    found = cases.run(method)
    return [
        fmean(any_from(method(series), at, at + SOON) for series, at, _ in cases.planted),
        fmean(
            any_from(found[name], rows.start - 2, min(rows.stop + 8, rows.start + 40))
            for name, rows in cases.long_incidents()
        ),
        fmean(
            any(rows.start - 2 <= row <= rows.stop + SOON for rows in incidents)
            for name, incidents in cases.incidents.items()
            for row in found[name]
        ),
        fmean(any_from(found[name], at - 10, at + SOON) for name, at in cases.known),
        cases.rate(found),
    ]


def withdrawn(cases: Cases) -> float:
    statuses = [event.status for s in cases.metrics.values() for event in streamed(s)[0]]
    return statuses.count("withdrawn") / statuses.count("provisional")


def live(cases: Cases) -> None:
    methods: dict[str, Method] = {
        "Provisional events": told,
        "Those within 32 rows of their change": partial(told, delay=32),
        **{f"`{m.__name__}`": partial(alarms, m) for m in (SegmentationDrift, ADWIN, PageHinkley)},
    }
    header = ["Alert", "Planted", "Labelled", "In an incident", "Well-known", "In 10,000 rows"]
    print_table("Live", header, ([title, *live_row(cases, m)] for title, m in methods.items()))
    print(f"Withdrawn: {withdrawn(cases):.2f}\n")


def whole_row(cases: Cases, method: Method) -> list[float]:
    found = cases.run(method)
    return [
        fmean(any_from(method(s), at - 4, at + onset + 4) for s, at, onset in cases.planted),
        fmean(
            any_from(found[name], rows.start - 4, rows.start + max(8, len(rows) // 2))
            for name, rows in cases.long_incidents()
        ),
        fmean(any_from(found[name], at - 10, at + 14) for name, at in cases.known),
        cases.rate(found),
    ]


def agreement(cases: Cases) -> float:
    pairs = [(segmented(s), streamed(s)[1].changes) for s in cases.metrics.values()]
    shared = sum(any_from(live, at - SOON, at + SOON) for cuts, live in pairs for at in cuts)
    return 2 * shared / sum(len(a + b) for a, b in pairs)


def whole(cases: Cases) -> None:
    methods = {"`segment`": segmented, "ruptures": by_ruptures}
    header = ["Method", "Planted", "Labelled", "Well-known", "In 10,000 rows"]
    print_table("Whole", header, ([title, *whole_row(cases, m)] for title, m in methods.items()))
    print(f"A stream's F1 against `segment`: {agreement(cases):.2f}\n")


def plots(cases: Cases) -> None:
    """Each series with its events, to be read as its owner would. A withdrawn one is dotted."""
    from matplotlib.figure import Figure

    OUTPUT.mkdir(exist_ok=True)
    for name, series in (cases.metrics | cases.cloud).items():
        axes, events = Figure((14, 3), layout="tight").subplots(), streamed(series)[0]
        axes.plot(series, linewidth=0.5)
        gone = {event.id for event in events if event.status == "withdrawn"}
        for event in (event for event in events if event.status == "provisional"):
            style = ":" if event.id in gone else "-"
            axes.axvline(event.label, color="black", linestyle=style, linewidth=0.8)
        axes.set_title(name)
        axes.figure.savefig(OUTPUT / f"events-{name}.png")


if __name__ == "__main__" and (folder := data_dir()):
    warnings.simplefilter("ignore")
    parts, every_case = {part.__name__: part for part in (live, whole, plots)}, read_cases(folder)
    for part in sys.argv[1:] or parts:
        parts[part](every_case)
