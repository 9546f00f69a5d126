"""Engines that are packed between batches behave like engines that never are."""

import math
import threading
import warnings

import msgpack
import numpy as np
import pytest
import reference

import streamseg
from streamseg import KeyedEngines, PenalizedSegmenter, Segmenter, TrendWarning
from streamseg._core.level.packed_solver import PackedSolver
from streamseg._keyed import pool

OPTIONS = [
    {"on_missing": "skip"},
    {"min_size": 4, "on_missing": "skip"},
    {"pruning": "border"},
    {"pruning": "none", "min_size": 2},
    {"max_candidates": 6, "on_limit": "approximate"},
]


@pytest.fixture(autouse=True)
def as_with_many_keys(monkeypatch):
    monkeypatch.setattr("streamseg.keyed._MANY_KEYS", 0)


def is_packed(engine):
    return isinstance(engine._solver, PackedSolver)


@pytest.mark.parametrize("family", reference.FAMILIES, ids=repr)
@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("kind", [Segmenter, PenalizedSegmenter])
def test_any_mix_of_calls_gives_the_same_bits(family, options, kind, select_path):
    rng = np.random.default_rng(0)
    keyed = KeyedEngines(kind(4, family, **options))
    alone = {key: keyed.template for key in "abc"}
    for _ in range(14):
        select_path(bool(rng.integers(2)))
        sizes = {key: int(rng.choice([1, 3, 20])) for key in alone}
        xs = {key: reference.random_values(rng, family, size) for key, size in sizes.items()}
        if "on_missing" in options:
            xs = {key: np.where(rng.random(len(x)) < 0.2, np.nan, x) for key, x in xs.items()}
        weights = {"b": reference.random_weights(rng, sizes["b"])}
        labels = {key: range(alone[key].n, alone[key].n + sizes[key]) for key in "bc"}
        assert not keyed.extend_many(xs, weights, labels).errors
        for key, engine in alone.items():
            engine.extend(xs[key], weights.get(key), labels.get(key))
            assert (keyed[key].n, keyed[key].stats) == (engine.n, engine.stats)
            if rng.random() < 0.3:
                for twin in (engine, keyed[key]):
                    twin.push(xs[key][0], label="pushed")
            if kind is PenalizedSegmenter and rng.random() < 0.5:
                assert keyed[key].pop_settled() == engine.pop_settled()
        if rng.random() < 0.3:
            keyed = KeyedEngines.from_bytes(keyed.to_bytes())
    assigned = KeyedEngines(keyed.template)
    for key, engine in alone.items():
        assert keyed[key].to_bytes() == engine.to_bytes()
        assert keyed[key].segmentation() == engine.segmentation()
        assigned[key] = engine
    assert assigned.to_bytes() == keyed.to_bytes()


@pytest.mark.parametrize(
    "template",
    [Segmenter(4, on_missing="skip"), PenalizedSegmenter(9, min_size=3, on_missing="skip")],
)
def test_long_streams_give_the_bits_of_pushes(template):
    rng = np.random.default_rng(1)
    xs, weights = rng.normal(np.repeat([0, 3, 1, 5], 300)), rng.uniform(1, 2, 1200)
    xs[rng.integers(1200, size=40)] = np.nan
    keyed, pushed = KeyedEngines(template), KeyedEngines(template)
    for part in np.array_split(np.arange(1200), 11):
        keyed.extend_many({"a": xs[part], "b": xs[part][::-1]}, {"a": weights[part]})
        for index, mirrored in zip(part, part[::-1], strict=True):
            pushed.push("a", xs[index], weights[index])
            pushed.push("b", xs[mirrored])
    assert keyed.to_bytes() == pushed.to_bytes()


def test_queries_and_pops_leave_an_engine_packed_and_a_push_unpacks_it():
    keyed = KeyedEngines(PenalizedSegmenter(5, on_missing="skip"))
    keyed.extend_many({"a": [0, 0, 9, 9, 0, 0, 9, 9]})
    engine = keyed["a"]
    assert engine.pop_settled() and engine.segmentation().n == 8 and is_packed(engine)
    engine.push(None)
    assert KeyedEngines.from_bytes(keyed.to_bytes())["a"].skipped == 1
    engine.push(1)
    assert not is_packed(engine)
    keyed.extend("a", [1])
    assert keyed["a"] is engine and is_packed(engine) and (engine.n, engine.skipped) == (11, 1)


def test_among_few_keys_a_short_batch_unpacks_a_sizeable_state(monkeypatch):
    monkeypatch.undo()
    keyed, xs = KeyedEngines(Segmenter(15)), np.random.default_rng(0).normal(size=100)
    for size in (100, 1, 1, 100):
        keyed.extend("a", xs[:size])
        assert is_packed(keyed["a"]) == (size == 100)


def test_a_large_state_stays_unpacked():
    keyed = KeyedEngines(PenalizedSegmenter(1))
    keyed.extend_many({"large": [0, 0, 9, 9] * 700, "small": [0, 9]})
    for engines in (keyed, KeyedEngines.from_bytes(keyed.to_bytes())):
        assert [is_packed(engine) for engine in engines.values()] == [False, True]
        assert len(engines["large"].segmentation().segments) == 1400


def test_a_warning_is_given_once_and_the_batch_is_taken():
    keyed = KeyedEngines(Segmenter(2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        keyed.extend_many({"ramp": np.arange(3000.0)})
    assert ([w.category for w in caught], keyed["ramp"].n) == ([TrendWarning], 3000)


def test_a_push_while_packed_solvers_are_fed_is_not_lost(monkeypatch):
    keyed, feed_packed = KeyedEngines(Segmenter(1, on_missing="skip")), pool.feed_packed
    keyed.extend_many({"a": [1], "b": [1]})

    def interrupted(batches):
        outcomes = feed_packed(batches)
        for key, x in (("a", 2), ("b", None)):
            thread = threading.Thread(target=keyed.push, args=(key, x))
            thread.start()
            thread.join()
        return outcomes

    monkeypatch.setattr(pool, "feed_packed", interrupted)
    keyed.extend_many({"a": [6], "b": [5]})
    assert [(e.n, e.segmentation().segments[0].mean) for e in keyed.values()] == [(3, 3), (3, 3)]


def test_a_subclass_keeps_its_own_extend():
    class Doubling(Segmenter):
        def extend(self, xs, weights=None, labels=None):
            super().extend(2 * xs)

    keyed = KeyedEngines(Doubling(1))
    keyed.extend_many({"a": np.ones(3)})
    assert keyed["a"].segmentation().segments[0].mean == 2


def test_views_of_any_stride_are_read():
    table = np.random.default_rng(0).uniform(1, 2, (40, 3))
    unaligned = np.frombuffer(bytes(1) + table[:, 0].tobytes(), offset=1)
    for xs in (table[::-1, 0], np.broadcast_to(1.5, 40), unaligned, table[:, 1].astype(">f8")):
        keyed, alone = KeyedEngines(Segmenter(3)), Segmenter(3)
        keyed.extend_many({"a": xs}, {"a": table[::-1, 2]})
        alone.extend(xs, table[::-1, 2])
        assert keyed["a"].to_bytes() == alone.to_bytes()


@pytest.mark.parametrize("scale", [1e-300, 1, 1e100])
def test_extreme_numbers_are_kept(scale):
    xs = np.array([0.0, -0.0, 5e-324, 1, -1, math.pi] * 9) * scale
    weights = np.resize([1, 2.0**53, 1e30, 1e-30], len(xs))
    keyed, alone = KeyedEngines(Segmenter(5, pruning="none")), Segmenter(5, pruning="none")
    keyed.extend_many({"a": xs}, {"a": weights})
    alone.extend(xs, weights)
    assert streamseg.from_bytes(keyed.to_bytes())["a"].to_bytes() == alone.to_bytes()


def test_only_keyed_checkpoints_need_version_2():
    keyed = KeyedEngines(Segmenter(2))
    keyed.extend("a", [1, 2])
    for holder, version in ((keyed, 2), (keyed["a"], 1)):
        assert msgpack.unpackb(holder.to_bytes())[1] == version
