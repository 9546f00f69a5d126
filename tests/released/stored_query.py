"""Streaming queries whose whole checkpoint folders are golden files. They need real Spark."""

from streamseg import AutoSegmenter, PenalizedSegmenter
from streamseg.spark import segment_by_key

# Each run takes the next rows of a counter. Unlike a file source, it stores no path.
ROWS_PER_RUN = 200
COLUMNS = (
    "concat('sensor ', value % 2) as sensor",
    "timestamp_seconds(value) as t",
    "double(value div 130 % 2 * 10 + value * value % 7 / 7) as x",
)
QUERIES = {
    "query": (PenalizedSegmenter(20), {}),
    "query-buckets": (PenalizedSegmenter(20), {"buckets": 2}),
    "query-automatic": (AutoSegmenter(warmup=50), {}),
}


def run(name, spark, checkpoint):
    """The rows of one more micro-batch, with labels as seconds so that no time zone shows."""
    source = spark.readStream.format("rate-micro-batch").option("rowsPerBatch", ROWS_PER_RUN)
    frame = source.load().selectExpr(*COLUMNS)
    template, options = QUERIES[name]
    segments = segment_by_key(frame, template, key="sensor", order="t", value="x", **options)
    segments = segments.withColumn("label", segments["label"].cast("long"))
    rows = []
    writer = segments.writeStream.foreachBatch(lambda batch, _: rows.extend(batch.collect()))
    writer.option("checkpointLocation", str(checkpoint)).trigger(
        once=True
    ).start().awaitTermination()
    return [row.asDict() for row in sorted(rows, key=lambda row: (row.sensor, row.start))]
