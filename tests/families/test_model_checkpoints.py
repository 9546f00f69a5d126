"""Mutated checkpoints of the models of words, joint columns and users: refused, or usable."""

import contextlib
import random

import forge
import numpy as np
import pytest
from checkpoint.test_fuzz import ROUNDS, mutate
from model_reference import MODELS, random_values

import streamseg
from streamseg import CheckpointError, PenalizedSegmenter, ShareSegmenter, StreamsegError, families


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy's, of statistics that are nonsense
@pytest.mark.parametrize("min_size", [3, 34])
@pytest.mark.parametrize(
    "model",
    ["shares", "categorical4", "covariance2", "regression4", "autoregressive3", "level1", "level3"],
)
def test_mutated_checkpoints(model, min_size):
    xs = random_values(np.random.default_rng(0), model.replace("shares", "categorical4"), 90)
    if model == "shares":
        engine = ShareSegmenter(warmup=50 if min_size > 3 else 80, min_size=min_size)
    else:
        family = families.Covariance() if model == "covariance2" else MODELS[model]
        engine = PenalizedSegmenter(5, family, min_size)
    engine.extend(xs[:60], labels=range(60))
    body, rng, loaded = forge.contents(engine.to_bytes()), random.Random(0), 0
    for _ in range(ROUNDS // 4):
        try:
            mutant = streamseg.from_bytes(forge.seal(mutate(body, rng)))
        except CheckpointError:
            continue
        loaded += 1
        for part in (xs[:0], xs[60:], xs):
            with contextlib.suppress(StreamsegError):
                mutant.extend(part)
                assert mutant.segmentation().segments[-1].stop == mutant.n
            mutant.to_bytes()
    assert 0 < loaded < ROUNDS // 4
