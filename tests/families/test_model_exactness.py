"""Categories, covariances, regressions and users' models, against a solver that prunes nothing."""

import os
import pickle

import numpy as np
import pytest
import reference
from draws import draws
from exactness import check_every_prefix
from model_reference import MODELS, cost_table, random_values

from streamseg import KeyedEngines, PenalizedSegmenter, Segmenter, families, segment

DRAWS = int(os.environ.get("STREAMSEG_VECTOR_DRAWS", draws(2, 4)))
LAYERS = 4


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-5)


def cases(model, count=DRAWS):
    for draw in range(count):
        rng = np.random.default_rng([draw, list(MODELS).index(model)])
        n, family = int(rng.integers(170, 260)), MODELS[model]
        xs = random_values(rng, model, n)
        if family.name in ("covariance", "regression", "autoregressive") and (xs % 1 == 0).all():
            xs += rng.choice([0, 1e9])
        min_size = max([1, 40, 2, 7][draw % 4], 3 * (family.name == "own_normal"))
        yield rng, xs, reference.random_weights(rng, n), {"family": family, "min_size": min_size}


@pytest.mark.parametrize("model", MODELS)
def test_every_prefix_is_optimal(model):
    for rng, xs, ws, options in cases(model):
        table = cost_table(options["family"], xs, ws, options["min_size"])
        penalty = rng.choice([0, 2, 10, 40])
        fixed, best = check_every_prefix(xs, ws, options, table, LAYERS, penalty, assert_close)
        result = fixed.segmentation()
        assert result.exact
        assert_close([result.cost, reference.cost_of(table, result.segments)], best[-1])
        pairs = zip(result.segments, result.segments[1:], result.change_details, strict=False)
        for before, after, change in pairs:
            gain = table[before.start, after.stop] - before.cost - after.cost
            assert change.gain == pytest.approx(gain, 1e-5, 1e-5)  # from means that are rounded
            assert_close(sum((change.contributions or {0: change.gain}).values()), change.gain)


@pytest.mark.parametrize("model", MODELS)
def test_chunks_keys_and_checkpoints_change_nothing(model):
    for rng, xs, ws, options in cases(model, draws(2, 3)):
        xs[rng.random(len(xs)) < 0.05] = np.nan
        if options["family"].name == "covariance":
            options["family"] = families.Covariance()  # which learns its floors
        for kind, argument in ((Segmenter, 3), (PenalizedSegmenter, 10)):
            whole = kind(argument, **options, on_missing="skip")
            resumed, keyed = kind(**whole.settings), KeyedEngines(kind(**whole.settings))
            whole.extend(xs, ws, labels=range(len(xs)))
            for start in range(0, len(xs), 23):
                rows = np.arange(len(xs))[start : start + 23]
                resumed = kind.from_bytes(resumed.to_bytes())
                resumed.extend(xs[rows], ws[rows], rows.tolist())
                keyed = pickle.loads(pickle.dumps(keyed))
                keyed.extend_rows(["a"] * len(rows), xs[rows], ws[rows], rows.tolist())
            assert resumed.to_bytes() == keyed["a"].to_bytes() == whole.to_bytes()
            assert resumed.segmentation() == whole.segmentation()


@pytest.mark.parametrize("model", ["categorical2", "categorical4", "pareto1", "level1"])
@pytest.mark.parametrize("min_size", [1, 5, 40])
def test_long_streams_are_pruned_and_stay_optimal(model, min_size):
    rng = np.random.default_rng(min_size)
    xs = np.concatenate([rng.permutation(random_values(rng, model, n)) for n in (2200, 300)])
    costs, alive = {}, {}
    for pruning in ("full", "none"):
        engine = Segmenter(3, MODELS[model], min_size, pruning)
        costs[pruning] = []
        for block in np.split(xs, 125):
            engine.extend(block)
            costs[pruning].append(engine.costs())
            if engine.n == 2200:
                alive[pruning] = engine.stats.candidates
    assert_close(costs["full"], costs["none"])
    assert alive["full"] < alive["none"] / 4


@pytest.mark.parametrize("model", ["categorical4", "covariance5", "regression4", "autoregressive3"])
def test_the_portable_loops_give_the_same_bits(model, select_path):
    for _, xs, ws, options in cases(model, 3):
        states = []
        for wide in (False, True):
            select_path(wide)
            engine = Segmenter(3, **options)
            engine.extend(xs, ws)
            states.append(engine.to_bytes())
        assert states[0] == states[1]


@pytest.mark.parametrize("model", ["categorical20", "covariance2", "regression2", "own_normal1"])
def test_the_bounded_search_holds_its_limit_and_says_so(model):
    rng = np.random.default_rng(0)
    xs = rng.permutation(random_values(rng, model, 1500))
    xs = xs if MODELS[model].takes_words else rng.normal(size=xs.shape)
    engine = PenalizedSegmenter(200, MODELS[model], max_candidates=40, on_limit="approximate")
    engine.extend(xs)
    assert engine.stats.candidates <= 40 and not engine.segmentation().exact


@pytest.mark.parametrize("offset", [0, 1e9, 1.7e15])
@pytest.mark.parametrize("slope", [0, 1, -7])
@pytest.mark.parametrize("min_size", [3, 40])
def test_lines_see_a_small_step_at_a_large_offset(offset, slope, min_size):
    xs = offset + np.repeat([0, 1, 0], 100) + slope * np.arange(300)
    for request in ({"k": 3}, {"k": "auto"}, {"penalty": 0.5}):
        assert segment(xs, **request, family="trend", min_size=min_size).changes == [100, 200]
