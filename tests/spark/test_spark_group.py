"""The policy for one key's rows in a Spark task. It needs neither Spark nor Java."""

import json
import math
import random

import numpy as np
import pandas as pd
import pytest
from auto.support import wave

from streamseg import AutoSegmenter, CheckpointError, PenalizedSegmenter, Segmenter
from streamseg.spark._group import Group


def run(template, *batches, k=None, stored=None):
    """Take batches of (order, value[, weight]) through a checkpoint each, as a stream does."""
    for batch in batches:
        group = Group(template.to_bytes(), k, stored)
        rows = pd.DataFrame(batch, columns=["order", "value", "weight"][: len(batch[0])])
        group.take(rows.assign(placed=rows["order"].notna(), order=rows["order"].fillna(0)))
        report = json.loads(group.report((b"key",)))
        stored = group.to_bytes()
    segments = [(s["start"], s["stop"], s["label"], s["mean"]) for s in report["segments"]]
    counts = {name[5:]: n for name, n in report.items() if name.startswith("rows_") and n}
    return segments, counts, stored


@pytest.mark.parametrize("on_missing", ["raise", "skip"])
def test_the_rows_kept_do_not_depend_on_their_arrival(on_missing):
    rows = [(1, 4.0), (1, 2.0), (1, math.nan), (1, -1.0), (2, 2.0), (3, 0.5), (3, 9.0), (None, 1.0)]
    for seed in range(20):
        random.Random(seed).shuffle(rows)
        segments, counts, _ = run(Segmenter(2, "poisson", on_missing=on_missing), rows)
        assert segments == [(0, 2, 1, 2.0), (2, 3, 3, 9.0)]
        skips = on_missing == "skip"  # then the NaN is a value like any other, and a duplicate
        assert counts == {"seen": 8, "invalid": 2, "null": 2 - skips, "duplicate": 1 + skips}


def test_a_later_batch_cannot_go_back():
    segments, counts, _ = run(Segmenter(2), [(5, 1.0), (7, 1.0)], [(6, 0.0), (7, 0.0), (8, 3.0)])
    assert segments == [(0, 2, 5, 1.0), (2, 3, 8, 3.0)]
    assert counts == {"seen": 5, "late": 1, "duplicate": 1}


def test_a_bad_row_makes_no_later_row_late():
    segments, counts, _ = run(Segmenter(1), [(-5, 1.0), (98, math.inf), (99, None)], [(-4, 3.0)])
    assert segments == [(0, 2, -5, 2.0)]
    assert counts == {"seen": 4, "invalid": 1, "null": 1}


def test_skipped_values_keep_their_positions():
    rows = [(1, 1.0), (2, math.nan), (3, 5.0)]
    segments, counts, _ = run(Segmenter(2, on_missing="skip"), rows)
    assert (segments, counts) == ([(0, 2, 1, 1.0), (2, 3, 3, 5.0)], {"seen": 3, "null": 1})


def test_bad_weights_are_counted():
    rows = [(1, 1.0, 3.0), (2, 9.0, 0.0), (3, 9.0, None), (4, 9.0, -1.0), (5, 5.0, 1.0)]
    segments, counts, _ = run(Segmenter(1), rows)
    assert (segments, counts) == ([(0, 2, 1, 2.0)], {"seen": 5, "null": 1, "invalid": 2})


@pytest.mark.parametrize(("points", "expected"), [(1, 0), (2, 1), (5, 2), (6, 3), (20, 3)])
def test_a_short_key_gets_as_many_segments_as_it_can_hold(points, expected):
    rows = [(t, float(t % 3)) for t in range(points)]
    assert len(run(Segmenter(3, min_size=2), rows)[0]) == expected


def test_k_can_be_chosen_by_rule():
    noise = random.Random(0)
    rows = [(t, noise.gauss(0 if t < 50 else 10, 1)) for t in range(100)]
    assert [segment[0] for segment in run(Segmenter(6), rows, k="auto")[0]] == [0, 50]


def test_a_key_at_its_candidate_limit_counts_rows_until_the_limit_is_raised():
    ramp = [(t, float(t)) for t in range(300)]
    segments, counts, stored = run(Segmenter(2, max_candidates=20), ramp[:200])
    taken = segments[-1][1]
    assert 20 <= taken < 200 and counts == {"seen": 200, "over_limit": 200 - taken}
    assert run(Segmenter(2, max_candidates=20), ramp[:10], ramp[10:200])[:2] == (segments, counts)
    assert run(Segmenter(2), ramp[200:], stored=stored)[0][-1][1] == taken + 100


@pytest.mark.parametrize("other", [Segmenter(3), Segmenter(2, "poisson"), PenalizedSegmenter(1)])
def test_state_made_with_other_settings_is_refused(other):
    stored = run(Segmenter(2), [(1, 1.0)])[2]
    with pytest.raises(CheckpointError, match="new checkpointLocation"):
        run(other, [(2, 1.0)], stored=stored)


@pytest.mark.parametrize("on_limit", ["raise", "approximate"])
def test_the_limit_may_be_lowered_below_what_a_key_holds(on_limit):
    ramp = [(t, float(t)) for t in range(300)]
    stored = run(Segmenter(2), ramp[:200])[2]
    held = Segmenter.from_bytes(stored).stats.candidates
    lowered = Segmenter(2, max_candidates=20, on_limit=on_limit)
    segments, counts, stored = run(lowered, ramp[200:250], ramp[250:], stored=stored)
    assert segments[-1][1] + counts.get("over_limit", 0) == 300
    assert ("over_limit" in counts) == (on_limit == "raise")
    assert Segmenter.from_bytes(stored).stats.candidates <= held


def test_the_automatic_limit_may_be_lowered_too():
    noise = random.Random(0)
    rows = [(t, noise.gauss(0, 1)) for t in range(1500)]
    stored = run(AutoSegmenter(max_candidates=5000), rows[:1000])[2]
    lowered = AutoSegmenter(max_candidates=12)
    assert run(lowered, rows[1000:1001], rows[1001:], stored=stored)[0][-1][1] == 1500


def test_a_change_of_shape_is_found_across_batches():
    rows = list(enumerate(wave(np.random.default_rng(0), (20, 14), 1500).tolist()))
    segments = run(AutoSegmenter(shape=True), rows[:700], rows[700:1400], rows[1400:])[0]
    assert [start for start, *_ in segments] == pytest.approx([0, 1500], abs=10)


def test_rows_that_only_the_engine_refuses_are_counted():
    rows = [(1, 4.0), (2, 0.0), (3, 4.0), (4, -1.0), (5, 4.0)]
    segments, counts, _ = run(AutoSegmenter(view="log"), rows)
    assert (segments, counts) == ([(0, 3, 1, 4.0)], {"seen": 5, "invalid": 2})
