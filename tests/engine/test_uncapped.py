"""`segment` under a penalty."""

import numpy as np
import pytest

from streamseg import segment


def test_a_penalty_has_no_cap_unless_one_is_given():
    rng = np.random.default_rng(0)
    xs = np.repeat([0, 10] * 20, 25) + rng.normal(size=1000)
    result = segment(xs, penalty=30)
    assert result.changes == list(range(25, 1000, 25)) and not result.cap_reached
    assert result.cost == pytest.approx(segment(xs, 40, pruning="none").cost)
    capped = segment(xs, penalty=30, max_segments=20)
    assert len(capped.segments) <= 20


@pytest.mark.parametrize(("xs", "penalty"), [([3] * 50, 0), ([0, 0, 1, 1], 1), ([1, 1, 5, 5], 0)])
def test_a_tie_goes_to_fewer_changes(xs, penalty):
    assert segment(xs, penalty=penalty) == segment(xs, penalty=penalty, max_segments=20)
