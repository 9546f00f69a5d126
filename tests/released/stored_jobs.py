"""The command's jobs that have a golden checkpoint, and how each is started and resumed."""

import contextlib
import csv
import io
import json
import os
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import stream_sample as sample

from streamseg.cli import main

CHECKPOINT = "job.ckpt"
EVENTS = "events.jsonl"


@dataclass(frozen=True)
class Job:
    """`stops` are the rows that exist at each run. The first run wrote the golden checkpoint."""

    line: str
    stops: tuple[int, ...] = (sample.SAVED_AT, 420, sample.LENGTH)

    def run(self, turn):
        """What one run prints. The current folder holds the checkpoint of the run before."""
        command, source = self.line.split()[:2]
        start = self.stops[turn - 1] if turn and (command, source) == ("watch", "-") else 0
        return run(f"{self.line} --checkpoint {CHECKPOINT}", start, self.stops[turn])

    def carry_on(self):
        """The last run resumes from a checkpoint that the code under test has saved again."""
        return {
            "inspect": run(f"inspect {CHECKPOINT} --format json"),
            "runs": [self.run(turn) for turn in range(1, len(self.stops))],
        }


_SEGMENT = "segment in.csv --column value"
_WATCH = "watch in.csv --column value --no-follow"
_PIPE = "watch - --column value"
_BOTH = "wide.csv --column value --column second"
_CYCLIC = "wide.csv --column cyclic"
_WARMING = (60, 120, sample.LENGTH)

JOBS = {
    "segment": Job(f"{_SEGMENT} --format json"),
    "segment-k-auto": Job(f"{_SEGMENT} -k auto --format csv"),
    "segment-k": Job(f"{_SEGMENT} -k 3 --format csv"),
    "segment-rule": Job(f"{_SEGMENT} --rule mbic --max-segments 4 --format csv"),
    "segment-penalty": Job(f"{_SEGMENT} --penalty 900 --format csv"),
    "segment-model": Job(
        f"{_SEGMENT} -k 2 --family binomial:50 --min-size 3 --weight weight --time time "
        "--on-bad skip --format csv"
    ),
    "segment-plot": Job(f"{_SEGMENT} --plot out.svg --format csv", (130, sample.LENGTH)),
    "segment-key": Job(f"{_SEGMENT} --key sensor --format csv"),
    "segment-pipe": Job("segment - --column value -k 2 --format csv"),
    "segment-json-lines": Job("segment in.jsonl --column value -k 2 --format csv"),
    "segment-npy": Job("segment in.npy -k 2 --format csv"),
    "segment-parquet": Job("segment in.parquet --column value -k 2 --format csv"),
    "watch": Job(_WATCH),
    "watch-penalty": Job(f"{_WATCH} --penalty 900 --show-open"),
    "watch-key": Job(f"{_WATCH} --key sensor"),
    "watch-key-warmup": Job(f"{_WATCH} --key sensor --warmup 100"),
    "watch-warming": Job(_WATCH, _WARMING),
    "watch-pipe": Job(_PIPE),
    "watch-pipe-key": Job(f"{_PIPE} --key sensor --warmup 100"),
    "watch-pipe-warming": Job(_PIPE, _WARMING),
    "drift": Job(f"{_WATCH} --drift"),
    "drift-options": Job(
        f"{_WATCH} --drift --family poisson --direction up --false-alarm-interval 1000 "
        "--autocorrelation 0.2"
    ),
    "drift-key": Job(f"{_WATCH} --drift --key sensor"),
    "drift-pipe": Job(f"{_PIPE} --drift"),
    "drift-period": Job(f"watch {_CYCLIC} --no-follow --drift --period 24 --min-change 2"),
    "drift-spread": Job(f"{_WATCH} --drift --family mean_variance"),
    "segment-controls": Job(
        f"{_SEGMENT} --sensitivity 2 --min-change 10% --spikes 3 --no-trend --no-spread "
        "--warmup 100 --format csv"
    ),
    "segment-period": Job(f"segment {_CYCLIC} --period 1d --format csv"),
    "segment-columns": Job(f"segment {_BOTH} --format csv"),
    "segment-columns-k": Job(f"segment {_BOTH} -k 3 --scale 2,1 --format csv"),
    "segment-columns-plot": Job(f"segment {_BOTH} --plot out.svg --format csv"),
    "segment-trend": Job(f"{_SEGMENT} --family trend -k 3 --format csv"),
    "segment-mean-variance": Job(f"{_SEGMENT} --family mean_variance --penalty 60 --format csv"),
    "segment-key-k": Job(f"{_SEGMENT} --key sensor -k 2 --format csv"),
    "segment-reading": Job(f"{_SEGMENT} -k 2 --sort --missing 40 --date-order ymd --format csv"),
    "watch-family": Job(f"{_WATCH} --family gaussian"),
    "watch-family-warming": Job(f"{_WATCH} --family gaussian", _WARMING),
    "watch-family-key": Job(f"{_WATCH} --family gaussian --key sensor --warmup 100"),
    "watch-penalty-key": Job(f"{_WATCH} --penalty 300 --key sensor --show-open"),
    "watch-columns": Job(f"watch {_BOTH} --no-follow --show-open"),
    "watch-period": Job(f"watch {_CYCLIC} --no-follow --period 1d --show-open"),
    "watch-output": Job(f"{_WATCH} --penalty 300 --output {EVENTS}"),
    "watch-changes": Job(f"{_WATCH} --changes --output {EVENTS}"),
    "watch-late": Job(f"{_WATCH} --skip-late --key sensor --warmup 100"),
    "watch-group": Job(f"{_WATCH} --key sensor --warmup 60 --changes --group 1d"),
    "watch-counter": Job("watch meanings.csv --column counter --no-follow --show-open"),
    "watch-words": Job("watch meanings.csv --column status --no-follow --warmup 100 --show-open"),
    "segment-growth": Job("segment meanings.csv --column growing --view log --format csv"),
    "segment-words": Job("segment meanings.csv --column status --format csv"),
    "segment-regression": Job(f"segment {_BOTH} --family regression -k 2 --format csv"),
}


def run(line, start=0, stop=sample.LENGTH):
    """Run a command line in the current folder on these rows, and parse what it prints."""
    words = line.split()
    if words[0] == "inspect":
        printed = output_of(words)
    elif words[1] == "-":
        with _piped(sample.csv_text(start, stop)):
            printed = output_of(words)
    else:
        _write_input(Path(words[1]), stop)
        printed = output_of(words)
    if EVENTS in words:
        printed = Path(EVENTS).read_text()
    if words[0] == "watch":
        return [json.loads(event) for event in printed.splitlines()]
    if "csv" in words:
        rows = csv.DictReader(io.StringIO(printed))
        return [{name: _cell(text) for name, text in row.items()} for row in rows]
    return json.loads(printed)


def output_of(words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main(words)
    assert code == 0, f"streamseg {' '.join(words)}: {err.getvalue()}"
    return out.getvalue()


def _cell(text):
    try:
        return json.loads(text)
    except ValueError:
        return text


@contextlib.contextmanager
def _piped(text):
    reading, writing = os.pipe()
    with open(writing, "wb") as pipe:
        pipe.write(text.encode())  # it fits the pipe's buffer
    with open(reading) as stdin, mock.patch("sys.stdin", stdin):
        yield


def _write_input(path, stop):
    values = sample.values(0, stop)
    if path.suffix == ".npy":
        np.save(path, np.array(values, "<f8"))
    elif path.suffix == ".parquet":
        import pyarrow.parquet

        pyarrow.parquet.write_table(pyarrow.table({"value": values}), path)
    elif path.suffix == ".jsonl":
        path.write_bytes("".join(f'{{"value": {x}}}\n' for x in values).encode())
    elif path.stem == "meanings":
        path.write_bytes(sample.meanings_csv_text(stop).encode())
    elif path.stem == "wide":
        path.write_bytes(sample.wide_csv_text(stop).encode())
    else:
        path.write_bytes(sample.csv_text(0, stop).encode())
