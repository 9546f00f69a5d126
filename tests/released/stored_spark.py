"""The values that Spark's state store holds for one key, and how a task carries on with them."""

import json

import pandas as pd
import stream_sample as sample

from streamseg import AutoSegmenter, PenalizedSegmenter, Segmenter
from streamseg.spark._group import Group

QUERIES = {
    "segmenter": (Segmenter(3), None),
    "segmenter-auto": (Segmenter(4), "auto"),
    "penalized": (PenalizedSegmenter(900, on_missing="skip"), None),
    "automatic": (AutoSegmenter(), None),
    "automatic-warming": (AutoSegmenter(warmup=300), None),
    "automatic-columns": (AutoSegmenter(), None),
    "automatic-events": (AutoSegmenter(events=True), None),
    "trend": (Segmenter(3, "trend"), None),
    "penalized-columns": (PenalizedSegmenter(900), None),
}


def advance(name, stored, start, stop):
    """The report on one micro-batch, and the state after it."""
    template, k = QUERIES[name]
    columns = ("volts", "amps") if name.endswith("columns") else ("value",)
    group = Group(template.to_bytes(), k, stored, columns)
    rows = {"placed": True, "order": range(start, stop), "value": sample.values(start, stop)}
    rows["value1"] = [float(sample.second(index)) for index in range(start, stop)]
    group.take(pd.DataFrame(rows).astype({"value": float}))
    return json.loads(group.report((b"pump",))), group.to_bytes()


def carry_on(name, stored):
    first, stored = advance(name, stored, sample.SAVED_AT - 3, 420)  # late rows and a duplicate
    return [first, advance(name, stored, 420, sample.LENGTH)[0]]
