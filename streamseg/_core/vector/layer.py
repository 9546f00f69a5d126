"""One layer of the dynamic program: the candidate starts of a last segment, and the best."""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.streamseg._core.shared import blocks
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.shared.link import Arrival, Interval, Link, WideSum
from cython.cimports.streamseg._core.vector.layer import Layer
from cython.cimports.streamseg._core.vector.nodes import Nodes
from cython.cimports.streamseg._core.vector.runs import Runs
from cython.cimports.streamseg._core.vector.seam import RANK


def reserve(layer: cython.pointer[Layer], size: int64_t) -> cython.bint:
    """Make room for `size` candidates; return False if there is no memory."""
    if size > layer.capacity:
        if not blocks.grow(cython.address(layer.block), cython.address(layer.capacity), 4, size):
            return False
        layer.prior_head = blocks.first_column(layer.block)
        layer.prior_tail = layer.prior_head + layer.capacity
        layer.expiry = layer.prior_tail + layer.capacity
        layer.link = cython.cast(cython.pointer[Link], layer.expiry + layer.capacity)
    return True


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _add(head: cython.p_double, tail: cython.p_double, x: cython.double) -> cython.void:
    """Add to a sum of two doubles, keeping in the tail what rounding takes from the head."""
    total: cython.double = head[0] + x
    taken: cython.double = total - head[0]
    lost: cython.double = tail[0] + ((head[0] - (total - taken)) + (x - taken))
    head[0] = total + lost
    tail[0] = lost - (head[0] - total)


def follow(
    source: cython.pointer[cython.const[Layer]], penalty: cython.double, rank: int64_t
) -> Arrival:
    """The start after the source's optimum."""
    head: cython.double = source.cost_head
    tail: cython.double = source.cost_tail
    _add(cython.address(head), cython.address(tail), penalty)
    return Arrival(rank, source.solution, WideSum(head, tail), Interval(0, 0), 0)


def admit(layer: cython.pointer[Layer], node: int32_t, start: Arrival) -> cython.void:
    """Add a candidate. There must be room."""
    new: int64_t = layer.size
    layer.link[new] = Link(node, start.solution)
    layer.prior_head[new], layer.prior_tail[new] = start.prior.head, start.prior.tail
    layer.expiry[new] = INFINITY
    layer.size += 1


def count_ready(
    layer: cython.pointer[cython.const[Layer]], nodes: Nodes, min_size: int64_t
) -> int64_t:
    """How many candidates, from the oldest, have min_size points."""
    ready: int64_t = max(0, layer.size - (min_size - 1))
    while ready < layer.size and nodes.cell(layer.link[ready].node, RANK) <= nodes.count - min_size:
        ready += 1
    return ready


def find_winner(
    layer: cython.pointer[cython.const[Layer]], ready: int64_t, nodes: Nodes
) -> int64_t:
    """The cheapest of the first `ready` candidates, and the latest among equals."""
    return nodes.loops().cheapest(
        layer.link, layer.prior_head, layer.prior_tail, ready, nodes.ahead, layer.reference
    )


def find_optimum(
    layer: cython.pointer[Layer], ready: int64_t, nodes: Nodes, window: Runs, chains: Chains
) -> cython.void:
    """Record the cost and the solution of the winner."""
    winner: int64_t = 0
    for _ in range(4):
        winner = find_winner(layer, ready, nodes)
        cost: cython.double = nodes.ahead[layer.link[winner].node]
        # A reference far above the optimum would have hidden the differences between scores.
        precise: cython.bint = layer.reference <= 1024 * (layer.prior_head[winner] + cost)
        layer.reference = layer.prior_head[winner]
        if precise:
            break
    layer.cost_head, layer.cost_tail = layer.prior_head[winner], layer.prior_tail[winner]
    _add(cython.address(layer.cost_head), cython.address(layer.cost_tail), cost)
    link: Link = layer.link[winner]
    if window is None:
        layer.solution = nodes.end_segment(link.node, cost, chains, link.solution)
    else:
        layer.solution = window.end_segment(link.node, chains, link.solution)


def drop_expired(layer: cython.pointer[Layer], now: cython.double) -> int64_t:
    """Return how many went."""
    size: int64_t = layer.size
    kept: int64_t = 0
    beaten: int64_t = 0
    due: cython.double = INFINITY
    i: int64_t
    for i in range(size):
        expiry: cython.double = layer.expiry[i]
        stays: cython.bint = expiry > now
        layer.link[kept], layer.expiry[kept] = layer.link[i], expiry
        layer.prior_head[kept], layer.prior_tail[kept] = layer.prior_head[i], layer.prior_tail[i]
        kept += stays
        if stays & (expiry != INFINITY):
            beaten += 1
            due = min(due, expiry)
    layer.size, layer.beaten, layer.due = kept, beaten, due
    return size - kept


def export_layer(layer: cython.pointer[cython.const[Layer]]) -> dict[str, Any]:
    return {
        "best": layer.solution,
        "cost_head": layer.cost_head,
        "cost_tail": layer.cost_tail,
        "reference": layer.reference,
        "swept": layer.swept,
        "candidates": {
            "node": [layer.link[i].node for i in range(layer.size)],
            "solution": [layer.link[i].solution for i in range(layer.size)],
            "prior_head": [layer.prior_head[i] for i in range(layer.size)],
            "prior_tail": [layer.prior_tail[i] for i in range(layer.size)],
            "expiry": [layer.expiry[i] for i in range(layer.size)],
        },
    }


def restore_layer(layer: cython.pointer[Layer], state: dict[str, Any]) -> cython.void:
    table = state["candidates"]
    if not reserve(layer, len(table["node"])):
        raise MemoryError
    layer.size = len(table["node"])
    for i in range(layer.size):
        layer.link[i] = Link(table["node"][i], table["solution"][i])
        layer.prior_head[i], layer.prior_tail[i] = table["prior_head"][i], table["prior_tail"][i]
        layer.expiry[i] = table["expiry"][i]
    drop_expired(layer, 0)  # which only counts those that wait
    layer.solution, layer.swept = state["best"], state["swept"]
    layer.cost_head, layer.cost_tail = state["cost_head"], state["cost_tail"]
    layer.reference = state["reference"]
