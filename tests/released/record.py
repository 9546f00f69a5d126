"""Writes the golden files of the installed streamseg into tests/golden/VERSION.

Run it once for each release, with that release's own interpreter, its test and spark extras,
and Java:

    python tests/released/record.py

It never rewrites a folder, since the files stand for what users have stored.
"""

import contextlib
import inspect
import json
import os
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import public_surface as surface
import stored_jobs
import stored_objects
import stored_query
import stored_spark
from golden_files import GOLDEN
from stream_sample import SAVED_AT

import streamseg


@contextlib.contextmanager
def scratch_folder():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield


def store(path, content, output):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    path.with_suffix(".json").write_text(json.dumps(output) + "\n")


def record_pickles(folder):
    for name, thing in stored_objects.build().items():
        blob = pickle.dumps(thing)
        store(folder / f"{name}.pickle", blob, stored_objects.carry_on(pickle.loads(blob)))


def record_jobs(folder):
    folder.mkdir()
    for name, job in stored_jobs.JOBS.items():
        with scratch_folder():
            job.run(0)
            blob = Path(stored_jobs.CHECKPOINT).read_bytes()
            if Path(stored_jobs.EVENTS).exists():
                shutil.copyfile(stored_jobs.EVENTS, folder / f"{name}.events")
            store(folder / f"{name}.ckpt", blob, job.carry_on())


def record_spark_states(folder):
    for name in stored_spark.QUERIES:
        _, blob = stored_spark.advance(name, None, 0, SAVED_AT)
        store(folder / f"{name}.ckpt", blob, stored_spark.carry_on(name, blob))


def record_spark_query(folder):
    from pyspark.sql import SparkSession

    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    settings = {"spark.ui.enabled": "false", "spark.sql.shuffle.partitions": "1"}
    builder = SparkSession.builder.master("local[1]").config(map=settings)
    with scratch_folder(), builder.getOrCreate() as spark:
        for name in stored_query.QUERIES:
            checkpoint = Path(f"{name}-checkpoint").resolve()
            stored_query.run(name, spark, checkpoint)
            blob = Path(shutil.make_archive(name, "zip", checkpoint)).read_bytes()
            store(folder / f"{name}.zip", blob, stored_query.run(name, spark, checkpoint))


def record_surface(path):
    examples, signatures, classes = surface.examples(), {}, {}
    for name in surface.definitions():
        thing = surface.resolve(name)
        if inspect.isclass(thing):
            classes[name] = surface.describe_class(thing, examples.get(thing.__name__, thing))
        with contextlib.suppress(ValueError):  # an exception with the built-in constructor
            text = surface.signature_text(thing)
            if ", _" not in text:  # with private arguments, a constructor is private
                signatures[name] = text
    outputs = {}
    for line in surface.OUTPUT_LINES:
        with scratch_folder():
            outputs[line] = surface.output_fields(line)
    lists = {
        "exports": surface.exports(),
        "aliases": surface.definitions(),
        "signatures": signatures,
        "classes": classes,
        "flags": {command: surface.flags(command) for command in surface.COMMANDS},
        "outputs": outputs,
    }
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(item)}" for name, item in items.items())
        + "\n}"
        for section, items in lists.items()
    )
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def main():
    folder = GOLDEN.resolve() / streamseg.__version__
    if folder.exists():
        raise SystemExit(f"{folder} exists, and golden files are never rewritten")
    folder.mkdir()
    try:
        record_pickles(folder / "pickles")
        record_jobs(folder / "jobs")
        record_spark_states(folder / "spark")
        record_spark_query(folder / "spark")
        record_surface(folder / "surface.json")
    except BaseException:
        shutil.rmtree(folder)
        raise


if __name__ == "__main__":
    main()
