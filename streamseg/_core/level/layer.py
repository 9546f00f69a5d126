"""The storage of one layer of the dynamic program: the candidate starts of a last segment."""

import cython
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.structs import Layer
from cython.cimports.streamseg._core.level.window import Window
from cython.cimports.streamseg._core.shared import blocks, queues
from cython.cimports.streamseg._core.shared.link import Arrival, Link, WideSum, arrivals


def reserve(layer: cython.pointer[Layer], size: int64_t) -> cython.bint:
    """Make room for `size` candidates; return False if there is no memory."""
    if size <= layer.capacity:
        return True
    if not blocks.grow(cython.address(layer.block), cython.address(layer.capacity), 7, size):
        return False
    stride: int64_t = layer.capacity
    first: cython.p_double = blocks.first_column(layer.block)
    layer.link = cython.cast(cython.pointer[Link], first)
    layer.prior_head = first + stride
    layer.prior_tail = layer.prior_head + stride
    layer.live_low = layer.prior_tail + stride
    layer.live_high = layer.live_low + stride
    layer.dead_low = layer.live_high + stride
    layer.dead_high = layer.dead_low + stride
    return True


def reserve_points(
    first: cython.pointer[Layer],
    end: cython.pointer[Layer],
    tree: BorderTree,
    window: Window,
    points: int64_t,
) -> cython.bint:
    """Make room in some layers, their tree and its window for what so many more points add."""
    layer: cython.pointer[Layer] = first
    while layer < end:
        if layer.size + points > layer.capacity and not reserve(layer, layer.size + points):
            return False
        if window is not None and not queues.make_room(
            cython.address(layer.pending), cython.sizeof(Arrival), points
        ):
            return False
        layer += 1
    if window is not None and not window.reserve(points):
        return False
    return tree.nodes.size + points < tree.nodes.capacity or tree.reserve(tree.nodes.size + points)


def rebase(layer: cython.pointer[Layer], winner: int64_t, size: int64_t) -> cython.void:
    """Measure the priors of so many candidates, and those of the pending starts, from one's."""
    prior: WideSum = WideSum(layer.prior_head[winner], layer.prior_tail[winner])
    i: int64_t
    for i in range(size):
        layer.prior_head[i] -= prior.head
        layer.prior_tail[i] -= prior.tail
    pending: cython.pointer[Arrival] = arrivals(cython.address(layer.pending))
    for i in range(layer.pending.size):
        pending[i].prior.head -= prior.head
        pending[i].prior.tail -= prior.tail


def move(layer: cython.pointer[Layer], source: int64_t, target: int64_t) -> cython.void:
    layer.link[target] = layer.link[source]
    layer.prior_head[target] = layer.prior_head[source]
    layer.prior_tail[target] = layer.prior_tail[source]
    layer.live_low[target] = layer.live_low[source]
    layer.live_high[target] = layer.live_high[source]
    layer.dead_low[target] = layer.dead_low[source]
    layer.dead_high[target] = layer.dead_high[source]
