import math

import numpy as np
import pytest
import reference
from draws import draws

from streamseg import PenalizedSegmenter, Segmenter, families, segment
from streamseg._core.level.costs import segment_cost
from streamseg.families._level import CostTerms

GAUSSIAN = families.Gaussian()


def steps(seed=0, length=40):
    return np.random.default_rng(seed).normal(np.repeat([0, 3, -1, 2], length))


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e9), (-1e100, 0)])
def test_scale_and_offset_leave_the_changes(scale, offset):
    xs = steps(length=2000)
    assert segment(xs * scale + offset, 8).changes == segment(xs, 8).changes


@pytest.mark.parametrize("family", ["variance", "exponential"])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_scale_leaves_the_changes_in_scale_families(family, scale):
    xs = np.random.default_rng(0).exponential(np.repeat([1, 5, 0.3], 300))
    assert segment(xs * scale, 3, family=family).changes == segment(xs, 3, family=family).changes


@pytest.mark.parametrize("damage", ["spike", "first point", "shift"])
@pytest.mark.parametrize("pruning", ["full", "border"])
def test_optimum_after_a_huge_value(damage, pruning, each_path):
    xs = steps()
    if damage == "shift":
        xs[20:] += 1e9
    else:
        xs[20 if damage == "spike" else 0] = 1e15
    best = reference.optimal_costs(reference.cost_table(GAUSSIAN, xs), 7)
    engine = Segmenter(7, pruning=pruning)
    for n, x in enumerate(xs, 1):
        engine.push(x)
        assert reference.close(engine.costs(), best[:, n])


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("min_size", [1, 3])
def test_a_huge_cost_behind_does_not_hide_later_changes(family, min_size):
    xs = np.random.default_rng(0).poisson(np.repeat([20, 30, 22], 200)).astype(float)
    xs[50] = 1e15
    rest = segment(xs[60:], 3, family=family, min_size=min_size).changes
    found = segment(xs, 5, family=family, min_size=min_size).changes
    assert found[2:] == [change + 60 for change in rest]


def test_many_huge_costs_do_not_blunt_the_penalized_engine():
    engine = PenalizedSegmenter(30, min_size=2)
    for spike in (1e15, 3e40, 7e100):
        engine.extend([0, 0, 0, spike, 0, 0, 0, 0])
    engine.extend([0] * 50 + [2] * 50)
    assert engine.segmentation().changes[-1] == engine.n - 50


@pytest.mark.parametrize("family", ["gaussian", "variance", "exponential"])
@pytest.mark.parametrize("pruning", ["full", "border"])
def test_a_million_copies_leave_a_few_candidates(family, pruning):
    engine = Segmenter(3, family, pruning=pruning)
    engine.extend(np.full(1_000_000, 0.1))
    assert engine.stats.candidates <= 6
    assert engine.stats.tree_nodes <= 6


@pytest.mark.parametrize("family", reference.FAMILIES, ids=repr)
@pytest.mark.parametrize("min_size", [1, 2])
def test_weights_too_light_to_show_in_a_cost(family, min_size):
    rng = np.random.default_rng(0)
    for _ in range(40):
        xs, ws = reference.random_values(rng, family, 80), 10 ** rng.uniform(-24, 0, 80)
        ws[rng.random(80) < 0.4] = 1
        engines = [Segmenter(5, family, min_size, pruning) for pruning in reference.PRUNINGS]
        for engine in engines:
            engine.extend(xs, ws)
        full, border, none = (engine.costs() for engine in engines)
        assert reference.close(full, none) and reference.close(border, none)


def test_a_light_failure_after_a_run_of_successes():
    rng = np.random.default_rng(0)
    for _ in range(150):
        xs, ws = rng.binomial(7, np.tile([1, 0.3], 4).repeat(12)), 10 ** rng.uniform(-20, 0, 96)
        engines = [Segmenter(6, families.Binomial(7), pruning=p) for p in ("full", "none")]
        for engine in engines:
            engine.extend(xs, ws)
        assert reference.close(engines[0].costs(), engines[1].costs())


def test_light_points_among_ties(each_path):
    def objective(engine):
        result = engine.segmentation()
        return result.cost + len(result.changes)

    rng = np.random.default_rng(1)
    for _ in range(draws(800, 2500)):
        xs = rng.integers(0, 4, 13)
        ws = np.where(rng.random(13) < 0.5, 1, 10.0 ** rng.integers(-19, -13))
        for kind, argument in ((Segmenter, 4), (PenalizedSegmenter, 1)):
            pruned, unpruned = kind(argument), kind(argument, pruning="none")
            pruned.extend(xs, ws)
            unpruned.extend(xs, ws)
            assert abs(objective(pruned) - objective(unpruned)) < 1e-9


@pytest.mark.parametrize("period", [[0.1, 0.2], [0] * 10 + [1] * 10])
def test_square_waves_do_not_defeat_pruning(period):
    engine = Segmenter(6)
    engine.extend(np.resize(period, 100_000))
    assert engine.stats.candidates < 200


def test_the_largest_accepted_values_have_finite_costs():
    rng = np.random.default_rng(0)
    weights = rng.choice([1e-30, 1e30], 500)
    xs = rng.choice([-1, 0, 1], 500) * 0.99e130
    pruned, unpruned = Segmenter(4), Segmenter(4, pruning="none")
    for engine in (pruned, unpruned):
        engine.extend(xs, weights)
    assert np.isfinite(pruned.costs()).all()
    assert reference.close(pruned.costs(), unpruned.costs())
    assert Segmenter.from_bytes(pruned.to_bytes()).costs() == pruned.costs()


def test_own_logarithm_matches_the_library():
    terms = CostTerms(log_weight=1)
    rng = np.random.default_rng(0)
    for x in [1, *10 ** rng.uniform(-290, 290, 2000), *rng.uniform(0.5, 2, 2000)]:
        assert segment_cost(terms, 1.0, float(x)) == pytest.approx(math.log(x), rel=1e-15, abs=0)


def test_rare_successes_in_many_trials_keep_their_precision():
    counts = [3, 1, 4, 1, 15, 19, 12, 16]
    binomial = Segmenter(2, families.Binomial(10**15))
    poisson = Segmenter(2, "poisson")
    for engine in (binomial, poisson):
        engine.extend(counts)
    assert np.diff(binomial.costs()) == pytest.approx(np.diff(poisson.costs()), rel=1e-9)
