"""examples/paper_algorithm.py against the paper, an unpruned solver and `pruning="border"`.

Positions count from 1, as in the paper. L is the number of a layer's candidates.
"""

import inspect
import itertools
import math
import runpy
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import forge
import numpy as np
import pytest
import reference
from draws import draws
from reference import close

from streamseg import Segmenter, families

SCRIPT = str(Path(__file__).parents[2] / "examples" / "paper_algorithm.py")
paper = SimpleNamespace(**runpy.run_path(SCRIPT))

K = 4
SHAPES = {
    "noise": lambda rng, n: rng.normal(size=n),
    "steps": lambda rng, n: rng.normal(3 * rng.normal(size=5)[np.arange(n) * 5 // n]),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "rise": lambda rng, n: rng.exponential(size=n).cumsum(),  # where nothing can be pruned
}


def poisson(length, c):
    return c * math.log(c / length) - c if c else 0.0


def bernoulli(length, c):
    return sum(count * math.log(count / length) for count in (c, length - c) if count)


def average(xs, j, i):
    return Fraction(sum(xs[j - 1 : i]), i - j + 1)


def parents(tree):
    """Each node's parent, with 0 for the root, by the pointers alone."""
    found, waiting = {}, [tree.root]
    while waiting:
        parent = waiting.pop()
        children = list(parent.children())
        assert [child.prev for child in children] == [parent, *children][:-1]
        assert all(left.index < right.index for left, right in itertools.pairwise(children))
        found |= {child.index: parent.index for child in children}
        waiting += children
    assert found.keys() == tree.nodes.keys()
    return found


def parents_by_definition(xs, C):
    """btree(D, C), from Theorem 4's description of a border."""
    found = {}
    for c in C:
        borders = [
            i
            for i in range(c, len(xs) + 1)
            if max((average(xs, a, i - 1) for a in range(c, i)), default=-math.inf)
            < min(average(xs, i, b) for b in range(i, len(xs) + 1))
        ]
        found |= dict(itertools.pairwise([*borders, 0]))
    return found


def engine_candidates(engine):
    """Each layer's candidates, without the start at the next point, which it admits in advance."""
    program = forge.contents(engine.to_bytes())["state"]["program"]
    positions = program["tree"]["nodes"]["position"]
    return [
        {positions[node] + 1 for node in layer["candidates"]["node"] if node < len(positions)}
        for layer in program["layers"]
    ]


def lines_run(function, *arguments):
    """How often the call runs each line of the example. This measures work without a clock."""
    counts = Counter()

    def trace(frame, event, _):
        if event == "line":
            counts[frame.f_lineno] += 1
        return trace if frame.f_code.co_filename == SCRIPT else None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        function(*arguments)
    finally:
        sys.settrace(before)
    return counts


def test_the_script_finds_its_steps_without_any_package():
    command = [sys.executable, "-I", "-S", SCRIPT]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "k = 4: [(1, 250), (251, 500), (501, 750), (751, 1000)]" in output


def test_the_papers_example_of_update_tree():
    D, C = paper.Sequence(), {1, 3, 8, 10}
    tree = paper.BorderTree(D, C, +1)
    for i, x in enumerate([2, 0, 1, 2, 1, 1, 9, 2, 5, 0], 1):
        D.append(x)
        tree.update_tree(i)
    assert parents(tree) == {1: 4, 3: 4, 4: 7, 7: 0, 8: 9, 9: 0, 10: 0}
    D.append(1)
    tree.update_tree(11)
    assert parents(tree) == {1: 4, 3: 4, 4: 7, 7: 0, 8: 0, 10: 11, 11: 0}


@pytest.mark.parametrize("values", [2, 3, 50])
def test_trees_hold_exactly_the_borders_and_give_the_right_interval(values):
    for xs in np.random.default_rng(values).integers(0, values, (draws(1, 3), 24)).tolist():
        plain = paper.Segmentation(K)
        for i, x in enumerate(xs, 1):
            plain.push(Fraction(x))
            for layer in plain.layers[:i]:
                for tree in layer.trees:
                    signed = [tree.sign * x for x in xs[:i]]
                    assert parents(tree) == parents_by_definition(signed, layer.C)
                suffixes = [average(xs, j, i) for j in range(layer.optima[i].start, i + 1)]
                assert layer.optima[i].int_R == (min(suffixes), max(suffixes))


def check_optima(xs, family, sc, number=float):
    """Optima tie, so this compares their costs, at every prefix and for every k."""
    table = reference.cost_table(family, xs)
    unpruned = reference.optimal_costs(table, K)
    plain, engine = paper.Segmentation(K, sc), Segmenter(K, family=family, pruning="border")
    for i, x in enumerate(xs, 1):
        plain.push(number(x))
        engine.push(x)
        splits = [plain.segments(k) for k in range(1, min(i, K) + 1)]
        for k, split in enumerate(splits, 1):
            assert len(split) == k
            assert [j for b, e in split for j in range(b, e + 1)] == list(range(1, i + 1))
        costs = [sum(table[b - 1, e] for b, e in split) for split in splits]
        assert close(costs, unpruned[:i, i]), xs[:i]
        assert close(costs, engine.costs()[:i]), xs[:i]


@pytest.mark.parametrize(
    ("family", "sc"),
    [
        (families.Gaussian(), paper.gaussian),
        (families.Poisson(), poisson),
        (families.Bernoulli(), bernoulli),
    ],
    ids=["gaussian", "poisson", "bernoulli"],
)
def test_optima_are_the_engines_and_the_unpruned_solvers(family, sc):
    rng = np.random.default_rng(0)
    for _ in range(8):
        check_optima(reference.random_values(rng, family, 50).tolist(), family, sc)


def test_optima_of_every_short_tied_sequence():
    for xs in itertools.product(range(3), repeat=5):
        check_optima(xs, families.Gaussian(), paper.gaussian, Fraction)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(draws(1, 2)))
def test_without_ties_the_engine_keeps_the_same_candidates_and_borders(shape, seed, each_path):
    plain, engine = paper.Segmentation(K), Segmenter(K, pruning="border")
    for i, x in enumerate(SHAPES[shape](np.random.default_rng(seed), 150).tolist(), 1):
        plain.push(x)
        engine.push(x)
        assert engine_candidates(engine) == [set(layer.C) for layer in plain.layers], i
        # The engine's one table stands for the trees of all the layers.
        borders = {b for layer in plain.layers for tree in layer.trees for b in tree.nodes}
        assert engine.stats.tree_nodes == len(borders), i


def test_with_ties_the_engine_keeps_more_only_where_the_intervals_just_touch():
    """Rounding can part equal averages. It can also choose another of two equal optima, and the
    start after that one meets another right interval, so it is left out of the comparison."""
    compared = 0
    for xs in np.random.default_rng(0).integers(0, 3, (10, 50)).tolist():
        plain, engine = paper.Segmentation(K), Segmenter(K, pruning="border")
        comparable = [{1}] + [set() for _ in range(K)]
        for i, x in enumerate(xs, 1):
            plain.push(Fraction(x))
            engine.push(x)
            for k, kept in enumerate(engine_candidates(engine)[:i]):
                layer = plain.layers[k]
                expected = layer.C.keys() & comparable[k]
                compared += len(expected)
                assert expected <= kept
                for j in (kept & comparable[k]) - expected:
                    prefixes = [average(xs, j, end) for end in range(j, i + 1)]
                    low, high = layer.below[j - 1].int_R
                    assert max(prefixes) == low or min(prefixes) == high
                if engine.segmentation(k + 1).segments[-1].start + 1 == layer.optima[i].start:
                    comparable[k + 1].add(i + 1)
    assert compared > 1000


def rounds_of_update_tree(tree, i):
    source, first = inspect.getsourcelines(paper.BorderTree.update_tree)
    end_of_round = first + [line.strip() for line in source].index("a = n")
    return lines_run(tree.update_tree, i)[end_of_round]


@pytest.mark.parametrize("shape", SHAPES)
def test_update_tree_meets_the_papers_bound_at_every_point(shape):
    """Section 5.2 allows 2 (L + K_i) + 1 rounds, where K_i nodes are deleted."""
    rng = np.random.default_rng(0)
    D, C = paper.Sequence(), set()
    tree = paper.BorderTree(D, C, +1)
    for i, x in enumerate(SHAPES[shape](rng, 300).tolist(), 1):
        D.append(x)
        C.add(i)
        size = len(tree.nodes) + 1
        rounds = rounds_of_update_tree(tree, i)
        assert 1 <= rounds <= 2 * (len(C) + size - len(tree.nodes)) + 1
        if len(C) > 5:
            dropped = int(rng.choice(sorted(C)))
            C.remove(dropped)
            tree.release(dropped)


def test_the_bound_is_only_amortized():
    """On a rise every point is a border of the first, and one deep fall deletes them all."""
    n = 200
    D = paper.Sequence()
    tree, rounds = paper.BorderTree(D, {1}, +1), []
    for i, x in enumerate([*range(n), -n * n], 1):
        D.append(x)
        rounds.append(rounds_of_update_tree(tree, i))
    assert rounds[-1] > n
    assert sum(rounds) <= 5 * len(rounds)  # the bound above, with L = 1 and each node deleted once


def lines_per_candidate(xs, layers):
    plain, lines, candidates = paper.Segmentation(layers), 0, 0
    for x in xs:
        candidates += sum(len(layer.C) + 1 for layer in plain.layers)
        lines += lines_run(plain.push, x).total()
    return lines / candidates


@pytest.mark.parametrize(
    ("make", "layers"),
    [
        *(pytest.param(make, 3, id=shape) for shape, make in SHAPES.items()),
        # L stays small in these, so work that grew with a segment or a tree could not hide.
        pytest.param(lambda rng, n: np.arange(n) % 2, 2, id="long segments"),
        pytest.param(SHAPES["rise"], 1, id="deep tree"),
    ],
)
def test_work_per_point_is_amortized_linear_in_the_candidates(make, layers):
    """With work of O(L) the two figures are alike. A further factor of n or L would part them."""
    short, long = (
        lines_per_candidate(make(np.random.default_rng(0), n).tolist(), layers) for n in (30, 240)
    )
    assert long < 1.5 * short
