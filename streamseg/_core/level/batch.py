"""BATCH points at once, for squared error with mean ranges, with the bits of one at a time.

No candidate leaves between sweeps. So the nodes can take all the points first, and then each
layer in turn can be scored and pruned at all of them together (see batch_loops.h).

A winner affects the later points of the batch: its prior is their reference and, under a penalty,
its cost is the prior of a start. So the winners are found again until they stay the same. Each
round gets at least one more point right, and one or two are nearly always enough.
"""

import cython
from cython.cimports.libc.stdint import int32_t, int64_t, uint64_t, uintptr_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.streamseg._core.level.batch import Stage
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.dispatch import loops
from cython.cimports.streamseg._core.level.layer import reserve_points, shift_dead
from cython.cimports.streamseg._core.level.optimum import fit_of, is_light, needs_rebase
from cython.cimports.streamseg._core.level.structs import (
    BATCH,
    Batch,
    Layer,
    LevelFit,
    Nodes,
    Optima,
    Point,
    Rules,
    Starts,
    Stretch,
    Trace,
    lowest_set_bit,
)
from cython.cimports.streamseg._core.level.window import Window, joined
from cython.cimports.streamseg._core.shared import queues
from cython.cimports.streamseg._core.shared.blocks import LANES
from cython.cimports.streamseg._core.shared.chains import ChainPiece, Chains
from cython.cimports.streamseg._core.shared.link import Arrival, Interval, Link, WideSum, arrivals
from cython.cimports.streamseg._core.shared.solver import Sample

_LINE = cython.declare(uintptr_t, 64)  # bytes in a cache line
_SAVED = cython.declare(cython.int, 5)  # columns: weight, sum, mean, roughness and scatter


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _with_room(batch: cython.pointer[Batch], nodes: int64_t) -> cython.pointer[Batch]:
    """Scratch for so many nodes, in place of `batch`; null if there is no memory."""
    if batch and nodes <= batch.capacity:
        return batch
    free_batch(batch)
    capacity: int64_t = (nodes + nodes // 4 + LANES) // LANES * LANES
    size: int64_t = capacity * (cython.sizeof(Trace) + _SAVED * cython.sizeof(cython.double))
    block: cython.p_void = calloc(cython.sizeof(Batch) + size + 2 * _LINE, 1)
    if not block:
        return cython.NULL
    batch = cython.cast(cython.pointer[Batch], _next_line(block))
    batch.block, batch.capacity = block, capacity
    batch.traces = cython.cast(cython.pointer[Trace], _next_line(batch + 1))
    batch.saved = cython.cast(cython.p_double, batch.traces + capacity)
    return batch


def reserve_batch(stage: cython.pointer[Stage], tree: BorderTree, window: Window) -> cython.bint:
    """Make room for a batch in all but the chains; return False if there is no memory."""
    stage.batch = _with_room(stage.batch, tree.nodes.size + BATCH)
    return stage.batch and reserve_points(
        stage.layers + stage.first + (not stage.first and not stage.rules.penalized),
        stage.layers + stage.end,
        tree,
        window,
        BATCH,
    )


def free_batch(batch: cython.pointer[Batch]) -> cython.void:
    if batch:
        free(batch.block)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _next_line(address: cython.p_void) -> cython.p_char:
    return cython.cast(cython.p_char, address) + -cython.cast(uintptr_t, address) % _LINE


def take_batch(
    stage: cython.pointer[Stage],
    samples: cython.pointer[cython.const[Sample]],
    tree: BorderTree,
    window: Window,
    chains: Chains,
) -> cython.bint:
    """Take the points, for which all has room and every queue is full.

    Under a penalty they may turn out to need steps. Then return False, with nothing changed.
    """
    batch: cython.pointer[Batch] = stage.batch
    rules: cython.pointer[Rules] = stage.rules
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    latest: cython.double = tree.latest
    latest_weight: cython.double = tree.latest_weight
    heaviest: cython.double = _take_points(batch, samples, stage.heaviest, tree, window)

    stride: int64_t = stage.layer_count
    every_point: uint64_t = (1 << BATCH) - 1
    own: cython.pointer[Optima] = stage.handed
    k: cython.int
    for k in range(stage.first, stage.end):
        layer: cython.pointer[Layer] = stage.layers + k
        source: cython.pointer[Optima] = own
        own = batch.optima + (k & 1)
        if rules.penalized:
            source = own
        # Each optimum has the piece that steps would give it. Few need to be filled in.
        pieces: int64_t = stage.pieces + k - (not rules.penalized)
        if not (k or rules.penalized):
            _guess_winner(batch, layer)
            loops().conclude_batch(layer, nodes, batch, rules.delay > 0, own)
        elif _solve(batch, layer, source, own, rules, nodes, pieces, stride):
            stage.comparisons += BATCH * layer.size + BATCH * (BATCH - 1) // 2
            if rules.delay:
                _enqueue(batch, layer, tree.count - BATCH + rules.delay, pieces, stride)
            used: uint64_t = _prune(batch, layer, own, nodes, latest)
            if source != stage.handed:
                used = every_point if rules.delay else used
                _fill_pieces(batch, source, used, pieces, stride, rules, tree, chains)
        else:
            _undo_points(batch, latest, latest_weight, tree, window)
            return False
        layer.reference = batch.reference[BATCH]
        layer.best.cost = WideSum(own.head[BATCH - 1], own.tail[BATCH - 1])
        layer.best.solution = cython.cast(int32_t, stage.pieces + (BATCH - 1) * stride + k)

    pieces = stage.pieces + stage.end - 1
    if stage.end < stage.layer_count:
        stage.handed[0] = own[0]
        _fill_pieces(batch, own, every_point, pieces, stride, rules, tree, chains)
    elif not rules.penalized:
        _fill_pieces(batch, own, 1 << BATCH - 1, pieces, stride, rules, tree, chains)
    stage.pieces += BATCH * stride
    stage.heaviest = heaviest
    return True


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _copy_columns(
    to: cython.p_double, to_stride: int64_t, source: cython.p_double, stride: int64_t, size: int64_t
) -> cython.void:
    column: cython.int
    for column in range(_SAVED):
        memcpy(to + column * to_stride, source + column * stride, size * cython.sizeof(source[0]))


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _take_points(
    batch: cython.pointer[Batch],
    samples: cython.pointer[cython.const[Sample]],
    heaviest: cython.double,
    tree: BorderTree,
    window: Window,
) -> cython.double:
    """Pass the points through the window, and trace the nodes; return the heaviest weight."""
    t: cython.int
    for t in range(BATCH):
        sample: Sample = samples[t]
        point: Point = Point(sample.position, sample.value, sample.value, sample.weight, 0)
        heaviest = max(heaviest, point.weight)
        batch.base[t], batch.light[t] = point.value, is_light(point.weight, heaviest)
        if window is not None:
            window.slide(cython.address(point))
            batch.held[t] = window.whole
            batch.held_weight[t], batch.held_mean[t] = window.whole.weight, window.whole.mean
            batch.held_origin[t] = window.whole.origin
        batch.value[t], batch.weight[t] = point.value, point.weight
        batch.jump[t] = tree.open_node(point.position, point.value, point.weight)
    batch.value[BATCH] = batch.value[BATCH - 1]
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    _copy_columns(batch.saved, nodes.size, nodes.weight, nodes.capacity, nodes.size)
    loops().trace_nodes(nodes, batch, window is not None)
    return heaviest


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _undo_points(
    batch: cython.pointer[Batch],
    latest: cython.double,
    latest_weight: cython.double,
    tree: BorderTree,
    window: Window,
) -> cython.void:
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    _copy_columns(nodes.weight, nodes.capacity, batch.saved, nodes.size, nodes.size)
    nodes.size -= BATCH
    tree.count -= BATCH
    tree.base, tree.latest, tree.latest_weight = latest, latest, latest_weight
    if window is not None:
        window.points.first -= BATCH
        window.refresh()


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _guess_winner(batch: cython.pointer[Batch], layer: cython.pointer[Layer]) -> cython.void:
    """Suppose that the last winner, known by its prior, goes on winning."""
    guess: int64_t = layer.size - 1
    while guess and layer.prior_head[guess] != layer.reference:
        guess -= 1
    t: cython.int
    for t in range(BATCH):
        batch.reference[t], batch.winner[t] = layer.reference, guess


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _solve(
    batch: cython.pointer[Batch],
    layer: cython.pointer[Layer],
    source: cython.pointer[Optima],
    own: cython.pointer[Optima],
    rules: cython.pointer[Rules],
    nodes: cython.pointer[Nodes],
    pieces: int64_t,
    stride: int64_t,
) -> cython.bint:
    """Find a layer's optima, and describe the starts that follow its source's.

    Those have every `stride`-th piece from `pieces` on. Return False if steps are needed.
    """
    delayed: cython.bint = rules.delay > 0
    feeds_itself: cython.bint = rules.penalized and rules.delay < BATCH
    t: cython.int
    if feeds_itself:
        _guess_winner(batch, layer)
    else:
        for t in range(BATCH):
            batch.reference[t], batch.winner[t] = layer.reference, -1
        _enlist(layer, source.head, source.tail, rules, nodes, pieces, stride)
        loops().find_batch_winners(layer, batch, delayed)
    checked: cython.bint = not feeds_itself  # with one reference throughout
    while True:
        loops().conclude_batch(layer, nodes, batch, delayed, own)
        for t in range(BATCH if rules.penalized else 0):
            if needs_rebase(own.prior_size[t], own.size[t], rules) or (
                feeds_itself and batch.winner[t] >= layer.size
            ):
                return False
        if feeds_itself:
            loops().follow_batch(source, own, rules, batch)
            _enlist(layer, batch.starts.head, batch.starts.tail, rules, nodes, pieces, stride)
        if checked and not memcmp(batch.reference, batch.reference + 1, 8 * (BATCH - 1)):
            break
        if not loops().find_batch_winners(layer, batch, delayed):
            break
        checked = False
    if not feeds_itself:
        loops().follow_batch(source, own, rules, batch)
    return True


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _enlist(
    layer: cython.pointer[Layer],
    heads: cython.p_double,
    tails: cython.p_double,
    rules: cython.pointer[Rules],
    nodes: cython.pointer[Nodes],
    pieces: int64_t,
    stride: int64_t,
) -> cython.void:
    """Put the starts past the layer's end: first the pending ones, then ones with these priors."""
    links: cython.pointer[Link] = layer.link + layer.size
    head: cython.p_double = layer.prior_head + layer.size
    tail: cython.p_double = layer.prior_tail + layer.size
    node: int32_t = cython.cast(int32_t, nodes.size - BATCH + 1)
    pending: cython.pointer[Arrival] = arrivals(cython.address(layer.pending))
    early: cython.int = cython.cast(cython.int, min(rules.delay, BATCH))
    t: cython.int
    for t in range(early):
        links[t] = Link(node + t, pending[t].solution)
        head[t], tail[t] = pending[t].prior.head, pending[t].prior.tail
    for t in range(early, BATCH):
        links[t] = Link(node + t, cython.cast(int32_t, pieces + (t - early) * stride))
        head[t], tail[t] = heads[t - early], tails[t - early]


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _enqueue(
    batch: cython.pointer[Batch],
    layer: cython.pointer[Layer],
    count: int64_t,
    pieces: int64_t,
    stride: int64_t,
) -> cython.void:
    """Queue the starts after the stream's first `count` points; put the oldest in their place."""
    starts: cython.pointer[Starts] = cython.address(batch.starts)
    front: cython.pointer[Arrival] = arrivals(cython.address(layer.pending))
    back: cython.pointer[Arrival] = front + layer.pending.size
    t: cython.int
    for t in range(BATCH):
        back[t] = Arrival(
            count + t + 1,
            cython.cast(int32_t, pieces + t * stride),
            WideSum(starts.head[t], starts.tail[t]),
            Interval(starts.low[t], starts.high[t]),
            starts.rounding[t],
        )
        starts.head[t], starts.tail[t] = front[t].prior.head, front[t].prior.tail
        starts.low[t], starts.high[t] = front[t].dead.low, front[t].dead.high
        starts.rounding[t] = front[t].rounding
    queues.advance(cython.address(layer.pending), BATCH, BATCH)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _prune(
    batch: cython.pointer[Batch],
    layer: cython.pointer[Layer],
    own: cython.pointer[Optima],
    nodes: cython.pointer[Nodes],
    base: cython.double,
) -> uint64_t:
    """Admit the starts, and sweep all before the last. `base` is the tree's before the batch.

    Return a bit for each start that stays or has won.
    """
    root: int64_t = nodes.size - BATCH
    if layer.link[layer.size - 1].node == root:
        shift_dead(layer, layer.size - 1, base - batch.value[0])
    loops().narrow_over_batch(layer, nodes, batch)
    layer.size += BATCH
    loops().sweep(layer, True, layer.size - 1)

    used: uint64_t = 0
    i: int64_t
    for i in range(max(0, layer.size - BATCH), layer.size):
        used |= cython.cast(uint64_t, 1) << max(0, layer.link[i].node - root)
    for i in range(BATCH):
        used |= cython.cast(uint64_t, 1) << max(0, own.winner[i].node - root)
    return used >> 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fill_pieces(
    batch: cython.pointer[Batch],
    optima: cython.pointer[Optima],
    used: uint64_t,
    pieces: int64_t,
    stride: int64_t,
    rules: cython.pointer[Rules],
    tree: BorderTree,
    chains: Chains,
) -> cython.void:
    """Describe the last segment of each optimum whose bit is `used`. The others are garbage."""
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    count: int64_t = tree.count - BATCH + rules.delay + 1
    t: cython.int
    for t in range(BATCH if rules.penalized else 0):
        chains.piece(pieces + t * stride).previous = 0  # settling reads even that of garbage
    # The traces lack three sums, which are quicker to add up again for a winner than to keep.
    own: Stretch = Stretch(0, 0, 0, 0, 0, 0, 0, 0)
    node: int64_t = -1
    added: int64_t = 0
    while used:
        t = lowest_set_bit(used)
        used &= used - 1
        if node != optima.winner[t].node:
            node = optima.winner[t].node
            own.origin, own.jump = nodes.origin[node], nodes.jump[node]
            own.weight, own.sum = batch.saved[node], batch.saved[nodes.size + node]
            own.roughness = batch.saved[3 * nodes.size + node]
            added = max(0, node - (nodes.size - BATCH))
        while added <= t:
            own.weight += batch.weight[added]
            own.sum += batch.weight[added] * (batch.value[added] - own.origin)
            own.roughness += batch.jump[added]
            added += 1
        own.mean, own.scatter = batch.traces[node].mean[t], batch.traces[node].scatter[t]
        last: Stretch = joined(cython.address(own), batch.held + t) if rules.delay else own
        piece: int64_t = pieces + t * stride
        chains.piece(piece)[0] = ChainPiece(
            optima.winner[t].solution, nodes.position[node], count + t - nodes.rank[node]
        )
        fit: cython.pointer[LevelFit] = cython.cast(cython.pointer[LevelFit], chains.values(piece))
        fit[0] = fit_of(cython.address(last), last.scatter)
