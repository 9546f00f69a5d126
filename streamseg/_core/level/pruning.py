"""The second half of a step: each layer gains a candidate, and drops those that are beaten.

Candidate j has a prior F(j), the optimal cost of the points before it. With the last segment's
mean set to u, its cost at time i is F(j) + cost(j, i; u). Every later point adds the same amount
to all candidates at a given u, so whoever is ahead at u stays ahead, and a candidate that is
ahead at no u can go. docs/methods.md derives the tests.
"""

import cython
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.dispatch import batch_loops, loops
from cython.cimports.streamseg._core.level.layer import admit
from cython.cimports.streamseg._core.level.optimum import follow, lead_over
from cython.cimports.streamseg._core.level.pruning import DUAL_INTERVAL
from cython.cimports.streamseg._core.level.structs import Layer, Nodes, Optimum, Rules
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.shared.link import Arrival, Interval
from cython.cimports.streamseg._core.shared.pending_starts import enqueue

MANY = cython.declare(int64_t, 32)  # candidates, from which the winner widens a right interval


def feed(
    layers: cython.pointer[Layer],
    end: cython.pointer[Layer],
    rules: cython.pointer[Rules],
    tree: BorderTree,
    chains: Chains,
    count: int64_t,
    light: cython.bint,
    sweeping: cython.bint,
) -> int64_t:
    """Send each layer the start after its source's optimum; return the size of the largest.

    The source is the layer before or, under a penalty, the layer itself. The start that the tree
    has reached prunes the layer, and joins it. The stream has `count` points, of which the latest
    may be `light`. Beaten candidates stay unless it is `sweeping`.
    """
    first: cython.pointer[Layer] = layers + (not rules.penalized)
    seeded_by_suffixes: cython.bint = tree.nodes.bordered or not rules.ranges
    source: cython.pointer[Layer] = layers
    layer: cython.pointer[Layer] = first
    while layer < end and source.ready:
        rival: cython.pointer[Optimum] = (
            cython.NULL if seeded_by_suffixes or not layer.ready else cython.address(layer.best)
        )
        follow(cython.address(layer.incoming), cython.address(source.best), rival, rules, light)
        layer.incoming.rank = count
        layer.admits = not rules.delay or enqueue(
            cython.address(layer.pending), cython.address(layer.incoming), tree.count
        )
        if not rules.prunes:
            layer.incoming.dead = Interval(INFINITY, -INFINITY)
        elif layer.admits and seeded_by_suffixes:
            _add_right_interval(cython.address(layer.incoming), source, rules, tree, chains)
            if rules.ranges:
                _reflect(layer, source.best.mean)
        source += 1
        layer += 1
    end = layer

    if rules.prunes:
        loops().prune(first, end, cython.address(tree.nodes), rules, tree.base, sweeping)
    largest: int64_t = 1
    layer = first
    while layer < end:
        if layer.admits:
            admit(layer, tree.nodes.size, cython.address(layer.incoming))
        largest = max(largest, layer.size)
        layer += 1
    return largest


def prune_by_dual(
    layer: cython.pointer[Layer], end: cython.pointer[Layer], tree: BorderTree
) -> int64_t:
    """Drop what the test of dual_test.h beats; return the size of the largest layer."""
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    # The nearest neighbours are often not the ones that beat a candidate, so six pairs take turns.
    turn: int64_t = tree.count // DUAL_INTERVAL
    back: cython.int = 1 << turn % 2
    on: cython.int = 1 << turn % 3
    largest: int64_t = 1
    while layer < end:
        batch_loops().mark_by_dual(layer, nodes, cython.address(tree.form), back, on)
        loops().sweep(layer, False, layer.size - 1)
        largest = max(largest, layer.size)
        layer += 1
    return largest


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _add_right_interval(
    incoming: cython.pointer[Arrival],
    source: cython.pointer[Layer],
    rules: cython.pointer[Rules],
    tree: BorderTree,
    chains: Chains,
) -> cython.void:
    """Widen a dead range to the means of the suffixes of the segment before the start."""
    node: int64_t
    if rules.delay:
        # Moving a change back to a suffix must leave min_size points before it.
        begins: int64_t = incoming.rank - chains.piece(incoming.solution).count
        node = tree.first_node_from(begins + rules.delay + 1)
        if node == tree.nodes.size:
            return
    else:
        node = source.link[source.winner].node
    right: Interval = tree.right_interval(node)
    incoming.dead = Interval(min(incoming.dead.low, right.low), max(incoming.dead.high, right.high))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reflect(layer: cython.pointer[Layer], mean: cython.double) -> cython.void:
    """Turn the right interval of a segment with this mean into the seed of a dead range."""
    start: cython.pointer[Arrival] = cython.address(layer.incoming)
    # A suffix with mean b fits any mean between m and 2b - m better than m.
    dead: Interval = Interval(2 * start.dead.low - mean, 2 * start.dead.high - mean)
    if layer.ready >= MANY:
        slack: cython.double = lead_over(start, cython.address(layer.best))
        radius: cython.double = sqrt(max(0.0, slack) * layer.best.inverse)
        low: cython.double = layer.best.mean - radius
        high: cython.double = layer.best.mean + radius
        if low <= dead.high and dead.low <= high:
            dead = Interval(min(dead.low, low), max(dead.high, high))
    start.dead = dead
