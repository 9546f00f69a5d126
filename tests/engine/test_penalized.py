import itertools

import numpy as np
import pytest
import reference
from draws import draws
from reference import FAMILIES, PRUNINGS, close

from streamseg import InvalidValueError, PenalizedSegmenter, families


def objective(table, segments, penalty):
    assert [s.start for s in segments] == [0, *(s.stop for s in segments[:-1])]
    return reference.cost_of(table, segments) + penalty * (len(segments) - 1)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_settled_and_open_segments_are_optimal_at_every_prefix(family, each_path):
    rng = np.random.default_rng(5)
    for _ in range(draws(5, 15)):
        n, min_size = rng.integers(5, 60), int(rng.choice([1, 1, 2, 4]))
        penalty = rng.choice([0, 0.5, 2, 6])
        xs, ws = reference.random_values(rng, family, n), reference.random_weights(rng, n)
        table = reference.cost_table(family, xs, ws, min_size)
        best = reference.penalized_costs(table, penalty)
        for pruning in PRUNINGS:
            engine, settled = PenalizedSegmenter(penalty, family, min_size, pruning), []
            for i in range(1, n + 1):
                engine.push(xs[i - 1], ws[i - 1])
                settled += engine.pop_settled()
                if i >= min_size:
                    result = engine.segmentation()
                    assert result.segments[-1].stop == i
                    assert close(result.cost, reference.cost_of(table, result.segments))
                    assert close(objective(table, settled + result.segments, penalty), best[i])
            assert pruning != "none" or engine.stats.performance_ratio == 1


@pytest.mark.parametrize("min_size", [1, 2])
def test_every_short_tied_sequence(min_size):
    for xs in itertools.product(range(3), repeat=6):
        table = reference.cost_table(families.Gaussian(), xs, min_size=min_size)
        for penalty in (0.5, 2 / 3, 2):
            engine = PenalizedSegmenter(penalty, min_size=min_size)
            engine.extend(xs)
            found = objective(table, engine.segmentation().segments, penalty)
            assert abs(found - reference.penalized_costs(table, penalty)[-1]) < 1e-12


@pytest.mark.parametrize("family", FAMILIES[:5], ids=repr)
@pytest.mark.parametrize("min_size", [1, 3])
def test_settled_segments_survive_any_continuation(family, min_size):
    rng = np.random.default_rng(6)
    checked = 0
    for _ in range(draws(3, 8)):
        past = reference.random_values(rng, family, 30)
        engine = PenalizedSegmenter(1.5, family, min_size)
        engine.extend(past)
        settled = engine.pop_settled()
        if not settled:
            continue
        # Continuations that try to undo the last settled change, and random ones.
        last = settled[-1]
        futures = [np.resize(past[last.start : last.stop], 20), np.full(20, past.max())]
        for future in [*futures, reference.random_values(rng, family, 20)]:
            table = reference.cost_table(family, [*past, *future], min_size=min_size)
            rest = reference.penalized_costs(table[last.stop :, last.stop :], 1.5)
            forced = objective(table, settled, 1.5) + 1.5 + rest[len(past) - last.stop :]
            assert close(forced, reference.penalized_costs(table, 1.5)[len(past) :])
            checked += 1
    assert checked


def test_each_segment_is_delivered_once_across_restores():
    rng = np.random.default_rng(7)
    xs = rng.normal(np.repeat(rng.normal(0, 5, 60), 50))
    xs[rng.random(len(xs)) < 0.05] = np.nan
    labels = [f"t{i}" for i in range(len(xs))]
    whole = PenalizedSegmenter(20, on_missing="skip")
    whole.extend(xs, labels=labels)

    engine, delivered = PenalizedSegmenter(20, on_missing="skip"), []
    for start in range(0, len(xs), 37):
        engine.extend(xs[start : start + 37], labels=labels[start : start + 37])
        if rng.random() < 0.6:
            delivered += engine.pop_settled()
            assert engine.pop_settled() == []
        engine = PenalizedSegmenter.from_bytes(engine.to_bytes())
    assert len(delivered) > 40
    assert delivered + engine.segmentation().segments == whole.segmentation().segments
    assert all(s.label == f"t{s.start}" for s in delivered[1:])


def test_state_stays_flat_as_changes_pass():
    rng = np.random.default_rng(8)
    engine, sizes = PenalizedSegmenter(25), []
    for _ in range(50):
        engine.extend(rng.normal(np.repeat([0, 4] * 10, 100)), labels=range(2000))
        engine.pop_settled()
        sizes.append(len(engine.to_bytes()))
    assert max(sizes) < 15_000


@pytest.mark.parametrize("penalty", [-1, float("nan"), float("inf")])
def test_bad_penalty(penalty):
    with pytest.raises(InvalidValueError, match="penalty must be"):
        PenalizedSegmenter(penalty)


def test_too_few_points():
    engine = PenalizedSegmenter(1, min_size=3)
    engine.extend([1, 2])
    assert engine.pop_settled() == []
    with pytest.raises(InvalidValueError, match="too few points"):
        engine.segmentation()
