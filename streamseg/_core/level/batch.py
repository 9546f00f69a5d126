"""BATCH points at once, with the bits of one at a time.

No node leaves between collections. So the nodes can take all the points first (trace_loops.h), and
then each layer in turn can be scored and pruned at all of them together (batch_loops.h).

A winner affects the later points of the batch: its prior is their reference and, under a penalty,
its cost is the prior of a start. So the winners are found again until they stay the same. Each
round gets at least one more point right, and one or two are nearly always enough.
"""

import cython
from cython.cimports.libc.stdint import int32_t, int64_t, uint64_t, uintptr_t
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core.level.batch import Stage
from cython.cimports.streamseg._core.level.border_tree import BorderTree, jump_between
from cython.cimports.streamseg._core.level.dispatch import batch_loops, loops
from cython.cimports.streamseg._core.level.layer import rebase, reserve_points, shift_dead
from cython.cimports.streamseg._core.level.optimum import (
    fit_of,
    lightness,
    needs_rebase,
    statistic_of,
)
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
from cython.cimports.streamseg._core.shared.chains import ChainPiece, Chains
from cython.cimports.streamseg._core.shared.link import Arrival, Interval, Link, WideSum, arrivals
from cython.cimports.streamseg._core.shared.solver import Sample

_LINE = cython.declare(uintptr_t, 64)  # bytes in a cache line
_WIDEST = cython.declare(int64_t, 8)  # doubles in a vector
_SAVED = cython.declare(cython.int, 4)  # columns: weight, sum, roughness and value_sum


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _with_room(batch: cython.pointer[Batch], nodes: int64_t) -> cython.pointer[Batch]:
    """Scratch for so many nodes, in place of `batch`; null if there is no memory."""
    if batch and nodes <= batch.capacity:
        return batch
    free_batch(batch)
    capacity: int64_t = (nodes + nodes // 4 + _WIDEST) // _WIDEST * _WIDEST
    size: int64_t = capacity * (cython.sizeof(Trace) + (_SAVED + 1) * cython.sizeof(cython.double))
    block: cython.p_void = calloc(cython.sizeof(Batch) + size + 2 * _LINE, 1)
    if not block:
        return cython.NULL
    batch = cython.cast(cython.pointer[Batch], _next_line(block))
    batch.block, batch.capacity = block, capacity
    batch.traces = cython.cast(cython.pointer[Trace], _next_line(batch + 1))
    batch.saved = cython.cast(cython.p_double, batch.traces + capacity)
    batch.expiry = batch.saved + _SAVED * capacity
    return batch


def reserve_batch(stage: cython.pointer[Stage], tree: BorderTree, window: Window) -> cython.bint:
    """Make room for a batch in all but the chains; return False if there is no memory."""
    stage.batch = _with_room(stage.batch, tree.nodes.size + BATCH + 1)
    return stage.batch and reserve_points(
        stage.layers + stage.first + (not stage.first and not stage.rules.penalized),
        stage.layers + stage.end,
        tree,
        window,
        BATCH + _WIDEST,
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
) -> cython.void:
    """Take the points, for which all has room and every queue is full."""
    batch: cython.pointer[Batch] = stage.batch
    rules: cython.pointer[Rules] = stage.rules
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    base: cython.double = tree.base
    _take_points(stage, samples, tree, window)

    stride: int64_t = stage.layer_count
    every_point: uint64_t = (1 << BATCH) - 1
    own: cython.pointer[Optima] = stage.handed
    used: uint64_t = every_point
    k: cython.int
    for k in range(stage.first, stage.end):
        layer: cython.pointer[Layer] = stage.layers + k
        source: cython.pointer[Optima] = own
        own = batch.optima + (k & 1)
        # Each optimum has the piece that steps would give it. Few need to be filled in.
        pieces: int64_t = stage.pieces + k - (not rules.penalized)
        batch.first = batch.decided = 0
        if k or rules.penalized:
            if layer.link[layer.size - 1].node == nodes.size - BATCH:
                shift_dead(layer, layer.size - 1, base - batch.origin[0])
            if rules.penalized:
                source = own
                _solve_with_penalty(stage, layer, own, tree, pieces)
            else:
                _solve(stage, layer, source, own, tree, pieces)
            used = _sweep(layer, own, nodes, rules)
            if source != stage.handed:
                used = every_point if rules.delay else used
                _fill_pieces(batch, source, used, pieces, stride, rules, tree, chains)
        else:
            _guess_winner(batch, layer)
            batch_loops().conclude_batch(layer, nodes, batch, rules, own)
        layer.reference = batch.reference[BATCH]
        layer.best.cost = WideSum(own.head[BATCH - 1], own.tail[BATCH - 1])
        layer.best.solution = cython.cast(int32_t, stage.pieces + (BATCH - 1) * stride + k)

    pieces = stage.pieces + stage.end - 1
    if stage.end < stage.layer_count:
        stage.handed[0] = own[0]
        _fill_pieces(batch, own, every_point, pieces, stride, rules, tree, chains)
    elif not rules.penalized:
        _fill_pieces(batch, own, 1 << BATCH - 1, pieces, stride, rules, tree, chains)
    if rules.penalized and used != every_point:
        stage.pieces += _close_up(stage.layers, used, stage.pieces, chains)
    else:
        stage.pieces += BATCH * stride


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _take_points(
    stage: cython.pointer[Stage],
    samples: cython.pointer[cython.const[Sample]],
    tree: BorderTree,
    window: Window,
) -> cython.void:
    """Pass the points through the window, and trace the nodes."""
    batch: cython.pointer[Batch] = stage.batch
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    # In locals, since any store might otherwise change them.
    rules: Rules = stage.rules[0]
    positions: cython.pointer[int64_t] = nodes.position + nodes.size
    ranks: cython.pointer[int64_t] = nodes.rank + nodes.size
    count: int64_t = tree.count
    logarithmic: cython.bint = tree.form.logarithmic
    heaviest: cython.double = stage.heaviest
    latest: cython.double = tree.latest
    latest_weight: cython.double = tree.latest_weight
    t: int64_t
    for t in range(BATCH):
        sample: Sample = samples[t]
        statistic: cython.double = statistic_of(sample.value, cython.address(rules))
        point: Point = Point(sample.position, sample.value, statistic, sample.weight, 0)
        heaviest = max(heaviest, point.weight)
        batch.base[t] = 0.0 if logarithmic else statistic
        batch.light[t] = lightness(point.weight, heaviest)
        if rules.delay:
            point = _held_back(batch, t, window, point)
        positions[t], ranks[t] = point.position, count + t
        batch.jump[t] = jump_between(latest, latest_weight, point.statistic, point.weight)
        batch.statistic[t] = latest = point.statistic
        batch.weight[t] = latest_weight = point.weight
        batch.weighted[t] = point.weight * point.value
    nodes.size += BATCH
    tree.count, tree.latest, tree.latest_weight = count + BATCH, latest, latest_weight
    tree.base = batch.origin[BATCH] = 0.0 if logarithmic else latest
    batch.form, stage.heaviest = cython.address(tree.form), heaviest
    batch_loops().trace_nodes(nodes, batch, stage.rules)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _held_back(batch: cython.pointer[Batch], t: int64_t, window: Window, point: Point) -> Point:
    """Put point t into the window, and return the one that leaves it."""
    window.slide(cython.address(point))
    batch.held[t] = window.whole
    batch.held_weight[t], batch.held_mean[t] = window.whole.weight, window.whole.mean
    batch.held_origin[t] = window.whole.origin
    return point


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _guess_winner(batch: cython.pointer[Batch], layer: cython.pointer[Layer]) -> cython.void:
    """Suppose that the last winner, known by its prior, goes on winning."""
    reference: cython.double = layer.reference
    guess: int64_t = layer.size - 1
    while guess and layer.prior_head[guess] != reference:
        guess -= 1
    t: cython.int
    for t in range(BATCH):
        batch.reference[t], batch.winner[t] = reference, guess


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _solve(
    stage: cython.pointer[Stage],
    layer: cython.pointer[Layer],
    source: cython.pointer[Optima],
    own: cython.pointer[Optima],
    tree: BorderTree,
    pieces: int64_t,
) -> cython.void:
    """Find the optima of a layer whose starts follow its source's, and prune it."""
    batch: cython.pointer[Batch] = stage.batch
    rules: cython.pointer[Rules] = stage.rules
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    t: cython.int
    for t in range(BATCH + 1):
        batch.reference[t] = layer.reference
    if not rules.ranges:  # the expiries depend on the starts, and the winners on those
        batch_loops().follow_batch(source, own, rules, batch)
    _enlist(stage, layer, source.head, source.tail, nodes, pieces)
    batch_loops().find_batch_winners(layer, batch, rules)
    while batch_loops().conclude_batch(layer, nodes, batch, rules, own):
        if batch_loops().find_batch_winners(layer, batch, rules) == BATCH:
            break
    if rules.ranges:
        batch_loops().follow_batch(source, own, rules, batch)
    _prune_until(stage, layer, BATCH, tree, pieces)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _solve_with_penalty(
    stage: cython.pointer[Stage],
    layer: cython.pointer[Layer],
    own: cython.pointer[Optima],
    tree: BorderTree,
    pieces: int64_t,
) -> cython.void:
    """Find the optima of the layer whose starts follow its own, and prune it.

    Each round is right up to the first point at which the winner turns out to be another. Where a
    step would rebase the priors, the points before it are pruned first, with the old ones.
    """
    batch: cython.pointer[Batch] = stage.batch
    rules: cython.pointer[Rules] = stage.rules
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    _guess_winner(batch, layer)
    t: cython.int
    while True:
        batch_loops().conclude_batch(layer, nodes, batch, rules, own)
        batch_loops().follow_batch(own, own, rules, batch)
        _enlist(stage, layer, batch.starts.head, batch.starts.tail, nodes, pieces)
        turn: cython.int = batch_loops().find_batch_winners(layer, batch, rules)
        for t in range(batch.decided, min(turn + 1, BATCH)):
            if t > batch.decided and not rules.delay and batch.winner[t] == batch.winner[t - 1]:
                continue  # it needed no rebase at the point before
            winner: int64_t = cython.cast(int64_t, batch.winner[t])
            trace: cython.pointer[Trace] = batch.traces + layer.link[winner].node
            cost: cython.double = trace.ahead[t] if rules.delay else 0.0
            if needs_rebase(layer, winner, cost, rules):
                _prune_until(stage, layer, t, tree, pieces)
                rebase(layer, winner, layer.size + t)
                batch.first = turn = t
                break
        if turn == BATCH:
            break
        batch.decided = turn + 1
        layer.turns += 1
        # The later winners may have been found among priors that no longer hold.
        for t in range(turn, BATCH if rules.delay < BATCH or turn == batch.first else 0):
            batch.winner[t] = batch.winner[turn]
    _prune_until(stage, layer, BATCH, tree, pieces)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _enlist(
    stage: cython.pointer[Stage],
    layer: cython.pointer[Layer],
    heads: cython.p_double,
    tails: cython.p_double,
    nodes: cython.pointer[Nodes],
    pieces: int64_t,
) -> cython.void:
    """Put the starts past the layer's end: first the pending ones, then ones with these priors.

    Those follow the source's piece of each point, from `pieces` on.
    """
    links: cython.pointer[Link] = layer.link + layer.size
    head: cython.p_double = layer.prior_head + layer.size
    tail: cython.p_double = layer.prior_tail + layer.size
    node: int32_t = cython.cast(int32_t, nodes.size - BATCH + 1)
    pending: cython.pointer[Arrival] = arrivals(cython.address(layer.pending))
    first: cython.int = stage.batch.first
    delay: int64_t = stage.rules.delay
    stride: int64_t = stage.layer_count
    early: int64_t = min(first + delay, BATCH)
    t: int64_t
    for t in range(first, early):
        start: cython.pointer[Arrival] = pending + (t - first)
        links[t] = Link(cython.cast(int32_t, node + t), start.solution)
        head[t], tail[t] = start.prior.head, start.prior.tail
    for t in range(early, BATCH):
        piece: int64_t = pieces + (t - delay) * stride
        links[t] = Link(cython.cast(int32_t, node + t), cython.cast(int32_t, piece))
    if early < BATCH:
        memcpy(head + early, heads + first, (BATCH - early) * cython.sizeof(cython.double))
        memcpy(tail + early, tails + first, (BATCH - early) * cython.sizeof(cython.double))
    if not stage.rules.ranges:
        batch_loops().find_expiries(layer, stage.batch)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _prune_until(
    stage: cython.pointer[Stage],
    layer: cython.pointer[Layer],
    stop: cython.int,
    tree: BorderTree,
    pieces: int64_t,
) -> cython.void:
    """Prune by the starts after the points from the batch's `first` up to `stop`."""
    batch: cython.pointer[Batch] = stage.batch
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    if stage.rules.delay:
        _enqueue(stage, layer, stop, tree.count - BATCH + stage.rules.delay, pieces)
    if stage.rules.ranges:
        batch_loops().narrow_over_batch(layer, nodes, batch, stop)
        stage.comparisons += (stop - batch.first) * (2 * layer.size + batch.first + stop - 1) // 2
    else:
        stage.comparisons += batch_loops().mark_expired(layer, nodes, batch, stop)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _enqueue(
    stage: cython.pointer[Stage],
    layer: cython.pointer[Layer],
    stop: cython.int,
    count: int64_t,
    pieces: int64_t,
) -> cython.void:
    """Queue the starts after the stream's first `count` points; put the oldest in their place."""
    starts: cython.pointer[Starts] = cython.address(stage.batch.starts)
    first: cython.int = stage.batch.first
    front: cython.pointer[Arrival] = arrivals(cython.address(layer.pending))
    t: cython.int
    for t in range(first, stop):
        front[layer.pending.size] = Arrival(
            count + t + 1,
            cython.cast(int32_t, pieces + t * stage.layer_count),
            WideSum(starts.head[t], starts.tail[t]),
            Interval(starts.low[t], starts.high[t]),
            starts.rounding[t],
        )
        starts.head[t], starts.tail[t] = front.prior.head, front.prior.tail
        starts.low[t], starts.high[t] = front.dead.low, front.dead.high
        starts.rounding[t] = front.rounding
        front += 1
    queues.advance(cython.address(layer.pending), stop - first, stop - first)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _sweep(
    layer: cython.pointer[Layer],
    own: cython.pointer[Optima],
    nodes: cython.pointer[Nodes],
    rules: cython.pointer[Rules],
) -> uint64_t:
    """Admit the starts, and sweep all before the last. Return a bit for each that stays or won."""
    root: int64_t = nodes.size - BATCH
    layer.size += BATCH
    loops().sweep(layer, rules.ranges, layer.size - 1)

    used: uint64_t = own.young_winners
    link: cython.pointer[Link] = layer.link + layer.size
    while link > layer.link and link[-1].node > root:
        link -= 1
        used |= 1 << (link.node - root - 1)
    return used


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
    # The traces lack some sums, which are quicker to add up again for a winner than to keep.
    own: Stretch = Stretch(0, 0, 0, 0, 0, 0, 0, 0)
    node: int64_t = -1
    added: int64_t = 0
    while used:
        t = lowest_set_bit(used)
        used &= used - 1
        if node != optima.winner[t].node:
            node = optima.winner[t].node
            saved: cython.p_double = batch.saved + node
            own.origin, own.jump = nodes.origin[node], nodes.jump[node]
            own.weight, own.sum = saved[0], saved[batch.capacity]
            own.roughness, own.value_sum = saved[2 * batch.capacity], saved[3 * batch.capacity]
            added = max(0, node - (nodes.size - BATCH))
        while added <= t:
            own.weight += batch.weight[added]
            own.sum += batch.weight[added] * (batch.statistic[added] - own.origin)
            own.roughness += batch.jump[added]
            own.value_sum += batch.weighted[added]
            added += 1
        own.mean, own.scatter = batch.traces[node].mean[t], batch.traces[node].scatter[t]
        last: Stretch = joined(cython.address(own), batch.held + t) if rules.delay else own
        piece: int64_t = pieces + t * stride
        chains.piece(piece)[0] = ChainPiece(
            optima.winner[t].solution, nodes.position[node], count + t - nodes.rank[node]
        )
        fit: cython.pointer[LevelFit] = _fit_in(chains, piece)
        fit[0] = fit_of(cython.address(last), last.scatter)
        if not rules.ranges:
            fit.mean, fit.cost = last.value_sum / last.weight, batch.traces[node].ahead[t]


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _close_up(
    layer: cython.pointer[Layer], used: uint64_t, pieces: int64_t, chains: Chains
) -> int64_t:
    """Under a penalty, keep only the batch's pieces that are `used`; return how many they are.

    Settling reads every piece, and garbage would have the long chain collected often.
    """
    places = cython.declare(int32_t[BATCH])
    kept: int64_t = pieces
    while used:
        t: cython.int = lowest_set_bit(used)
        used &= used - 1
        places[t] = cython.cast(int32_t, kept)
        piece: ChainPiece = chains.piece(pieces + t)[0]
        if piece.previous >= pieces:
            piece.previous = places[piece.previous - pieces]
        chains.piece(kept)[0] = piece
        _fit_in(chains, kept)[0] = _fit_in(chains, pieces + t)[0]
        kept += 1
    link: cython.pointer[Link] = layer.link + layer.size
    while link > layer.link and link[-1].solution >= pieces:
        link -= 1
        link.solution = places[link.solution - pieces]
    layer.best.solution = places[BATCH - 1]
    return kept - pieces


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _fit_in(chains: Chains, piece: int64_t) -> cython.pointer[LevelFit]:
    return cython.cast(cython.pointer[LevelFit], chains.values(piece))
