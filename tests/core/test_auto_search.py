"""The automatic engine's search against an unpruned solver that shares no code with it."""

from itertools import pairwise

import numpy as np
import pytest
from draws import draws
from numpy.random import default_rng

from streamseg._core.auto.search import Search
from streamseg._core.auto.segment_stats import LINE, SCALE, SHIFT, summarised


def errors(t, y, w, slopes=(-np.inf, np.inf)):
    """The squared error about the level and about the line."""
    if not w.any():
        return 0.0, 0.0
    y, shares, times = y - y[0], w / w.sum(), t[w > 0]
    y, t = y - shares @ y, t - shares @ t
    slope = (w * t) @ y / ((w * t) @ t) if (times != times[0]).any() else 0.0
    return w @ y**2, w @ (y - min(max(slope, slopes[0]), slopes[1]) * t) ** 2


class Problem:
    def __init__(self, seed, change_rate=0.08, prices=(2.0, 6, 20), cyclic=False):
        rng = default_rng(seed)
        self.width, self.min_size = rng.integers(1, 3), rng.choice([1, 2, 5])
        self.trend, signals = bool(seed % 4), self.width * rng.integers(1, 3)
        n = 100
        owner = np.cumsum(rng.random(n) < change_rate)
        self.t = np.cumsum(rng.choice([1, 1, 1, 4], n))
        slopes = rng.normal(size=(n, signals)) * (rng.random((n, 1)) < 0.4)
        self.y = rng.normal(0, 4, (n, signals))[owner] + np.cumsum(slopes[owner], axis=0)
        self.y += rng.normal(size=(n, signals)) * rng.choice([0, 1, 1])
        self.y = (np.round(self.y) if seed % 2 else self.y) + rng.choice([0, 1e6])
        self.w = rng.choice([0.2, 1, 1, 3], (n, signals))
        self.w[:, 1:] *= rng.random((n, signals - 1)) > 0.05
        # Some problems count events too, and let their first segment be short.
        self.counts, self.first_size = seed % 3 == 2, rng.choice([1, self.min_size])
        if self.counts:
            events = rng.random(n) < rng.choice([0.02, 0.5], n)[owner]
            self.y, self.w = np.c_[self.y, events], np.c_[self.w, rng.choice([0.5, 1, 100], n)]
        self.price = rng.choice(prices, n // 10).repeat(10)
        self.slope_price = self.price * rng.choice([0.3, 1])
        # In a cyclic problem the segments scale or shift a wave, and the clock stalls at times.
        self.times, self.cycles = self.t * 1.0, np.empty((n, 0))
        if cyclic:
            self.times = np.maximum.accumulate(self.times * (np.arange(n) % 40 < 25))
            self.cycles = np.tile(np.c_[np.sin(self.t / 2), np.cos(self.t / 2)], self.width)
            amounts = rng.choice([0, 0, 3, -1, -2, 6], (n, 2 * self.width))[owner] * self.cycles
            self.y[:, : self.width] += amounts[:, ::2] + amounts[:, 1::2] * (seed % 2)

    def cost(self, start, stop, lines=None):
        total = self.price[start] * (start > 0)
        part = slice(start, stop)
        if self.counts and (events := self.y[part, -1] @ self.w[part, -1]):
            total += 2 * events * np.log(self.w[part, -1].sum() / events)
        for signal in range(self.y.shape[1] - self.counts):
            y, w, price = self.y[part, signal], self.w[part, signal], self.slope_price[start]
            level, line = errors(self.times[part], y, w)
            forms = {0: level}
            if signal < self.width and self.trend:
                forms[LINE] = line + price
            if signal < self.width and self.cycles.size:
                for index, form in enumerate((SCALE, SHIFT), 2 * signal):
                    forms[form] = (
                        errors(self.cycles[part, index], y, w, (-1 if form == SCALE else -4, 4))[1]
                        + price / 2
                    )
            is_chosen = lines is not None and signal < self.width
            total += forms[lines[signal]] if is_chosen else min(forms.values())
        return total

    def optima(self):
        best = [0.0]
        for stop in range(1, len(self.t) + 1):
            starts = [s for s in range(stop - self.min_size + 1) if best[s] < np.inf]
            starts = starts or [0] * int(stop >= self.first_size)
            best.append(min((best[s] + self.cost(s, stop) for s in starts), default=np.inf))
        return best

    def search(self, limit=10**6):
        return Search(
            self.width,
            self.y.shape[1],
            self.trend,
            self.min_size,
            limit,
            True,
            self.counts,
            self.first_size,
            cyclic=self.cycles.size > 0,
        )

    def feed(self, search, row, count=1):
        part, ones = slice(row, row + count), np.ones((count, self.width))
        arrays = self.t[part], self.times[part], self.y[part], self.w[part], ones, ones
        settled = search.feed(*arrays, self.price[row], self.slope_price[row], self.cycles[part])
        return [piece for _, piece, _ in settled]

    def cost_of(self, pieces, stop):
        bounds = [*np.searchsorted(self.t, [piece.position for piece in pieces]), stop]
        assert [piece.rows for piece in pieces] == np.diff(bounds).tolist()
        assert bounds[1] >= self.first_size and all(np.diff(bounds[1:]) >= self.min_size)
        return sum(self.cost(*b, p.lines) for b, p in zip(pairwise(bounds), pieces, strict=True))


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("seed", range(draws(4, 12)))
def test_the_optimum_at_every_prefix(seed, cyclic):
    problem = Problem(seed, cyclic=cyclic)
    best, search, settled = problem.optima(), problem.search(), []
    for row in range(len(problem.t)):
        settled += problem.feed(search, row)
        if row + 1 >= problem.min_size:
            found = problem.cost_of(settled + search.pieces(), row + 1)
            assert found == pytest.approx(best[row + 1], rel=1e-7, abs=1e-6)
    assert search.exact
    assert search.size < 90  # so pruning acted


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("seed", draws([1, 2], [0, 1, 2, 5, 7]))
def test_the_optimum_with_frozen_candidates(seed, cyclic):
    problem = Problem(seed, change_rate=0.02, prices=[8.0 + 3 * seed], cyclic=cyclic)
    best = problem.optima()
    for stop in range(20, 101, draws(4, 2)):
        search, plain = problem.search(), problem.search()
        search.freezes_from = 4
        pieces = problem.feed(search, 0, stop) + search.pieces()
        assert problem.cost_of(pieces, stop) == pytest.approx(best[stop], rel=1e-7, abs=1e-6)
    problem.feed(plain, 0, 100)
    assert search.exact and search.comparisons < plain.comparisons


@pytest.mark.parametrize("seed", range(40))
def test_faint_changes_thaw_the_frozen_candidates(seed):
    rng, n = default_rng(seed), 1000
    owner, t, ones = np.cumsum(rng.random(n) < 0.004), np.arange(n), np.ones((n, 2))
    y = rng.normal(size=(n, 3)) + rng.normal(0, 0.3, (n, 3))[owner]
    y += np.cumsum(rng.normal(0, 0.003, (n, 3))[owner], axis=0)
    y = np.c_[y, rng.random(n) < rng.choice([0.002, 0.03], n)[owner]]
    w, found = rng.choice([0, 0.5, 1, 1, 1, 2], (n, 4)), []
    for prunes in (True, False):
        search = Search(2, 4, True, 1 + seed % 9, 10**6, prunes, 1)
        if prunes:
            search.freezes_from = 32
        settled = search.feed(t, t * 1.0, y, w, ones, ones, 25, 15)
        pieces = [piece for _, piece, _ in settled] + search.pieces()
        found.append([(piece.position, piece.lines.tolist()) for piece in pieces])
    assert found[0] == found[1]


@pytest.mark.parametrize("seed", range(8))
def test_a_level_of_several_values_is_as_many_levels_with_one_precision(seed):
    rng, n, sizes = default_rng(seed), 700, [1, 5, 2]
    owner, t, ones = np.cumsum(rng.random(n) < 0.005), np.arange(n), np.ones((n, 1))
    y = rng.normal(size=(n, 9)) + rng.normal(0, 0.5, (n, 9))[owner]
    w, found = rng.choice([0, 1, 1, 2], (n, 4)).astype(float), []
    grouped, plain = Search(1, 4, True, 3, 10**6, sizes=sizes), Search(1, 9, True, 3, 10**6, False)
    grouped.freezes_from = 32
    for search, precisions in ((grouped, w), (plain, w.repeat([1, *sizes], axis=1))):
        settled = search.feed(t, t * 1.0, y, precisions, ones, ones, 60, 30)
        found.append(
            [piece.position for _, piece, _ in settled] + [p.position for p in search.pieces()]
        )
    assert found[0] == found[1]


@pytest.mark.parametrize("seed", range(12))
def test_a_bounded_search_is_exact_or_says_so(seed):
    problem = Problem(seed)
    limit = problem.min_size + 3 + 3 * seed
    bounded, full = problem.search(limit), problem.search()
    bounded.prompt = seed % 3 == 0
    settled, exact = [], []
    for row in range(len(problem.t)):
        settled += problem.feed(bounded, row)
        exact += problem.feed(full, row)
        assert bounded.size <= limit
    found = problem.cost_of(settled + bounded.pieces(), 100)
    best = problem.cost_of(exact + full.pieces(), 100)
    assert found == pytest.approx(best) or (found > best and not bounded.exact)


@pytest.mark.parametrize("seed", range(4))
def test_pieces_hold_the_statistics_of_their_rows(seed):
    problem = Problem(seed)
    search = problem.search()
    pieces = [piece for row in range(100) for piece in problem.feed(search, row)] + search.pieces()
    bounds = [*np.searchsorted(problem.t, [piece.position for piece in pieces]), 100]
    for piece, (start, stop) in zip(pieces, pairwise(bounds), strict=True):
        t, y, moments = problem.t[start:stop], problem.y[start:stop, 0], piece.moments[0, 0]
        level, line = errors(t, y, np.ones(len(t)))
        tilt = moments["span"] * moments["slope"] ** 2
        found = moments["mean"], moments["misfit"], moments["misfit"] + tilt, moments["steps"]
        assert found == pytest.approx((y.mean(), line, level, np.sum(np.diff(y) ** 2)), abs=1e-6)


@pytest.mark.parametrize("seed", range(draws(3, 6)))
def test_pieces_in_place_of_their_rows_give_the_same_optimum(seed):
    """If they are cut wherever that optimum is."""
    problem = Problem(seed)
    problem.price[:], problem.slope_price[:], problem.min_size, problem.first_size = 6, 6, 1, 1
    search, again, width = problem.search(), problem.search(), problem.width
    pieces = [piece for row in range(100) for piece in problem.feed(search, row)] + search.pieces()
    bounds = np.searchsorted(problem.t, [piece.position for piece in pieces])
    for start, stop in pairwise(sorted({*bounds, *range(0, 101, 10)})):
        t, y, w = (array[start:stop] for array in (problem.t, problem.y, problem.w))
        piece = summarised(t * 1.0, y, w, y[:, :width].copy(), w[:, :width].copy())
        totals = w.sum(axis=0)
        means = (w * y).sum(axis=0) / np.maximum(totals, 1e-300)
        again.feed_piece(piece._replace(position=t[0]), means, totals, 6, 6)
    best = problem.optima()[-1]
    assert problem.cost_of(again.pieces(), 100) == pytest.approx(best, rel=1e-7, abs=1e-5)


def test_both_paths_give_the_same_bits(select_path):
    states = []
    for vector in (True, False):
        select_path(vector)
        problem = Problem(1)
        search = problem.search(20)
        for row in range(100):
            problem.feed(search, row)
        states.append(search.export()["table"].tobytes())
    assert states[0] == states[1]
