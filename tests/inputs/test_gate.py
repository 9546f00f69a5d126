"""The check on points, without an engine."""

import math

import numpy as np
import pytest

from streamseg import InvalidValueError, Segmenter, families
from streamseg._inputs.gate import Gate

VALUES = [1.0, -1.0, 0.5, math.nan, math.inf, 1e200, 0.0]


@pytest.mark.parametrize("on_missing", ["raise", "skip"])
@pytest.mark.parametrize("family", [families.Gaussian(), families.Poisson(), families.Variance()])
@pytest.mark.parametrize("weight", [1.0, 0.0, math.nan])
def test_it_refuses_what_an_engine_does_in_the_same_words(family, on_missing, weight):
    gate = Gate(family, on_missing == "skip")
    mask = gate.refused(np.array(VALUES), np.full(len(VALUES), weight))
    for value, refused in zip(VALUES, mask, strict=True):
        engine = Segmenter(1, family, on_missing=on_missing)
        if refused:
            with pytest.raises(InvalidValueError) as by_engine:
                engine.push(value, weight)
            with pytest.raises(InvalidValueError) as by_gate:
                gate.check(value, weight)
            assert by_gate.value.reason == by_engine.value.reason
        else:
            engine.push(value, weight)
            gate.check(value, weight)


def test_rows_are_checked_in_every_column():
    pairs = families.GaussianColumns(columns=2)
    rows = np.asfortranarray([[1, 2], [3, math.nan], [4, -1e200], [math.inf, 1]])
    assert Gate(pairs, True).refused(rows).tolist() == [False, False, True, True]
    with pytest.raises(InvalidValueError, match=r"position 11: column 1: value nan is missing"):
        Gate(pairs, False).check_all(rows, None, 10)
