"""Live events beside the drift detectors: delay against false alarms, and the time that they add.

python benchmarks/events.py
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import numpy as np
import workloads
from harness import data_dir, print_table, timed
from labelled import marked
from river.base import DriftDetector
from river.drift import ADWIN
from tcpd import Collection

from streamseg import AutoSegmenter, Event
from streamseg.drift import SegmentationDrift

Alarms = Callable[[np.ndarray], list[int]]  # the positions at which a method speaks

LATEST = 200  # values after a mark, within which an alarm is taken to be for it
EARLIEST = 5  # and before it, since marks are not exact
QUIET = 10**6


def events(xs: np.ndarray, sensitivity: float = 1.0) -> list[Event]:
    engine = AutoSegmenter(events=True, sensitivity=sensitivity)
    engine.extend(xs)
    return engine.pop_events()


def told(status: str, xs: np.ndarray, sensitivity: float = 1.0) -> list[int]:
    return [event.told_position for event in events(xs, sensitivity) if event.status == status]


def drifts(make: Callable[[], DriftDetector], xs: np.ndarray) -> list[int]:
    detector, found = make(), []
    for position, x in enumerate(xs.tolist()):
        detector.update(x)
        if detector.drift_detected:
            found.append(position)
    return found


METHODS: dict[str, Alarms] = {
    "Provisional": partial(told, "provisional"),
    "Provisional, `sensitivity=0.5`": partial(told, "provisional", sensitivity=0.5),
    "Provisional, `sensitivity=2`": partial(told, "provisional", sensitivity=2),
    "Confirmed": partial(told, "confirmed"),
    "`SegmentationDrift()`": partial(drifts, SegmentationDrift),
    "`SegmentationDrift(1000)`": partial(drifts, partial(SegmentationDrift, 1000)),
    "`ADWIN()`": partial(drifts, ADWIN),
    "`ADWIN(clock=1)`": partial(drifts, partial(ADWIN, clock=1)),
}


def delays(alarms: list[int], marks: list[int]) -> list[int]:
    """Each alarm is for the latest mark before it that has none yet. The others are false."""
    waiting, found = set(marks), []
    for alarm in alarms:
        if near := [mark for mark in waiting if -EARLIEST <= alarm - mark < LATEST]:
            waiting.remove(max(near))
            found.append(max(1, alarm - max(near) + 1))
    return found


def delay_rows(traces: Collection) -> Iterator[list[object]]:
    marks = sum(len(own) for _, (own,) in traces.values())
    values, quiet = sum(len(xs) for xs, _ in traces.values()), workloads.noise(QUIET)
    for title, method in METHODS.items():
        alarms = [(method(xs), own) for xs, (own,) in traces.values()]
        found = [delay for each in alarms for delay in delays(*each)]
        false = (sum(len(each) for each, _ in alarms) - len(found)) / values * 10_000
        yield [title, f"{len(found) / marks:.0%}", float(median(found)), false, len(method(quiet))]


def time_ratio(streams: list[np.ndarray]) -> float:
    def seconds(**settings: bool) -> float:
        def job() -> None:
            for xs in streams:
                AutoSegmenter(**settings).extend(xs)

        return timed(job, clock=time.process_time)[0]

    return seconds(events=True) / seconds()


def main() -> None:
    if not (folder := data_dir()):
        return
    traces = marked(folder)["rtt"]
    header = ["Alarm", "Marks found", "Median delay", "False in 10,000", "In a million of noise"]
    print_table("Delay against false alarms", header, delay_rows(traces))
    streams = [xs for xs, _ in traces.values()]
    statuses = [event.status for xs in streams for event in events(xs)]
    counts = [statuses.count(status) for status in ("provisional", "confirmed", "withdrawn")]
    print_table("Events on rtt", ["Provisional", "Confirmed", "Withdrawn"], [counts])
    ratios = [time_ratio(streams), time_ratio([workloads.noise(QUIET // 2)])]
    print_table("Time with events, to that without", ["rtt", "Noise"], [ratios])


if __name__ == "__main__":
    main()
