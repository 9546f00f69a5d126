"""The optimum at every prefix and every k, against an unpruned solver."""

import functools
import itertools
from fractions import Fraction

import forge
import numpy as np
import pytest
import reference
from draws import draws
from reference import FAMILIES, PRUNINGS, close

from streamseg import Segmenter, families, segment


def check_every_prefix(xs, ws, table, max_segments, **options):
    best = reference.optimal_costs(table, max_segments)
    engine = Segmenter(max_segments, **options)
    for n, (x, w) in enumerate(zip(xs, ws, strict=True), 1):
        engine.push(x, w)
        assert close(engine.costs(), best[:, n]), (xs[:n], ws[:n], options)
        for k in range(1, min(max_segments, n // engine.min_size) + 1):
            result = engine.segmentation(k)
            assert len(result.segments) == k
            found = [result.cost, reference.cost_of(table, result.segments)]
            assert abs(found[0] - best[k - 1, n]) + abs(found[1] - best[k - 1, n]) < 1e-7


@functools.cache
def rational_optimum(xs, k, min_size):
    if k == 1:
        if len(xs) < min_size:
            return np.inf
        return sum(x * x for x in xs) - Fraction(sum(xs) ** 2, len(xs))
    splits = (
        rational_optimum(xs[:j], k - 1, min_size) + rational_optimum(xs[j:], 1, min_size)
        for j in range(1, len(xs))
    )
    return min(splits, default=np.inf)


@pytest.mark.parametrize("pruning", ["full", "border"])
@pytest.mark.parametrize("min_size", [1, 2])
def test_every_short_tied_sequence(pruning, min_size, each_path):
    for length in range(1, draws(7, 8)):
        for xs in itertools.product(range(3), repeat=length):
            engine = Segmenter(length, min_size=min_size, pruning=pruning)
            engine.extend(xs)
            for k, found in enumerate(engine.costs(), 1):
                expected = float(rational_optimum(xs, k, min_size))
                assert found == expected or abs(found - expected) < 1e-12, (xs, k)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_random_streams(family, each_path):
    rng = np.random.default_rng(1)
    for _ in range(draws(5, 12)):
        n, min_size = rng.integers(5, 45), int(rng.choice([1, 1, 2, 3, 5]))
        xs, ws = reference.random_values(rng, family, n), reference.random_weights(rng, n)
        table = reference.cost_table(family, xs, ws, min_size)
        for pruning in PRUNINGS:
            check_every_prefix(xs, ws, table, 5, family=family, min_size=min_size, pruning=pruning)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
@pytest.mark.parametrize("min_size", [1, 7])
def test_long_streams_agree_with_no_pruning(family, min_size):
    rng = np.random.default_rng(2)
    xs = np.concatenate([reference.random_values(rng, family, 300) for _ in range(4)])
    ws = reference.random_weights(rng, len(xs))
    engines = [Segmenter(8, family, min_size, pruning) for pruning in PRUNINGS]
    for start in range(0, len(xs), 10):
        for engine in engines:
            engine.extend(xs[start : start + 10], ws[start : start + 10])
        full, border, none = (engine.costs() for engine in engines)
        assert close(full, none) and close(border, none)
    full, border, none = (engine.stats for engine in engines)
    assert full.comparisons < border.comparisons < none.comparisons
    assert none.performance_ratio == 1


def least_costs_at(levels, engine):
    """In each layer, the best candidate's cost with the last segment held at each level."""
    family, program = engine.family, forge.contents(engine.to_bytes())["state"]["program"]
    # At a fixed level, a cost is linear in the segment's weight and total.
    if family.name == "poisson":
        per_weight, per_total = 2 * levels, -2 * np.log(levels)
    elif family.name == "bernoulli":
        per_weight, per_total = -2 * np.log1p(-levels), -2 * np.log(levels / (1 - levels))
    else:
        fitted = np.maximum(levels, family.floor)
        per_weight, per_total = 2 * np.log(fitted), 2 / fitted
    weights, totals = (np.append(program["tree"]["nodes"][name], 0) for name in ("weight", "sum"))
    for layer in program["layers"]:
        table = layer["candidates"]
        costs = np.outer(per_weight, weights[table["node"]])
        costs += np.outer(per_total, totals[table["node"]])
        yield (costs + table["prior_head"] + table["prior_tail"]).min(axis=1)


@pytest.mark.parametrize(
    "family", ["poisson", "bernoulli", "exponential", families.Exponential(floor=0.48)], ids=repr
)
@pytest.mark.parametrize("min_size", [1, 5])
def test_the_dual_test_keeps_the_best_candidate_at_every_level(family, min_size):
    rng, levels = np.random.default_rng(min_size), np.linspace(0.35, 0.65, 300)
    xs, ws = rng.integers(0, 2, 2048 + min_size), rng.uniform(0.5, 2, 2048 + min_size)
    found = []
    for pruning in ("full", "none"):
        engine = Segmenter(6, family, min_size=min_size, pruning=pruning)
        engine.extend(xs, ws)
        found.append(list(least_costs_at(levels, engine)))
    assert close(*found)


@pytest.mark.parametrize("family", ["poisson", "bernoulli", "exponential"])
def test_the_dual_test_spares_comparisons(family):
    xs = np.random.default_rng(0).integers(0, 2, 50_000)
    # The bounded mode does without it.
    tested, untested = Segmenter(4, family), Segmenter(4, family, on_limit="approximate")
    tested.extend(xs)
    untested.extend(xs)
    assert untested.segmentation().exact
    assert tested.costs() == pytest.approx(untested.costs(), rel=1e-12)
    assert tested.stats.comparisons < 0.9 * untested.stats.comparisons


@pytest.mark.filterwarnings("ignore::streamseg.TrendWarning")
@pytest.mark.parametrize("pruning", ["full", "border"])
def test_letting_go_of_borders_keeps_the_optimum(pruning):
    # The ramp's points stay borders of the first point long after they stop being candidates.
    noise = np.random.default_rng(3).normal(size=1500)
    xs = np.concatenate([np.linspace(0, 1, 1500), 50 + noise, noise])
    pruned, unpruned = Segmenter(2, pruning=pruning), Segmenter(2, pruning="none")
    for chunk in np.split(xs, 45):
        pruned.extend(chunk)
        unpruned.extend(chunk)
        assert close(pruned.costs(), unpruned.costs())
        if pruned.n == 3000 and pruning == "full":
            assert pruned.stats.tree_nodes < 500


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
@pytest.mark.parametrize("min_size", [1, 3])
@pytest.mark.parametrize("pruning", ["full", "border"])
def test_any_mix_of_calls_and_paths_gives_the_same_bits(family, min_size, pruning, select_path):
    rng = np.random.default_rng(4)
    xs = np.concatenate([reference.random_values(rng, family, 200) for _ in range(3)])
    ws = reference.random_weights(rng, len(xs))
    select_path(False)
    whole = Segmenter(6, family, min_size, pruning)
    whole.extend(xs, ws, labels=range(len(xs)))

    select_path(True)
    mixed = Segmenter(6, family, min_size, pruning)
    while mixed.n < len(xs):
        start, stop = mixed.n, min(len(xs), mixed.n + rng.integers(0, 30))
        if rng.random() < 0.5:
            mixed.extend(xs[start:stop], ws[start:stop], labels=range(start, stop))
        else:
            for i in range(start, stop):
                mixed.push(xs[i], ws[i], label=i)
        # Queries change nothing.
        assert mixed.stats.candidates and mixed.costs() and mixed.to_bytes()
    assert mixed.to_bytes() == whole.to_bytes()


@pytest.mark.parametrize("pruning", PRUNINGS)
def test_ties_go_to_the_latest_changes(pruning, each_path):
    assert segment([5] * 20, 3, pruning=pruning).changes == [18, 19]
    assert segment([5] * 20, 3, min_size=4, pruning=pruning).changes == [12, 16]
    assert segment([0, 1, 0], 2, pruning=pruning).changes == [2]
    assert segment([0, 0, 0, 7, 7, 7], 3, pruning=pruning).changes == [3, 5]


def test_a_whole_weight_counts_as_copies():
    xs, ws = [1, 4, 2, 8, 9, 3], [2, 1, 3, 1, 2, 4]
    weighted, copied = segment(xs, 3, weights=ws), segment(np.repeat(xs, ws), 3)
    assert weighted.cost == pytest.approx(copied.cost)
    assert [s.weight for s in weighted.segments] == [s.count for s in copied.segments]


@pytest.mark.parametrize(
    ("family", "xs", "parameters"),
    [
        ("gaussian", [1, 2, 6], {}),
        ("variance", [1, -2, 7], {"variance": 18}),
        (families.Variance(mean=2), [1, -2, 7], {"variance": 14}),
        ("poisson", [1, 2, 6], {"rate": 3}),
        ("bernoulli", [1, 0, 0, 0], {"probability": 0.25}),
        ("exponential", [1, 2, 9], {"rate": 0.25, "scale": 4}),
        (families.Gamma(2), [1, 2, 9], {"rate": 0.5, "scale": 2}),
        (families.Binomial(10), [1, 2, 6], {"probability": 0.3}),
        (families.NegativeBinomial(1), [1, 2, 6], {"rate": 3, "probability": 0.25}),
    ],
)
def test_fitted_parameters_have_their_usual_names(family, xs, parameters):
    (only,) = segment(xs, 1, family=family).segments
    assert only.mean == pytest.approx(np.mean(xs))
    assert only.parameters == pytest.approx(parameters)
    assert all(getattr(only, name) == only.parameters[name] for name in parameters)
    assert not hasattr(only, "shape")


@pytest.mark.parametrize(
    ("xs", "options", "changes", "cost"),
    [
        pytest.param([1, 1, 1, 6, 6, 6], {}, [3], 0, id="changes are 0-based starts"),
        pytest.param([1] * 7 + [4] * 6, {}, [7], 0, id="every position is tried"),
        pytest.param([2, 2, 9, 2, 2], {}, [2, 3], 0, id="a segment may be one point"),
        pytest.param([3, 8, 1, 6], {}, [1, 2, 3], 0, id="k may equal n"),
        pytest.param([2, 4, 10], {}, [2], 2, id="tiny input"),
        pytest.param([9] + [0] * 6, {"min_size": 3}, [3], 54, id="min_size binds the first"),
        pytest.param([2, 0, 1, 1, 2, 4, 1, 5], {"min_size": 2}, [3, 5], 67 / 6, id="pruning waits"),
        pytest.param([10**9] * 4 + [10**9 + 1] * 4, {}, [4], 0, id="a large offset"),
        pytest.param([0, 0, 0, 0, 4, 6, 5], {"family": "poisson"}, [4], None, id="zero counts"),
        pytest.param(
            [0, 0, 0, 0, 3, -2, 4, -3], {"family": "variance"}, [4], None, id="no variance"
        ),
        pytest.param([1, 1, None, 1, 6, 6, 6], {"on_missing": "skip"}, [4], 0, id="skipped"),
    ],
)
def test_known_cases(xs, options, changes, cost):
    result = segment(xs, len(changes) + 1, **options)
    assert result.changes == changes
    assert result.exact
    assert np.isfinite(result.cost) if cost is None else result.cost == pytest.approx(cost)
