"""Real Spark on local[2]. With STREAMSEG_REQUIRE_SPARK set, these fail rather than skip."""

import datetime
import decimal
import doctest
import importlib.util
import json
import math
import os
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from released import stored_query
from released.golden_files import assert_same_findings, assert_same_output, recorded, stored

import streamseg.spark
from streamseg import (
    AutoSegmenter,
    InvalidTypeError,
    InvalidValueError,
    PenalizedSegmenter,
    Segmenter,
    families,
)
from streamseg.spark import segment_by_key

SCHEMA = "sensor string, t long, x double"
COLUMNS = {"key": "sensor", "order": "t", "value": "x"}
FIELDS = ("start", "stop", "label", "mean", "cost", "count", "weight", "parameters")
EPOCH = 2**60 + 1  # nanosecond clocks are past what a double holds

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")


def what_is_missing():
    if importlib.util.find_spec("pyspark") is None:
        return "pyspark is not installed (it is in the spark extra, and needs Java)"
    home = os.environ.get("JAVA_HOME")
    try:
        java = Path(home, "bin", "java") if home else "java"
        version = subprocess.run([java, "--version"], capture_output=True, text=True).stdout
    except OSError:
        version = ""
    major = re.search(r"\d+", version)
    return None if major and int(major[0]) >= 17 else "there is no Java 17 or later"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    if missing := what_is_missing():
        give_up = pytest.fail if os.environ.get("STREAMSEG_REQUIRE_SPARK") else pytest.skip
        give_up(f"the Spark tests cannot run: {missing}")
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
            # So that a key's rows come in several chunks.
            "spark.sql.execution.arrow.maxRecordsPerBatch": "16",
            "spark.sql.session.timeZone": "America/New_York",
        }
        session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
        yield session
        session.stop()


def readings(keys=6, length=240):
    rng = np.random.default_rng(3)
    values = np.repeat(rng.normal(0, 4, (keys, 8)), length // 8, axis=1)
    values += rng.normal(size=values.shape)
    return {f"s{index}": row.tolist() for index, row in enumerate(values)}


def shuffled_rows(data, start, stop):
    rows = [(key, EPOCH + t, xs[t]) for key, xs in data.items() for t in range(start, stop)]
    random.Random(start).shuffle(rows)
    return rows


def alone(template, xs):
    engine = type(template)(**template.settings)
    engine.extend(xs, labels=range(EPOCH, EPOCH + len(xs)))
    return engine


def described(segments):
    """Our segments, or Spark's rows, as comparable tuples in order."""
    records = [s.asDict() if hasattr(s, "asDict") else vars(s) for s in segments]
    return sorted(tuple(record[name] for name in FIELDS) for record in records)


def counts(row):
    return {name[5:]: n for name, n in row.asDict().items() if name.startswith("rows_") and n}


class Job:
    """A streaming query from a folder of JSON files, one a micro-batch, to Parquet."""

    def __init__(self, spark, folder):
        self.spark, self.folder, self.files = spark, folder, 0
        (folder / "in").mkdir()

    def add(self, rows):
        self.files += 1
        path = self.folder / "in" / f"{self.files}.json"
        records = (dict(zip(COLUMNS.values(), row, strict=True)) for row in rows)
        path.write_text("\n".join(map(json.dumps, records)))
        os.utime(path, (1e9 + self.files, 1e9 + self.files))  # Spark takes the oldest first

    def run(self, template, buckets=None):
        """Start from Spark's checkpoint, take the new files, stop, and return all the output."""
        source = self.spark.readStream.schema(SCHEMA).option("maxFilesPerTrigger", 1)
        rows = source.json(str(self.folder / "in"))
        segments = segment_by_key(rows, template, **COLUMNS, buckets=buckets)
        writer = segments.writeStream.option("checkpointLocation", str(self.folder / "state"))
        query = writer.trigger(availableNow=True).start(str(self.folder / "out"), "parquet")
        try:
            assert query.awaitTermination(300)
        finally:
            query.stop()
        return self.spark.read.parquet(str(self.folder / "out")).collect()


def test_a_restarted_stream_equals_local_engines_after_every_micro_batch(spark, tmp_path):
    template, data, job = Segmenter(4, min_size=2), readings(), Job(spark, tmp_path)
    for start in (0, 60, 120, 180):
        job.add(shuffled_rows(data, start, start + 60))
        if start in (60, 180):
            output = job.run(template)
    assert len(output) == 4 * len(data) * 4
    for key, xs in data.items():
        for seen in (60, 120, 180, 240):
            report = [row for row in output if (row.sensor, row.rows_seen) == (key, seen)]
            assert described(report) == described(
                alone(template, xs[:seen]).segmentation().segments
            )
    assert all(row.exact and not row.settled and len(counts(row)) == 1 for row in output)

    job.add([("s0", EPOCH + 240, 1.0)])
    with pytest.raises(Exception, match="use a new checkpointLocation"):
        job.run(Segmenter(5, min_size=2))
    assert len(job.run(template)) == len(output) + 4


@pytest.mark.parametrize("buckets", [None, 2])
def test_settled_segments_come_once_across_a_restart_among_bad_rows(spark, tmp_path, buckets):
    template, data, job = PenalizedSegmenter(15), readings(), Job(spark, tmp_path)
    job.add(shuffled_rows(data, 0, 80))
    job.add(shuffled_rows(data, 80, 160))
    assert any(row.settled for row in job.run(template, buckets))
    bad = [("s0", EPOCH + 5, 99.0), ("s0", EPOCH + 159, 99.0), ("s0", EPOCH + 200, 99.0)]
    bad += [("s0", None, 1.0), ("s0", EPOCH + 900, None), ("s0", EPOCH + 901, "text")]
    bad += [("s0", EPOCH + 902, -math.inf), (None, 1, 1.0), ("empty", 1, None)]
    job.add(bad + shuffled_rows(data, 160, 240))
    output = job.run(template, buckets)

    for key, xs in data.items():
        engine = alone(template, xs)
        rows = [row for row in output if row.sensor == key]
        assert described(row for row in rows if row.settled) == described(engine.pop_settled())
        current = [row for row in rows if row.rows_seen >= 240 and not row.settled]
        assert described(current) == described(engine.segmentation().segments)
    latest = {row.sensor: row for row in sorted(output, key=lambda row: row.rows_seen)}
    assert counts(latest["s0"]) == {"seen": 247, "late": 1, "duplicate": 2, "null": 3, "invalid": 1}
    assert counts(latest["s1"]) == {"seen": 240}
    for key in (None, "empty"):
        assert (latest[key].start, counts(latest[key])) == (None, {"seen": 1, "null": 1})

    job.add([("s0", EPOCH + 240, 1.0)])
    for other in (4, None) if buckets else ():
        with pytest.raises(Exception, match="KEY_SCHEMA_NOT_COMPATIBLE"):
            job.run(template, other)


def test_buckets_change_nothing_in_a_batch_frame(spark):
    rows = [(key[1:], key < "s3", t, x) for key, t, x in shuffled_rows(readings(), 0, 40)]
    rows += [
        ("0", None, 1, 1.0),
        (None, True, 1, 1.0),
        ("0", True, None, 1.0),
        ("1", True, 1, None),
    ]
    frame = spark.createDataFrame(rows, "a string, b boolean, t long, x double")
    template, columns = Segmenter(2, on_missing="skip"), {"order": "t", "value": "x"}
    plain, bucketed = (
        segment_by_key(frame, template, key=["a", "b"], **columns, buckets=buckets).collect()
        for buckets in (None, 4)
    )
    assert len(plain) == 6 * 2 + 2
    assert sorted(map(repr, plain)) == sorted(map(repr, bucketed))


def test_a_batch_frame_equals_local_engines(spark):
    data = readings()
    frame = spark.createDataFrame([*shuffled_rows(data, 0, 240), ("s0", None, 1.0)], SCHEMA)
    fixed = segment_by_key(frame, Segmenter(6), k=3, **COLUMNS).collect()
    penalized = segment_by_key(frame, PenalizedSegmenter(15), **COLUMNS).collect()
    for key, xs in data.items():
        expected = alone(Segmenter(6), xs).segmentation(3).segments
        assert described(row for row in fixed if row.sensor == key) == described(expected)
        expected = alone(PenalizedSegmenter(15), xs).segmentation().segments
        assert described(row for row in penalized if row.sensor == key) == described(expected)


def test_weights_families_and_nested_or_dotted_columns(spark):
    xs, weights = [1, 0, 2, 9, 8, 10], [1.0, 2.0, 0.5, 1.0, 3.0, 1.0]
    rows = [(("a",), t, x, w) for t, (x, w) in enumerate(zip(xs, weights, strict=True))]
    frame = spark.createDataFrame(rows, "meta struct<id: string>, t int, `x.n` short, w float")
    template = Segmenter(2, family="poisson")
    found = segment_by_key(frame, template, key="meta.id", order="t", value="x.n", weight="w")
    expected = streamseg.segment(xs, 2, family="poisson", weights=weights, labels=range(6))
    assert found.columns[0] == "id"
    assert described(found.collect()) == described(expected.segments)


@pytest.mark.parametrize(
    ("kind", "first", "second"),
    [
        # 01:30 comes twice in the session's zone on this night.
        ("timestamp", "2024-11-03 05:30:00.000001Z", "2024-11-03 06:30:00.000001Z"),
        ("timestamp_ntz", "0001-01-01 00:00:00", "9999-03-14 02:30:00.000001"),
        ("date", "0001-01-01", "9999-12-31"),
        ("float", "-0.1", "1e30"),
    ],
)
def test_labels_are_the_order_columns_own_values(spark, kind, first, second):
    rows = [("a", second, 9.0), ("a", first, 1.0), ("a", None, 5.0)]
    rows += [("a", "NaN", 5.0), ("a", "-Infinity", 5.0)]
    frame = spark.createDataFrame(rows, "sensor string, t string, x double")
    frame = frame.withColumn("t", frame.t.try_cast(kind))
    found = segment_by_key(frame, Segmenter(2), **COLUMNS)
    assert found.schema["label"].dataType == frame.schema["t"].dataType
    joined = found.join(frame, found.label == frame.t).select("start", "mean", "x", "rows_null")
    assert sorted(map(tuple, joined.collect())) == [(0, 1.0, 1.0, 3), (1, 9.0, 9.0, 3)]


def test_keys_of_several_columns_come_back_unchanged(spark):
    moment = datetime.datetime(2024, 5, 1, 12, 0, 0, 7)
    rest = (True, decimal.Decimal("1.50"), moment.date(), moment, moment)
    keys = [(b"\xff", EPOCH, *rest), (b"\xfe", EPOCH, *rest), (b"\xff", EPOCH + 1, *rest)]
    keys += [(b"", 0, *rest), (b"", None, *rest)]
    schema = "a binary, b long, c boolean, d decimal(5,2), e date, f timestamp, g timestamp_ntz"
    rows = [(*key, 0, float(index)) for index, key in enumerate(keys)]
    frame = spark.createDataFrame(rows, f"{schema}, t int, x double")
    frame = frame.withColumn("a", frame.a.cast("string"))  # text that is not UTF-8
    found = segment_by_key(frame, Segmenter(2), key=list("abcdefg"), order="t", value="x")
    assert found.dtypes[:7] == frame.dtypes[:7]
    output = found.withColumn("a", found.a.cast("binary")).collect()
    means = {(bytes(row.a), *row[1:7]): row.mean for row in output}
    assert means == dict(zip(keys, [0.0, 1.0, 2.0, 3.0, None], strict=True))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"value": "y"}, InvalidValueError, r"value 'y' .* \['sensor', 't', 'x', 'Label'\]"),
        ({"value": "sensor"}, InvalidTypeError, "value column 'sensor' is of type string"),
        ({"order": "sensor"}, InvalidTypeError, "order column 'sensor' is of type string"),
        ({"weight": 2}, InvalidTypeError, "weight must be a column's name"),
        ({"key": "x"}, InvalidTypeError, "key column 'x' is of type double"),
        ({"key": []}, InvalidTypeError, "key must be"),
        ({"key": "Label"}, InvalidValueError, "two columns 'label'"),
        ({"k": 3}, InvalidValueError, "k must be from 1 to 2"),
        ({"k": 1, "template": PenalizedSegmenter(1)}, InvalidValueError, "k is for a Segmenter"),
        ({"template": Segmenter}, InvalidTypeError, "template must be a Segmenter"),
        ({"template": alone(Segmenter(2), [math.pi])}, InvalidValueError, "must be unused"),
        ({"buckets": 100}, InvalidValueError, "buckets must be a power of two"),
        ({"frame": [1]}, InvalidTypeError, "Spark DataFrame"),
    ],
)
def test_bad_arguments_are_refused_before_any_job(spark, change, error, message):
    frame = spark.createDataFrame([], f"{SCHEMA}, Label string")
    with pytest.raises(error, match=message):
        segment_by_key(**{"frame": frame, "template": Segmenter(2), **COLUMNS, **change})


def test_the_docstring_runs(spark):
    names = {**vars(streamseg.spark), "spark": spark}
    (example,) = doctest.DocTestFinder().find(segment_by_key, globs=names)
    for step in example.examples:
        step.options.clear()
    assert doctest.DocTestRunner().run(example) == (0, 5)


def test_the_manual_runs(spark, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "many-streams.md").read_text()
    job, data = Job(spark, tmp_path), readings()
    job.add(shuffled_rows(data, 0, 240))
    names = {"spark": spark, "source": str(tmp_path / "in"), "sink": str(tmp_path / "out")}
    names["state"] = str(tmp_path / "state")
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, names)
    try:
        names["query"].processAllAvailable()
    finally:
        names["query"].stop()
    assert names["latest"].count() == 3 * len(data)
    settled = [s for xs in data.values() for s in alone(PenalizedSegmenter(20), xs).pop_settled()]
    assert described(spark.read.parquet(names["sink"]).collect()) == described(settled)


def test_without_pyspark_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspark.sql", None)
    with pytest.raises(ImportError, match=r'pip install "pyspark\[sql\]'):
        segment_by_key(None, Segmenter(2), **COLUMNS)


@pytest.mark.parametrize("path", stored("spark/*.zip"))
def test_a_query_resumes_from_the_checkpoint_folder_of_a_release(spark, path, tmp_path):
    shutil.unpack_archive(path, tmp_path)
    check = assert_same_findings if "automatic" in path.stem else assert_same_output
    check(stored_query.run(path.stem, spark, tmp_path), recorded(path))


def test_lines_and_several_columns(spark):
    xs = np.array(list(readings(keys=2).values())).T
    rows = [("pump", EPOCH + t, a, b) for t, (a, b) in enumerate(xs.tolist())]
    rows += [("pump", EPOCH - 1, None, 1.0), ("pump", EPOCH - 2, 1.0, 1e120)]
    frame = spark.createDataFrame(rows, "sensor string, t long, a double, b double")
    places = {"key": "sensor", "order": "t"}

    template = Segmenter(4, families.GaussianColumns({"b": 2, "a": 1}))
    found = segment_by_key(frame, template, **places, value=["a", "b"]).sort("start").collect()
    expected = alone(Segmenter(4, families.GaussianColumns([1, 2])), xs).segmentation()
    assert np.allclose([row.mean for row in found], [s.mean for s in expected.segments])
    assert counts(found[0]) == {"seen": 242, "null": 1, "invalid": 1}

    for family in ("trend", "mean_variance"):
        template = Segmenter(3, family)
        found = segment_by_key(frame.where(frame.t >= EPOCH), template, **places, value="a")
        expected = alone(template, xs[:, 0]).segmentation()
        assert described(found.collect()) == described(expected.segments)
        with pytest.raises(InvalidValueError, match="takes one column"):
            segment_by_key(frame, template, **places, value=["a", "b"])
    with pytest.raises(InvalidValueError, match="lacks"):
        template = Segmenter(2, families.GaussianColumns({"a": 1, "c": 1}))
        segment_by_key(frame, template, **places, value=["a", "b"])


@pytest.mark.parametrize(
    ("collation", "sizes"),
    [
        ("UTF8_BINARY", [1, 1, 1, 1, 1]),
        ("UTF8_LCASE", [1, 2, 2]),
        ("UNICODE_CI", [1, 2, 2]),
        ("UTF8_LCASE_RTRIM", [2, 3]),
        ("UNICODE_CI_AI", None),
    ],
)
def test_keys_that_their_collation_takes_for_equal_are_one_stream(spark, collation, sizes):
    keys = ["Pump", "pump", "PUMP ", "\u039f\u03a3", "\u03bf\u03c3"]
    frame = spark.createDataFrame(
        [(k, t, 1.0) for t, k in enumerate(keys)], "k string, t int, x double"
    )
    frame = frame.selectExpr(f"collate(k, '{collation}') as k", "t", "x")
    if sizes is None:
        with pytest.raises(TypeError, match="ignores accents"):
            segment_by_key(frame, Segmenter(1), key="k", order="t", value="x")
    else:
        found = segment_by_key(frame, Segmenter(1), key="k", order="t", value="x").collect()
        assert sorted(row["count"] for row in found) == sizes


def test_the_automatic_engine_across_a_restart_and_on_several_columns(spark, tmp_path):
    xs = np.random.default_rng(0).normal(size=900) + np.repeat([0, 6, 2], 300)
    xs[50] = 99
    template, data, job = streamseg.AutoSegmenter(), {"s0": xs.tolist()}, Job(spark, tmp_path)
    for start, stop in ((0, 120), (120, 500), (500, 900)):
        job.add(shuffled_rows(data, start, stop))
        output = job.run(template)
    final = [row for row in output if row.settled or row.rows_seen == 900]
    expected = alone(template, data["s0"]).segmentation().segments
    assert [(part.start, part.count) for part in expected] == [(0, 299), (300, 300), (600, 300)]
    assert described(final) == described(expected)

    rows = [("s0", t, x, 1e6 * t) for t, x in enumerate(data["s0"])]
    frame = spark.createDataFrame(rows, f"{SCHEMA}, y double")
    found = segment_by_key(frame, template, **COLUMNS | {"value": ["x", "y"]}).collect()
    assert sorted(row.start for row in found) == [0, 300, 600]
    assert found[0].parameters["slope_y"] == pytest.approx(1e6)


def test_dates_and_timestamps_are_the_clock_of_every_key(spark):
    rng, index = np.random.default_rng(0), np.arange(600)
    hourly = (9 * np.sin(index * np.pi / 12) + 8 * (index >= 400) + rng.normal(size=600)).tolist()
    weekly = (9 * (index % 7 > 4) + 8 * (index >= 400) + rng.normal(size=600)).tolist()
    rows = [("hourly", t * 3600, x) for t, x in enumerate(hourly)]
    rows += [("daily", t * 86_400, x) for t, x in enumerate(weekly)]
    frame = spark.createDataFrame(rows, SCHEMA).selectExpr(
        "sensor", "timestamp_seconds(t) as t", "x"
    )

    def found(frame, template, *columns):
        result = segment_by_key(frame, template, **COLUMNS).selectExpr("sensor", *columns)
        return sorted(map(tuple, result.collect()))

    assert found(frame, AutoSegmenter(period=["1d", "1w"]), "start", "bigint(label)") == [
        ("daily", 0, 0),
        ("daily", 400, 400 * 86_400),
        ("hourly", 0, 0),
        ("hourly", 400, 400 * 3600),
    ]
    dates = frame.where("sensor = 'daily'").selectExpr(
        "sensor", "date_from_unix_date(int(bigint(t) / 86400)) as t", "x"
    )
    template = AutoSegmenter(period="1w", events=True)
    assert found(dates, template, "status", "position", "kind", "unix_date(label)") == [
        ("daily", status, 400, "level", 400) for status in ("confirmed", "provisional")
    ]
