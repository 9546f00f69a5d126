"""The date grammar, and labels of any kind as times."""

import random
import warnings
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from streamseg import Segmenter, TimeOrderWarning, segment
from streamseg._times import as_times, form_of, readings, zone_of


def iso(times):
    return [str(time).removesuffix(".000000").removesuffix("T00:00:00") for time in times]


@pytest.mark.parametrize(
    ("label", "time"),
    [
        *(
            (text, "2024-03-17")
            for text in [
                *["2024-03-17", "2024/3/17", "2024.03.17", "17.03.2024", "17/3/2024", "3/17/2024"],
                *["17 Mar 2024", "17-MAR-24", "17Mar2024", "17. März 2024", "March 17, 2024"],
                *["Sun, Mar 17th 2024", "2024-Mar-17", "2024年3月17日", "2024-W11-7", "20240317"],
                *["17 mars 2024", "17 de marzo de 2024", "17 mrt. 2024"],
            ]
        ),
        *((text, "2024-04-01") for text in ["2024-04", "4/2024", "Apr-24", "2024M04", "Q2 2024"]),
        *(
            (text, "2024-03-17T14:05:00")
            for text in [
                *["2024-03-17 14:05", "2024-03-17T14:05:00Z", "2024-03-17T15:35:00+01:30"],
                *["3/17/2024 2:05 PM", "3/17/2024, 2:05:00\u202fpm", "20240317T140500Z"],
                *["17/Mar/2024:09:05:00 -0500", "Sun Mar 17 14:05:00 UTC 2024", "202403171405"],
                *["Sun, 17 Mar 2024 14:05:00 GMT", "1710684300", "1710684300000", 1710684300.0],
            ]
        ),
        ("2024-03-17 12:05 AM", "2024-03-17T00:05:00"),
        ("2024-03-17 14:05:00,25", "2024-03-17T14:05:00.250000"),
        ("2024-03-17T14:05:00.123456789", "2024-03-17T14:05:00.123456"),
        ("Feb 29", "2000-02-29"),
        (1871, "1871-01-01"),
        (date(2024, 3, 17), "2024-03-17"),
        (datetime(2024, 3, 17, 2, tzinfo=timezone(timedelta(hours=2))), "2024-03-17"),
        (np.datetime64("2024-03"), "2024-03-01"),
        (pd.Timestamp("2024-03-17 01:00", tz="Europe/Berlin"), "2024-03-17"),
        (pd.Period("2024Q2"), "2024-04-01"),
        (pa.scalar(datetime(2024, 3, 17, tzinfo=UTC)), "2024-03-17"),
    ],
    ids=ascii,
)
def test_forms(label, time):
    assert iso(as_times([label, None])) == [time, "NaT"]


@pytest.mark.parametrize(
    "labels",
    [[], [None], ["a", "b"], [0, 1, 2], [1.5], ["2023-02-29"], ["2024-13"], ["25:00"], [("a", 1)]],
)
def test_other_labels_are_no_times(labels):
    assert as_times(labels) is None


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%dT%H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f", "%b %d, %Y %I:%M:%S.%f %p"]
)
def test_the_calendar_agrees_with_pythons(layout):
    noise = random.Random(3)
    moments = [
        datetime(1700, 1, 1) + timedelta(microseconds=noise.randrange(500 * 365 * 86_400 * 10**6))
        for _ in range(3000)
    ]
    assert as_times([moment.strftime(layout) for moment in moments]).tolist() == moments


def test_weeks_agree_with_pythons():
    days = [date(1965, 1, 1) + timedelta(step) for step in range(0, 25_000, 11)]
    times = as_times([day.strftime("%G-W%V-%u") for day in days])
    assert times.astype("datetime64[D]").tolist() == days


def test_the_whole_column_settles_day_and_month():
    open_question = ["01/02/2024", "01/03/2024"]
    assert len(readings(open_question)) == 2 and as_times(open_question) is None
    assert iso(as_times(open_question, "mdy")) == ["2024-01-02", "2024-01-03"]
    assert iso(as_times([*open_question, "13/03/2024"]))[0] == "2024-02-01"
    assert iso(as_times([*open_question, "01/13/2024"]))[0] == "2024-01-02"
    assert iso(as_times(["12/03/2024", "01/04/2024"]))[0] == "2024-03-12"
    assert iso(as_times(["13/03/25", "14/03/25"]))[0] == "2025-03-13"
    assert iso(as_times(["25/03/31", "25/04/01"]))[0] == "2025-03-31"


def test_clocks_run_on_over_midnight_and_the_end_of_summer_time():
    minute = np.timedelta64(1, "m")
    assert np.diff(as_times(["23:59", "00:00"])) == minute
    assert np.diff(as_times(["2024-10-27 02:59 CEST", "2024-10-27 02:00 CET"])) == minute


def test_zones_and_shapes():
    assert zone_of("2024-03-17T15:35-01:30").utcoffset(None) == -timedelta(minutes=90)
    assert zone_of("2024-03-17") is None
    assert form_of("10:30") and not form_of("10:30").has_date
    assert not any(
        map(form_of, ["10.5", "1.2.3", "May", "Market 12", "set 12", "192.168.0.1", "1" * 100])
    )


DAYS = pd.date_range("2024-03-10", periods=6)


@pytest.mark.parametrize(
    "index",
    [
        *[DAYS, DAYS.tz_localize("Asia/Tokyo"), DAYS.to_period(), DAYS - DAYS[0], DAYS.date],
        *[DAYS.strftime("%d/%m/%Y"), DAYS.insert(3, pd.NaT)[:6], DAYS[[0, 1, 1, 2, 3, 4]]],
    ],
    ids=lambda index: str(index[3]),
)
def test_a_time_index_out_of_order_gives_a_warning(index):
    series = pd.Series([1.0, 1, 1, 5, 5, 5], index)
    with warnings.catch_warnings(action="error"):
        segment(series, 2)
    with pytest.warns(TimeOrderWarning, match="newest first") as caught:
        assert segment(series[::-1], 2).segments[0].mean == 5
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(TimeOrderWarning, match="not in order"):
        Segmenter(2).extend(series.to_numpy(), labels=series.index[[0, 4, 1, 2, 3, 5]].to_series())


def test_other_indexes_may_fall():
    with warnings.catch_warnings(action="error"):
        for index in ([3, 2, 1], list("cba"), [(2, 1), (1, 1), (0, 1)]):
            segment(pd.Series([1.0, 2, 3], pd.Index(index)), 1)
