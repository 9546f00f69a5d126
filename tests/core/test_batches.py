"""On a long stream `extend` takes several points at once, and must give the bits of `push`."""

import numpy as np
import pytest
import reference
from reference import close

from streamseg import (
    CandidateLimitError,
    InvalidValueError,
    PenalizedSegmenter,
    Segmenter,
    TrendWarning,
)
from streamseg._core.shared import simd

N = 1500


def spiked(rng):
    xs = rng.normal(size=N)
    xs[rng.integers(0, N, 6)] = 10.0 ** rng.uniform(3, 40, 6)
    return xs


def gapped(rng):
    xs = rng.normal(np.repeat([0, 2, 0], N // 3))
    xs[rng.random(N) < 0.1] = xs[700:900] = np.nan
    return xs


STREAMS = {
    "noise": lambda rng: rng.normal(1e6, size=N),
    "steps": lambda rng: rng.normal(rng.normal(0, 3, N // 50).repeat(50)),
    "walk": lambda rng: rng.normal(size=N).cumsum(),
    "ties": lambda rng: rng.integers(0, 3, N).astype(float),
    "runs": lambda rng: rng.integers(0, 2, N // 30).repeat(30) / 10,
    "spikes": spiked,
    "gaps": gapped,
}
ENGINES = [(Segmenter, 1), (Segmenter, 5), *((PenalizedSegmenter, p) for p in (0, 2, 20))]


def assert_same_bits(pushed, xs, rng):
    ws = [np.ones(N), rng.uniform(0.1, 3, N), 10 ** rng.uniform(-20, 0, N)][rng.integers(3)]
    for point in zip(xs, ws, strict=True):
        pushed.push(*point)
    for vector, avx512 in ((False, False), (True, False), (True, True)):
        simd.select(vector, avx512)
        extended = type(pushed)(**pushed.settings)
        for part in np.split(np.arange(N), np.sort(rng.integers(0, N, 3))):
            extended.extend(xs[part], ws[part])
        assert extended.to_bytes() == pushed.to_bytes(), (pushed.settings, simd.name())


@pytest.mark.filterwarnings("ignore::streamseg.TrendWarning")
@pytest.mark.usefixtures("select_path")
@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("min_size", [1, 2, 7, 16, 17, 60])
def test_the_same_bits_as_single_points(name, min_size):
    rng = np.random.default_rng(min_size)
    for kind, argument in ENGINES:
        engine = kind(argument, min_size=min_size, on_missing="skip")
        assert_same_bits(engine, STREAMS[name](rng), rng)


def changing(rng, family, run):
    """Stretches of `run` points from the family's support, of which some are constant."""
    parts = [reference.random_values(rng, family, run) for _ in range(N // run)]
    return np.concatenate([part[:1].repeat(run) if rng.random() < 0.2 else part for part in parts])


@pytest.mark.filterwarnings("ignore::streamseg.TrendWarning")
@pytest.mark.usefixtures("select_path")
@pytest.mark.parametrize("family", reference.FAMILIES, ids=repr)
@pytest.mark.parametrize("run", [30, 300])
def test_every_family_gives_the_bits_of_single_points_and_the_unpruned_optimum(family, run):
    rng = np.random.default_rng(run)
    for kind, argument in ENGINES:
        xs = changing(rng, family, run)
        assert_same_bits(kind(argument, family, min_size=1), xs, rng)
        objectives = []
        for pruning in ("full", "none"):
            engine = kind(argument, family, min_size=1, pruning=pruning)
            engine.extend(xs)
            if kind is Segmenter:
                objectives.append(engine.costs())
            else:
                result = engine.segmentation()
                objectives.append(result.cost + argument * len(result.changes))
        assert close(*objectives)


def squared_errors(xs, min_size):
    """The table of `reference.cost_table`, which would take too long here."""
    table = np.full((len(xs) + 1, len(xs) + 1), np.inf)
    for start in range(len(xs)):
        rest = xs[start:] - xs[start]
        costs = np.cumsum(rest**2) - np.cumsum(rest) ** 2 / np.arange(1, len(rest) + 1)
        table[start, start + min_size :] = costs[min_size - 1 :]
    return table


@pytest.mark.parametrize("name", ["steps", "ties", "runs"])
@pytest.mark.parametrize("min_size", [1, 3, 25])
def test_the_optimum_of_an_unpruned_solver(name, min_size):
    xs = STREAMS[name](np.random.default_rng(0))[:1000]
    table = squared_errors(xs, min_size)
    best, cheapest = reference.optimal_costs(table, 6), reference.penalized_costs(table, 3)
    fixed, penalized = Segmenter(6, min_size=min_size), PenalizedSegmenter(3, min_size=min_size)
    segments = []
    for part in np.split(xs, 10):
        fixed.extend(part)
        penalized.extend(part)
        segments += penalized.pop_settled()
        assert close(fixed.costs(), best[:, fixed.n])
        whole = segments + penalized.segmentation().segments
        assert close(reference.cost_of(table, whole) + 3 * (len(whole) - 1), cheapest[fixed.n])


def test_a_change_settles_without_waiting_for_a_sweep():
    for length in range(1000, 1016):
        engine = PenalizedSegmenter(10)
        engine.extend([0] * length + [9, 9])
        assert [segment.stop for segment in engine.pop_settled()] == [length]


@pytest.mark.parametrize("family", ["gaussian", "exponential"])
def test_on_limit_can_change_along_a_stream(family):
    xs = np.abs(STREAMS["steps"](np.random.default_rng(1)))
    engine, unpruned = Segmenter(5, family), Segmenter(5, family, pruning="none")
    for part, action in zip(np.split(xs, 4), ["approximate", "raise"] * 2, strict=True):
        engine.on_limit = action
        restored = Segmenter.from_bytes(engine.to_bytes())
        for each in (engine, restored, unpruned):
            each.extend(part)
        assert restored.to_bytes() == engine.to_bytes()
        assert close(engine.costs(), unpruned.costs())


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize(("k", "min_size"), [(4, 1), (21, 1), (200, 1), (30, 3), (30, 40)])
def test_two_threads_give_the_bits_of_one(name, k, min_size):
    rng = np.random.default_rng(k)
    xs = np.concatenate([STREAMS[name](rng) for _ in range(max(2, 60 // k))])
    ws = rng.uniform(0.1, 3, len(xs)) if min_size == 3 else None
    engines = [Segmenter(k, min_size=min_size, on_missing="skip") for _ in range(2)]
    for threads, engine in enumerate(engines, 1):
        for _ in range(2):
            engine.extend(xs, ws, labels=range(engine.n, engine.n + len(xs)), threads=threads)
    assert engines[0].to_bytes() == engines[1].to_bytes()


def test_two_threads_warn_and_refuse_where_one_does():
    xs = np.concatenate([np.random.default_rng(0).normal(size=5000), np.arange(8000.0)])
    outcomes = []
    for threads in (1, 2):
        limited, free = Segmenter(12, max_candidates=200), Segmenter(12)
        with pytest.raises(CandidateLimitError) as refused:
            limited.extend(xs, threads=threads)
        with pytest.warns(TrendWarning) as warned:
            free.extend(xs, threads=threads)
        assert limited.n == 0
        outcomes.append((refused.value.position, str(warned[0].message), free.to_bytes()))
    assert outcomes[0] == outcomes[1]


def test_other_engines_take_threads_and_use_one():
    counts = np.random.default_rng(0).poisson(3, 9000)
    for engine in (
        Segmenter(8, "poisson"),
        Segmenter(2, "trend"),
        PenalizedSegmenter(9),
    ):
        engine.extend(counts, threads=4)
        assert engine.n == len(counts)
    with pytest.raises(InvalidValueError, match="threads"):
        engine.extend(counts, threads=0)
