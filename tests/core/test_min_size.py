"""Under min_size the search runs behind the stream, and holds the points between."""

import pickle

import forge
import numpy as np
import pytest
import reference
from draws import draws
from reference import FAMILIES, close

from streamseg import PenalizedSegmenter, Segmenter, families

GAUSSIAN = families.Gaussian()


def stream(rng, family, n):
    return np.concatenate([reference.random_values(rng, family, n // 3) for _ in range(3)])


@pytest.mark.parametrize("family", FAMILIES[:4], ids=repr)
@pytest.mark.parametrize("min_size", draws([9, 40], [2, 9, 17, 40]))
def test_every_prefix_is_optimal_across_restores(family, min_size):
    rng = np.random.default_rng(min_size)
    xs = stream(rng, family, draws(105, 150))
    ws = reference.random_weights(rng, len(xs))
    table = reference.cost_table(family, xs, ws, min_size)
    best, cheapest = reference.optimal_costs(table, 4), reference.penalized_costs(table, 1.5)
    fixed, penalized = Segmenter(4, family, min_size), PenalizedSegmenter(1.5, family, min_size)
    unbroken, settled = Segmenter(4, family, min_size), []
    for n, point in enumerate(zip(xs, ws, strict=True), 1):
        for engine in (fixed, penalized, unbroken):
            engine.push(*point)
        settled += penalized.pop_settled()
        fixed, penalized = pickle.loads(pickle.dumps((fixed, penalized)))
        assert close(fixed.costs(), best[:, n])
        if n >= min_size:
            segments = settled + penalized.segmentation().segments
            found = sum(segment.cost + 1.5 for segment in segments) - 1.5
            assert close(found, cheapest[n])
            assert close(found, reference.cost_of(table, segments) + 1.5 * (len(segments) - 1))
    assert fixed.to_bytes() == unbroken.to_bytes()


def test_a_segment_is_described_with_its_held_points():
    rng = np.random.default_rng(0)
    xs, ws = rng.normal(1e6 + np.repeat([0, 9, 3], 200)), rng.uniform(0.5, 2, 600)
    held, plain = Segmenter(3, min_size=70), Segmenter(3)
    for engine in (held, plain):
        engine.extend(xs, ws)
    tables = [forge.contents(e.to_bytes())["state"]["program"] for e in (held, plain)]
    for name in ("position", "count", "weight", "mean", "scatter", "roughness", "jump", "cost"):
        found, expected = (t["segments"][name][t["layers"][2]["best"] - 1] for t in tables)
        assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("batch", [1, 7, 130])
def test_held_points_keep_their_positions_and_labels(batch):
    rng = np.random.default_rng(1)
    xs = rng.normal(np.tile([0, 8], 6).repeat(75))
    xs[rng.random(len(xs)) < 0.2] = np.nan
    observed = np.flatnonzero(~np.isnan(xs))
    engine, dense = (PenalizedSegmenter(30, min_size=45, on_missing="skip") for _ in range(2))
    dense.extend(xs[observed])
    for start in range(0, len(xs), batch):
        part = xs[start : start + batch]
        engine.extend(part, labels=[f"t{start + i}" for i in range(len(part))])
    segments = engine.segmentation().segments[1:]
    assert [s.start for s in segments] == list(observed[dense.segmentation().changes])
    assert len(segments) == 11 and all(s.label == f"t{s.start}" for s in segments)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize(("kind", "argument"), [(Segmenter, 4), (PenalizedSegmenter, 25)])
def test_the_work_does_not_grow_with_min_size(kind, argument, family):
    xs = np.random.default_rng(2).poisson(np.tile([5, 9, 7], 2).repeat(8000))
    engines = [kind(argument, family, min_size) for min_size in (1, 2000)]
    for engine in engines:
        engine.extend(xs)
    assert engines[1].stats.comparisons < 1.5 * engines[0].stats.comparisons


@pytest.mark.parametrize("min_size", [2, 5, 30])
def test_huge_values_on_the_way_blunt_nothing(min_size):
    quiet = np.zeros(300)
    parts = [part for spike in (1e15, 3e40, 7e100, 2e15) for part in ([spike], quiet)]
    engine = PenalizedSegmenter(30, min_size=min_size)
    engine.extend(np.concatenate([quiet, *parts, quiet + 0.5]))
    assert engine.segmentation().changes[-1] == engine.n - 300


def test_a_huge_value_of_tiny_weight_in_the_window_costs_no_precision():
    xs, ws = np.random.default_rng(3).normal(size=60), np.ones(60)
    xs[25], ws[25] = 1e13, 1e-28
    best = reference.optimal_costs(reference.cost_table(GAUSSIAN, xs, ws, 8), 1)
    engine = Segmenter(1, min_size=8)
    for n, point in enumerate(zip(xs, ws, strict=True), 1):
        engine.push(*point)
        assert close(engine.costs(), best[:, n])
