"""The first half of a step: each layer's best candidate, and the solution that it gives."""

import cython
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.streamseg._core import simd
from cython.cimports.streamseg._core.chains import Chains
from cython.cimports.streamseg._core.level import avx2
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.layer import add, move
from cython.cimports.streamseg._core.level.structs import Fit, Layer, Link, Nodes, Rules, WideSum


def score(
    layers: cython.pointer[Layer],
    end: cython.pointer[Layer],
    rules: cython.pointer[Rules],
    tree: BorderTree,
    chains: Chains,
) -> int64_t:
    """Record each layer's optimum for the points so far; return the number of comparisons.

    Each loop runs over all layers before the next begins. Within a loop the layers do not
    depend on each other, so the processor overlaps their work.
    """
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    # Without a penalty, the first layer has one candidate for ever.
    contested: cython.pointer[Layer] = layers + (not rules.penalized)
    layer: cython.pointer[Layer] = layers
    while layer < end:
        layer.ready = layer.size if rules.min_size == 1 else _count_ready(layer, rules, tree)
        layer += 1

    if simd.enabled:
        avx2.avx2_find_winners(contested, end, nodes, rules.min_size > 1)
    else:
        layer = contested
        while layer < end:
            _find_winner(layer, nodes.cost)
            layer += 1
    if rules.penalized and layers.ready:
        _rebase(layers, nodes.cost)

    comparisons: int64_t = 0
    layer = layers
    while layer < end and layer.ready:
        winner: Link = layer.link[layer.winner]
        prior: WideSum = WideSum(layer.prior_head[layer.winner], layer.prior_tail[layer.winner])
        layer.reference = prior.head
        layer.cost = add(prior, nodes.cost[winner.node])
        layer.best.node = winner.node
        layer.best.solution = _extend_solution(chains, tree, winner)
        comparisons += layer.ready
        layer += 1
    return comparisons - (0 if rules.penalized else layers.ready)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _extend_solution(chains: Chains, tree: BorderTree, winner: Link) -> int32_t:
    """The winner's solution, followed by the suffix from its node."""
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    node: int64_t = winner.node
    fit: cython.pointer[Fit] = cython.cast(cython.pointer[Fit], chains.values(chains.size))
    fit.weight = nodes.weight[node]
    fit.scatter = nodes.scatter[node]
    fit.roughness = nodes.roughness[node]
    fit.jump = nodes.jump[node]
    fit.cost = nodes.cost[node]
    fit.mean = fit.level = nodes.origin[node] + nodes.sum[node] / fit.weight
    if nodes.value_sum:
        fit.mean = nodes.value_sum[node] / fit.weight
    return chains.append(winner.solution, nodes.position[node], tree.count - nodes.rank[node])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _count_ready(
    layer: cython.pointer[Layer], rules: cython.pointer[Rules], tree: BorderTree
) -> int64_t:
    """How many candidates, from the oldest, have min_size points."""
    ready: int64_t = max(0, layer.size - (rules.min_size - 1))
    last: int64_t = tree.count - rules.min_size
    while ready < layer.size and tree.nodes.rank[layer.link[ready].node] <= last:
        ready += 1
    return ready


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _score_of(layer: cython.pointer[Layer], i: int64_t) -> cython.double:
    return (layer.prior_head[i] - layer.reference) + layer.running[i]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _find_winner(layer: cython.pointer[Layer], cost: cython.p_double) -> cython.void:
    """Choose the cheapest ready candidate, and the latest among equals."""
    best: cython.double = INFINITY
    winner: int64_t = 0
    i: int64_t
    for i in range(layer.size):
        layer.running[i] = layer.prior_tail[i] + cost[layer.link[i].node]
    for i in range(layer.ready):
        value: cython.double = _score_of(layer, i)
        winner = i if value <= best else winner
        best = min(best, value)
    layer.winner = winner


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _rebase(layer: cython.pointer[Layer], cost: cython.p_double) -> cython.void:
    """Measure all priors from the winner's, so that an endless past costs no precision."""
    head: cython.double = layer.prior_head[layer.winner]
    tail: cython.double = layer.prior_tail[layer.winner]
    i: int64_t
    if head != 0 or tail != 0:
        for i in range(layer.size):
            layer.prior_head[i] -= head
            layer.prior_tail[i] -= tail
            layer.running[i] = layer.prior_tail[i] + cost[layer.link[i].node]


def evict(layer: cython.pointer[Layer], tree: BorderTree) -> cython.void:
    """Drop one of the `ready` candidates (at least three) though it might still win.

    The one to go leaves the smallest gap for its age, so the survivors cover every time scale.
    Candidates that score better than both neighbours mark likely changes, and go last.
    """
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    victim: int64_t = 1
    least: cython.double = INFINITY
    i: int64_t
    for i in range(1, layer.ready - 1):
        before: int64_t = nodes.rank[layer.link[i - 1].node]
        after: int64_t = nodes.rank[layer.link[i + 1].node]
        loss: cython.double = cython.cast(cython.double, after - before) / (tree.count - before)
        value: cython.double = _score_of(layer, i)
        if value < min(_score_of(layer, i - 1), _score_of(layer, i + 1)):
            loss += 1
        if loss < least and i != layer.winner:
            least, victim = loss, i
    layer.size -= 1
    for i in range(victim, layer.size):
        move(layer, i + 1, i)
        layer.running[i] = layer.running[i + 1]
    layer.running[layer.size] = NAN  # as the vector loop expects past the end
