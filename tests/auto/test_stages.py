"""What every transform and signal must keep to."""

from types import SimpleNamespace

import msgpack
import numpy as np
import pytest
from auto.support import wave
from kinds import KINDS
from metrics import MEANINGS
from numpy.random import default_rng

from streamseg import AutoSegmenter, CheckpointError
from streamseg._auto.fitting.calibration import calibrate
from streamseg._auto.fitting.choice import Choice, choose
from streamseg._auto.fitting.spikes import reach
from streamseg._auto.fitting.stage import (
    STAGES,
    Effort,
    Options,
    Stage,
    Transform,
    signals_for,
    transformed,
)
from streamseg._auto.rows import LOOKBACK, Rows

# A series for which each stage is chosen. A new stage needs a line here.
SAMPLES = {
    "values": "steps on a trend",
    "rate": "a counter with resets",
    "log": "growth with a jump",
    "tail": "a tail from 0.2% to 5%",
    "cycle": "a daily cycle and a step",
    "spikes": "bursts and a step",
    "level": "steps on a trend",
    "spread": "a quiet stretch",
    "shape": "a faster wave",
}
WAVES = {"a faster wave": lambda rng: SimpleNamespace(values=wave(rng, (20, 14), 1200))}


def settings_for(name):
    return {"shape": name == "shape"}


def values_for(name):
    return (KINDS | MEANINGS | WAVES)[SAMPLES[name]](default_rng(0)).values * 1.0


def fitted(name, scale=1.0):
    """The stage, the transforms before it, and its sample."""
    values = values_for(name) * scale
    rows = Rows.untimed(np.arange(len(values)), values[:, None], np.ones(len(values)))
    options = Options(signals_for(SimpleNamespace(spread=1, spikes=1, **settings_for(name))), 7)
    chosen = choose(rows.column(0), options, Choice(), Effort())
    stages = calibrate(chosen, options, None)
    (stage,) = (each for each in (*stages.transforms, *stages.signals) if each.name == name)
    earlier = stages.transforms
    return stage, earlier[: earlier.index(stage)] if stage in earlier else earlier, rows


def output(stage, earlier, rows):
    column = transformed(rows.column(0), earlier)
    if isinstance(stage, Transform):
        return np.array([item for item in stage.apply(column) if type(item) is np.ndarray], float)
    return np.column_stack(stage.emit(column, 1)).T


each_stage = pytest.mark.parametrize("name", STAGES)


@each_stage
def test_a_row_depends_only_on_those_within_reach(name):
    stage, earlier, rows = fitted(name)
    rows.values[default_rng(0).random(len(rows)) < 0.1] = np.nan
    ahead = max(reach(7), getattr(stage, "reach", 0))
    whole, rng, back = output(stage, earlier, rows), default_rng(1), ahead + LOOKBACK
    for _ in range(20):
        start = int(rng.integers(back, len(rows) - 2 * ahead))
        part = output(stage, earlier, rows[start - back : start + 2 * ahead])
        np.testing.assert_array_equal(part[:, back:-ahead], whole[:, start : start + ahead])


@each_stage
def test_it_is_restored_whole_and_refuses_an_impossible_state(name):
    stage, earlier, rows = fitted(name)
    state = msgpack.unpackb(msgpack.packb(stage.export()))
    np.testing.assert_array_equal(
        output(Stage.restore(state), earlier, rows), output(stage, earlier, rows)
    )
    for key in state.keys() - {"stage"}:
        bad = np.full(2, np.nan).tobytes() if type(state[key]) is bytes else np.nan
        with pytest.raises(CheckpointError, match=key):
            Stage.restore(state | {key: bad})


@each_stage
@pytest.mark.parametrize("scale", [2.0**-100, 2.0**200])
def test_any_scale_gives_the_same_result(name, scale):
    assert fitted(name, scale)[0].name == name
    results = []
    for values in (values_for(name), values_for(name) * scale):
        engine = AutoSegmenter(**settings_for(name))
        engine.extend(values)
        results.append((engine.segmentation().changes, engine.segmentation().outliers))
    assert results[0] == results[1]


@each_stage
def test_any_batches_and_restarts_give_the_same_state(name):
    values, rng = values_for(name), default_rng(2)
    whole, engine = AutoSegmenter(**settings_for(name)), AutoSegmenter(**settings_for(name))
    whole.extend(values)
    while engine.n < len(values):
        engine.extend(values[engine.n : engine.n + rng.choice([1, 7, 150])])
        engine = AutoSegmenter.from_bytes(engine.to_bytes())
    assert engine.to_bytes() == whole.to_bytes()
