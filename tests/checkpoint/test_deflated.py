"""Compressed arrays come back whole, and a small file cannot claim much memory."""

import subprocess
import sys
import zlib
from pathlib import Path

import forge
import numpy as np
import pytest

import streamseg
from streamseg import AutoSegmenter, CheckpointError
from streamseg._core.shared.deflated import deflated, inflated

LOAD_UNDER_A_CAP = """
import resource, sys, streamseg.auto
with open("/proc/self/statm") as sizes:
    cap = int(sizes.read().split()[0]) * resource.getpagesize() + (200 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    streamseg.from_bytes(sys.stdin.buffer.read())
except streamseg.CheckpointError as error:
    print(error)
"""


each_form = pytest.mark.parametrize(("size", "form"), [(500, "coded"), (5000, "zlib")])


@each_form
def test_an_array_may_fill_its_bound_but_not_pass_it(size, form):
    array = np.arange(1.0 * size)
    assert form in deflated(array)
    assert inflated(deflated(array), array.nbytes) == array.tobytes()
    for bound in (array.nbytes - 1, 0):
        with pytest.raises(CheckpointError, match="larger than its engine can hold"):
            inflated(deflated(array), bound)


@each_form
@pytest.mark.parametrize("cut", [1, 4, 100])
def test_a_stream_that_is_cut_short_is_refused(cut, size, form):
    stored = deflated(np.arange(1.0 * size))
    with pytest.raises(CheckpointError, match="damaged"):
        inflated(stored | {form: stored[form][:-cut]})


@pytest.mark.skipif(sys.platform != "linux", reason="it measures memory through /proc")
@pytest.mark.parametrize("records", [300, 2**25])
def test_a_small_checkpoint_that_inflates_hugely_is_refused_in_little_memory(records):
    engine = AutoSegmenter()
    engine.extend(np.random.default_rng(0).normal(size=300))
    body = forge.contents(engine.to_bytes())
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    zeros = b"".join(packer.compress(bytes(1 << 20)) for _ in range(256)) + packer.flush()
    body["state"]["pipeline"]["history"]["values"] = {"records": records, "zlib": zeros}
    child = subprocess.run(
        [sys.executable, "-c", LOAD_UNDER_A_CAP],
        input=forge.seal(body, 3),
        capture_output=True,
        cwd=Path(streamseg.__file__).parent.parent,
    )
    assert child.stdout.startswith(b"the checkpoint is invalid"), child.stderr
