"""The time that the reader gives each row, and the order of dates that it settles on."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from streamseg._checkpoint import envelope
from streamseg._reading import Batch, ReadOptions, open_reader
from streamseg._reading.order.detect_order import all_batches
from streamseg.cli._held_rows import pack_batch, unpack_batch

SAMPLES = Path(__file__).parents[1] / "samples"
HOURS = pd.date_range("2025-03-01", periods=100, freq="h", unit="us")
MONTHS = pd.date_range("2023-01-01", periods=30, freq="MS", unit="us")


def write(labels, name="time"):
    pd.DataFrame({name: labels, "v": np.sin(np.arange(len(labels)))}).to_csv("x", index=False)


def read(path="x", **options):
    notes = []
    with open_reader(str(path), ReadOptions(**options), notes.append) as reader:
        batch = Batch.joined(list(filter(None, all_batches(reader, 37))))
    return batch.times, reader.date_order, notes


@pytest.mark.parametrize("way", ["as written", "reversed", "sorted"])
@pytest.mark.parametrize(
    ("times", "layout", "order"),
    [
        (HOURS, "%Y-%m-%dT%H:%M", None),
        (HOURS, "%Y%m%d%H%M", None),
        (HOURS, "%d/%m/%Y %H:%M", "dmy"),
        (HOURS, "%m/%d/%y %I:%M %p", "mdy"),
        (HOURS, "%y/%m/%d %H:%M", "ymd"),
        (MONTHS, "%Y%m%d", None),
        (MONTHS, "%d/%m/%Y", "dmy"),
        (MONTHS, "%m/%d/%Y", "mdy"),
        (MONTHS[::12], "%Y", None),
    ],
)
def test_dates_are_read_in_the_way_that_runs_on_evenly(times, layout, order, way):
    write(times.strftime(layout)[:: 1 if way == "as written" else -1], "date")
    found, settled, notes = read(sort=way == "sorted")
    np.testing.assert_array_equal(found, times)
    assert settled == order and found.dtype == "datetime64[us]"
    assert any(f"read as {order}" in note for note in notes) == (order in ("dmy", "mdy"))


def test_a_logger_whose_dates_never_pass_the_twelfth():
    times, order, _ = read(SAMPLES / "logger-dates.csv")
    assert order == "mdy" and (np.diff(times) == np.timedelta64(1, "h")).all()
    assert read(SAMPLES / "logger-dates.csv", date_order="dmy")[1] == "dmy"


def test_twelve_days_may_be_twelve_months():
    write(MONTHS[:12].strftime("%d/%m/%Y"))
    times, order, _ = read()
    assert order is None and np.isnat(times[1:]).all()


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_times_since_1970(per_second, form):
    frame = pd.DataFrame({"time": HOURS.asi8 // 10**6 * per_second, "v": 1.5})
    frame.to_csv("x", index=False) if form == "csv" else frame.to_parquet("x")
    np.testing.assert_array_equal(read()[0], HOURS)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("form", ["parquet", "zoned", "npy"])
def test_typed_times(form, step):
    times = HOURS.tz_localize("UTC").tz_convert("+02:00") if form == "zoned" else HOURS
    frame = pd.DataFrame({"at": times.as_unit("ns"), "v": 1.5})[::step]
    with open("x", "wb") as file:
        np.save(file, frame.to_records(index=False)) if form == "npy" else frame.to_parquet(
            file, index=False
        )
    np.testing.assert_array_equal(read()[0], HOURS)


def test_times_of_day_run_on_over_midnight_and_a_gap_has_no_time():
    write([*HOURS[:50].strftime("%H:%M"), "", *HOURS[51:].strftime("%H:%M")])
    for keep_order in (None, True):
        hours = (read(keep_order=keep_order)[0] - np.datetime64(0, "h")) / np.timedelta64(1, "h")
        np.testing.assert_array_equal(hours, [*range(50), np.nan, *range(51, 100)])


@pytest.mark.parametrize("labels", [range(3000), range(1000, 1100), ["a", "b", "c"]])
def test_other_labels_are_no_times(labels):
    write(labels, "t")
    assert read(time="t")[0] is None


@pytest.mark.parametrize("rows", [1, 7, 100])
def test_a_stream_settles_at_the_same_row_however_it_is_cut(rows):
    write(HOURS.strftime("%m/%d/%y %H:%M"))
    position, times = None, []
    while len(times) < len(HOURS):
        with open_reader("x", ReadOptions(), print, live=True, follow=True) as reader:
            if position:
                reader.resume(position)
            assert reader.date_order == ("mdy" if len(times) > 24 else None)
            times += list((reader.read(rows) or reader.read(rows)).times)
            position = envelope.unpack(envelope.pack(reader.position()))
    assert np.isnat(times[:24]).all()
    np.testing.assert_array_equal(times[24:], HOURS[24:])


def test_a_date_that_is_impossible_overturns_a_judgement():
    write(["01/01/2025 10:00", "01/01/2025 11:00", "01/02/2025 10:00", "13/02/2025 10:00"])
    with open_reader("x", ReadOptions(), print, live=True, follow=True) as reader:
        assert (reader.read(3) or reader.read(3)) and reader.date_order == "mdy"
        assert reader.read(1).times[0] == np.datetime64("2025-02-13T10")
        assert reader.date_order == "dmy"


def test_times_stay_with_their_rows():
    times = np.array(["2025-03-01", "NaT", "2025-03-03"], "datetime64[us]")
    batch = Batch(np.arange(3.0), None, list("abc"), list("kkk"), list("123"), times)
    for same in (batch[1:], batch.select(np.array([1, 2])), unpack_batch(pack_batch(batch[1:]))):
        np.testing.assert_array_equal(same.times, times[1:])
