"""Ways of running the automatic engine that its tests share."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from draws import draws

from streamseg import AutoSegmenter, segment

SAMPLES = Path(__file__).parents[1] / "samples"


def sample(name):
    """A small file, with its first column as labels if that is text."""
    if name.endswith(".txt"):
        return np.loadtxt(SAMPLES / name)
    frame = pd.read_csv(SAMPLES / name)
    return frame.set_index(frame.columns[0]).iloc[:, 0] if frame.shape[1] == 2 else frame


def streamed(values, labels=None, **settings):
    engine = AutoSegmenter(**settings)
    engine.extend(values, labels=labels)
    return engine.segmentation()


each_mode = pytest.mark.parametrize("solve", [segment, streamed])


def share_right(make, solve, young=None):
    """Cuts at a stream's age of under `young` are excused, since a cycle must first be seen."""
    right, seeds = 0, range(draws(2, 10))
    for draw in (make(np.random.default_rng(seed)) for seed in seeds):
        found = solve(draw.values, labels=draw.labels, **draw.settings or {}).changes
        if young and solve is streamed and (draw.labels is not None or type(young) is int):
            ages = (
                draw.labels - draw.labels[0]
                if type(young) is timedelta
                else range(len(draw.values))
            )
            is_true = [any(abs(at - true) <= draw.margin for true in draw.changes) for at in found]
            found = [
                at for at, true in zip(found, is_true, strict=True) if true or ages[at] > young
            ]
        right += draw.is_right(found)
    return right / len(seeds)


def wave(rng, periods, length, noise=0.1):
    """A sine that keeps each period for `length` values, with no jump between them."""
    phases = np.cumsum(2 * np.pi / np.repeat(periods, length))
    return np.sin(phases) + noise * rng.normal(size=len(phases))
