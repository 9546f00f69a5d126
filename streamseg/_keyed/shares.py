"""Dividing the batches of many keys among threads."""

import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from operator import length_hint
from typing import Any

from streamseg._keyed.pool import Given

# A share has about so many points, counting each key as some more: milliseconds of work.
_POINTS_IN_A_SHARE = 25_000
_POINTS_FOR_A_KEY = 50
# The automatic engine frees the interpreter only briefly on fewer points than this, and waking
# another thread then costs more than it saves.
POINTS_FOR_AUTOMATIC_THREADS = 1000


def shares_of(work: Iterator[tuple[Any, Given]]) -> Iterator[list[tuple[Any, Given]]]:
    share, points = [], 0
    for item in work:
        share.append(item)
        try:
            points += len(item[1].xs) + _POINTS_FOR_A_KEY
        except TypeError:
            points = _POINTS_IN_A_SHARE
        if points >= _POINTS_IN_A_SHARE:
            yield share
            share, points = [], 0
    if share:
        yield share


def mean_length(batches: Collection[Any]) -> float:
    """An iterator is taken to be long."""
    lengths = (length_hint(batch, _POINTS_IN_A_SHARE) for batch in batches)
    return sum(lengths) / max(1, len(batches))


def run_all(run: Callable[[Any], None], shares: Iterator[Any], threads: int) -> None:
    """Run every share once. After an error or Ctrl-C, no thread starts on another."""
    feed, stopped = threading.Lock(), threading.Event()

    def work() -> None:
        try:
            while not stopped.is_set():
                with feed:
                    share = next(shares, None)
                if share is None:
                    return
                run(share)
        finally:
            stopped.set()

    if threads <= 1:
        return work()
    with ThreadPoolExecutor(threads) as pool:
        try:
            helpers = [pool.submit(work) for _ in range(threads - 1)]
            work()
        finally:
            stopped.set()
    for helper in helpers:
        helper.result()
