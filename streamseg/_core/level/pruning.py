"""The second half of a step: each layer drops its beaten candidates and gains a new one.

Candidate j has a prior F(j), the optimal cost of the points before it. With the last segment's
mean set to u, its cost at time i is F(j) + cost(j, i; u). Every later point adds the same amount
to all candidates at a given u, so whoever is ahead at u stays ahead, and a candidate that is
ahead at no u can go. docs/algorithm.md derives the tests.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.streamseg._core import simd
from cython.cimports.streamseg._core.level import avx2
from cython.cimports.streamseg._core.level.border_tree import BorderTree, Suffixes
from cython.cimports.streamseg._core.level.layer import add, move
from cython.cimports.streamseg._core.level.structs import (
    CLEAR_LEAD,
    Interval,
    Layer,
    Link,
    Nodes,
    Rules,
)

COST_TOLERANCE = cython.declare(cython.double, 2.0**-47)
MANY = cython.declare(int64_t, 32)  # candidates, from which `_join_winner` pays


def feed(
    layers: cython.pointer[Layer],
    end: cython.pointer[Layer],
    rules: cython.pointer[Rules],
    tree: BorderTree,
    light: cython.bint,
) -> int64_t:
    """Prune each layer against its source's optimum, then admit that; return the largest size.

    The source is the layer before or, under a penalty, the layer itself. `light` says that the
    latest point weighs next to nothing.
    """
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    first: cython.pointer[Layer] = layers + (not rules.penalized)
    source: cython.pointer[Layer] = layers
    layer: cython.pointer[Layer] = first
    while layer < end and source.ready:
        _describe_incoming(source, layer, rules, tree, light)
        source += 1
        layer += 1
    end = layer

    if rules.prunes and simd.enabled:
        avx2.avx2_drop_beaten(first, end, nodes, rules, tree.base, tree.count)
    largest: int64_t = 1
    source, layer = layers, first
    while layer < end:
        if rules.prunes and not simd.enabled:
            _drop_beaten(layer, nodes, rules, tree.base, tree.count)
        admit(layer, cython.cast(int32_t, nodes.size), source.best.solution)
        largest = max(largest, layer.size)
        source += 1
        layer += 1
    return largest


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _describe_incoming(
    source: cython.pointer[Layer],
    layer: cython.pointer[Layer],
    rules: cython.pointer[Rules],
    tree: BorderTree,
    light: cython.bint,
) -> cython.void:
    layer.incoming = add(source.cost, rules.penalty) if rules.penalized else source.cost
    if not rules.prunes:
        layer.dead = Interval(INFINITY, -INFINITY)
        return
    size: cython.double = fabs(tree.nodes.cost[source.best.node])
    if tree.form.logarithmic:  # its terms may cancel
        size += tree.form.ratio * tree.nodes.weight[source.best.node]
        size += fabs(tree.form.log_total) * tree.nodes.sum[source.best.node]
    if light:  # even the priors' rounding can outweigh the point
        size += fabs(layer.incoming.head)
    layer.rounding = size * COST_TOLERANCE

    right: Suffixes = tree.right_interval(source.best.node, rules.min_size)
    if rules.ranges:
        # A suffix with mean b fits any mean between m and 2b - m better than m.
        layer.dead = Interval(2 * right.low - right.mean, 2 * right.high - right.mean)
        if layer.ready >= MANY:
            _join_winner(layer, tree)
    else:
        layer.dead = Interval(right.low, right.high)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _join_winner(layer: cython.pointer[Layer], tree: BorderTree) -> cython.void:
    """Widen the dead range by the range in which the layer's winner beats the incoming one.

    `_drop_beaten` does so for every candidate, but joins only ranges that touch the one it is
    given. Starting from the winner's reaches further, which square waves need.
    """
    node: int64_t = layer.best.node
    slack: cython.double = (layer.incoming.head - layer.cost.head) + (
        layer.incoming.tail - layer.rounding - layer.cost.tail
    )
    radius: cython.double = sqrt(max(0.0, slack) * tree.nodes.inverse[node])
    mean: cython.double = (tree.nodes.origin[node] - tree.base) + tree.nodes.mean[node]
    if mean - radius <= layer.dead.high and layer.dead.low <= mean + radius:
        layer.dead.low = min(layer.dead.low, mean - radius)
        layer.dead.high = max(layer.dead.high, mean + radius)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _drop_beaten(
    layer: cython.pointer[Layer],
    nodes: cython.pointer[Nodes],
    rules: cython.pointer[Rules],
    base: cython.double,
    now: cython.double,
) -> cython.void:
    """Drop the candidates that can never win again, and widen `layer.dead`."""
    dead: Interval = layer.dead
    # Rounding can hide the whole cost of a very light point. The candidate before it would
    # then go as no better than the one after, which the border tree may find worse.
    incoming_tail: cython.double = layer.incoming.tail + layer.rounding
    kept: int64_t = 0
    i: int64_t
    for i in range(layer.size):
        node: int64_t = layer.link[i].node
        # Its lead over the incoming candidate, at its own mean, where the lead is greatest.
        slack: cython.double = (layer.incoming.head - layer.prior_head[i]) + (
            incoming_tail - layer.running[i]
        )
        low: cython.double = nodes.mean[node]
        high: cython.double = low
        if rules.ranges:
            # The lead lasts this far from its mean. There, the incoming candidate is dead.
            radius: cython.double = sqrt(max(0.0, slack) * nodes.inverse[node])
            shift: cython.double = nodes.origin[node] - base
            low -= radius
            high += radius
            sure: cython.bint = slack > CLEAR_LEAD * layer.rounding
            if sure and low + shift < layer.dead.high and layer.dead.low < high + shift:
                dead.low = min(dead.low, low + shift)
                dead.high = max(dead.high, high + shift)
        low = layer.live_low[i] = max(layer.live_low[i], low)
        high = layer.live_high[i] = min(layer.live_high[i], high)
        # With no radius, (high, low) is the left interval, and this is the paper's test.
        beaten: cython.bint = (layer.dead_low[i] <= low) & (high <= layer.dead_high[i])
        beaten |= (high <= low) if rules.ranges else rules.inequality & (slack <= 0)
        if layer.expiry:
            # It stays until the candidate that beats it has min_size points.
            if beaten:
                layer.expiry[i] = min(layer.expiry[i], now + (rules.min_size - 1))
            beaten = layer.expiry[i] <= now
        if kept != i:
            move(layer, i, kept)
        kept += not beaten
    layer.size = kept
    layer.dead = dead


def admit(layer: cython.pointer[Layer], node: int32_t, solution: int32_t) -> cython.void:
    """Add the incoming candidate, which starts at the next point. There must be room."""
    new: int64_t = layer.size
    layer.link[new] = Link(node, solution)
    layer.prior_head[new] = layer.incoming.head
    layer.prior_tail[new] = layer.incoming.tail
    layer.live_low[new] = -INFINITY
    layer.live_high[new] = INFINITY
    # Adding zero clears the sign of a zero, which depends on the order of the comparisons.
    layer.dead_low[new] = layer.dead.low + 0.0
    layer.dead_high[new] = layer.dead.high + 0.0
    if layer.expiry:
        layer.expiry[new] = INFINITY
    layer.size += 1
