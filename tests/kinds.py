"""Simulated series of the kinds that real streams come in, each with its right answer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Draw(NamedTuple):
    values: np.ndarray
    changes: list
    margin: int = 0
    spare: int = 0  # further changes that are fair too, after the last
    labels: object = None
    settings: dict | None = None  # that a user would know to give

    def is_right(self, found):
        extra = len(found) - len(self.changes)
        pairs = zip(found, self.changes, strict=False)
        return 0 <= extra <= self.spare and all(abs(a - b) <= self.margin for a, b in pairs)


def correlated(rng, n, correlation):
    """First-order autoregressive noise of variance 1."""
    values = (rng.normal(size=n) * np.sqrt(1 - correlation**2)).tolist()
    values[0] = rng.normal()
    for index in range(1, n):
        values[index] += correlation * values[index - 1]
    return np.array(values)


def noisy(rng, signal, sd=1.0):
    return signal + sd * rng.normal(size=np.shape(signal))


def spikes_and_a_step(rng):
    values = noisy(rng, np.repeat([100.0, 104], 150))
    values[rng.choice(300, 12)] += 100
    return Draw(values, [150], 3)


def bursts_and_a_step(rng):
    values = noisy(rng, np.repeat([0.0, 2], [700, 300]))
    for start in (100, 300, 500):
        values[start : start + rng.integers(2, 7)] += rng.uniform(10, 100)
    return Draw(values, [700], 10)


def weekly(rng):
    week = np.tile([100, 102, 104, 101, 98, 50, 45], 26)
    return Draw(noisy(rng, week * np.repeat([1, 1.5], 91), 3), [91], 2)


def daily(rng):
    t = np.arange(3000)
    return Draw(noisy(rng, 5 * np.sin(t * 2 * np.pi / 288) + 3 * (t >= 1700)), [1700], 5)


def turn(rng):
    t = np.arange(160)
    return Draw(noisy(rng, np.where(t < 90, 50 - 0.45 * t, 9.5 + 0.9 * (t - 90))), [90], 5)


def slow_step(rng):
    fall = np.exp(-np.maximum(np.arange(200) - 99, 0) / 4)
    return Draw(noisy(rng, 60 + 40 * fall), [100], 2, spare=1)


def irregular_steps(rng):
    lengths = rng.integers(20, 200, 51)
    levels = np.cumsum(rng.choice([-1, 1], 51) * rng.uniform(3, 6, 51))
    return Draw(noisy(rng, np.repeat(levels, lengths)), np.cumsum(lengths)[:-1].tolist(), 5)


def even_steps(rng, levels):
    return Draw(noisy(rng, np.repeat(levels, 100)), list(range(100, 100 * len(levels), 100)), 3)


def steps_on_a_trend(rng):
    return Draw(noisy(rng, np.arange(900) / 2 + np.repeat([0, 8, 0], 300)), [300, 600], 2)


def columns(rng):
    values = rng.normal(size=(600, 4))
    values[300:, 2] += 2
    return Draw(values * [1, 1e3, 1e-3, 5], [300], 8)


def intermittent(rng):
    events = rng.random(2000) < np.repeat([0.05, 0.25], 1000)
    return Draw(events * rng.gamma(4, 5, 2000), [1000], 80)


def spread(rng, sds, length, margin):
    values = 10 + rng.normal(size=length * len(sds)) * np.repeat(sds, length)
    return Draw(values, list(range(length, len(values), length)), margin)


KINDS: dict[str, Callable[[np.random.Generator], Draw]] = {
    "spikes and a step": spikes_and_a_step,
    "bursts and a step": bursts_and_a_step,
    "rare counts": lambda rng: Draw(rng.poisson(0.05, rng.choice([60, 500])), []),
    "flicker": lambda rng: Draw(np.round(rng.normal(12, 0.27, rng.choice([60, 500]))), []),
    "a weekly cycle and a step": weekly,
    "a daily cycle and a step": daily,
    "a trend": lambda rng: Draw(noisy(rng, np.arange(100.0), 7), []),
    "a counter": lambda rng: Draw(np.cumsum(rng.poisson(10, 2000)), []),
    "a turn": turn,
    "a slow step": slow_step,
    "steps on a trend": steps_on_a_trend,
    "a quiet stretch": lambda rng: spread(rng, [2, 0.05, 2], 200, 5),
    "three times the spread": lambda rng: spread(rng, [1, 3], 300, 20),
    "a step of 1 sd": lambda rng: Draw(noisy(rng, np.repeat([0.0, 1], 200)), [200], 25),
    "50 irregular steps": irregular_steps,
    "a staircase": lambda rng: even_steps(rng, np.arange(20.0) * 5),
    "even plateaus": lambda rng: even_steps(rng, [0.0, 5] * 5),
    "5 sd beside 300": lambda rng: even_steps(rng, [0.0, 300, 305]),
    "a rise in rare counts": lambda rng: Draw(rng.poisson(np.repeat([0.05, 0.5], 500)), [500], 40),
    "more of mostly zeros": intermittent,
    "one of four columns": columns,
    "white noise": lambda rng: Draw(rng.normal(size=rng.choice([30, 100, 1000])), []),
    "correlation 0.5": lambda rng: Draw(correlated(rng, 500, 0.5), []),
    "correlation 0.9": lambda rng: Draw(correlated(rng, 2000, 0.9), []),
    "heavy tails": lambda rng: Draw(rng.standard_t(2, 1000), []),
    "skewed": lambda rng: Draw(rng.lognormal(0, 1.5, 1000), []),
    "mostly zeros": lambda rng: Draw((rng.random(2000) < 0.1) * rng.lognormal(3, 1, 2000), []),
}

_T = np.arange(1000)
_AFTER = _T >= 500

# One change at 500: how to draw it, its size, and the family that names its model.
SINGLE_CHANGES = {
    "1 sd": (lambda rng: noisy(rng, 1.0 * _AFTER), 1, "gaussian"),
    "2 sd": (lambda rng: noisy(rng, 2.0 * _AFTER), 2, "gaussian"),
    "1.5 sd, correlation 0.5": (
        lambda rng: correlated(rng, 1000, 0.5) + 1.5 * _AFTER,
        1.5,
        "gaussian",
    ),
    "3 sd, correlation 0.9": (lambda rng: correlated(rng, 1000, 0.9) + 3 * _AFTER, 3, "gaussian"),
    "heavy tails": (lambda rng: rng.standard_t(3, 1000) + 2 * _AFTER, 2, "gaussian"),
    "counts": (lambda rng: rng.poisson(2 + 2 * _AFTER), 2, "poisson"),
    "a turn": (lambda rng: noisy(rng, np.abs(_T - 500) / 50), 0, "trend"),
    "a step on a trend": (lambda rng: noisy(rng, _T / 20 + 2 * _AFTER), 2, "trend"),
    "spread alone": (lambda rng: rng.normal(0, 1 + 2 * _AFTER), 0, "mean_variance"),
}


def coverage(solve, draw, size, draws):
    """How often the intervals hold the position and the size, where one change is found."""
    hits = []
    for seed in range(draws):
        changes = solve(draw(np.random.default_rng(seed))).change_details
        if len(changes) == 1:
            (first, last), (low, high) = changes[0].position_interval, changes[0].size_interval
            hits.append((first <= 500 <= last, low <= size <= high))
    return np.mean(hits, axis=0)
