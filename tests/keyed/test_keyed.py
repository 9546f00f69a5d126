import copy
import datetime
import io
import math
import pickle
import threading
import uuid

import numpy as np
import pandas as pd
import pytest

import streamseg
from streamseg import (
    CandidateLimitError,
    CheckpointError,
    InvalidTypeError,
    InvalidValueError,
    PenalizedSegmenter,
    Segmenter,
)
from streamseg._checkpoint import envelope
from streamseg.families import NegativeBinomial
from streamseg.keyed import KeyedEngines, KeyLimitError

TEMPLATES = {
    "segmenter": lambda: Segmenter(4, min_size=2),
    "penalized": lambda: PenalizedSegmenter(12, family=NegativeBinomial(50)),
}


@pytest.fixture(params=TEMPLATES)
def make(request):
    return TEMPLATES[request.param]


def streams(count, length=120, seed=0):
    rng = np.random.default_rng(seed)
    rates = np.repeat(rng.uniform(1, 30, (count, 3)), length // 3, axis=1)
    return {f"s{index}": row for index, row in enumerate(rng.poisson(rates).astype(float))}


def states(keyed):
    return {key: engine.to_bytes() for key, engine in keyed.items()}


def test_interleaved_pushes_equal_one_engine_per_key(make):
    keyed, data = KeyedEngines(make()), streams(5)
    alone = {key: make() for key in data}
    for index in range(120):
        for key, xs in data.items():
            keyed.push(key, xs[index], 1 + index % 3, f"{key}@{index}")
            alone[key].push(xs[index], 1 + index % 3, f"{key}@{index}")
    assert states(keyed) == states(alone)


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_batches_equal_one_engine_per_key_on_any_number_of_threads(make, threads):
    keyed, data = KeyedEngines(make()), streams(60)
    alone = {key: make() for key in data}
    for part in (slice(0, 50), slice(50, 120)):
        batches = {key: xs[part] for key, xs in data.items()}
        weights = {"s3": np.full(120, 2.0)[part]}
        labels = {"s4": range(500, 620)[part]}
        assert not keyed.extend_many(batches, weights, labels, threads=threads).errors
        for key, xs in batches.items():
            alone[key].extend(xs, weights.get(key), labels.get(key))
    assert list(states(keyed).items()) == list(states(alone).items())


def test_batches_really_run_at_once():
    together = threading.Barrier(2, timeout=30)

    def batch():
        together.wait()
        yield 1.0

    keyed = KeyedEngines(Segmenter(1))
    keyed.extend_many({"a": batch(), "b": batch()}, threads=2)
    assert [engine.n for engine in keyed.values()] == [1, 1]


def test_a_pandas_group_brings_its_index_as_labels():
    frame = pd.DataFrame({"key": list("abababab"), "x": [0, 1, 0, 5, 9, 5, 9, 5]}, range(10, 18))
    keyed = KeyedEngines(Segmenter(2))
    keyed.extend_many(dict(list(frame.groupby("key")["x"])))
    assert [engine.segmentation().segments[1].label for engine in keyed.values()] == [14, 13]


@pytest.mark.parametrize("threads", [1, 3])
def test_a_bad_batch_harms_no_other_key(threads):
    keyed = KeyedEngines(Segmenter(2, max_candidates=20))
    keyed.extend("old", [1, 2])
    before = keyed["old"].to_bytes()
    batches = {"old": [3, math.inf], "a": [1, 2], "text": ["x"], "ramp": range(999), "b": [3]}
    errors = keyed.extend_many(batches, threads=threads).errors
    assert [(key, type(error)) for key, error in errors.items()] == [
        ("old", InvalidValueError),
        ("text", InvalidTypeError),
        ("ramp", CandidateLimitError),
    ]
    assert str(errors["old"]) == "key 'old': position 3: value inf is infinite"
    assert (errors["old"].position, errors["old"].reason) == (3, "value inf is infinite")
    assert keyed["old"].to_bytes() == before
    assert {key: engine.n for key, engine in keyed.items()} == {"old": 2, "a": 2, "b": 1}


def test_a_refused_first_value_makes_no_key():
    keyed = KeyedEngines(Segmenter(2))
    with pytest.raises(InvalidValueError, match="key 7: position 0: value nan is missing"):
        keyed.push(7, math.nan)
    with pytest.raises(InvalidTypeError, match="key 7: position 1"):
        keyed.extend(7, [1, "a"])
    with pytest.raises(KeyError):
        keyed[7]
    assert len(keyed) == 0


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failing_source_is_raised_and_what_was_taken_is_kept(threads, failure):
    def broken():
        raise failure
        yield

    keyed = KeyedEngines(Segmenter(1))
    with pytest.raises(failure):
        keyed.extend_many({"a": [1, 2], "b": broken()}, threads=threads)
    assert keyed["a"].n == 2
    assert not keyed.extend_many({"b": [1]}, threads=threads).errors


def test_the_limit_refuses_new_keys_until_there_is_room():
    keyed = KeyedEngines(Segmenter(1), max_keys=2)
    keyed.push("a", 1)
    keyed.push("b", 1)
    with pytest.raises(KeyLimitError, match="key 'c': there are already max_keys=2 keys"):
        keyed.push("c", 1)
    keyed.push("a", 1)
    assert keyed.pop("a").n == 2
    keyed.push("c", 1)
    keyed.max_keys = 3
    keyed.push("a", 1)
    assert {key: engine.n for key, engine in keyed.items()} == {"b": 1, "c": 1, "a": 1}
    with pytest.raises(InvalidValueError, match="max_keys must be from 3"):
        keyed.max_keys = 2


@pytest.mark.parametrize("threads", [1, 4])
def test_the_first_good_batches_get_the_last_places(threads):
    keyed = KeyedEngines(Segmenter(1), max_keys=3)
    keyed.push("old", 1)
    batches = {"bad": [None], "a": [1], "worse": ["x"], "b": [1], "c": [1], "old": [1]}
    errors = keyed.extend_many(batches, threads=threads).errors
    assert {key: engine.n for key, engine in keyed.items()} == {"old": 2, "a": 1, "b": 1}
    assert list(errors) == ["bad", "worse", "c"]
    assert isinstance(errors["c"], KeyLimitError)


def test_keys_can_be_dropped_while_looping():
    keyed = KeyedEngines(Segmenter(1))
    keyed.extend_many({"a": [1], "b": [1, 2], "c": [1]})
    for key, engine in keyed.items():
        if engine.n < 2:
            del keyed[key]
    assert list(keyed) == ["b"]
    assert keyed.pop("a", None) is None
    with pytest.raises(KeyError):
        del keyed["a"]


def test_keys_of_many_types_are_found_again_after_a_restore():
    keys = [None, "", b"\xff", 2**70, np.int64(3), 0.5, ("site", 4), uuid.UUID(int=5)]
    keys += [datetime.date(2024, 2, 29), pd.Timestamp("2024-01-01", tz="Europe/Oslo")]
    keyed = KeyedEngines(Segmenter(1))
    for index, key in enumerate(keys):
        keyed.push(key, index)
    restored = KeyedEngines.from_bytes(keyed.to_bytes())
    assert [restored[key].segmentation().segments[0].mean for key in keys] == list(range(10))


@pytest.mark.parametrize("key", [math.nan, (1, math.nan), [1], (1, [2]), object(), frozenset()])
def test_a_key_that_could_not_be_found_again_is_refused(key):
    keyed = KeyedEngines(Segmenter(1))
    with pytest.raises((InvalidValueError, InvalidTypeError), match=r"^key "):
        keyed.push(key, 1)
    assert len(keyed) == 0


def test_bad_arguments_are_named():
    for template in (Segmenter, lambda: Segmenter(2), KeyedEngines(Segmenter(2))):
        with pytest.raises(InvalidTypeError, match="template must be an engine"):
            KeyedEngines(template)
    template = Segmenter(2)
    keyed = KeyedEngines(template)
    template.push(1)
    with pytest.raises(InvalidValueError, match="template must be unused"):
        KeyedEngines(template)
    with pytest.raises(InvalidTypeError, match="batches must be a mapping"):
        keyed.extend_many([("a", [1])])
    with pytest.raises(InvalidTypeError, match="weights must be a mapping"):
        keyed.extend_many({"a": [1]}, np.ones(1))
    with pytest.raises(InvalidValueError, match="labels for key 'b', but no batch"):
        keyed.extend_many({"a": [1]}, labels={"b": [1]})
    with pytest.raises(InvalidValueError, match="threads"):
        keyed.extend_many({"a": [1]}, threads=0)
    assert (len(keyed), keyed.template.n) == (0, 0)


def test_threads_that_meet_on_new_keys_lose_nothing():
    keyed = KeyedEngines(Segmenter(2))

    def feed():
        for key in range(200):
            keyed.extend(key, np.zeros(50))

    workers = [threading.Thread(target=feed) for _ in range(4)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert [engine.n for engine in keyed.values()] == [200] * 200


def test_a_save_never_holds_half_a_call_of_extend_many():
    keyed, data = KeyedEngines(Segmenter(3)), streams(20, 30)
    feeder = threading.Thread(target=lambda: [keyed.extend_many(data) for _ in range(40)])
    feeder.start()
    blobs = [keyed.to_bytes() for _ in range(20)]
    feeder.join()
    for blob in blobs:
        assert len({engine.n for engine in streamseg.from_bytes(blob).values()}) <= 1


def test_a_restored_set_continues_bit_for_bit_and_makes_new_keys(make, tmp_path):
    keyed = KeyedEngines(make(), max_keys=9)
    keyed.extend_many(streams(4))
    keyed["s1"].max_candidates = 777
    keyed.save(tmp_path / "state", metadata={"offsets": {0: 17, 1: 4}})
    assert (tmp_path / "state").read_bytes() == keyed.to_bytes()
    twins = [streamseg.load(tmp_path / "state"), pickle.loads(pickle.dumps(keyed))]
    twins.append(copy.deepcopy(keyed))
    keyed.extend_many(streams(6, seed=1))
    for twin in twins:
        twin.extend_many(streams(6, seed=1))
        assert twin.to_bytes() == keyed.to_bytes()
        assert (twin.max_keys, twin.metadata) == (9, {"offsets": {0: 17, 1: 4}})
        assert (twin["s1"].max_candidates, twin["s5"].settings) == (777, make().settings)


def test_a_save_that_fails_part_way_leaves_the_last_checkpoint(tmp_path, monkeypatch):
    keyed = KeyedEngines(Segmenter(2))
    keyed.extend_many(streams(3))
    keyed.save(tmp_path / "state", metadata=1)
    keyed.extend_many(streams(3))
    keyed["s2"] = Segmenter(3)
    monkeypatch.setattr(keyed["s2"], "_export", lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        keyed.save(tmp_path / "state", metadata=2)
    restored = KeyedEngines.load(tmp_path / "state")
    assert (restored.metadata, [engine.n for engine in restored.values()]) == (1, [120] * 3)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"keys": ["a", "a"]}, "occurs twice"),
        ({"keys": ["a"]}, "numbers of keys and engines differ"),
        ({"keys": "ab"}, "must be lists"),
        ({"keys": ["a", math.nan]}, "NaN"),
        ({"keys": ["a", ["list"]]}, "cannot be stored"),
        ({"max_keys": 1}, "more keys than max_keys"),
        ({"kind": "keyed"}, "nested"),
        ({"kind": "penalized"}, "invalid"),
        ({"kind": "future"}, "newer streamseg"),
        ({"engines": [b"\x80", b""]}, "invalid"),
        ({"engines": [1, 2]}, "invalid"),
        ({"engines": [[], []]}, "an engine is malformed"),
        ({"engines": [[b""], [b""]]}, "a packed program is malformed"),
    ],
)
def test_impossible_contents_are_refused(change, problem):
    keyed = KeyedEngines(Segmenter(2))
    keyed.extend_many({"a": [1, 2], "b": [3]})
    document = envelope.unpack(envelope.read(keyed.to_bytes()))
    document["state"] |= change
    file = io.BytesIO()
    envelope.write(file, [envelope.pack(document)])
    with pytest.raises(CheckpointError, match=problem):
        streamseg.from_bytes(file.getvalue())


def test_a_key_can_be_given_an_engine_of_its_own():
    keyed = KeyedEngines(PenalizedSegmenter(5), max_keys=1)
    keyed.push("a", 1)
    keyed["a"] = PenalizedSegmenter(50)
    with pytest.raises(KeyLimitError):
        keyed["b"] = PenalizedSegmenter(5)
    with pytest.raises(InvalidTypeError, match="must be a PenalizedSegmenter"):
        keyed["a"] = Segmenter(2)
    with pytest.raises(InvalidValueError, match="NaN"):
        keyed[math.nan] = PenalizedSegmenter(5)
    assert {key: engine.penalty for key, engine in copy.deepcopy(keyed).items()} == {"a": 50}
