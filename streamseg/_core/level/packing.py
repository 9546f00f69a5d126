"""A level solver as bytes, and back, without the GIL. It holds what snapshot.py lists."""

import cython
from cython.cimports.libc.stdint import INT64_MAX, int32_t, int64_t
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.layer import reserve
from cython.cimports.streamseg._core.level.program import LevelSolver
from cython.cimports.streamseg._core.level.structs import Layer, LevelFit, Nodes, Point
from cython.cimports.streamseg._core.level.window import Held
from cython.cimports.streamseg._core.shared import queues
from cython.cimports.streamseg._core.shared.chains import ChainPiece, Chains
from cython.cimports.streamseg._core.shared.coder import Coder
from cython.cimports.streamseg._core.shared.link import Arrival, arrivals

_NUMBERS_IN_A_ROW = cython.declare(int64_t, 20)  # at most, in any table or among the counters
_SPARE_PIECES = cython.declare(int64_t, 256)


def count_rows(solver: LevelSolver) -> int64_t:
    """The nodes, pieces, layers, starts and held points. Its garbage is collected first."""
    solver.collect_solutions()
    rows: int64_t = solver.tree.nodes.size + solver.chains.size
    k: cython.int
    for k in range(solver.layer_count):
        rows += 1 + solver.layers[k].size + solver.layers[k].pending.size
    return rows + solver.count_points() - solver.tree.count


def pack(solver: LevelSolver, coder: Coder) -> int64_t:
    """Return the size of the result, in the coder's buffer, or 0 if there is no memory."""
    if not coder.start_writing((count_rows(solver) + 2) * _NUMBERS_IN_A_ROW):
        return 0
    _transfer(solver, coder, 0)
    return coder.finish_writing()


def unpack(solver: LevelSolver, coder: Coder, coming: int64_t) -> cython.bint:
    """Replace a solver's state by what the coder reads, with some room for `coming` points.

    Return False if there is no memory. Unless the coder has failed, every index is then in
    range, so untrusted bytes can be exported and checked.
    """
    if not _transfer(solver, coder, min(coming * solver.layer_count, _SPARE_PIECES)):
        return False
    solver.skipped = solver.position - solver.count_points()
    solver.largest = 1
    k: cython.int
    for k in range(solver.layer_count):
        solver.largest = max(solver.largest, solver.layers[k].size)
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _transfer(solver: LevelSolver, coder: Coder, spare_pieces: int64_t) -> cython.bint:
    solver.position = coder.whole(solver.position, INT64_MAX)
    solver.settled = coder.whole(solver.settled, INT64_MAX)
    solver.comparisons = coder.whole(solver.comparisons, INT64_MAX)
    solver.exact = coder.whole(solver.exact, 1)
    solver.warned = coder.whole(solver.warned, 1)
    coder.weights(cython.address(solver.heaviest), 1, 1)
    if not (_tree(solver.tree, coder) and _chains(solver.chains, coder, spare_pieces)):
        return False
    if solver.rules.delay and not _window(solver, coder):
        return False
    k: cython.int
    for k in range(solver.layer_count):  # noqa: SIM110, since a generator needs the GIL
        if not _layer(solver, solver.layers + k, coder):
            return False
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _tree(tree: BorderTree, coder: Coder) -> cython.bint:
    nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
    tree.count = coder.whole(tree.count, INT64_MAX // 2)  # the window adds to it
    coder.doubles(cython.address(tree.latest), 1, 1)
    tree.base = 0.0 if tree.form.logarithmic else tree.latest
    coder.weights(cython.address(tree.latest_weight), 1, 1)
    size: int64_t = coder.whole(nodes.size, coder.unread())
    if not tree.reserve(size):
        return False
    nodes.size = size
    coder.wholes(nodes.position, size, INT64_MAX)
    coder.wholes(nodes.rank, size, INT64_MAX)
    coder.weights(nodes.weight, size, 1)
    coder.doubles(nodes.origin, size, 1)
    coder.doubles(nodes.sum, size, 1)
    coder.doubles(nodes.mean, size, 1)
    coder.doubles(nodes.scatter, size, 1)
    coder.doubles(nodes.roughness, size, 1)
    coder.doubles(nodes.jump, size, 1)
    if nodes.value_sum:
        coder.doubles(nodes.value_sum, size, 1)
    nodes.bordered = coder.whole(nodes.bordered, 1)
    if nodes.bordered:
        coder.wholes(nodes.parent_max, size, size)
        coder.wholes(nodes.parent_min, size, size)
        coder.doubles(nodes.lowest, size, 1)
        coder.doubles(nodes.highest, size, 1)
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _window(solver: LevelSolver, coder: Coder) -> cython.bint:
    size: int64_t = coder.whole(solver.window.points.size, min(solver.rules.delay, coder.unread()))
    if coder.loading:
        solver.window.points.size = 0
        if not solver.window.reserve(size):
            return False
        solver.window.points.size = size
    i: int64_t
    for i in range(size):
        point: cython.pointer[Point] = cython.address(solver.window.held(i).point)
        point.position = coder.whole(point.position, INT64_MAX)
    if size:
        stride: int64_t = cython.sizeof(Held) // cython.sizeof(cython.double)
        coder.doubles(cython.address(solver.window.held(0).point.value), size, stride)
        coder.weights(cython.address(solver.window.held(0).point.weight), size, stride)
    if coder.loading:
        solver.refresh_window()
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _chains(chains: Chains, coder: Coder, spare: int64_t) -> cython.bint:
    size: int64_t = coder.whole(chains.size - 1, coder.unread())
    if size + 1 + spare > chains.capacity and not chains.resize(size + 1 + spare):
        return False
    chains.size, chains.rooted = size + 1, 0
    i: int64_t
    for i in range(size):
        piece: cython.pointer[ChainPiece] = chains.piece(i + 1)
        piece.previous = coder.whole(piece.previous, i)
        piece.position = coder.whole(piece.position, INT64_MAX)
        piece.count = coder.whole(piece.count, INT64_MAX)
    fit: cython.pointer[LevelFit] = cython.cast(
        cython.pointer[LevelFit], chains.values(min(size, 1))
    )
    stride: int64_t = chains.stride // cython.sizeof(cython.double)
    coder.weights(cython.address(fit.weight), size, stride)
    coder.doubles(cython.address(fit.jump), size, stride)
    coder.doubles(cython.address(fit.roughness), size, stride)
    coder.doubles(cython.address(fit.scatter), size, stride)
    coder.doubles(cython.address(fit.cost), size, stride)
    coder.doubles(cython.address(fit.mean), size, stride)
    coder.doubles(cython.address(fit.level), size, stride)
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _layer(solver: LevelSolver, layer: cython.pointer[Layer], coder: Coder) -> cython.bint:
    root: int64_t = solver.tree.nodes.size
    solutions: int64_t = solver.chains.size - 1
    layer.best.solution = cython.cast(int32_t, coder.whole(layer.best.solution, solutions))
    coder.doubles(cython.address(layer.best.cost.head), 2, 1)
    coder.doubles(cython.address(layer.reference), 1, 1)
    size: int64_t = coder.whole(layer.size, coder.unread())
    if not reserve(layer, size):
        return False
    layer.size = size
    i: int64_t
    for i in range(size):
        layer.link[i].node = cython.cast(int32_t, coder.whole(layer.link[i].node, root))
        layer.link[i].solution = cython.cast(
            int32_t, coder.whole(layer.link[i].solution, solutions)
        )
    coder.doubles(layer.prior_head, size, 1)
    coder.doubles(layer.prior_tail, size, 1)
    coder.doubles(layer.live_low, size, 1)
    coder.doubles(layer.live_high, size, 1)
    coder.doubles(layer.dead_low, size, 1)
    coder.doubles(layer.dead_high, size, 1)
    return not solver.rules.delay or _pending(layer, coder, solutions)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _pending(layer: cython.pointer[Layer], coder: Coder, solutions: int64_t) -> cython.bint:
    size: int64_t = coder.whole(layer.pending.size, coder.unread())
    if coder.loading:
        layer.pending.size = 0
        if not queues.make_room(cython.address(layer.pending), cython.sizeof(Arrival), size):
            return False
        layer.pending.size = size
    if not size:
        return True
    start: cython.pointer[Arrival] = arrivals(cython.address(layer.pending))
    i: int64_t
    for i in range(size):
        start[i].rank = coder.whole(start[i].rank, INT64_MAX)
        start[i].solution = cython.cast(int32_t, coder.whole(start[i].solution, solutions))
    stride: int64_t = cython.sizeof(Arrival) // cython.sizeof(cython.double)
    coder.doubles(cython.address(start.prior.head), size, stride)
    coder.doubles(cython.address(start.prior.tail), size, stride)
    coder.doubles(cython.address(start.dead.low), size, stride)
    coder.doubles(cython.address(start.dead.high), size, stride)
    coder.doubles(cython.address(start.rounding), size, stride)
    return True
