import copy
import errno
import os
import pickle
import resource
import signal
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import forge
import numpy as np
import pytest
import reference
from draws import draws

import streamseg
from streamseg import CheckpointError, InvalidTypeError, PenalizedSegmenter, Segmenter
from streamseg._checkpoint import atomic
from streamseg.families import Variance

OPTIONS = [
    {},
    {"min_size": 4, "on_missing": "skip"},
    {"pruning": "border"},
    {"pruning": "none", "min_size": 2},
    {"max_candidates": 6, "on_limit": "approximate"},
]


def small_engine():
    engine = Segmenter(3)
    engine.extend([1, 2, 1, 7, 8, 3], labels=list("abcdef"))
    return engine


@pytest.mark.parametrize("family", reference.FAMILIES, ids=repr)
@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("kind", [Segmenter, PenalizedSegmenter])
def test_a_restored_engine_continues_bit_for_bit(family, options, kind, select_path):
    rng = np.random.default_rng(0)
    xs, ws = reference.random_values(rng, family, 150), reference.random_weights(rng, 150)
    if "on_missing" in options:
        xs[rng.random(150) < 0.2] = np.nan
    select_path(False)
    steady, restored = kind(4, family, **options), kind(4, family, **options)
    steady.extend(xs, ws, range(150))
    while restored.n < 150:
        select_path(bool(rng.integers(2)))
        restored = kind.from_bytes(restored.to_bytes())
        part = slice(restored.n, restored.n + rng.integers(1, 2 + restored.n // 4))
        restored.extend(xs[part], ws[part], range(150)[part])
    assert restored.to_bytes() == steady.to_bytes()
    assert restored.segmentation() == steady.segmentation()
    assert (restored.stats, restored.settings) == (steady.stats, steady.settings)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda engine: pickle.loads(pickle.dumps(engine))]
)
def test_copies_are_equal_and_independent(duplicate):
    engine = small_engine()
    engine.metadata = {"offset": 6}
    twin = duplicate(engine)
    assert twin.to_bytes() == engine.to_bytes()
    twin.push(1)
    assert (engine.n, twin.n, twin.metadata) == (6, 7, {"offset": 6})


def test_save_and_load(tmp_path):
    engine, path = small_engine(), tmp_path / "job.ckpt"
    engine.save(path, metadata={"offset": 6})
    assert engine.metadata == Segmenter.load(path).metadata == {"offset": 6}
    assert path.read_bytes() == engine.to_bytes() == forge.seal(forge.contents(engine.to_bytes()))
    assert streamseg.load(str(path)).segmentation() == engine.segmentation()
    with pytest.raises(CheckpointError, match=r"job\.ckpt: .*holds a Segmenter"):
        PenalizedSegmenter.load(path)
    with pytest.raises(FileNotFoundError, match=r"nowhere/job\.ckpt"):
        engine.save(tmp_path / "nowhere" / "job.ckpt")
    with pytest.raises(OSError, match="not a regular file"):
        engine.save(tmp_path)


def test_saving_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "real", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    small_engine().save(link)
    assert link.is_symlink() and Segmenter.load(path).n == 6
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_the_file_and_its_folder_are_synced_around_the_rename(tmp_path, monkeypatch):
    events, rename = [], os.replace
    monkeypatch.setattr(os, "fsync", lambda fd: events.append(os.fstat(fd)))
    monkeypatch.setattr(os, "replace", lambda *paths: events.append(rename(*paths)))
    small_engine().save(tmp_path / "job")
    file, _, folder = events
    assert file.st_size == (tmp_path / "job").stat().st_size
    assert os.path.samestat(folder, tmp_path.stat())


def test_a_failed_save_leaves_the_previous_checkpoint(tmp_path):
    engine, path = small_engine(), tmp_path / "job"
    engine.save(path, metadata=1)
    before = path.read_bytes()
    with pytest.raises(InvalidTypeError, match=r"metadata: .*cannot be stored"):
        engine.save(path, metadata={"file": object()})

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200, limits[1]))  # as if the disk were full
    try:
        with pytest.raises(OSError) as caught:
            engine.save(path, metadata=2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert (path.read_bytes(), engine.metadata) == (before, 1)
    assert os.listdir(tmp_path) == ["job"]


SAVER = """
import sys, streamseg
engine = streamseg.Segmenter(3)
while True:
    engine.push(engine.n % 7)
    engine.save(sys.argv[1], metadata={"n": engine.n, "bulk": bytes(300_000)})
    if engine.n == 1:
        print(flush=True)
"""


def test_a_kill_while_saving_leaves_a_whole_checkpoint(tmp_path):
    path = tmp_path / "job"
    for delay in np.random.default_rng(0).uniform(0, 0.03, draws(3, 8)):
        with subprocess.Popen([sys.executable, "-c", SAVER, path], stdout=subprocess.PIPE) as job:
            job.stdout.readline()
            time.sleep(delay)
            job.kill()
        assert job.returncode == -signal.SIGKILL
        engine = Segmenter.load(path)
        assert engine.metadata["n"] == engine.n
        assert len(os.listdir(tmp_path)) <= 2
    engine.save(path)
    assert os.listdir(tmp_path) == ["job"]


def test_concurrent_saves_take_turns(tmp_path):
    def save_and_load(size):
        small_engine().save(tmp_path / "job", metadata=bytes(size))
        return Segmenter.load(tmp_path / "job").n

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(save_and_load, range(0, 100_000, 1000))) == {6}


def test_every_truncation_is_named():
    blob = small_engine().to_bytes()
    for size in range(len(blob)):
        with pytest.raises(CheckpointError, match="truncated"):
            Segmenter.from_bytes(blob[:size])


def test_every_flipped_bit_is_named():
    blob = small_engine().to_bytes()
    for bit in range(8 * len(blob)):
        damaged = bytearray(blob)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(CheckpointError, match="corrupt"):
            Segmenter.from_bytes(damaged)


@pytest.mark.parametrize("blob", [b"1\n", b"time,value\n" * 50, pickle.dumps(small_engine())])
def test_foreign_files_are_named(blob, tmp_path):
    (tmp_path / "file").write_bytes(blob)
    with pytest.raises(CheckpointError, match="not a streamseg checkpoint"):
        Segmenter.load(tmp_path / "file")


def test_newer_files_are_named():
    body = forge.contents(small_engine().to_bytes())
    with pytest.raises(CheckpointError, match="version 5, which is newer"):
        Segmenter.from_bytes(forge.seal(body, version=5))
    with pytest.raises(CheckpointError, match="needs a newer streamseg"):
        streamseg.from_bytes(forge.seal({**body, "kind": "os.system"}))


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ("program.tree.nodes.parent_max.2", 1, "cycle"),
        ("program.tree.nodes.parent_min.0", 10**6, "parent_min"),
        ("program.tree.nodes.weight.0", 0.0, "weight"),
        ("program.tree.nodes.sum.1", float("nan"), "sum"),
        ("program.tree.nodes.rank", [], "wrong length"),
        ("program.tree.count", 2**60, "count"),
        ("program.segments.previous.0", 1, "cycle"),
        ("program.layers.1.best", 10**9, "best"),
        ("program.layers.1.best", 0, "optimum"),
        ("program.layers.2.candidates.node.0", -1, "node"),
        ("program.layers.2.candidates.solution.0", 0, "follow its solution"),
        ("program.window.position.1", 4, "window is out of order"),
        ("program.window.weight.0", -1.0, "weight"),
        ("program.window", {"position": [], "value": [], "weight": []}, "count"),
        ("program.layers.1.waiting.rank.0", 4, "rank"),
        ("program.layers.1.waiting.rank.0", 6, "out of order"),
        ("program.layers.1.waiting.solution.0", 0, "follow its solution"),
        ("program.layers", [], "number of layers"),
        ("settings.max_segments", 10**12, "max_segments"),
        ("settings.family", {"name": "eval"}, "family"),
        ("labels.label.0", ["numpy", "|O8", bytes(8)], "numpy scalar"),
        ("labels.label.0", ["pickle", b""], "'pickle' is missing or unknown"),
    ],
)
def test_impossible_contents_are_refused(place, value, words):
    # Some parts are stored only with borders, or with a window.
    min_size = 3 if "window" in place or "waiting" in place else 1
    engine = Segmenter(3, min_size=min_size, pruning="border" if "parent" in place else "full")
    engine.extend([1, 2, 1, 7, 8, 3], labels=list("abcdef"))
    body = forge.contents(engine.to_bytes())
    *path, last = [int(step) if step.isdigit() else step for step in place.split(".")]
    holder = body["state"]
    for step in path:
        holder = holder[step]
    holder[last] = value
    with pytest.raises(CheckpointError, match=f"invalid: .*{words}"):
        Segmenter.from_bytes(forge.seal(body))


@pytest.mark.parametrize(
    ("family", "sound", "unsound"),
    [("poisson", 1e140, -np.inf), ("variance", 1e72, 1e140), (Variance(1e300), 1e300, 0.0)],
)
def test_a_held_point_must_have_a_finite_statistic(family, sound, unsound):
    engine = Segmenter(2, family, min_size=3)
    engine.extend([sound] * 5)
    body = forge.contents(Segmenter.from_bytes(engine.to_bytes()).to_bytes())
    body["state"]["program"]["window"]["value"][0] = unsound
    with pytest.raises(CheckpointError, match="column value of the window"):
        Segmenter.from_bytes(forge.seal(body))


@pytest.mark.parametrize("body", [b"\xdd\xff\xff\xff\xff", b"\x91" * 100_000, b"\xc1", b""])
def test_malformed_bodies_are_refused(body):
    with pytest.raises(CheckpointError, match="invalid"):
        Segmenter.from_bytes(forge.seal(body))


@pytest.mark.skipif(os.name != "posix", reason="it stands in for macOS")
@pytest.mark.parametrize("is_supported", [True, False])
def test_a_save_asks_for_a_full_sync_where_there_is_one(tmp_path, monkeypatch, is_supported):
    calls = []

    def fcntl(_, request):
        calls.append(request)
        if not is_supported:
            raise OSError(errno.ENOTSUP, "not on this file system")

    monkeypatch.setattr(atomic.fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(atomic.fcntl, "fcntl", fcntl)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    Segmenter().save(tmp_path / "c")
    assert calls == ([51] if is_supported else [51, "fsync"]) * 2  # the file, then its folder


def test_saves_take_turns_where_an_open_file_cannot_be_locked_and_renamed(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "_LOCKS_OPEN_FILES", False)

    def save(number):
        Segmenter().save(tmp_path / "c", metadata="x" * 1000 * number)
        return len(Segmenter.load(tmp_path / "c").metadata) % 1000

    with ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(save, range(40)))
