"""Simulated metrics with times and meaning, of varied lengths, rates and shapes."""

import numpy as np
import pandas as pd
from kinds import Draw, correlated, noisy

ZONE = "America/New_York"


def grid(rng, paces, days, most=12_000, start=None):
    """Times from a random hour of 2024, at one of some paces in minutes."""
    days = rng.uniform(*days)
    minutes = rng.choice([pace for pace in paces if days * 1440 / pace <= most] or [max(paces)])
    start = start or pd.Timestamp("2024-01-01") + pd.Timedelta(hours=int(rng.integers(8000)))
    return pd.date_range(start, periods=int(days * 1440 / minutes), freq=f"{minutes}min")


def day_shape(rng, times):
    """From 0 to 1: a wave, a daytime hump, two rush hours, or office hours."""
    hours = np.asarray(times.hour + times.minute / 60)
    peak = rng.uniform(11, 16)
    shapes = (
        (1 + np.cos((hours - peak) * np.pi / 12)) / 2,
        np.maximum(0, np.cos((hours - peak) * np.pi / 12)),
        np.exp(-(((hours - 8.5) / 1.5) ** 2)) * 0.7 + np.exp(-(((hours - 18) / 2) ** 2)),
        1.0 * ((hours >= 9) & (hours < 17)),
    )
    return shapes[rng.integers(len(shapes))]


def stepped(rng, times, signal, settings=None, noise=None):
    """With noise of 1 sd and, in half the draws, a step of 3 to 6 in the later part."""
    n = len(times)
    changes = [int(rng.uniform(0.55, 0.85) * n)] * (rng.random() < 0.5)
    step = rng.choice([-1, 1]) * rng.uniform(3, 6) * (np.arange(n) >= [*changes, n][0])
    noise = rng.normal(size=n) if noise is None else noise
    return Draw(100 + signal + step + noise, changes, 5, labels=times, settings=settings)


def daily(rng, times, **more):
    return stepped(rng, times, rng.uniform(4, 30) * day_shape(rng, times), **more)


def absent_rows(rng):
    times = grid(rng, [5, 15, 30, 60], (8, 30))
    return daily(rng, times[rng.random(len(times)) > rng.uniform(0.02, 0.3)])


def outages(rng):
    times = grid(rng, [1, 5, 15, 60], (8, 30))
    kept = np.ones(len(times), bool)
    for _ in range(3):
        first = rng.integers(len(times))
        kept[first : first + int(rng.uniform(0.01, 0.07) * len(times))] = False
    return daily(rng, times[kept])


def random_times(rng):
    times = grid(rng, [5, 15, 30], (8, 25))
    gaps = rng.exponential(1, len(times)).cumsum() * (times[1] - times[0]).total_seconds()
    return daily(rng, times[0] + pd.to_timedelta(gaps.round(), "s"))


def weekends(rng, paces=(5, 15, 30, 60), most=12_000):
    times = grid(rng, paces, (22, 45), most)
    weekend, size = np.asarray(times.day_of_week >= 5), rng.uniform(6, 30)
    shape = size * day_shape(rng, times) * np.where(weekend, rng.uniform(0.1, 0.6), 1)
    return stepped(rng, times, shape - rng.choice([0, size / 4]) * weekend)


def clock_change(rng, in_utc=False):
    start = pd.Timestamp(str(rng.choice(["2024-03-01", "2024-10-24"])), tz=ZONE)
    times = grid(rng, [5, 15, 30, 60], (16, 30), start=start - pd.Timedelta(days=rng.integers(3)))
    draw = daily(rng, times)
    utc = times.tz_convert(None)
    return draw._replace(labels=utc, settings={"timezone": ZONE}) if in_utc else draw


def uneven_line(rng):
    n, minutes = rng.integers(300, 3000), rng.choice([1, 10, 60])
    gaps = np.where(np.arange(n) < rng.uniform(0.3, 0.7) * n, 1, rng.choice([0.2, 4, 12]))
    times = pd.Timestamp("2024-05-01") + pd.to_timedelta(gaps.cumsum() * minutes, "min")
    return stepped(rng, times, gaps.cumsum() / gaps.sum() * rng.uniform(-90, 90))


def working_hours(rng):
    times = grid(rng, [5, 15, 30], (25, 50))
    return daily(rng, times[(times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 18)])


def days_of_the_week(rng):
    times = grid(rng, [1440], (90, 700))
    times = times[times.day_of_week < rng.choice([5, 7])]
    return stepped(rng, times, (rng.normal(0, 3, 7) - 12 * (np.arange(7) > 4))[times.day_of_week])


def seasons(rng):
    step, years = [("MS", (8, 25)), ("W", (5, 9)), ("D", (4.5, 7))][rng.integers(3)]
    times = pd.date_range("2000-01-01", freq=step, end=f"{2000 + int(rng.uniform(*years))}-06-01")
    phase = np.asarray(times.day_of_year) * 2 * np.pi / 365.25 + rng.uniform(0, 7)
    year = rng.uniform(3, 15) * (np.sin(phase) + 0.3 * np.sin(2 * phase))
    return stepped(rng, times, year - 5 * (step == "D") * np.asarray(times.day_of_week > 4))


def fine_sampling(rng):
    times = grid(rng, [0.25, 1], (4, 8), most=40_000)
    return daily(rng, times)


def correlated_days(rng):
    times = grid(rng, [5, 15], (10, 30))
    return daily(rng, times, noise=0.7 * correlated(rng, len(times), 0.6))


def hourly_job(rng):
    times = grid(rng, [1, 5], (5, 14))
    job = rng.uniform(5, 10) * np.asarray(times.minute < 15)
    return stepped(rng, times, rng.uniform(4, 12) * day_shape(rng, times) + job)


def no_cycle(rng):
    times = grid(rng, [1, 5, 15, 60], (3, 30))
    return stepped(rng, times, 0.0)


def odd_period(rng):
    """By row, and no whole number of rows."""
    period = rng.uniform(10, 45)
    n = rng.integers(2000, 12_000)
    return stepped(
        rng, np.arange(n), rng.uniform(3, 20) * np.sin(np.arange(n) * 2 * np.pi / period)
    )._replace(labels=None)


TIMED = {
    "absent rows": absent_rows,
    "outages": outages,
    "random times": random_times,
    "weekends": weekends,
    "weekends, by the minute": lambda rng: weekends(rng, (1, 2), 50_000),
    "a change of the clocks": clock_change,
    "UTC, with `timezone`": lambda rng: clock_change(rng, in_utc=True),
    "a line, unevenly sampled": uneven_line,
    "working hours only": working_hours,
    "days of the week": days_of_the_week,
    "seasons": seasons,
    "days, finely sampled": fine_sampling,
    "days, in correlated noise": correlated_days,
    "an hourly job, and days": hourly_job,
    "no cycle": no_cycle,
    "an odd period, by row": odd_period,
}


def later(rng, n):
    """A change, and which rows follow it."""
    at = int(rng.uniform(0.4, 0.75) * n)
    return at, np.arange(n) >= at


def counter(rng, resets=0, uneven=False):
    n = int(rng.integers(400, 4000))
    at, after = later(rng, n)
    gaps = rng.choice([1, 1, 2, 5], n) if uneven else np.ones(n)
    factor = rng.choice([0.6, 1, 1.4])
    total = np.cumsum(rng.poisson(rng.uniform(30, 500) * gaps * np.where(after, factor, 1)))
    for reset in np.sort(rng.choice(np.arange(40, n - 40, 40), resets, replace=False)):
        total[reset:] -= total[reset - 1]
    times = pd.Timestamp("2024-05-01") + pd.to_timedelta(gaps.cumsum(), "min")
    return Draw(total * 1.0, [at] * int(factor != 1), 8, labels=times)


def busy_counter(rng):
    times = grid(rng, [5, 15], (7, 20))
    rate = rng.uniform(200, 2000) * (1 + day_shape(rng, times))
    return Draw(np.cumsum(rng.poisson(rate)) * 1.0, [], labels=times)


def growth(rng, turns=False):
    n = int(rng.integers(300, 3000))
    at, after = later(rng, n)
    logs = np.arange(n) / n * rng.uniform(1.5, 6) + rng.uniform(0.02, 0.08) * rng.normal(size=n)
    if not turns:
        return Draw(50 * np.exp(logs), [])
    return Draw(50 * np.exp(logs + 0.35 * after), [at], 5)


def growing_season(rng):
    times = pd.date_range("2000-01-01", freq="MS", periods=rng.integers(96, 300))
    logs = np.arange(len(times)) * rng.uniform(0.008, 0.02) + 0.25 * np.sin(times.month * np.pi / 6)
    return Draw(100 * np.exp(noisy(rng, np.asarray(logs), 0.03)), [], labels=times)


def scaled_days(rng, counts=False):
    times = grid(rng, [5, 15, 60], (15, 30))
    at, after = later(rng, len(times))
    factor = rng.choice([0.6, 1, 1.5])
    level = rng.uniform(100, 1000) * (0.3 + day_shape(rng, times)) * np.where(after, factor, 1)
    values = rng.poisson(level) * 1.0 if counts else level * rng.lognormal(0, 0.06, len(times))
    return Draw(values, [at] * int(factor != 1), 8, labels=times)


def tail(rng, shares):
    n = int(rng.integers(2500, 8000))
    at, after = later(rng, n)
    slow = rng.random(n) < np.where(after, shares[1], shares[0])
    values = rng.lognormal(4.4, 0.05, n) + slow * rng.uniform(300, 600, n)
    return Draw(values, [at] * int(shares[0] != shares[1]), 150)


def two_speeds(rng):
    n = int(rng.integers(1500, 4000))
    at, after = later(rng, n)
    slow, changes = np.cumsum(rng.random(n) < 1 / rng.uniform(8, 25)) % 2, rng.random() < 0.5
    return Draw(noisy(rng, 40 + 3 * slow + 6 * after * changes, 0.15), [at] * changes, 60)


def sawtooth(rng):
    lengths = np.linspace(rng.uniform(18, 30), rng.uniform(35, 50), 60) + rng.normal(size=60)
    teeth = [np.append(np.linspace(10, 13, int(length)), 26) for length in lengths]
    return Draw(noisy(rng, np.concatenate(teeth), 0.15), [], spare=3)  # it does change, slowly


def loud_stretch(rng):
    first = int(rng.integers(25, 50))
    sds = np.repeat([1, 5, 1], [first, 45, 75 - first])
    return Draw(noisy(rng, np.full(120, 20.0), sds), [first, first + 45], 6)


def empty_cells(rng):
    n = int(rng.integers(240, 1500))
    at, after = later(rng, n)
    values = rng.normal(size=(n, 6)) + 3 * np.outer(after, np.arange(6) == 2)
    values[rng.random((n, 6)) < 0.35] = np.nan
    return Draw(values, [at], 6, settings={"on_missing": "skip"})


def two_of_twelve(rng):
    n = int(rng.choice([110, 600]))
    first = int(rng.uniform(0.3, 0.6) * n)
    values = rng.normal(size=(n, 12))
    values[first : first + 32, [1, 7]] += 2
    return Draw(values, [first, first + 32], 4)


def wide_trend(rng):
    n = int(rng.integers(300, 1200))
    return Draw(noisy(rng, np.outer(np.arange(n) / n, rng.uniform(-30, 30, 32))), [])


MEANINGS = {
    "a counter": counter,
    "a counter with resets": lambda rng: counter(rng, resets=3),
    "a counter, unevenly read": lambda rng: counter(rng, resets=1, uneven=True),
    "a counter with a daily cycle": busy_counter,
    "steady growth": growth,
    "growth with a jump": lambda rng: growth(rng, turns=True),
    "a growing season": growing_season,
    "days that scale with the level": scaled_days,
    "daily counts": lambda rng: scaled_days(rng, counts=True),
    "a tail from 0.2% to 5%": lambda rng: tail(rng, (0.002, 0.05)),
    "a steady tail": lambda rng: tail(rng, [rng.choice([0.003, 0.02, 0.1])] * 2),
    "two speeds": two_speeds,
    "a sawtooth that lengthens": sawtooth,
    "a loud stretch": loud_stretch,
    "empty cells": empty_cells,
    "two of twelve columns": two_of_twelve,
    "a trend in 32 columns": wide_trend,
}
