"""One layer of the dynamic program: the candidate starts of a last segment.

Candidate j has a prior F(j), the optimal cost of the points before it. With the last segment's
mean set to u, its cost at time i is F(j) + cost(j, i; u). Every later point adds the same amount
to all candidates at a given u, so whoever is ahead at u stays ahead, and a candidate that is
ahead at no u can go. docs/algorithm.md derives the tests.
"""

import cython
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.streamseg._core import columns, vector
from cython.cimports.streamseg._core.records import CLEAR_LEAD, Interval, Layer, Link, Nodes, Tests


def reserve(layer: cython.pointer[Layer], size: int64_t, delayed: cython.bint) -> cython.bint:
    """Make room for `size` candidates; return False if there is no memory."""
    if size <= layer.capacity:
        return True
    if not columns.grow(
        cython.address(layer.block), cython.address(layer.capacity), 7 + delayed, size
    ):
        return False
    stride: int64_t = layer.capacity
    layer.link = cython.cast(cython.pointer[Link], layer.block)
    layer.prior_head = layer.block + stride
    layer.prior_tail = layer.prior_head + stride
    layer.live_low = layer.prior_tail + stride
    layer.live_high = layer.live_low + stride
    layer.dead_low = layer.live_high + stride
    layer.dead_high = layer.dead_low + stride
    if delayed:
        layer.expiry = layer.dead_high + stride
    return True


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


def score(
    layer: cython.pointer[Layer], nodes: cython.pointer[Nodes], count: int64_t, min_size: int64_t
) -> cython.void:
    """Choose the cheapest candidate with min_size points, and the latest among equals."""
    ready: int64_t = max(0, layer.size - (min_size - 1))
    while ready < layer.size and count - nodes.rank[layer.link[ready].node] >= min_size:
        ready += 1
    layer.ready = ready
    if ready <= 1:
        layer.winner = 0
    elif vector.enabled:
        layer.winner = vector.avx2_find_winner(layer, nodes.cost)
    else:
        layer.winner = _find_winner(layer, nodes.cost)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _score_of(layer: cython.pointer[Layer], cost: cython.p_double, i: int64_t) -> cython.double:
    return (layer.prior_head[i] - layer.reference) + (
        layer.prior_tail[i] + cost[layer.link[i].node]
    )


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _find_winner(layer: cython.pointer[Layer], cost: cython.p_double) -> int64_t:
    best: cython.double = INFINITY
    winner: int64_t = 0
    i: int64_t
    for i in range(layer.ready):
        value: cython.double = _score_of(layer, cost, i)
        if value <= best:
            best, winner = value, i
    return winner


def prune(
    layer: cython.pointer[Layer], nodes: cython.pointer[Nodes], tests: cython.pointer[Tests]
) -> cython.void:
    """Drop the candidates that can never win again, and widen `layer.dead`."""
    if vector.enabled:
        vector.avx2_drop_beaten(layer, nodes, tests)
    else:
        _drop_beaten(layer, nodes, tests)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _drop_beaten(
    layer: cython.pointer[Layer], nodes: cython.pointer[Nodes], tests: cython.pointer[Tests]
) -> cython.void:
    dead: Interval = layer.dead
    # Rounding can hide the whole cost of a very light point. The candidate before it would
    # then go as no better than the one after, which the border tree may find worse.
    incoming_tail: cython.double = layer.incoming.tail + layer.rounding
    kept: int64_t = 0
    i: int64_t
    for i in range(layer.size):
        node: int64_t = layer.link[i].node
        # Its lead over the incoming candidate, at its own mean, where the lead is greatest.
        slack: cython.double = (
            (layer.incoming.head - layer.prior_head[i]) + (incoming_tail - layer.prior_tail[i])
        ) - nodes.cost[node]
        low: cython.double = nodes.mean[node]
        high: cython.double = low
        if tests.ranges:
            # The lead lasts this far from its mean. There, the incoming candidate is dead.
            radius: cython.double = sqrt(max(0.0, slack) * nodes.inverse[node])
            shift: cython.double = nodes.origin[node] - tests.base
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
        beaten |= (high <= low) if tests.ranges else tests.inequality & (slack <= 0)
        if layer.expiry:
            # It stays until the candidate that beats it has min_size points.
            if beaten:
                layer.expiry[i] = min(layer.expiry[i], tests.now + tests.delay)
            beaten = layer.expiry[i] <= tests.now
        if kept != i:
            _move(layer, i, kept)
        kept += not beaten
    layer.size = kept
    layer.dead = dead


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _move(layer: cython.pointer[Layer], source: int64_t, target: int64_t) -> cython.void:
    layer.link[target] = layer.link[source]
    layer.prior_head[target] = layer.prior_head[source]
    layer.prior_tail[target] = layer.prior_tail[source]
    layer.live_low[target] = layer.live_low[source]
    layer.live_high[target] = layer.live_high[source]
    layer.dead_low[target] = layer.dead_low[source]
    layer.dead_high[target] = layer.dead_high[source]
    if layer.expiry:
        layer.expiry[target] = layer.expiry[source]


def rebase(layer: cython.pointer[Layer]) -> cython.void:
    """Measure all priors from the winner's, so that an endless past costs no precision."""
    head: cython.double = layer.prior_head[layer.winner]
    tail: cython.double = layer.prior_tail[layer.winner]
    i: int64_t
    if head != 0 or tail != 0:
        for i in range(layer.size):
            layer.prior_head[i] -= head
            layer.prior_tail[i] -= tail


def evict(
    layer: cython.pointer[Layer], nodes: cython.pointer[Nodes], count: int64_t
) -> cython.void:
    """Drop one of the `ready` candidates (at least three) though it might still win.

    The one to go leaves the smallest gap for its age, so the survivors cover every time scale.
    Candidates that score better than both neighbours mark likely changes, and go last.
    """
    victim: int64_t = 1
    least: cython.double = INFINITY
    i: int64_t
    for i in range(1, layer.ready - 1):
        before: int64_t = nodes.rank[layer.link[i - 1].node]
        after: int64_t = nodes.rank[layer.link[i + 1].node]
        loss: cython.double = cython.cast(cython.double, after - before) / (count - before)
        value: cython.double = _score_of(layer, nodes.cost, i)
        if value < min(_score_of(layer, nodes.cost, i - 1), _score_of(layer, nodes.cost, i + 1)):
            loss += 1
        if loss < least and i != layer.winner:
            least, victim = loss, i
    layer.size -= 1
    for i in range(victim, layer.size):
        _move(layer, i + 1, i)
