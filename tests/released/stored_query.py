"""A streaming query whose whole checkpoint folder is a golden file. It needs real Spark."""

from streamseg import PenalizedSegmenter
from streamseg.spark import segment_by_key

# Each run takes the next rows of a counter. Unlike a file source, it stores no path.
ROWS_PER_RUN = 200
COLUMNS = (
    "concat('sensor ', value % 2) as sensor",
    "timestamp_seconds(value) as t",
    "double(value div 130 % 2 * 10 + value * value % 7 / 7) as x",
)


def run(spark, checkpoint):
    """The rows of one more micro-batch, with labels as seconds so that no time zone shows."""
    source = spark.readStream.format("rate-micro-batch").option("rowsPerBatch", ROWS_PER_RUN)
    frame = source.load().selectExpr(*COLUMNS)
    segments = segment_by_key(frame, PenalizedSegmenter(20), key="sensor", order="t", value="x")
    segments = segments.withColumn("label", segments["label"].cast("long"))
    rows = []
    writer = segments.writeStream.foreachBatch(lambda batch, _: rows.extend(batch.collect()))
    writer.option("checkpointLocation", str(checkpoint)).trigger(
        once=True
    ).start().awaitTermination()
    return [row.asDict() for row in sorted(rows, key=lambda row: (row.sensor, row.start))]
