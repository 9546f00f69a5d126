"""Dividing the batches of many keys among threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from streamseg._engine.pool import Given

# A share has about so many points, counting each key as some more: milliseconds of work.
_POINTS_IN_A_SHARE = 25_000
_POINTS_FOR_A_KEY = 50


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


def run_all(run: Callable[[Any], None], shares: Iterator[Any], threads: int) -> None:
    """Run every share once. After an error or Ctrl-C, no thread starts on another."""
    if threads == 1:
        for share in shares:
            run(share)
        return
    pending = list(shares)[::-1]

    def work() -> None:
        try:
            while True:
                try:
                    share = pending.pop()
                except IndexError:
                    return
                run(share)
        finally:
            pending.clear()

    with ThreadPoolExecutor(threads) as pool:
        try:
            helpers = [pool.submit(work) for _ in range(min(threads, len(pending)) - 1)]
            work()
        finally:
            pending.clear()
    for helper in helpers:
        helper.result()
