"""Many streams: memory and checkpoint time, threads, and Spark beside the local keyed engines.

python benchmarks/keyed.py [size threads automatic spark] [--keys N]
"""

import argparse
import importlib.util
import math
import os
import shutil
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import in_new_process, peak_megabytes, print_table, timed

from streamseg import AutoSegmenter, Segmenter
from streamseg.keyed import KeyedEngines
from streamseg.spark import segment_by_key

K = 5
KEYS, POINTS = 100_000, 100
KEYS_PER_CALL = 5_000
MICRO_BATCHES = 4
BUCKETS, WARM_UP_KEYS = 16, 500


def series(keys: int, points: int, seed: int = 0) -> np.ndarray:
    """One row per key: unit noise about four levels."""
    rng = np.random.default_rng(seed)
    levels = np.repeat(rng.normal(0, 2, (keys, 4)), points // 4, axis=1)
    return levels + rng.normal(size=(keys, points))


def fill_and_save(path: Path, keys: int, calls: int, labelled: bool) -> tuple[float, float, float]:
    keyed = KeyedEngines(Segmenter(K), max_keys=keys)
    feeding = 0.0
    for columns in np.split(np.arange(POINTS), calls):
        for first in range(0, keys, KEYS_PER_CALL):
            rows = series(min(KEYS_PER_CALL, keys - first), POINTS, seed=first)[:, columns]
            batches = {f"sensor-{first + index}": row for index, row in enumerate(rows)}
            times = range(1_700_000_000 + columns[0], 1_700_000_001 + columns[-1])
            labels = dict.fromkeys(batches, times) if labelled else None
            start = time.perf_counter()
            assert not keyed.extend_many(batches, labels=labels).errors
            feeding += time.perf_counter() - start
    saving, _ = timed(lambda: keyed.save(path), 1)
    return feeding, saving, peak_megabytes()


def load(path: Path, keys: int) -> tuple[float, float]:
    seconds, keyed = timed(lambda: KeyedEngines.load(path), 1)
    assert len(keyed) == keys
    return seconds, peak_megabytes()


def size_rows(folder: Path, keys: int):
    path = folder / "keyed.ckpt"
    for name, calls, labelled in (("at once", 1, False), ("in 4 rounds, with labels", 4, True)):
        figures = in_new_process(fill_and_save, path, keys, calls, labelled)
        yield name, *figures, path.stat().st_size / 1e6, *in_new_process(load, path, keys)
        path.unlink()


def thread_rows():
    for points in (20, 100, 1_000, 10_000):
        table = series(1_000_000 // points, points)
        batches = dict(enumerate(table))
        interleaved = np.tile(np.arange(len(table)), points), table.T.ravel()

        def plain(batches=batches):
            engines = {key: Segmenter(K) for key in batches}
            for key, xs in batches.items():
                engines[key].extend(xs)
            return engines

        def keyed(call, arguments, threads):
            engines = KeyedEngines(Segmenter(K))
            getattr(engines, call)(*arguments, threads=threads)
            return engines

        row = [points, 1e6 / timed(plain)[0]]
        for call in [("extend_many", [batches]), ("extend_rows", interleaved)]:
            one, two = (timed(partial(keyed, *call, threads), 5)[0] for threads in (1, 2))
            row += [1e6 / one, one / two]
        yield row


def automatic_rows():
    for keys, points, size in ((2000, 1000, 100), (100, 20_000, 2000), (20, 100_000, 20_000)):
        table = np.random.default_rng(0).normal(size=(keys, points))

        def feed(threads, table=table, size=size):
            engines = KeyedEngines(AutoSegmenter())
            for start in range(0, table.shape[1], size):
                engines.extend_many(
                    dict(enumerate(table[:, start : start + size])), threads=threads
                )

        one, two = (timed(partial(feed, threads), 2)[0] for threads in (1, 2))
        yield keys, points, size, table.size / one, two / one


def start_spark():
    from pyspark.sql import SparkSession

    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        # Or else Spark would merge so small a shuffle into one task.
        "spark.sql.adaptive.enabled": "false",
    }
    return SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()


def write_rows(folder: Path, keys: int, points: int) -> None:
    """Shuffled rows in Parquet, one file for each micro-batch."""
    import pandas

    folder.mkdir()
    values = series(keys, points)
    for number, times in enumerate(np.split(np.arange(points), MICRO_BATCHES)):
        key, t = (grid.ravel() for grid in np.meshgrid(np.arange(keys), times))
        rows = pandas.DataFrame({"key": key, "t": t, "x": values[key, t]})
        rows.sample(frac=1, random_state=0).to_parquet(folder / f"{number}.parquet", index=False)
        os.utime(folder / f"{number}.parquet", (1e9 + number, 1e9 + number))


def local_cost(folder: Path) -> float:
    """Spark's job done by hand: read, sort, group, segment. Returns the total cost."""
    import pandas

    rows = pandas.read_parquet(folder).sort_values(["key", "t"])
    keys, starts = np.unique(rows["key"], return_index=True)
    values, times = (
        dict(zip(keys.tolist(), np.split(rows[name].to_numpy(), starts[1:]), strict=True))
        for name in ("x", "t")
    )
    keyed = KeyedEngines(Segmenter(K))
    keyed.extend_many(values, labels=times)
    return sum(engine.segmentation().cost for engine in keyed.values())


def spark_cost(spark, folder: Path, points: int, streaming: bool, **options) -> float:
    reader = spark.readStream.option("maxFilesPerTrigger", 1) if streaming else spark.read
    frame = reader.schema("key long, t long, x double").parquet(str(folder))
    segments = segment_by_key(frame, Segmenter(K), key="key", order="t", value="x", **options)
    if streaming:
        run = Path(tempfile.mkdtemp(dir=folder.parent))
        writer = segments.writeStream.option("checkpointLocation", str(run / "state"))
        writer.trigger(availableNow=True).start(str(run / "out"), "parquet").awaitTermination()
        segments = spark.read.parquet(str(run / "out"))
    return segments.where(segments.rows_seen == points).groupBy().sum("cost").first()[0]


def spark_rows(scratch: Path):
    spark = start_spark()
    try:
        for keys, points in ((WARM_UP_KEYS, 100), (2_000, 100), (100, 20_000)):
            folder = scratch / f"rows-{keys}"
            write_rows(folder, keys, points)
            jobs = [
                partial(spark_cost, spark, folder, points, streaming, **options)
                for options in [{}, {"buckets": BUCKETS}]
                for streaming in (False, True)
            ]
            runs = [timed(job, 1) for job in (partial(local_cost, folder), *jobs)]
            assert all(math.isclose(cost, runs[0][1]) for _, cost in runs)
            if keys != WARM_UP_KEYS:  # the first run only warms the JVM and its workers up
                yield keys, points, *(keys * points / seconds for seconds, _ in runs)
    finally:
        spark.stop()


def size_table(keys: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"{keys:,} keys of {POINTS} points, K={K}",
            ["Fed", "Feed, s", "Save, s", "Peak, MB", "File, MB", "Load, s", "Peak of load, MB"],
            size_rows(Path(folder), keys),
        )


def thread_table() -> None:
    calls = ["extend_many", "Gain from two threads", "extend_rows", "Gain from two threads"]
    print_table(
        f"Points per second on one thread, K={K}",
        ["Points per batch", "Loop over a dict", *calls],
        thread_rows(),
    )


def automatic_table() -> None:
    header = ["Keys", "Points per key", "Points per batch", "Points per second on one thread"]
    print_table("Automatic engines on noise", [*header, "Time on two, over one"], automatic_rows())


def spark_table() -> None:
    java = os.environ.get("JAVA_HOME") or shutil.which("java")
    if not (java and importlib.util.find_spec("pyspark")):
        print("Spark is left out: it needs Java and pyspark.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        modes = ["Spark, batch", f"Spark, {MICRO_BATCHES} micro-batches"]
        modes += [f"{mode}, {BUCKETS} buckets" for mode in modes]
        print_table(
            f"Rows per second from shuffled Parquet, K={K}, Spark on local[2]",
            ["Keys", "Points per key", "KeyedEngines, one thread", *modes],
            spark_rows(Path(folder)),
        )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["size", "threads", "automatic", "spark"])
    parser.add_argument("--keys", type=int, default=KEYS)
    arguments = parser.parse_args()
    parts = {
        "size": partial(size_table, arguments.keys),
        "threads": thread_table,
        "automatic": automatic_table,
        "spark": spark_table,
    }
    for name in arguments.parts:
        parts[name]()


if __name__ == "__main__":
    main()
