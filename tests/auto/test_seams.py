"""A signal and a view can each be added from outside, in one file."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from auto.support import each_mode
from numpy.random import default_rng

from streamseg import AutoSegmenter, segment
from streamseg._auto.fitting.stage import STAGES
from streamseg._results.terms import KINDS, VIEWS


@pytest.fixture
def add():
    """Runs a toy's file, and afterwards takes out what that registered."""
    before = [(registry, dict(registry)) for registry in (STAGES, KINDS, VIEWS)]
    yield lambda name: runpy.run_path(str(Path(__file__).with_name("toys") / f"{name}.py"))
    for registry, entries in before:
        registry.clear()
        registry.update(entries)


def zigzags():
    """Each step has the same size throughout, and from row 900 each turns back."""
    rng = default_rng(0)
    values = rng.normal(size=1800)
    values[900:] = np.abs(values[900:]) * np.resize([0.7, -0.7], 900)
    return values


def counts():
    return default_rng(0).poisson((np.linspace(3, 60, 1500) + 9 * (np.arange(1500) >= 900)) ** 2)


@each_mode
def test_a_new_signal_finds_and_words_its_own_kind(add, solve):
    settings = {"period": None, "spread": False}
    assert solve(zigzags(), **settings).changes == []
    add("zigzag_signal")
    result = solve(zigzags(), **settings)
    (change,) = result.change_details
    assert (change.kind, change.position) == ("zigzag", pytest.approx(900, abs=15))
    assert "pattern of turns changed" in str(result)


def test_it_works_beside_another_whose_rows_are_read_again(add):
    add("zigzag_signal")
    engine = AutoSegmenter(period=None, shape=True)
    engine.extend(zigzags())
    (change,) = AutoSegmenter.from_bytes(engine.to_bytes()).segmentation().change_details
    assert change.kind in ("shape", "zigzag") and abs(change.position - 900) < 30


def test_a_new_view_is_chosen_worded_and_inverted(add):
    add("root_view")
    result = segment(counts())
    assert (result.model.view, result.changes) == ("root", [900])
    assert "its square root was segmented" in str(result) and "root scale" in str(result.model)
    errors = (result.fitted() - counts()) / np.sqrt(result.fitted())
    assert errors.std() == pytest.approx(1, abs=0.1)
    change = result.change_details[0]
    assert (change.before, change.after) == pytest.approx((37.2**2, 46.2**2), rel=0.02)


def test_it_can_be_named_stored_and_drawn(add):
    pytest.importorskip("matplotlib")
    add("root_view")
    engine = AutoSegmenter(view="root")
    engine.extend(counts())
    with pytest.raises(ValueError, match="no value may be below 0"):
        engine.push(-1.0)
    result = AutoSegmenter.from_bytes(engine.to_bytes()).segmentation()
    assert result.changes == [900]
    panels = result.plot(counts()).figure.axes
    assert panels[-1].get_ylabel() == "root scale"
    assert panels[-1].yaxis.get_transform().transform(np.array([9.0])) == pytest.approx(3)
