"""The first half of a step: each layer's best candidate, and the solution that it gives."""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.dispatch import loops
from cython.cimports.streamseg._core.level.layer import move, rebase
from cython.cimports.streamseg._core.level.optimum import add, fit_of, needs_rebase
from cython.cimports.streamseg._core.level.structs import (
    Layer,
    LevelFit,
    Nodes,
    Optimum,
    Rules,
    Stretch,
)
from cython.cimports.streamseg._core.level.window import Window, joined
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.shared.link import Link, WideSum


def score(
    layers: cython.pointer[Layer],
    end: cython.pointer[Layer],
    rules: cython.pointer[Rules],
    tree: BorderTree,
    window: Window,
    chains: Chains,
    moved: cython.bint,
) -> int64_t:
    """Record each layer's optimum for the points so far; return the number of comparisons.

    The nodes' costs `ahead` must be up to date. The tree has `moved` unless the window is still
    filling. Each loop runs over all layers before the next begins. Within a loop they do not depend
    on each other, so the processor overlaps them.
    """
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    count: int64_t = tree.count
    base: cython.double = tree.base
    if rules.delay:
        count += window.points.size
        base = 0.0 if tree.form.logarithmic else window.held(window.points.size - 1).point.value
    layer: cython.pointer[Layer] = layers
    while layer < end:
        layer.ready = layer.size if moved else _count_ready(layer, tree, count - rules.delay)
        layer += 1
    # Without a penalty, the first layer has one candidate for ever.
    loops().find_winners(layers + (not rules.penalized), end, nodes.ahead)
    if rules.penalized and layers.ready:
        layers.turns += layers.prior_head[layers.winner] != layers.reference
        if needs_rebase(layers, layers.winner, nodes.ahead[layers.link[layers.winner].node], rules):
            rebase(layers, layers.winner, layers.size)

    comparisons: int64_t = 0
    layer = layers
    while layer < end and layer.ready:
        _record(layer, tree, window, chains, count, base)
        comparisons += layer.ready
        layer += 1
    return comparisons - (0 if rules.penalized else layers.ready)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _record(
    layer: cython.pointer[Layer],
    tree: BorderTree,
    window: Window,
    chains: Chains,
    count: int64_t,
    base: cython.double,
) -> cython.void:
    """Extend the winner's solution by the points from its node, of which the stream has `count`."""
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    winner: Link = layer.link[layer.winner]
    node: int64_t = winner.node
    last: Stretch = Stretch(
        weight=nodes.weight[node],
        origin=nodes.origin[node],
        sum=nodes.sum[node],
        mean=nodes.mean[node],
        scatter=nodes.scatter[node],
        roughness=nodes.roughness[node],
        jump=nodes.jump[node],
        value_sum=nodes.value_sum[node] if nodes.value_sum else 0.0,
    )
    best: cython.pointer[Optimum] = cython.address(layer.best)
    best.mean, best.inverse = (last.origin - base) + last.mean, nodes.inverse[node]
    if window is not None:
        held: cython.pointer[Stretch] = cython.address(window.whole)
        gap: cython.double = ((held.origin - last.origin) + held.mean) - last.mean
        best.inverse = 1.0 / (last.weight + held.weight)
        best.mean += gap * (held.weight * best.inverse)
        last = joined(cython.address(last), held)
    prior: WideSum = WideSum(layer.prior_head[layer.winner], layer.prior_tail[layer.winner])
    best.cost, best.size = add(prior, nodes.ahead[node]), fabs(nodes.ahead[node])
    fit: cython.pointer[LevelFit] = cython.cast(
        cython.pointer[LevelFit], chains.values(chains.size)
    )
    fit[0] = fit_of(cython.address(last), nodes.ahead[node])
    if tree.form.logarithmic:
        fit.mean = last.value_sum / last.weight
        # The terms of its cost may cancel.
        best.size += last.weight * (tree.form.ratio + fabs(tree.form.log_total) * last.mean)
    layer.reference = prior.head
    best.solution = chains.append(winner.solution, nodes.position[node], count - nodes.rank[node])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _count_ready(layer: cython.pointer[Layer], tree: BorderTree, rank: int64_t) -> int64_t:
    """How many candidates start before `rank`. Only a state from version 0.1 has any here."""
    first_young: int64_t = tree.first_node_from(rank)
    ready: int64_t = 0
    while ready < layer.size and layer.link[ready].node < first_young:
        ready += 1
    return ready


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _score_of(layer: cython.pointer[Layer], i: int64_t, costs: cython.p_double) -> cython.double:
    cost: cython.double = costs[layer.link[i].node]
    return (layer.prior_head[i] - layer.reference) + (layer.prior_tail[i] + cost)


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
        value: cython.double = _score_of(layer, i, nodes.ahead)
        if value < min(_score_of(layer, i - 1, nodes.ahead), _score_of(layer, i + 1, nodes.ahead)):
            loss += 1
        if loss < least and i != layer.winner:
            least, victim = loss, i
    layer.size -= 1
    for i in range(victim, layer.size):
        move(layer, i + 1, i)
    layer.winner = min(layer.winner - (layer.winner > victim), layer.size - 1)
