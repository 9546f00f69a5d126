"""What a release stored still opens, and carries on as it did under that release.

The expected output is always the release's own, never a fresh run: defaults may change, but
stored state keeps the model that it was started with.
"""

import pickle
import shutil

import pytest
import stored_jobs
import stored_objects
import stored_spark
from golden_files import assert_same_findings, assert_same_output, recorded, stored
from stream_sample import LENGTH, SAVED_AT, values

import streamseg


def check_for(thing):
    """A keyed pickle's output has breakpoints only, and these are the same."""
    is_job = isinstance(thing, streamseg.KeyedEngines) and thing.metadata
    engine = thing.template if is_job else thing
    return (
        assert_same_findings if isinstance(engine, streamseg.AutoSegmenter) else assert_same_output
    )


@pytest.mark.parametrize("pickled_again", [False, True])
@pytest.mark.parametrize("path", stored("pickles/*.pickle"))
def test_a_pickle_carries_on(path, pickled_again):
    thing = pickle.loads(path.read_bytes())
    if pickled_again:
        thing = pickle.loads(pickle.dumps(thing))
    check = check_for(thing)
    check(stored_objects.carry_on(thing), recorded(path))


@pytest.mark.parametrize("path", stored("jobs/*.ckpt"))
def test_a_job_resumes_under_the_same_command_line(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(path, stored_jobs.CHECKPOINT)
    if path.with_suffix(".events").exists():
        shutil.copyfile(path.with_suffix(".events"), stored_jobs.EVENTS)
    found, released = stored_jobs.JOBS[path.stem].carry_on(), recorded(path)
    for name in ("settings", "n", "skipped"):
        assert_same_output(found["inspect"][name], released["inspect"][name], f"inspect.{name}")
    check_for(streamseg.load(path))(found, released)


@pytest.mark.parametrize("path", stored("jobs/segment-plot.ckpt"))
def test_a_resumed_plot_shows_the_rows_from_before_the_save(path, tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    monkeypatch.chdir(tmp_path)
    shutil.copyfile(path, stored_jobs.CHECKPOINT)
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    stored_jobs.JOBS[path.stem].run(1)
    lines = [list(line.get_ydata()) for line in figures[0].axes[0].lines]
    assert values(0, LENGTH) in lines


@pytest.mark.parametrize("path", stored("spark/*.ckpt"))
def test_a_spark_state_value_carries_on(path):
    blob = path.read_bytes()
    assert streamseg.from_bytes(blob).n == SAVED_AT
    check_for(streamseg.from_bytes(blob))(stored_spark.carry_on(path.stem, blob), recorded(path))
