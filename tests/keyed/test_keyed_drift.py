import math

import numpy as np
import pytest

import streamseg
from streamseg import InvalidValueError
from streamseg.drift import SegmentationDrift
from streamseg.keyed import Alarm, KeyedEngines


def steps(*levels):
    return np.repeat(levels, 400) + np.random.default_rng(0).normal(size=400 * len(levels))


def alarms_alone(xs):
    detector, alarms = SegmentationDrift(direction="up"), []
    for index, x in enumerate(xs):
        detector.update(x)
        if detector.drift_detected:
            found = detector.change_index, detector.mean_before, detector.mean_after
            alarms.append(Alarm(index, *found, detector.statistic))
    return alarms


def test_alarms_inside_a_batch_are_returned_also_after_a_restore():
    xs = steps(0, 5, 10)
    expected = alarms_alone(xs)
    assert len(expected) == 2
    keyed = KeyedEngines(SegmentationDrift(direction="up"))
    assert keyed.extend("old", xs[:600]) == expected[:1]
    keyed = streamseg.from_bytes(keyed.to_bytes())
    report = keyed.extend_many({"old": xs[600:], "new": xs, "falling": -xs}, threads=2)
    assert (report.alarms, report.errors) == ({"old": expected[1:], "new": expected}, {})


def test_push_updates_the_keys_detector():
    keyed, xs, raised = KeyedEngines(SegmentationDrift(direction="up")), steps(0, 5), []
    for index, x in enumerate(xs):
        keyed.push("a", x)
        if keyed["a"].drift_detected:
            raised.append(index)
    assert raised == [alarm.index for alarm in alarms_alone(xs)] != []


@pytest.mark.parametrize(("on_missing", "position"), [("raise", 3), ("skip", 4)])
def test_a_bad_batch_is_refused_whole(on_missing, position):
    keyed = KeyedEngines(SegmentationDrift(on_missing=on_missing))
    keyed.extend("a", [1, 2])
    before = keyed.to_bytes()
    with pytest.raises(InvalidValueError, match=f"key 'a': position {position}: "):
        keyed.extend("a", [3, None, math.inf])
    assert keyed.to_bytes() == before


def test_weights_and_labels_are_refused():
    keyed = KeyedEngines(SegmentationDrift())
    for weight, label in ((2.0, None), (1.0, "noon")):
        with pytest.raises(InvalidValueError, match="no weights or labels"):
            keyed.push("a", 1, weight, label)
    errors = keyed.extend_many({"a": [1], "b": [1]}, {"a": [2]}, {"b": ["noon"]}).errors
    assert (list(errors), len(keyed)) == (["a", "b"], 0)
