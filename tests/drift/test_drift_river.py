"""SegmentationDrift keeps River's contract, and does its job inside River's models."""

import doctest
import itertools
import pickle
import random

import numpy as np
import pytest
from draws import draws
from river import base, checks, drift, ensemble, forest, naive_bayes, tree
from river.datasets import synth

from streamseg import InvalidTypeError
from streamseg.drift import SegmentationDrift

CHANGE = 1000


class Recording(SegmentationDrift):
    """Tells the test of every alarm, in whichever clone it is raised."""

    alarms = 0

    def update(self, x):
        super().update(x)
        Recording.alarms += self.drift_detected


def test_the_contract():
    detector = SegmentationDrift(1000, "up", "bernoulli")
    checks.check_estimator(detector)
    assert isinstance(detector, base.DriftAndWarningDetector)
    assert detector  # forests replace a false detector with ADWIN
    assert detector.update(True) is None
    assert detector.drift_detected is detector.warning_detected is False
    assert 'direction="up"' in repr(detector)


def test_a_clone_has_the_settings_and_no_past():
    detector = SegmentationDrift(1000, "up")
    detector.update(1)
    clone = detector.clone({"family": "poisson"})
    assert clone.settings == detector.settings | {"family": "poisson"}
    assert (clone.n, detector.n) == (0, 1)


def test_a_subclass_with_its_own_arguments_clones():
    class Rising(SegmentationDrift):
        def __init__(self, thousands=5):
            super().__init__(1000 * thousands, "up")
            self.thousands = thousands

    assert Rising(7).clone().false_alarm_interval == 7000


def reversing_labels():
    parts = (synth.Sine(function, seed=function).take(CHANGE) for function in (0, 1))
    return itertools.chain(*parts)


def reversing_slope():
    rng = random.Random(0)
    for index in range(2 * CHANGE):
        x = {"a": rng.random(), "b": rng.random()}
        yield x, (10 if index < CHANGE else -10) * (x["a"] + x["b"]) + rng.gauss(0, 1)


def losses(model, examples):
    """Each example's loss, and the alarms so far."""
    Recording.alarms = 0
    rows = []
    for x, y in examples:
        rows.append((abs((model.predict_one(x) or 0) - y), Recording.alarms))
        model.learn_one(x, y)
    return np.array(rows).T


def pair(detector):
    return {"drift_detector": detector, "warning_detector": detector, "n_models": 3, "seed": 0}


def new_tree():
    return tree.HoeffdingTreeClassifier(grace_period=50)


MODELS = {
    "ARFClassifier": lambda detector: forest.ARFClassifier(**pair(detector)),
    "ARFRegressor": lambda detector: forest.ARFRegressor(**pair(detector)),
    "SRPClassifier": lambda detector: ensemble.SRPClassifier(
        new_tree(), training_method="resampling", **pair(detector)
    ),
    "HoeffdingAdaptiveTreeClassifier": lambda detector: tree.HoeffdingAdaptiveTreeClassifier(
        grace_period=50, drift_detector=detector, seed=0
    ),
    "DriftRetrainingClassifier": lambda detector: drift.DriftRetrainingClassifier(
        new_tree(), detector
    ),
}


class Silent(drift.NoDrift):
    warning_detected = False


@pytest.mark.parametrize("name", MODELS)
def test_it_fires_in_a_model_which_recovers(name):
    examples = list(reversing_slope() if "Regressor" in name else reversing_labels())
    loss, alarms = losses(MODELS[name](Recording()), examples)
    unaided, _ = losses(MODELS[name](Silent()), examples)
    assert alarms[CHANGE + 50] > alarms[CHANGE - 1]
    assert loss[-400:].mean() < 2 * loss[CHANGE - 400 : CHANGE].mean()
    assert loss[CHANGE:].sum() < 0.8 * unaided[CHANGE:].sum()


def test_a_pickled_forest_carries_on_identically():
    examples = list(reversing_labels())
    model = MODELS["ARFClassifier"](SegmentationDrift())
    losses(model, examples[:900])
    twin = pickle.loads(pickle.dumps(model))
    assert (losses(twin, examples[900:1300]) == losses(model, examples[900:1300])).all()
    assert twin.n_drifts_detected() == model.n_drifts_detected() > 0


@pytest.mark.parametrize("seed", range(draws(1, 4)))
def test_a_retrained_model_has_seen_only_the_new_concept(seed):
    rng = random.Random(seed)
    examples = [({"x": (x := rng.random())}, (x > 0.5) != (at >= 1200)) for at in range(1600)]
    model = drift.DriftRetrainingClassifier(naive_bayes.GaussianNB(), Recording())
    loss, alarms = losses(model, examples)
    assert (alarms[1200], alarms[-1]) == (0, 1)
    assert loss[1250:].mean() < 0.05


def test_the_docstring_runs():
    (examples,) = doctest.DocTestFinder(recurse=False).find(SegmentationDrift, globs={})
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_a_dict_of_features_is_pointed_to_keyed_detectors():
    detector = SegmentationDrift()
    detector.update(1.5)
    before = detector.to_bytes()
    with pytest.raises(InvalidTypeError, match=r"position 1: .*KeyedEngines\(SegmentationDrift"):
        detector.update({"age": 40, "price": 20.5})
    assert detector.to_bytes() == before
