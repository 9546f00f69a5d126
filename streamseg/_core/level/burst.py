"""BURST points at once, for squared error with mean ranges, with the bits of one at a time.

No candidate leaves between sweeps. So the nodes can take all the points first, and then each
layer in turn can be scored and pruned at all of them together (see burst_loops.h).

A winner can affect later points of the burst: its prior is their reference and, under a penalty,
its cost is the prior of a start. So the winners are found again until they stay the same. Each
round gets at least one more point right, and one or two are nearly always enough.
"""

import cython
from cython.cimports.libc.stdint import int32_t, int64_t, uintptr_t
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core import queues
from cython.cimports.streamseg._core.blocks import LANES
from cython.cimports.streamseg._core.chains import Chains, Piece
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.burst import Bursts
from cython.cimports.streamseg._core.level.dispatch import loops
from cython.cimports.streamseg._core.level.layer import admit, shift_dead
from cython.cimports.streamseg._core.level.optimum import conclude, follow, is_light, needs_rebase
from cython.cimports.streamseg._core.level.structs import (
    BURST,
    Burst,
    Fit,
    Layer,
    Nodes,
    Optimum,
    Point,
    Rules,
    Stretch,
    Trace,
)
from cython.cimports.streamseg._core.level.window import Window, joined
from cython.cimports.streamseg._core.link import Arrival, Link, WideSum, arrivals
from cython.cimports.streamseg._core.solver import Sample

_LINE = cython.declare(uintptr_t, 64)  # bytes in a cache line
_CHANGING_COLUMNS = cython.declare(cython.int, 5)  # from `weight` to `scatter`, side by side


def reserve_bursts(bursts: cython.pointer[Bursts], nodes: int64_t) -> cython.pointer[Bursts]:
    """Scratch for so many nodes, in place of `bursts`; null if there is no memory."""
    if bursts and nodes + LANES <= bursts.capacity:
        return bursts
    free(bursts)
    capacity: int64_t = nodes + nodes // 2 + LANES
    row: int64_t = cython.sizeof(Trace) + _CHANGING_COLUMNS * cython.sizeof(cython.double)
    bursts = cython.cast(
        cython.pointer[Bursts], malloc(cython.sizeof(Bursts) + _LINE + capacity * row)
    )
    if bursts:
        rest: cython.p_char = cython.cast(cython.p_char, bursts + 1)
        rest += -cython.cast(uintptr_t, rest) % _LINE
        bursts.capacity, bursts.burst.traces = capacity, cython.cast(cython.pointer[Trace], rest)
        bursts.saved = cython.cast(cython.p_double, bursts.burst.traces + capacity)
    return bursts


def take_burst(
    bursts: cython.pointer[Bursts],
    samples: cython.pointer[cython.const[Sample]],
    heaviest: cython.p_double,
    layers: cython.pointer[Layer],
    layer_count: cython.int,
    rules: cython.pointer[Rules],
    tree: BorderTree,
    window: Window,
    chains: Chains,
) -> cython.bint:
    """Take the points, for which all has room and every queue is full.

    Return False, with nothing changed, if the priors are due to be rebased on the way.
    """
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    burst: cython.pointer[Burst] = cython.address(bursts.burst)
    old_size: int64_t = nodes.size
    latest: cython.double = tree.latest
    latest_weight: cython.double = tree.latest_weight
    if rules.penalized:
        _copy_columns(bursts.saved, old_size, nodes.weight, nodes.capacity, old_size)

    weight: cython.double = heaviest[0]
    t: cython.int
    for t in range(BURST):
        sample: Sample = samples[t]
        point: Point = Point(sample.position, sample.value, sample.value, sample.weight, 0)
        weight = max(weight, point.weight)
        bursts.base[t], bursts.light[t] = point.value, is_light(point.weight, weight)
        if rules.delay:
            window.slide(cython.address(point))
            burst.held[t] = window.whole
        burst.value[t], burst.weight[t] = point.value, point.weight
        burst.jump[t] = tree.open_node(point.position, point.value, point.weight)
    loops().trace_nodes(nodes, burst, rules.delay > 0)

    k: cython.int
    for k in range(layer_count):
        layer: cython.pointer[Layer] = layers + k
        if not _solve(bursts, layer, k, layer_count, rules, tree, chains):
            _copy_columns(nodes.weight, nodes.capacity, bursts.saved, old_size, old_size)
            nodes.size, tree.count = old_size, tree.count - BURST
            tree.base, tree.latest, tree.latest_weight = latest, latest, latest_weight
            if rules.delay:
                window.points.first -= BURST
                window.refresh()
            return False
        layer.best = bursts.optima[k & 1][BURST - 1]
        if k or rules.penalized:
            _prune(bursts, layer, rules, nodes, latest)
    chains.size += BURST * layer_count
    heaviest[0] = weight
    return True


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _copy_columns(
    to: cython.p_double, to_stride: int64_t, source: cython.p_double, stride: int64_t, size: int64_t
) -> cython.void:
    column: cython.int
    for column in range(_CHANGING_COLUMNS):
        memcpy(to + column * to_stride, source + column * stride, size * cython.sizeof(source[0]))


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _solve(
    bursts: cython.pointer[Bursts],
    layer: cython.pointer[Layer],
    k: cython.int,
    layer_count: cython.int,
    rules: cython.pointer[Rules],
    tree: BorderTree,
    chains: Chains,
) -> cython.bint:
    """Find a layer's optimum at each point, and describe the starts that follow its source's."""
    burst: cython.pointer[Burst] = cython.address(bursts.burst)
    bursts.next = arrivals(cython.address(layer.waiting)) if rules.delay else bursts.incoming
    fed: cython.bint = k > 0 or rules.penalized
    # Until the winners are known, a start that follows one of them is priced by a guess.
    guessed: cython.bint = rules.penalized and rules.delay < BURST
    guess: int64_t = layer.size - 1
    while guessed and guess and layer.prior_head[guess] != layer.reference:
        guess -= 1
    t: cython.int
    for t in range(BURST):
        burst.reference[t], burst.winner[t] = layer.reference, guess
    for t in range(BURST - 1 if fed and not guessed else 0):
        if t < rules.delay:
            _enlist(layer, t, tree, bursts.next[t].solution, bursts.next[t].prior)
        else:
            source: cython.pointer[Optimum] = bursts.optima[~k & 1] + (t - rules.delay)
            _enlist(layer, t, tree, source.solution, source.cost)

    if fed and not guessed:
        _find_winners(layer, burst, rules)
    while True:
        if not _record(bursts, layer, k, layer_count, rules, tree, chains):
            return False
        stable: cython.bint = not guessed
        for t in range(BURST):
            stable &= burst.reference[t] == layer.reference
        if not fed or stable or not _find_winners(layer, burst, rules):
            break
        guessed = True  # whatever the references, these winners have not been checked
    layer.reference = layer.prior_head[cython.cast(int64_t, burst.winner[BURST - 1])]
    return True


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _enlist(
    layer: cython.pointer[Layer], t: cython.int, tree: BorderTree, solution: int32_t, prior: WideSum
) -> cython.void:
    """Let the start that comes in after point t be scored. It lies past the layer's end."""
    i: int64_t = layer.size + t
    layer.link[i] = Link(cython.cast(int32_t, tree.nodes.size - BURST + t + 1), solution)
    layer.prior_head[i], layer.prior_tail[i] = prior.head, prior.tail


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _find_winners(
    layer: cython.pointer[Layer], burst: cython.pointer[Burst], rules: cython.pointer[Rules]
) -> cython.bint:
    layer.size += BURST - 1
    changed: cython.bint = loops().find_burst_winners(layer, burst, rules.delay > 0)
    layer.size -= BURST - 1
    return changed


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _record(
    bursts: cython.pointer[Bursts],
    layer: cython.pointer[Layer],
    k: cython.int,
    layer_count: cython.int,
    rules: cython.pointer[Rules],
    tree: BorderTree,
    chains: Chains,
) -> cython.bint:
    """Work out all that follows from the winners; return False if one calls for a rebase."""
    burst: cython.pointer[Burst] = cython.address(bursts.burst)
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    own: cython.pointer[Optimum] = bursts.optima[k & 1]
    source: cython.pointer[Optimum] = own if rules.penalized else bursts.optima[~k & 1]
    count: int64_t = tree.count - BURST + rules.delay
    t: cython.int
    for t in range(BURST):
        count += 1
        winner: int64_t = cython.cast(int64_t, burst.winner[t])
        link: Link = layer.link[winner]
        prior: WideSum = WideSum(layer.prior_head[winner], layer.prior_tail[winner])
        trace: cython.pointer[Trace] = burst.traces + link.node
        last: Stretch = Stretch(
            weight=trace.weight[t],
            origin=nodes.origin[link.node],
            sum=trace.sum[t],
            mean=trace.mean[t],
            inverse=trace.inverse[t],
            scatter=trace.scatter[t],
            roughness=trace.roughness[t],
            jump=nodes.jump[link.node],
            value_sum=0,
        )
        if rules.delay:
            last = joined(cython.address(last), burst.held + t)
        if rules.penalized and needs_rebase(prior, last.scatter, rules):
            return False
        if t + 1 < BURST:
            burst.reference[t + 1] = prior.head

        piece: int64_t = chains.size + t * layer_count + k
        chains.piece(piece)[0] = Piece(
            link.solution, nodes.position[link.node], count - nodes.rank[link.node]
        )
        fit: cython.pointer[Fit] = cython.cast(cython.pointer[Fit], chains.values(piece))
        conclude(own + t, fit, prior, cython.address(last), last.scatter, bursts.base[t])
        own[t].solution = cython.cast(int32_t, piece)
        if k or rules.penalized:
            start: cython.pointer[Arrival] = bursts.next + rules.delay + t
            start.rank = count
            follow(start, source + t, own + t, rules, bursts.light[t])
        if rules.penalized:
            _enlist(layer, t, tree, bursts.next[t].solution, bursts.next[t].prior)
    return True


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _prune(
    bursts: cython.pointer[Bursts],
    layer: cython.pointer[Layer],
    rules: cython.pointer[Rules],
    nodes: cython.pointer[Nodes],
    base: cython.double,
) -> cython.void:
    """Admit the starts, and sweep before the last. `base` is the tree's before the burst."""
    burst: cython.pointer[Burst] = cython.address(bursts.burst)
    first: int64_t = layer.size
    root: int64_t = nodes.size - BURST
    if layer.link[first - 1].node == root:
        shift_dead(layer, first - 1, base - burst.value[0])
    t: cython.int
    for t in range(BURST - 1):
        admit(layer, root + t + 1, bursts.next + t)
    loops().narrow_over_burst(layer, nodes, burst, bursts.next)
    for t in range(BURST - 1):
        layer.dead_low[first + t] = bursts.next[t].dead.low + 0.0
        layer.dead_high[first + t] = bursts.next[t].dead.high + 0.0
        shift_dead(layer, first + t, burst.value[t] - burst.value[t + 1])
    loops().sweep(layer, True)
    admit(layer, nodes.size, bursts.next + BURST - 1)
    if rules.delay:
        queues.advance(cython.address(layer.waiting), BURST, BURST)
