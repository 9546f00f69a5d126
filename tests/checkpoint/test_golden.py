"""Checkpoints of each released format still open whole, and carry on to the same optimum.

Never rewrite a golden file. For a new format, add files beside them.
"""

import random
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import streamseg
from streamseg import PenalizedSegmenter, Segmenter, families
from streamseg.keyed import KeyedEngines

GOLDEN = Path(__file__).parents[1] / "golden"
METADATA = {"offset": 150, "partitions": {0: 7}}
SAVED_AT = 150

ENGINES = {
    "gaussian": lambda: Segmenter(4, on_missing="skip"),
    "binomial": lambda: Segmenter(3, families.Binomial(20), min_size=5, on_missing="skip"),
    "border": lambda: Segmenter(3, families.Variance(4), pruning="border", on_missing="skip"),
    "penalized": lambda: PenalizedSegmenter(40, min_size=2, on_missing="skip"),
    "long-segments": lambda: Segmenter(4, min_size=33, on_missing="skip"),
    "penalized-long-segments": lambda: PenalizedSegmenter(40, min_size=20, on_missing="skip"),
}


def points(start, stop):
    for index in range(start, stop):
        level = (2, 9, 4, 12)[index // 60 % 4]
        x = None if index % 37 == 20 else level + int(random.Random(index).random() * 5)
        yield x, 1 + index % 3 / 2, datetime(2025, 1, 1, tzinfo=UTC) + timedelta(hours=index)


def feed(engine, start, stop):
    for point in points(start, stop):
        engine.push(*point)
    return engine


def as_saved(name):
    engine = feed(ENGINES[name](), 0, SAVED_AT - 20)
    if isinstance(engine, PenalizedSegmenter):
        assert engine.pop_settled()
    return feed(engine, SAVED_AT - 20, SAVED_AT)


def assert_same_future(stored, fresh):
    assert (stored.n, stored.skipped, stored.settings) == (fresh.n, fresh.skipped, fresh.settings)
    for stop in range(SAVED_AT, 301):
        stored = streamseg.from_bytes(stored.to_bytes())  # at each stage of its migration
        found, expected = (feed(e, e.n, stop).segmentation().segments for e in (stored, fresh))
        for a, b in zip(found, expected, strict=True):
            assert (a.start, a.stop, a.count, a.label) == (b.start, b.stop, b.count, b.label)
            assert (a.mean, a.cost, a.weight) == pytest.approx((b.mean, b.cost, b.weight))


@pytest.mark.parametrize("name", ENGINES)
def test_engines(name, each_path):
    stored = streamseg.load(GOLDEN / f"{name}-v1.ckpt")
    assert stored.metadata == METADATA
    assert_same_future(stored, as_saved(name))


def test_keyed_engines():
    stored = KeyedEngines.load(GOLDEN / "keyed-v1.ckpt")
    assert (list(stored), stored.metadata) == (["pump", ("fan", 2)], METADATA)
    for engine in stored.values():
        assert_same_future(engine, as_saved("gaussian"))
