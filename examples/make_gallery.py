"""Write the gallery's sample files into the folder `gallery`. All of them are simulated.

python examples/make_gallery.py
"""

import csv
import hashlib
import json
from pathlib import Path

import numpy as np
from numpy.random import Generator

Columns = dict[str, np.ndarray]

START = np.datetime64("2025-03-03T00:00")  # a Monday


def times(count: int, minutes: int) -> np.ndarray:
    return START + np.arange(count) * np.timedelta64(minutes, "m")


def requests(rng: Generator) -> Columns:
    """Five weeks of hourly traffic, quiet at night and at weekends, which rises on day 23."""
    hour = np.arange(35 * 24)
    daytime = np.exp(-(((hour % 24 - 14) / 4.5) ** 2))
    busy = np.where(hour // 24 % 7 < 5, 600, 200)
    level = 300 + 120 * (hour >= 23 * 24 + 11)
    return {
        "time": times(len(hour), 60),
        "requests": rng.normal(level + busy * daytime, 25).round(),
    }


def orders(rng: Generator) -> Columns:
    """Two weeks of orders by the quarter hour, with an outage on day 10 and a rise on day 12."""
    hour = np.arange(14 * 96) / 4
    usual = 200 + 300 * np.exp(-(((hour % 24 - 14) / 5) ** 2))
    outage, rise = (hour >= 10 * 24 + 11) & (hour < 10 * 24 + 17), hour >= 12 * 24 + 2
    level = np.where(outage, 0.4 * usual, usual + 120 * rise)
    return {"time": times(len(hour), 15), "orders": rng.normal(level, 12).round()}


def counter(rng: Generator) -> Columns:
    """A count of jobs, read every minute. It restarts twice, and slows from 5 a second to 3."""
    done = rng.poisson(60 * np.repeat([5, 3], [900, 540]))
    total = np.concatenate([run.cumsum() for run in np.split(done, [400, 1150])])
    return {"time": times(len(total), 1), "jobs_total": total}


def users(rng: Generator) -> Columns:
    """Daily users, who grow by 1.5% a day for 240 days, and then by 0.4%."""
    level = 200 * np.cumprod(np.repeat([1.015, 1.004], [240, 160]))
    dates = times(len(level), 24 * 60).astype("datetime64[D]")
    return {"date": dates, "users": (level * rng.lognormal(0, 0.04, len(level))).round()}


def latency(rng: Generator) -> Columns:
    """Response times whose usual value stays put, while slow ones go from 0.3% to 6%."""
    slow = rng.random(3000) < np.repeat([0.003, 0.06], [1800, 1200])
    milliseconds = rng.normal(40, 3, len(slow)) + slow * rng.uniform(100, 300, len(slow))
    return {"latency_ms": milliseconds.round(1)}


def vibration(rng: Generator) -> Columns:
    """A wave that gains a harmonic and then speeds up, with the same mean and spread."""
    phase = np.cumsum(2 * np.pi / np.repeat([60, 60, 40], 800))
    harmonic = np.repeat([0, 0.7, 0.7], 800)
    wave = (np.sin(phase) + harmonic * np.sin(3 * phase)) / np.hypot(1, harmonic)
    return {"acceleration": rng.normal(wave, 0.1).round(3)}


def pump(rng: Generator) -> Columns:
    """Three sensors. A valve closes at row 250, and the motor starts to warm at row 550."""
    row = np.arange(800)
    closed, warming = row >= 250, np.maximum(row - 550, 0)
    return {
        "time": times(len(row), 1),
        "flow": rng.normal(120 - 15 * closed, 3).round(1),
        "pressure": rng.normal(2.1 + 0.3 * closed, 0.08).round(2),
        "celsius": rng.normal(61 + 0.03 * warming, 0.4).round(1),
    }


def statuses(rng: Generator) -> Columns:
    """The outcomes of requests. For 400 of them, a fifth time out."""
    failing = rng.random(2000) < np.repeat([0.01, 0.2, 0.01], [1000, 400, 600])
    others = rng.choice(["ok", "redirect"], len(failing), p=[0.9, 0.1])
    return {"status": np.where(failing, "timeout", others)}


def benchmarks(rng: Generator) -> list[dict[str, object]]:
    """A benchmark's time at each commit, with a regression, a fix and a few noisy runs."""
    level = np.repeat([20.0, 22.4, 18.5], [70, 45, 65])
    noisy = rng.random(len(level)) < 0.02
    milliseconds = rng.normal(level, 0.3) + noisy * rng.uniform(3, 8, len(level))
    return [
        {"commit": hashlib.sha1(str(number).encode()).hexdigest()[:7], "parse_ms": round(value, 2)}
        for number, value in enumerate(milliseconds)
    ]


def main(folder: Path = Path("gallery")) -> None:
    folder.mkdir(exist_ok=True)
    for simulate in (requests, orders, counter, users, latency, vibration, pump, statuses):
        columns = simulate(np.random.default_rng(0))
        with (folder / f"{simulate.__name__}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    history = benchmarks(np.random.default_rng(0))
    (folder / "benchmarks.json").write_text(json.dumps(history, indent=1))


if __name__ == "__main__":
    main()
