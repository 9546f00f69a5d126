"""The paper's examples count positions from 1; the tree counts from 0."""

from fractions import Fraction

import numpy as np
import pytest

from streamseg._core.level.border_tree import BorderTree

pytestmark = pytest.mark.usefixtures("each_path")

EXAMPLE = [2, 0, 1, 2, 1, 1, 9, 2, 5, 0]


def tree_of(xs):
    tree = BorderTree()
    for x in xs:
        tree.append(x)
    return tree


def borders(tree, start, largest=True):
    parents, path = tree.parents(largest), []
    while start is not None:
        path.append(start)
        start = parents[start]
    return path


def as_in_paper(tree):
    return {node + 1: "r" if up is None else up + 1 for node, up in tree.parents().items()}


def borders_by_definition(xs, ws, start):
    """No stretch just before a border has a mean as large as a stretch that begins at it."""

    def mean(a, b):
        return Fraction(int(xs[a:b] @ ws[a:b]), int(ws[a:b].sum()))

    return [
        i
        for i in range(start, len(xs))
        if i == start
        or max(mean(a, i) for a in range(start, i))
        < min(mean(i, b) for b in range(i + 1, len(xs) + 1))
    ]


def test_example_of_borders():
    assert [b + 1 for b in borders(tree_of(EXAMPLE), 0)] == [1, 4, 7]


def test_example_of_shared_tails():
    tree = tree_of(EXAMPLE)
    found = {c: [b + 1 for b in borders(tree, c - 1)] for c in (1, 3, 8, 10)}
    assert found == {1: [1, 4, 7], 3: [3, 4, 7], 8: [8, 9], 10: [10]}


def test_example_of_update_tree():
    def kept(tree):
        # The table also holds the other tree's borders.
        paths = {b + 1 for c in candidates for b in borders(tree, c)}
        return {node: up for node, up in as_in_paper(tree).items() if node in paths}

    candidates = [0, 2, 7, 9]
    tree = tree_of(EXAMPLE)
    tree.retain(candidates)
    assert kept(tree) == {1: 4, 3: 4, 4: 7, 7: "r", 8: 9, 9: "r", 10: "r"}
    tree.append(1)
    tree.retain(candidates)
    assert as_in_paper(tree) == {1: 4, 3: 4, 4: 7, 7: "r", 8: "r", 10: 11, 11: "r"}


@pytest.mark.parametrize("seed", range(12))
def test_paths_are_the_borders_and_nothing_else_is_kept(seed):
    rng = np.random.default_rng(seed)
    xs = rng.integers(0, rng.choice([2, 3, 50]), 30)
    ws = rng.integers(1, rng.choice([2, 4]), 30)
    tree, candidates = BorderTree(), []
    for n in range(1, len(xs) + 1):
        tree.append(float(xs[n - 1]), float(ws[n - 1]))
        candidates = [c for c in [*candidates, n - 1] if rng.random() < 0.85]
        tree.retain(candidates)
        needed = set()
        for start in candidates:
            for sign in (1, -1):
                expected = borders_by_definition(sign * xs[:n], ws[:n], start)
                assert borders(tree, start, largest=sign == 1) == expected
                needed.update(expected)
        assert set(tree.parents()) == needed


def test_right_interval_spans_the_suffix_means():
    rng = np.random.default_rng(0)
    xs = rng.normal(size=300) + np.arange(300) / 100
    tree = tree_of(xs[:1])
    for n in range(2, len(xs) + 1):
        start = int(rng.integers(n - 1))
        means = [xs[s:n].mean() for s in range(start, n)]
        interval = tree.append_and_measure(float(xs[n - 1]), start)
        assert interval == pytest.approx((min(means), max(means)))
