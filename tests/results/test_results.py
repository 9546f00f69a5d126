"""What a result says about itself."""

import json
import pickle
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import ruptures

from streamseg import PenalizedSegmenter, segment
from streamseg.families import Binomial, Gamma, NegativeBinomial


@pytest.mark.parametrize(
    "family",
    ["gaussian", "variance", "poisson", "exponential", Gamma(2), Binomial(30), NegativeBinomial(4)],
)
def test_gain_is_the_rise_in_cost_without_the_change(family):
    rng = np.random.default_rng(0)
    xs, weights = rng.binomial(30, np.repeat([0.2, 0.7, 0.4], 20)), rng.uniform(0.5, 2, 60)
    result = segment(xs, 3, weights=weights, family=family)
    assert [c.position for c in result.change_details] == result.changes
    assert [c.direction for c in result.change_details] == ["up", "down"]
    for index, change in enumerate(result.change_details):
        before, after = result.segments[index : index + 2]
        both = slice(before.start, after.stop)
        merged = segment(xs[both], 1, weights=weights[both], family=family)
        assert change.gain == pytest.approx(merged.cost - before.cost - after.cost)


def test_size_is_that_of_what_the_family_fits():
    (change,) = segment([1, -1, 3, -3], 2, family="variance").change_details
    assert (change.size, change.direction) == (8, "up")
    (change,) = segment([4, 4, 4], 2, family="poisson").change_details
    assert (change.size, change.direction, change.gain) == (0, "none", 0)


def test_breakpoints_are_those_of_ruptures():
    xs = np.random.default_rng(1).normal(size=50)
    assert segment(xs, 4).breakpoints == ruptures.Dynp(jump=1, min_size=1).fit(xs).predict(3)


def test_the_step_function_covers_skipped_positions():
    fitted = segment([None, 1, 3, None, 9, 9], 2, on_missing="skip").fitted()
    assert fitted.tolist() == [2, 2, 2, 2, 9, 9]


def test_a_result_after_popping_covers_the_rest():
    engine = PenalizedSegmenter(10)
    engine.extend([0, 0, 0, 9, 9, 9, 3, 3, 3])
    engine.pop_settled()
    result = engine.segmentation()
    assert result.fitted().tolist() == [3, 3, 3]
    assert repr(result).startswith("1 segment of 3 values from position 6")


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        (datetime(2024, 5, 6, 7), "2024-05-06T07:00:00"),
        (pd.Timestamp("2024-05-06", tz="UTC"), "2024-05-06T00:00:00+00:00"),
        (np.datetime64("2024-05-06"), "2024-05-06"),
        (np.timedelta64(3, "s"), "3 seconds"),
        (pd.Period("2024Q1"), "2024Q1"),
        ((np.int32(1), date(2024, 5, 6)), [1, "2024-05-06"]),
        (Decimal("1.10"), "1.10"),
        (b"id\xff", "id\\xff"),
        (np.True_, True),
        (np.float32("nan"), None),
        (pd.NaT, None),
        (np.datetime64("NaT", "s"), None),
    ],
)
def test_to_dict_is_strict_json(label, expected):
    plain = segment([1, 1, 5], 2, labels=[None, None, label], family=Binomial(9)).to_dict()
    assert json.loads(json.dumps(plain, allow_nan=False)) == plain
    assert plain["segments"][1]["label"] == plain["change_details"][0]["label"] == expected
    assert plain["family"] == {"name": "binomial", "trials": 9}
    assert (plain["n"], plain["changes"]) == (3, [2])


def test_to_frame_keeps_dates_and_parameters():
    days = pd.date_range("2024-01-01", periods=4)
    frame = segment(pd.Series([1, 1, 7, 7], days), 2, family="poisson").to_frame()
    assert frame["label"].dt.day.tolist() == [1, 3]
    assert frame["rate"].tolist() == [1, 7]
    assert frame["change"].tolist() == pytest.approx([np.nan, 6], nan_ok=True)


def test_labels_are_escaped_in_both_tables():
    result = segment([1, 5], 2, labels=["<b>x</b>", "\x1b[2J\n"])
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;x" in result._repr_html_()
    assert r"\x1b[2J\n" in repr(result)


def test_long_results_are_shortened_and_flagged():
    result = segment(np.arange(100) % 2, penalty=0, max_segments=100, labels=["x" * 999] * 100)
    lines = repr(result).splitlines()
    assert lines[0].endswith("max_segments reached")
    assert len(lines) < 40
    assert max(map(len, lines)) < 100
    assert pickle.loads(pickle.dumps(result)) == result
