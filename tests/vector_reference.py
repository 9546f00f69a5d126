"""Costs of the models with several parameters, from their definitions, and random inputs.

Nothing here is shared with the engine. The tables feed the unpruned solvers of `reference`.
"""

import numpy as np

MODELS = ["trend", "mean_variance", "columns2", "columns3", "columns5", "columns12"]
SHAPES = ["noise", "rounded", "constant stretches", "steps", "ramps", "walk", "periodic"]


def _scatters(first, second, ws):
    """The weighted sum of products about the means, for each prefix."""
    first, second = first - first[0], second - second[0]
    products = np.cumsum(ws * first * second)
    return products - np.cumsum(ws * first) * np.cumsum(ws * second) / np.cumsum(ws)


def _prefix_costs(model, xs, ws, ts, floor):
    if xs.ndim == 2:
        return sum(_scatters(column, column, ws) for column in xs.T)
    squares = _scatters(xs, xs, ws)
    if model == "trend":
        explained = _scatters(xs, ts, ws)[1:] ** 2 / _scatters(ts, ts, ws)[1:]
        return squares - np.concatenate([[0], explained])
    variance = np.maximum(squares / np.cumsum(ws), floor)
    return np.cumsum(ws) * np.log(variance) + squares / variance


def cost_table(model, xs, ws=None, min_size=1, floor=None, positions=None):
    """table[a, b] is the cost of xs[a:b], or infinity if that is too short."""
    n = len(xs)
    xs = np.asarray(xs, np.longdouble)
    ws = np.asarray(np.ones(n) if ws is None else ws, np.longdouble)
    ts = np.asarray(np.arange(n) if positions is None else positions, np.longdouble)
    table = np.full((n + 1, n + 1), np.inf)
    for a in range(n):
        costs = _prefix_costs(model, xs[a:], ws[a:], ts[a:], floor)
        table[a, a + min_size :] = costs[min_size - 1 :]
    return table


def _column(rng, shape, n):
    def stretches(values):
        return np.repeat(values, rng.integers(1, n // 3, n))[:n]

    noise = rng.normal(size=n)
    if shape == "rounded":
        return (noise * rng.choice([0.4, 1])).round()
    if shape == "constant stretches":
        return stretches(rng.integers(0, 3, n)) + noise * stretches(rng.random(n) < 0.4)
    if shape == "steps":
        return stretches(rng.normal(size=n)) + noise * stretches(rng.choice([0.3, 1, 2], n))
    if shape == "ramps":
        return np.cumsum(stretches(rng.integers(-2, 3, n))) + noise * rng.choice([0, 1])
    if shape == "walk":
        return np.cumsum(noise)
    if shape == "periodic":
        return np.resize(rng.integers(0, 3, rng.integers(2, 6)), n).astype(float)
    return noise


def random_values(rng, model, shape, n):
    if not model.startswith("columns"):
        return _column(rng, shape, n)
    return np.column_stack([_column(rng, shape, n) for _ in range(int(model[7:]))])
