"""An exact result builds its segments when they are first read, and nobody can tell."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

from streamseg import InvalidValueError, PenalizedSegmenter, Segmentation, Segmenter, segment
from streamseg.families import LogLinear

RNG = np.random.default_rng(0)
STEPS = RNG.normal(np.repeat([0, 6, 1, 9], 20))
STEPS[[0, 19, 40, 79]] = np.nan
CASES = {
    "gaussian": STEPS,
    "poisson": np.abs(STEPS).round(),
    "trend": STEPS,
    "mean_variance": STEPS,
    "covariance": np.column_stack([STEPS, RNG.normal(size=80)]),
}


def engine_of(family):
    engine = PenalizedSegmenter(20, family, on_missing="skip")
    engine.extend(CASES[family], labels=[f"t{i}" for i in range(80)])
    return engine


def built(result):
    return Segmentation(result.segments, result.cost, result.n, result.exact, result.family)


@pytest.mark.parametrize("family", CASES)
@pytest.mark.parametrize(
    "read",
    [
        lambda result: (result.changes, result.breakpoints),
        lambda result: result,
        repr,
        pickle.dumps,
        copy.copy,
        copy.deepcopy,
        dataclasses.replace,
        dataclasses.asdict,
        Segmentation.to_dict,
    ],
)
def test_any_first_reading_is_that_of_a_built_result(family, read):
    engine = engine_of(family)
    assert read(engine.segmentation()) == read(built(engine.segmentation()))


@pytest.mark.parametrize("family", CASES)
def test_a_result_outlives_what_its_engine_does_next(family):
    engine = engine_of(family)
    unread, expected = engine.segmentation(), built(engine.segmentation())
    for _ in range(20):
        engine.extend(CASES[family], labels=range(80))
        engine.pop_settled()
    assert engine.segmentation().breakpoints == built(engine.segmentation()).breakpoints
    del engine
    assert unread == expected


def test_positions_and_cost_need_no_segments(monkeypatch):
    monkeypatch.setattr("streamseg.results.Segment", None)
    result = segment([0, 0, 9, 11], penalty=5)
    assert (result.changes, result.breakpoints, result.cost) == ([2], [2, 4], 2)


def test_the_segments_are_one_list_that_the_changes_follow():
    result = segment([0, 0, 9, 9, 3, 3], 3)
    result.changes.clear()
    result.segments.pop()
    assert result.changes == [2]
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.segments = []
    assert dataclasses.fields(result)[0].default is dataclasses.MISSING


def test_an_error_in_a_users_estimate_comes_from_the_query():
    class Unfit(LogLinear):
        name = "unfit"

        def statistic(self, x):
            return x

        def cost(self, sums, weight):
            return -(sums[..., 0] ** 2) / weight

        def estimate(self, sums, weight):
            raise KeyError("lost")

    engine = Segmenter(2, Unfit())
    engine.extend([1, 1, 5, 5])
    with pytest.raises(InvalidValueError, match="estimate raised"):
        engine.segmentation()
