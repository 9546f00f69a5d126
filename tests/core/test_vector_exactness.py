"""Lines, mean and variance, and several columns, against a solver that prunes nothing."""

import os

import numpy as np
import pytest
import reference
from draws import draws
from exactness import check_every_prefix
from vector_reference import MODELS, SHAPES, cost_table, random_values

from streamseg import PenalizedSegmenter, Segmenter, families, segment
from streamseg._core.vector import program

DRAWS = int(os.environ.get("STREAMSEG_VECTOR_DRAWS", draws(1, 2)))
LAYERS = 4


def family_of(model, floor=0.05):
    return {"trend": "trend", "mean_variance": families.MeanVariance(floor)}.get(model, "gaussian")


def cases(model, shape):
    for draw in range(DRAWS):
        rng = np.random.default_rng([draw, MODELS.index(model), SHAPES.index(shape)])
        n = int(rng.integers(200, 320))
        xs = random_values(rng, model, shape, n) + rng.choice([0, 1e9])
        ws = reference.random_weights(rng, n)
        min_size, floor = int(rng.choice([1, 2, 3, 7, 25, 40])), rng.choice([1e-6, 0.05, 0.7])
        options = {"family": family_of(model, floor), "min_size": min_size}
        yield rng, xs, ws, options, cost_table(model, xs, ws, min_size, floor)


def objectives(engine):
    if isinstance(engine, Segmenter):
        return engine.costs()
    result = engine.segmentation()
    return result.cost + engine.penalty * len(result.changes)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", MODELS)
def test_every_prefix_is_optimal(model, shape):
    for rng, xs, ws, options, table in cases(model, shape):
        penalty = rng.choice([0, 2, 10, 40])
        fixed, best = check_every_prefix(xs, ws, options, table, LAYERS, penalty, assert_close)
        for k in range(1, LAYERS + 1):
            result = fixed.segmentation(k)
            assert_close([result.cost, reference.cost_of(table, result.segments)], best[k - 1])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", MODELS[:4])
def test_held_points_change_no_result(model, shape, monkeypatch):
    rng = np.random.default_rng([MODELS.index(model), SHAPES.index(shape)])
    n, min_size = draws(600, 900), int(rng.choice([33, 50, 120]))
    xs = random_values(rng, model, shape, n) + rng.choice([0, 1e6])
    xs[rng.random(n) < 0.05] = np.nan
    ws = reference.random_weights(rng, n)
    family = "mean_variance" if model == "mean_variance" else family_of(model)
    options = {"family": family, "min_size": min_size, "on_missing": "skip"}
    for kind, argument in ((Segmenter, LAYERS), (PenalizedSegmenter, 10)):
        held, unbroken = kind(argument, **options), kind(argument, **options)
        unbroken.extend(xs, ws, labels=range(n))
        with monkeypatch.context() as patch:
            patch.setattr(program, "MOST_YOUNG", n)
            plain = kind(argument, **options, pruning="none")
            plain.extend(xs[:23], ws[:23])
        held.extend(xs[:23], ws[:23], labels=range(23))
        for start in range(23, n, 23):
            part = slice(start, start + 23)
            for engine in (held, plain):
                engine.extend(xs[part], ws[part], labels=range(n)[part])
            held = kind.from_bytes(held.to_bytes())
            if held.n - held.skipped >= min_size:
                assert_close(objectives(held), objectives(plain))
        assert held.to_bytes() == unbroken.to_bytes()
        assert held.stats.comparisons < plain.stats.comparisons
        assert all(s.label == s.start for s in held.segmentation().segments[1:])
        # The first layer has one segment, whatever the ties.
        pieces = (engine._solver.solution(0).pieces() for engine in (held, plain))
        for found, expected in zip(*pieces, strict=False):
            for name in found if kind is Segmenter else ():
                np.testing.assert_allclose(found[name], expected[name], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("model", MODELS[:4])
def test_long_streams_are_pruned_and_stay_optimal(model):
    xs = random_values(np.random.default_rng(3), model, "noise", 3000)
    xs[2000:] += 0.15
    costs = {}
    for pruning in ("full", "border", "none"):
        engine = Segmenter(3, family_of(model), pruning=pruning)
        costs[pruning] = []
        for block in np.split(xs, 300):
            engine.extend(block)
            costs[pruning].append(engine.costs())
        assert (engine.stats.candidates < 700) == (pruning == "full")
    assert costs["full"] == costs["border"] == costs["none"]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", MODELS[:5])
def test_sweeps_of_every_age_change_no_cost(model, shape):
    for draw in range((DRAWS + 1) // 2):
        rng = np.random.default_rng([draw, MODELS.index(model), SHAPES.index(shape)])
        n = 1200
        xs, ws = random_values(rng, model, shape, n), reference.random_weights(rng, n)
        options = {"family": family_of(model), "min_size": int(rng.choice([1, 3, 20, 40]))}
        for kind, argument in ((Segmenter, 3), (PenalizedSegmenter, rng.choice([10, 40]))):
            pruned, plain = kind(argument, **options), kind(argument, **options, pruning="none")
            for start in range(0, n, 50):
                for engine in (pruned, plain):
                    engine.extend(xs[start : start + 50], ws[start : start + 50])
                assert_close(objectives(pruned), objectives(plain))


def losses_at_random_parameters(rng, model, xs):
    """A row for each point, and a column for each parameter. They lie at many distances."""
    count, n = 1500, len(xs)
    offsets = rng.normal(size=(5, count)) * 10 ** rng.uniform(-2, 0.5, count)
    if model == "trend":
        ages = np.arange(n, 0, -1)[:, None] / n ** rng.random(count)
        return (xs[:, None] - offsets[0] - offsets[1] * ages) ** 2
    if model == "mean_variance":
        variances = np.maximum(np.exp(offsets[1]), 0.05)
        return (xs[:, None] - offsets[0]) ** 2 / variances + np.log(variances)
    return sum((column[:, None] - mean) ** 2 for column, mean in zip(xs.T, offsets, strict=False))


@pytest.mark.parametrize("model", MODELS[:5])
def test_a_start_that_is_best_at_some_parameter_stays(model):
    rng = np.random.default_rng(MODELS.index(model))
    xs = random_values(rng, model, "noise", 1024)
    engine, priors = Segmenter(2, family_of(model), min_size=1), [np.inf]
    for x in xs:
        engine.push(x)
        priors.append(engine.costs()[0])
    losses = losses_at_random_parameters(rng, model, xs)
    onward = np.vstack([np.cumsum(losses[::-1], axis=0)[::-1], np.zeros_like(losses[0])])
    best = set(np.argmin(np.array(priors)[:, None] + onward, axis=0).tolist())
    alive = set(engine._solver.candidates()[1])
    assert best <= alive
    assert len(alive) < 4 * len(best)


@pytest.mark.parametrize("model", MODELS[:4])
def test_long_noise_keeps_few_candidates(model):
    engine = PenalizedSegmenter(60, family_of(model))
    engine.extend(random_values(np.random.default_rng(0), model, "noise", 100_000))
    assert engine.stats.candidates < 600


@pytest.mark.parametrize(
    ("family", "xs"),
    [
        ("trend", np.full(5000, 0.1)),
        ("trend", 1e9 + 3.0 * np.arange(5000)),
        ("trend", 0.1 * np.arange(5000)),
        ("trend", 1e9 + 0.1 * np.arange(5000)),
        ("mean_variance", np.full(5000, 0.1)),
        ("gaussian", np.full((5000, 12), 0.1)),
    ],
)
@pytest.mark.parametrize("min_size", [None, 300])
def test_a_perfect_fit_keeps_few_candidates(family, xs, min_size):
    for engine in (Segmenter(2, family, min_size), PenalizedSegmenter(1, family, min_size)):
        engine.extend(xs)
        assert engine.stats.candidates < 100


def test_one_line_through_a_long_stream():
    xs = 3 + 0.5 * np.arange(500_000) + np.resize([1, -1, -1, 1], 500_000)
    (line,) = segment(xs, 1, family="trend").segments
    assert_close([line.intercept, line.slope, line.cost], [3, 0.5, len(xs)])


def test_skipped_positions_count_in_a_trend():
    rng = np.random.default_rng(5)
    xs = random_values(rng, "trend", "ramps", 500) + rng.normal(size=500)
    xs[(rng.random(500) < 0.3) | (np.arange(500) // 60 % 4 == 0)] = np.nan
    present = np.flatnonzero(~np.isnan(xs))
    engine = Segmenter(LAYERS, "trend", on_missing="skip")
    engine.extend(xs)
    table = cost_table("trend", xs[present], min_size=3, positions=present)
    assert_close(engine.costs(), reference.optimal_costs(table, LAYERS)[:, -1])
    result = engine.segmentation()
    assert_close(np.nansum((xs - result.fitted()) ** 2), result.cost)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_learnt_floor_is_solved_exactly_at_every_prefix(shape):
    rng = np.random.default_rng(SHAPES.index(shape))
    xs = np.concatenate([np.full(12, 2.0), random_values(rng, "", shape, 230)])
    engine, optima = Segmenter(3, "mean_variance"), {}
    engine.extend(xs[:4])
    for n in range(5, len(xs) + 1):
        engine.push(xs[n - 1])
        floor = engine.segmentation(1).family.floor
        if floor not in optima:
            optima[floor] = reference.optimal_costs(cost_table("", xs, None, 5, floor), 3)
        assert_close(engine.costs(), optima[floor][:, n])


@pytest.mark.parametrize("model", MODELS[:3])
@pytest.mark.parametrize("unit", [1e-90, 1e90])
@pytest.mark.parametrize("weight", [1e-30, 1e30])
def test_extreme_units_change_nothing(model, unit, weight):
    xs = random_values(np.random.default_rng(2), model, "steps", 1000)
    family = family_of(model, 0.05 * unit**2)
    found = segment(xs * unit, 4, family=family, weights=np.full(1000, weight))
    assert found.changes == segment(xs, 4, family=family_of(model)).changes


@pytest.mark.parametrize("model", MODELS[:3])
def test_a_huge_cost_in_the_past_hides_no_later_change(model):
    xs = random_values(np.random.default_rng(1), model, "noise", 600)
    xs[400:] += 4
    xs[50] = 1e13
    engine = PenalizedSegmenter(40, family_of(model), min_size=5)
    engine.extend(xs)
    assert engine.segmentation().changes[-1] == 400


@pytest.mark.parametrize("model", MODELS)
def test_both_paths_give_the_same_bits(model, select_path):
    for shape in SHAPES:
        rng = np.random.default_rng(SHAPES.index(shape))
        xs, ws = random_values(rng, model, shape, 700), reference.random_weights(rng, 700)
        states = []
        for use_vector in (True, False):
            select_path(use_vector)
            engine = Segmenter(3, family_of(model), min_size=2)
            engine.extend(xs, ws)
            states.append(engine.to_bytes())
        assert states[0] == states[1]


def test_two_real_columns_agree_with_ruptures(data_dir):
    ruptures = pytest.importorskip("ruptures")
    xs = np.loadtxt(data_dir / "ann_gun_CentroidA.txt")
    engine = Segmenter(8)
    engine.extend(xs)
    peer = ruptures.KernelCPD("linear", min_size=1).fit(xs)
    for k in range(8, 1, -1):  # the peer keeps the smaller solutions of its largest
        parts = np.split(xs, peer.predict(n_bkps=k - 1)[:-1])
        assert_close(engine.costs()[k - 1], sum(((p - p.mean(0)) ** 2).sum() for p in parts))
    assert segment(xs, 3).breakpoints == peer.predict(n_bkps=2)
