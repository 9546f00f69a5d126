"""A user's own model: its errors, its checkpoints, and `families.check`."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure
from model_reference import Level, Normal, Pareto
from scipy.special import xlogy

import streamseg
from streamseg import (
    InvalidTypeError,
    InvalidValueError,
    KeyedEngines,
    PenalizedSegmenter,
    Segmenter,
    families,
    segment,
)

RNG = np.random.default_rng(0)
TAILS = 1 + RNG.pareto(np.repeat([4, 1], 200))
NOISE = RNG.normal(size=300)


class Counts(families.LogLinear):
    name = "counts"

    def statistic(self, x):
        return x

    def cost(self, sums, weight):
        return 2 * (sums[..., 0] - xlogy(sums[..., 0], sums[..., 0] / weight))


@pytest.mark.parametrize("rule", ["auto", "bic", "mbic", "mdl"])
@pytest.mark.parametrize("dispersion", [1, 1000])
def test_it_agrees_with_the_built_in_family_under_every_rule(rule, dispersion):
    means = np.repeat([5, 12, 7], 150)
    xs = np.random.default_rng(1).negative_binomial(dispersion, dispersion / (dispersion + means))
    own, built_in = segment(xs, rule, family=Counts()), segment(xs, rule, family="poisson")
    assert own.changes == built_in.changes and own.cost == pytest.approx(built_in.cost)
    penalties = [streamseg.estimate_penalty(xs, family) for family in (Counts(), "poisson")]
    assert penalties[0] == pytest.approx(penalties[1], 0.1)


def test_segments_report_the_values_mean_and_the_estimates():
    for s in segment(TAILS, family=Pareto()).segments:
        part = TAILS[s.start : s.stop]
        assert (s.mean, s.alpha) == pytest.approx((part.mean(), 1 / np.log(part).mean()))


def test_the_work_on_noise_grows_about_linearly():
    engine = PenalizedSegmenter(30, Level())
    xs = np.random.default_rng(0).normal(size=20_000)
    engine.extend(xs[:2000])
    short = engine.stats.comparisons
    engine.extend(xs[2000:])
    assert engine.stats.comparisons < 20 * short


def test_rows_may_have_a_statistic_of_one_dimension():
    class Radius(Counts):
        name = "radius"

        def statistic(self, x):
            return (x**2).sum(axis=1)

    xs = np.repeat([[1.0, 0], [0, 1], [3, 4]], 20, axis=0)
    result = segment(xs, penalty=1, family=Radius())
    assert [(s.start, s.mean) for s in result.segments] == [(0, 1), (40, 25)]
    assert result.plot(ax=Figure().subplots()).lines[0].get_ydata()[-1] == 25


def raising(sums, weight):
    raise ZeroDivisionError("oops")


@pytest.mark.parametrize("base", [Level, Normal])
@pytest.mark.parametrize("min_size", [3, 40])
@pytest.mark.parametrize(
    ("fault", "text"),
    [
        (raising, "cost raised ZeroDivisionError: oops"),
        (lambda sums, weight: np.log(-weight), "cost returned nan for sums"),
        (lambda sums, weight: weight / 0, "cost returned inf"),
        (lambda sums, weight: weight[:, None], r"cost returned the shape \(\d+, 1\)"),
        (lambda sums, weight: 1.0, r"cost returned the shape \(\)"),
        (lambda sums, weight: None, "must return real numbers, not None"),
    ],
)
def test_a_cost_that_fails_leaves_the_engine_as_it_was(base, min_size, fault, text):
    class Fragile(base):
        name, most = "fragile", 100

        def cost(self, sums, weight):
            return (fault if weight.max() > self.most else super().cost)(sums, weight)

    engine = Segmenter(3, family := Fragile(), min_size)
    for stop in (0, 60, 100):
        engine.extend(NOISE[engine.n : stop], labels=range(engine.n, stop))
        before = engine.to_bytes()
        with pytest.raises(InvalidValueError, match=f"position 100: Fragile.*{text}"):
            engine.extend(NOISE[stop:], labels=range(stop, 300))
        assert engine.to_bytes() == before
    with pytest.raises(InvalidValueError, match=text):
        engine.push(1.0, label="x")
    assert engine.to_bytes() == before
    family.most = 1000
    engine.extend(NOISE[100:])
    assert engine.costs() == pytest.approx(_costs(base(), min_size))


def _costs(family, min_size):
    engine = Segmenter(3, family, min_size)
    engine.extend(NOISE)
    return engine.costs()


def test_a_value_without_a_statistic_is_refused_by_its_position():
    engines = KeyedEngines(Segmenter(2, Pareto()))
    report = engines.extend_many({"good": TAILS, "bad": [2, 3, -1]})
    assert "position 2: value -1.0 is outside the pareto" in str(report.errors["bad"])
    assert list(engines) == ["good"]


@pytest.mark.parametrize("base", [Level, Normal])
@pytest.mark.parametrize("use", ["to_bytes", "push"])
def test_a_cost_that_uses_its_own_engine_does_no_harm(base, use):
    class Nosy(base):
        name = "nosy"

        def cost(self, sums, weight):
            engine.to_bytes() if use == "to_bytes" else engine.push(1.0)
            return super().cost(sums, weight)

    engine = Segmenter(3, Nosy(), 3)
    try:
        engine.extend(NOISE)
    except InvalidValueError:
        assert engine.n == 0
    else:
        assert engine.costs() == pytest.approx(_costs(base(), 3))


def test_a_checkpoint_names_the_class_to_import(tmp_path):
    engine = Segmenter(2, Level(sigma=3))
    engine.extend(NOISE)
    engine.save(path := tmp_path / "own.ckpt")
    assert streamseg.load(path).family == Level(sigma=3) != Level()
    code = f"import streamseg; streamseg.load({str(path)!r})"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "CheckpointError" in error and "the class 'model_reference.Level'" in error


def test_the_family_of_a_result_serves_another_engine():
    engine = Segmenter(2, segment(NOISE, 2, family=Normal()).family)
    engine.extend(NOISE)
    assert streamseg.from_bytes(engine.to_bytes()).costs() == engine.costs()


def test_a_dataclass_is_a_family_too():
    @dataclass(frozen=True)
    class Scaled(Normal):
        name = "scaled"
        factors: tuple = (1.0, 2.0)

    engine = Segmenter(2, Scaled((3.0, 4.0)))
    engine.extend(NOISE)
    loaded = streamseg.from_bytes(engine.to_bytes())
    assert loaded.family.factors == (3, 4) and loaded.costs() == engine.costs()


def test_mistakes_in_the_class_are_explained():
    class Nameless(families.LogLinear):
        pass

    class Forgetful(Level):
        def __init__(self, unkept=1):
            super().__init__()

    with pytest.raises(InvalidTypeError, match="have a name"):
        Segmenter(2, Nameless())
    with pytest.raises(InvalidTypeError, match=r"pass Pareto\(\)"):
        Segmenter(2, Pareto)
    with pytest.raises(InvalidTypeError, match="argument unkept"):
        families.check(Forgetful(), NOISE)
    with pytest.raises(InvalidValueError, match="names no built-in family"):
        type("Clash", (Level,), {"name": "poisson"})


@pytest.mark.parametrize(
    ("family", "sample"),
    [
        (Pareto(), TAILS),
        (Level(), NOISE),
        (Level(), NOISE + 1e6),
        (Level(), NOISE.reshape(-1, 3)),
        (Normal(), NOISE),
        (Counts(), RNG.poisson(0.3, 500)),
        (Counts(), [0, 1, None] * 9),
    ],
)
def test_check_passes_valid_costs(family, sample):
    assert families.check(family, sample) is None


@pytest.mark.parametrize(
    ("method", "body", "text"),
    [
        ("cost", lambda s, w: s[:, 0] ** 2 / w, "splitting a segment must never raise"),
        ("cost", lambda s, w: w * np.log(np.maximum(s[:, 0] / w, 0.5)), "splitting"),
        ("cost", lambda s, w: -(s[:, 0] ** 2) / w + np.log(w), "must double"),
        ("cost", lambda s, w: -(s[:, 0] ** 2) / w.mean(), "depends on the others"),
        ("statistic", lambda x: x - x.mean(), "depends on the other points"),
        ("statistic", np.diff, "returned the shape"),
    ],
)
def test_check_says_what_is_wrong(method, body, text):
    wrong = type("Wrong", (Level,), {"name": "wrong", method: staticmethod(body)})
    with pytest.raises(InvalidValueError, match=text):
        families.check(wrong(), NOISE)
