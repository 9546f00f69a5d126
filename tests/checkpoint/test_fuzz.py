"""Mutations of our own checkpoints, with good checksums: refused, or else usable."""

import contextlib
import copy
import math
import os
import pickle
import random
import struct

import forge
import msgpack
import numpy as np
import pytest
from draws import draws

import streamseg
from streamseg import CheckpointError, PenalizedSegmenter, Segmenter, StreamsegError, families

ROUNDS = int(os.environ.get("STREAMSEG_FUZZ_ROUNDS", draws(100, 600)))
ODD_VALUES = [None, True, -1, 0, 1, 2**31, 2**53, 2**64 - 1, "", b"", [], {}, [[]], 0.0, 5e-324]
ODD_VALUES += [-1.0, 1e145, 1e307, -1e307, math.inf, -math.inf, math.nan]


def places(holder):
    for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from places(holder[key])


def mutate(body, rng):
    if rng.random() < 0.2:
        raw = bytearray(msgpack.packb(body))
        raw[rng.randrange(len(raw))] = rng.randrange(256)
        return bytes(raw)
    body = pickle.loads(pickle.dumps(body))  # several times faster than deepcopy
    for _ in range(rng.choice([1, 1, 2, 4])):
        everywhere = list(places(body))
        if not everywhere:
            break
        holder, key = rng.choice(everywhere)
        value, action = holder[key], rng.random()
        if action < 0.1:
            del holder[key]
        elif action < 0.25:
            other, other_key = rng.choice(everywhere)
            holder[key] = copy.deepcopy(other[other_key])
        elif action < 0.6 and type(value) in (int, float) and abs(value) < 2**62:
            holder[key] = value + rng.choice([-3, -1, 1, 2, 40])
        else:
            holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))
    return body


def use(engine, xs):
    for part in np.array_split(xs, 3):
        with contextlib.suppress(StreamsegError):
            result = engine.segmentation()
            assert result.segments[-1].stop == engine.n
        with contextlib.suppress(StreamsegError):
            engine.extend(part, labels=range(len(part)))
        if isinstance(engine, PenalizedSegmenter):
            engine.pop_settled()
        assert engine.stats.candidates >= 0
        engine.to_bytes()


@pytest.mark.parametrize(
    "engine",
    [
        Segmenter(3),
        Segmenter(4, "poisson", min_size=3, on_missing="skip"),
        Segmenter(3, "variance", pruning="none", max_candidates=6, on_limit="approximate"),
        PenalizedSegmenter(4),
        PenalizedSegmenter(4, "exponential", min_size=2),
        Segmenter(3, "trend", on_missing="skip"),
        PenalizedSegmenter(20, "trend", min_size=2, max_candidates=12, on_limit="approximate"),
        Segmenter(2, "mean_variance"),
        Segmenter(2, "trend", min_size=33),
        PenalizedSegmenter(8, "mean_variance", min_size=33),
        PenalizedSegmenter(8, families.MeanVariance(0.2), min_size=2),
        Segmenter(3, families.GaussianColumns([1, 2]), max_candidates=20, on_limit="approximate"),
    ],
    ids=[
        *("gaussian", "poisson", "approximate", "penalized", "popped"),
        *(
            "trend",
            "thinned trend",
            "warm-up",
            "window",
            "window in warm-up",
            "mean_variance",
            "columns",
        ),
    ],
)
def test_mutated_checkpoints(engine, each_path):
    engine = copy.deepcopy(engine)
    xs = np.random.default_rng(0).poisson(np.repeat([1, 9, 3, 12], 25))
    if engine.family.width == 2:
        xs = np.rec.fromarrays([xs, xs[::-1]], names="a,b")
    engine.extend(xs[:67], labels=[(i, np.int32(i)) for i in range(67)])
    if engine.min_size == 2:
        assert engine.pop_settled()
    body, rng = forge.contents(engine.to_bytes({"offset": [1, 2]})), random.Random(0)
    loaded = 0
    for _ in range(ROUNDS):
        try:
            mutant = streamseg.from_bytes(forge.seal(mutate(body, rng)))
        except CheckpointError:
            continue
        use(mutant, xs)
        loaded += 1
    assert 0 < loaded < ROUNDS


def mutate_bytes(packed, rng):
    raw = bytearray(packed)
    for _ in range(rng.choice([1, 1, 2, 5])):
        # The codes, which hold every size and index, come first.
        at, action = rng.randrange(max(1, len(raw) // rng.choice([1, 5]))), rng.random()
        if action < 0.7:
            raw[at : at + 1] = [rng.choice([0, 1, 127, 128, 255, rng.randrange(256)])]
        elif action < 0.8:
            raw[at:at] = bytes([255] * rng.randrange(10))
        elif action < 0.9:
            del raw[at : at + rng.choice([1, 8, len(raw)])]
        else:
            end = len(raw) - 8 * rng.randrange(40)
            odd = rng.choice([value for value in ODD_VALUES if type(value) is float])
            raw[end - 8 : end] = struct.pack("<d", odd)
    return bytes(raw)


@pytest.mark.parametrize(
    "template",
    [
        Segmenter(3),
        Segmenter(4, "poisson", min_size=3, on_missing="skip"),
        Segmenter(3, "variance", pruning="none", max_candidates=6, on_limit="approximate"),
        PenalizedSegmenter(4, "exponential", min_size=2),
    ],
    ids=["gaussian", "poisson", "approximate", "popped"],
)
def test_mutated_packed_programs(template, each_path):
    keyed = streamseg.KeyedEngines(template)
    xs = np.random.default_rng(0).poisson(np.repeat([1, 9, 3, 12], 25))
    keyed.extend_many({"a": xs[:67], "b": xs[:5]}, labels={"a": range(67)})
    if template.min_size == 2:
        assert keyed["a"].pop_settled()
    body, rng = forge.contents(keyed.to_bytes()), random.Random(0)
    loaded = 0
    for _ in range(ROUNDS):
        forged = copy.deepcopy(body)
        engines = forged["state"]["engines"]
        if rng.random() < 0.2:
            forged = mutate(forged, rng)
        else:
            entry = rng.choice(engines)
            entry[0] = mutate_bytes(entry[0], rng)
        try:
            mutant = streamseg.from_bytes(forge.seal(forged, version=2))
        except CheckpointError:
            continue
        mutant.extend_many(dict.fromkeys(mutant, xs[:20]))
        mutant.to_bytes()
        for engine in mutant.values():
            use(engine, xs[:30])
        loaded += 1
    assert 0 < loaded < ROUNDS


@pytest.mark.filterwarnings("ignore::streamseg.TrendWarning")
@pytest.mark.parametrize("min_size", [1, 3, 20])
@pytest.mark.parametrize(("kind", "argument"), [(Segmenter, 3), (PenalizedSegmenter, 20)])
def test_mutated_checkpoints_long_enough_for_batches(kind, argument, min_size):
    engine, xs = kind(argument, min_size=min_size), np.random.default_rng(0).normal(size=300)
    engine.extend(xs)
    body, rng = forge.contents(engine.to_bytes()), random.Random(0)
    loaded = 0
    for _ in range(ROUNDS // 4):
        with contextlib.suppress(CheckpointError):
            use(streamseg.from_bytes(forge.seal(mutate(body, rng))), xs)
            loaded += 1
    assert 0 < loaded < ROUNDS // 4
