"""Runs a drift detector over values, for its tests."""

from collections import namedtuple

import numpy as np

from streamseg.drift import SegmentationDrift

Raised = namedtuple("Raised", "index change before after statistic changed variances")


def alarms(values, detector=None, **settings):
    detector = detector or SegmentationDrift(**settings)
    found = []
    for value in np.asarray(values).tolist():
        detector.update(value)
        if detector.drift_detected:
            place = detector.n - 1, detector.change_index
            means = detector.mean_before, detector.mean_after
            variances = detector.variance_before, detector.variance_after
            found.append(Raised(*place, *means, detector.statistic, detector.changed, variances))
    return found


def changes(values, **settings):
    return [alarm.change for alarm in alarms(values, **settings)]


def steps(levels, lengths, seed=0):
    return np.random.default_rng(seed).normal(np.repeat(levels, lengths))
