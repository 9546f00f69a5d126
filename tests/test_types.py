"""What mypy tells a user about their own file."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import streamseg

PROGRAM = """\
from decimal import Decimal
from typing import assert_type

import numpy as np

import streamseg
from streamseg import KeyedEngines, PenalizedSegmenter, Segmenter, segment

xs = [1.0, 2.0]
engine = Segmenter(3, family=streamseg.families.Binomial(trials=4))
for x in (1, 2.5, True, None, np.float32(1), Decimal(1)):
    engine.push(x)
engine.push(1, weight=2, label="noon")
first = engine.segmentation("auto").segments[0]
assert_type(first.probability, float)
assert_type(engine.n, int)
segment(xs, penalty=3, family="poisson", min_size=2, on_missing="skip")
keyed = KeyedEngines(PenalizedSegmenter(5))
assert_type(keyed["a"].pop_settled(), list[streamseg.Segment])
detectors = streamseg.KeyedEngines(streamseg.drift.SegmentationDrift())
assert_type(detectors["a"].drift_detected, bool)
restored = KeyedEngines.load("job.ckpt")
restored["a"].segmentation()

engine.push("a")  # wrong
first.meen  # wrong
KeyedEngines(42)  # wrong
engine.segmentation("atuo")  # wrong
segment(xs, famly="poisson")  # wrong
segment(xs, pruning="ful")  # wrong
keyed["a"].costs()  # wrong
keyed.push("a", "b")  # wrong
detectors["a"].update("a")  # wrong
streamseg.Segmentor  # wrong
"""


def test_mypy_catches_each_slip_and_nothing_else(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "user.py").write_text(PROGRAM)
    # River and Matplotlib lead to these, which are half of all there is to read.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\n[mypy-IPython.*,narwhals.*,polars.*]\nfollow_imports = skip\n"
    )
    # On the Python path it counts as installed, so only the user's own errors are reported.
    env = os.environ | {"PYTHONPATH": str(Path(streamseg.__file__).parent.parent)}
    command = [sys.executable, "-m", "mypy", "--strict", "--cache-dir", os.devnull, "user.py"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    found = set(re.findall(r"^(\S+): error", done.stdout, re.MULTILINE))
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert found == {f"user.py:{at}" for at, line in lines if "# wrong" in line}, done.stdout


def test_keyed_engines_and_drift_load_when_first_used():
    script = """
import sys, streamseg
assert not {"river", "streamseg.keyed"} & set(sys.modules)
assert {"KeyedEngines", "drift"} <= set(dir(streamseg)) and not hasattr(streamseg, "nothing")
assert streamseg.KeyedEngines is streamseg.keyed.KeyedEngines and "river" not in sys.modules
assert streamseg.drift.SegmentationDrift().n == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True)
