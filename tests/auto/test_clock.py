"""Labels that are times are the automatic engine's clock."""

import random
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from auto.support import each_mode, sample, share_right, streamed
from draws import draws
from kinds import noisy
from metrics import TIMED, ZONE
from numpy.random import default_rng

from streamseg import AutoSegmenter, KeyedEngines, segment

DAY, WEEK = timedelta(days=1), timedelta(days=7)


def days(times, size=8.0, seed=0):
    hours = np.asarray(times.hour + times.minute / 60 + times.second / 3600)
    return noisy(default_rng(seed), 50 + size * np.sin(hours * np.pi / 12))


@each_mode
@pytest.mark.parametrize(
    ("name", "changes", "periods"),
    [
        ("weekends.csv", [], (DAY, WEEK)),
        ("absent-rows.csv", [403], (DAY,)),
        ("clock-change.csv", [], (DAY,)),
        ("logger-dates.csv", [144], (DAY,)),
        ("uneven-line.csv", [], ()),
    ],
)
def test_small_files(name, changes, periods, solve):
    result = solve(sample(name))
    if name == "weekends.csv" and solve is streamed:
        changes = [120, 168, 288]  # until the week has repeated
    assert (result.changes, result.model.periods) == (changes, periods)
    assert result.model.clock and len(result.outliers) <= (solve is streamed)


@pytest.mark.parametrize("kind", [kind for kind in TIMED if "minute" not in kind])
@each_mode
def test_each_kind_is_mostly_right(kind, solve):
    # A stream finds a cycle at its first fit after two repeats.
    young = {"weekends": 3 * WEEK + DAY, "seasons": 4.5 * 365 * DAY}.get(kind, 5 * DAY)
    needed = 0.5 if solve is streamed else draws(0.5, 0.8)
    assert share_right(TIMED[kind], solve, young=young) >= needed


def test_results_speak_in_time():
    series = sample("uneven-line.csv")
    result = segment(series)
    (whole,) = result.segments
    assert whole.slope_per_second * 3600 == pytest.approx(-1.2, abs=0.01)
    assert whole.duration / DAY == pytest.approx(13.5, abs=0.1)
    assert np.abs(result.fitted() - series.to_numpy()).max() < 5
    by_row = segment(series, clock=False)
    assert len(by_row.changes) == 1 and not by_row.model.clock
    assert by_row.segments[0].duration is by_row.segments[0].slope_per_second is None


def forms_of(times):
    import polars
    import pyarrow

    yield times
    yield pd.Series(times)
    yield list(times)
    yield list(times.to_pydatetime())
    yield [time.isoformat() for time in times]
    yield pyarrow.array(times)
    yield polars.from_pandas(pd.Series(times))
    if times.tz is None:
        yield times.to_numpy()
        yield times.to_period("h")
        seconds = times.to_numpy().astype("datetime64[s]").astype(np.int64)
        yield from (seconds, seconds * 1000.0, list(map(str, seconds * 10**9)))
        yield [int(f"{time:%Y%m%d%H%M}") for time in times]
        yield [f"{time:%d/%m/%Y %H:%M}" for time in times]


@pytest.mark.parametrize("zone", [None, ZONE])
@each_mode
def test_every_form_of_time_gives_the_same_answer(zone, solve):
    times = pd.date_range("2024-02-25", periods=700, freq="h", tz=zone).delete(range(300, 311))
    values = days(times) + 5 * (np.arange(len(times)) >= 500)
    results = [solve(values, labels=labels) for labels in forms_of(times)]
    assert {(tuple(r.changes), r.cost, r.model.periods) for r in results} == {
        ((500,), results[0].cost, (DAY,))
    }


def test_dates_and_utc_logs_of_local_activity():
    dates = pd.date_range("2024-01-01", periods=140)
    values = noisy(default_rng(0), 20.0 * (dates.day_of_week < 5))
    assert segment(values, labels=list(dates.date)).model.periods == (WEEK,)
    local = pd.date_range("2024-03-01", periods=1000, freq="30min", tz=ZONE)
    values, utc = days(local, size=30), local.tz_convert(UTC)
    for zone in (ZONE, ZoneInfo(ZONE)):
        assert segment(values, labels=utc, timezone=zone).cost == segment(values, labels=local).cost
    in_utc = segment(values, labels=utc)
    assert [change.kind for change in in_utc.change_details] == ["cycle"]
    assert "--timezone" in in_utc.model.notes[0]


def test_a_stream_settles_day_against_month_when_the_date_changes():
    times = pd.date_range("2025-03-04 01:00", periods=3000, freq="min")
    for form in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        result = streamed(default_rng(0).normal(size=3000), list(times.strftime(form)))
        assert result.segments[0].duration == timedelta(minutes=3000)


def odd_times():
    times = list(pd.date_range("2025-01-01", periods=1500, freq="10min").to_pydatetime())
    yield [time if index % 50 else times[max(0, index - 1)] for index, time in enumerate(times)]
    yield [time - timedelta(minutes=25) * (index % 40 == 7) for index, time in enumerate(times)]
    yield [time - 3 * DAY * (index >= 400) for index, time in enumerate(times)]
    yield [None if index % 9 == 0 else time for index, time in enumerate(times)]
    yield [time if index < 400 else None for index, time in enumerate(times)]
    yield [time + 300 * 365 * DAY * (index >= 400) for index, time in enumerate(times)]
    yield [
        time.replace(year=9999) if index % 400 == 399 else time for index, time in enumerate(times)
    ]
    yield [time if index < 400 else "soon" for index, time in enumerate(times)]
    yield [times[0]] * 1500
    yield times[::-1]


@pytest.mark.filterwarnings("ignore::streamseg.TimeOrderWarning")
@pytest.mark.parametrize("labels", list(odd_times()))
def test_odd_times_neither_stall_a_stream_nor_depend_on_its_batches(labels):
    values = noisy(default_rng(0), np.repeat([0.0, 9], [1003, 497])).tolist()
    whole, pushed = AutoSegmenter(), AutoSegmenter()
    whole.extend(values, labels=labels)
    for index, (value, label) in enumerate(zip(values, labels, strict=True)):
        pushed.push(value, label=label)
        if index % 97 == 0:
            pushed = AutoSegmenter.from_bytes(pushed.to_bytes())
    assert pushed.to_bytes() == whole.to_bytes()
    assert [part.stop for part in whole.pop_settled()] == [1003]


def test_several_named_cycles_and_one_that_does_not_apply():
    assert segment(sample("weekends.csv"), period=["1d", "1w"]).model.periods == (DAY, WEEK)
    keyed = KeyedEngines(AutoSegmenter(period="1d"))
    for key, step in (("hourly", "h"), ("daily", "D")):
        times = pd.date_range("2025-01-01", periods=400, freq=step)
        keyed.extend(key, days(times), labels=times)
    hourly, daily = (engine.segmentation().model for engine in keyed.values())
    assert (hourly.periods, hourly.notes, daily.periods) == ((DAY,), (), ())
    assert daily.notes == ("the cycle of 1d is left out, since the rows are 1d apart",)


def test_other_cycles_do_not_slip():
    rows = np.arange(120_000)
    result = segment(noisy(default_rng(0), rows % 1440 / 100))
    assert (result.changes, result.model.period) == ([], 1440)
    result = segment(np.sin(rows[:100_000] / 10))
    assert (result.changes, result.outliers) == ([], [])
    assert result.model.periods[0] == pytest.approx(20 * np.pi)


def settled_at(values, times):
    """Each change of a stream, and how many values after it it settled."""
    engine, found = AutoSegmenter(), {}
    for start in range(0, len(values), 16):
        engine.extend(values[start : start + 16], labels=times[start : start + 16])
        found |= {part.stop: engine.n - part.stop for part in engine.pop_settled()}
    return found


def test_the_first_evenings_wait_but_a_clear_change_does_not():
    times = pd.date_range("2025-01-06", periods=288 * 12, freq="5min")
    assert settled_at(days(times), times) == {}
    for at in (395, 2750):
        found = settled_at(days(times) + 40 * (np.arange(len(times)) >= at), times)
        assert max(found) == at and found[at] < 256 and len(found) <= 8


def test_a_faint_change_waits_only_until_the_day_has_had_time_to_repeat():
    times = pd.date_range("2025-01-06", periods=6000, freq="min")
    ((at, delay),) = settled_at(noisy(default_rng(0), 1.0 * (np.arange(6000) > 900)), times).items()
    assert abs(at - 900) < 20 and at + delay < 3 * 1440 + 300


def test_one_second_data_keeps_a_bounded_state_and_batches_change_no_bit():
    times = pd.date_range("2025-01-06", periods=86_400 * 5 // 2, freq="s")
    values, rng = days(times), random.Random(0)
    whole, parts = AutoSegmenter(), AutoSegmenter()
    whole.extend(values, labels=times)
    while parts.n < len(values):
        part = slice(parts.n, parts.n + rng.choice([3, 900, 9000]))
        parts.extend(values[part], labels=times[part])
        parts = AutoSegmenter.from_bytes(blob := parts.to_bytes())
        assert len(blob) < 150_000
    assert parts.to_bytes() == whole.to_bytes()
    result = whole.segmentation()
    assert (result.changes, result.model.periods) == ([], (DAY,))
