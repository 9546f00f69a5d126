"""The border trees, which give the largest and smallest suffix mean of any candidate segment.

In the tree for the largest mean, the path from a start to the root lists its borders, and the
last of them begins its suffix with the largest mean. The next border after a node is the point
just past its prefix with the smallest mean (the longest such prefix). So a node is a child of
the root exactly while its current mean is the lowest it has had, which makes `UpdateTree` one
pass with no pointer chasing:

1. The new point takes the root's index. That puts it between the root and the root's children.
2. Each node whose mean falls to a new low is attached to the new root.

The tree for the smallest mean is the mirror image. Borders depend on the data alone, so both
trees share one table of nodes, and all layers share the trees. With the inequality or mean
ranges few nodes remain, so no borders are needed, and the table is all that is kept.
"""

from collections.abc import Iterable
from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.streamseg._core.level.costs import make_form
from cython.cimports.streamseg._core.level.dispatch import loops
from cython.cimports.streamseg._core.level.structs import CostForm, Nodes, Point, lowest_set_bit
from cython.cimports.streamseg._core.shared import blocks
from cython.cimports.streamseg._core.shared.link import Interval

# Any suffix gives a valid, if narrower, right interval. So borders that are not candidates can
# be let go when they exceed this allowance, which bounds time and memory by the candidates.
BORDERS_PER_CANDIDATE = cython.declare(int64_t, 8)
SPARE_BORDERS = cython.declare(int64_t, 256)


class BorderTree:
    nodes: Nodes
    form: CostForm
    count: int64_t
    base: cython.double
    latest: cython.double
    latest_weight: cython.double

    def __cinit__(self, terms: Any = None, delayed: bool = False) -> None:
        self.form, self.delayed, self.nodes.bordered = make_form(terms), delayed, True
        if not self.reserve(1):
            raise MemoryError

    def __dealloc__(self) -> None:
        free(self.nodes.block)

    def reserve(self, size: int64_t) -> cython.bint:
        """Make room for `size` nodes and the root; return False if there is no memory."""
        nodes: cython.pointer[Nodes] = cython.address(self.nodes)
        if size < nodes.capacity:
            return True
        count: cython.int = 16 + 2 * self.form.logarithmic + self.delayed
        if not blocks.grow(
            cython.address(nodes.block), cython.address(nodes.capacity), count, size + 1
        ):
            return False
        stride: int64_t = nodes.capacity
        nodes.position = cython.cast(cython.pointer[int64_t], blocks.first_column(nodes.block))
        nodes.rank = nodes.position + stride
        nodes.slot = nodes.rank + stride
        nodes.origin = cython.cast(cython.p_double, nodes.slot + stride)
        nodes.jump = nodes.origin + stride
        nodes.weight = nodes.jump + stride
        nodes.sum = nodes.weight + stride
        nodes.mean = nodes.sum + stride
        nodes.roughness = nodes.mean + stride
        nodes.cost = nodes.scatter = nodes.roughness + stride
        nodes.inverse = nodes.scatter + stride
        nodes.lowest = nodes.inverse + stride
        nodes.highest = nodes.lowest + stride
        nodes.parent_max = cython.cast(cython.pointer[int64_t], nodes.highest + stride)
        nodes.parent_min = nodes.parent_max + stride
        nodes.top_max = cython.cast(cython.pointer[uint64_t], nodes.parent_min + stride)
        nodes.top_min = nodes.top_max + stride // 2
        rest: cython.p_double = cython.cast(cython.p_double, nodes.top_max + stride)
        if self.form.logarithmic:
            nodes.cost, nodes.value_sum = rest, rest + stride
            rest += 2 * stride
        nodes.ahead = rest if self.delayed else nodes.cost
        return True

    def update(
        self,
        position: int64_t,
        value: cython.double,
        statistic: cython.double,
        weight: cython.double,
    ) -> cython.void:
        """UpdateTree: add a node, for which room is reserved, and extend every suffix."""
        nodes: cython.pointer[Nodes] = cython.address(self.nodes)
        new: int64_t = nodes.size
        point: Point = Point(position, value, statistic, weight, 0)
        point.jump = self.open_node(position, statistic, weight)
        if nodes.bordered:
            nodes.lowest[new], nodes.highest[new] = INFINITY, -INFINITY
            nodes.parent_max[new] = nodes.parent_min[new] = 0
        loops().update_nodes(nodes, cython.address(point))
        if self.form.logarithmic:
            loops().update_costs(nodes, cython.address(self.form), cython.address(point))
            if not nodes.bordered:
                loops().span_means(nodes)

    def keep_borders(self, wanted: cython.bint) -> cython.void:
        """Start or stop keeping them. Each node starts as a border, since any suffix will do."""
        nodes: cython.pointer[Nodes] = cython.address(self.nodes)
        node: int64_t
        for node in range(nodes.size if wanted and not nodes.bordered else 0):
            nodes.lowest[node] = nodes.highest[node] = nodes.mean[node]
            nodes.parent_max[node] = nodes.parent_min[node] = nodes.size
        nodes.bordered = wanted

    def first_node_from(self, rank: int64_t) -> int64_t:
        """The oldest node with at least so many points before it, or else the root."""
        node: int64_t = 0
        end: int64_t = self.nodes.size
        while node < end:
            middle: int64_t = (node + end) // 2
            if self.nodes.rank[middle] < rank:
                node = middle + 1
            else:
                end = middle
        return node

    def right_interval(self, node: int64_t) -> Interval:
        """The range of the means of a node's suffixes, less the base. Valid after an update."""
        nodes: cython.pointer[Nodes] = cython.address(self.nodes)
        if not nodes.bordered:  # `span_means` has left the extremes in the lanes of one vector
            span: Interval = Interval(INFINITY, -INFINITY)
            i: int64_t
            for i in range(node, min(node + blocks.LANES, nodes.size)):
                span = Interval(min(span.low, nodes.lowest[i]), max(span.high, nodes.highest[i]))
            return span
        mean: cython.double = _suffix_mean(nodes, node, self.base)
        low: cython.double = _suffix_mean(nodes, _last_border(nodes.top_min, node), self.base)
        high: cython.double = _suffix_mean(nodes, _last_border(nodes.top_max, node), self.base)
        return Interval(min(mean, low), max(mean, high))

    # A collection: clear_marks, set nodes.slot to 1 at each candidate, mark_borders, then
    # drop_unmarked, which leaves each old index's new one in nodes.slot.

    def clear_marks(self) -> cython.void:
        memset(self.nodes.slot, 0, (self.nodes.size + 1) * cython.sizeof(int64_t))

    def count_marks(self) -> int64_t:
        marked: int64_t = 0
        node: int64_t
        for node in range(self.nodes.size):
            marked += self.nodes.slot[node] != 0
        return marked

    def mark_borders(self) -> int64_t:
        """Also mark the candidates' borders; return how many nodes are marked."""
        slot: cython.pointer[int64_t] = self.nodes.slot
        parent_max: cython.pointer[int64_t] = self.nodes.parent_max
        parent_min: cython.pointer[int64_t] = self.nodes.parent_min
        size: int64_t = self.nodes.size
        candidates: int64_t = 0
        marked: int64_t = 0
        node: int64_t
        # Bit 0: a candidate. Bits 1 and 2: a border in either tree. Parents come later.
        for node in range(size):
            mark: int64_t = slot[node]
            slot[parent_max[node]] |= ((mark & 3) != 0) << 1
            slot[parent_min[node]] |= ((mark & 5) != 0) << 2
            candidates += mark & 1
            marked += mark != 0
        if marked <= BORDERS_PER_CANDIDATE * candidates + SPARE_BORDERS:
            return marked
        for node in range(size):
            slot[node] &= 1
        return candidates

    def drop_unmarked(self) -> cython.void:
        nodes: Nodes = self.nodes
        kept: int64_t = 0
        node: int64_t
        for node in range(nodes.size):
            keep: cython.bint = nodes.slot[node] != 0
            nodes.slot[node] = kept
            if keep:
                if kept != node:
                    _copy_node(cython.address(nodes), node, cython.address(nodes), kept)
                kept += 1
        nodes.slot[nodes.size] = self.nodes.size = kept
        for node in range(kept if nodes.bordered else 0):
            nodes.parent_max[node] = nodes.slot[nodes.parent_max[node]]
            nodes.parent_min[node] = nodes.slot[nodes.parent_min[node]]

    # The tree by itself, from Python, with positions for indexes.

    def append(self, value: float, weight: float = 1.0) -> None:
        if not self.reserve(self.nodes.size + 1):
            raise MemoryError
        self.update(self.count, value, value, weight)

    def retain(self, candidates: Iterable[int]) -> None:
        """Drop every node that is not a border of one of these starts."""
        wanted = set(candidates)
        self.clear_marks()
        for node in range(self.nodes.size):
            self.nodes.slot[node] = self.nodes.position[node] in wanted
        self.mark_borders()
        self.drop_unmarked()

    def parents(self, largest: bool = True) -> dict[int, int | None]:
        """Each node's parent in one of the two trees; None is the root."""
        parent: cython.pointer[int64_t] = (
            self.nodes.parent_max if largest else self.nodes.parent_min
        )
        positions = [self.nodes.position[node] for node in range(self.nodes.size)]
        targets = [*positions, None]
        return {positions[node]: targets[parent[node]] for node in range(self.nodes.size)}

    def append_and_measure(self, value: float, start: int) -> tuple[float, float]:
        """Append a value and return the right interval of the segment from `start`."""
        node = list(self.parents()).index(start)
        self.append(value)
        interval: Interval = self.right_interval(node)
        return interval.low + value, interval.high + value


def merge(tree: BorderTree, other: BorderTree) -> cython.bint:
    """Give a table without borders the nodes of another that has taken the same points.

    Leave the new indexes in each one's nodes.slot. Return False if there is no memory.
    """
    if not tree.reserve(tree.nodes.size + other.nodes.size):
        return False
    own: cython.pointer[Nodes] = cython.address(tree.nodes)
    theirs: cython.pointer[Nodes] = cython.address(other.nodes)
    i: int64_t = 0
    j: int64_t = 0
    size: int64_t = 0
    while i < own.size or j < theirs.size:
        own_rank: int64_t = own.rank[i] if i < own.size else tree.count
        their_rank: int64_t = theirs.rank[j] if j < theirs.size else tree.count
        own.slot[i] = theirs.slot[j] = size
        i += own_rank <= their_rank
        j += their_rank <= own_rank
        size += 1
    own.slot[i] = theirs.slot[j] = size
    for i in range(own.size - 1, -1, -1):
        _copy_node(own, i, own, own.slot[i])
    for j in range(theirs.size):
        _copy_node(theirs, j, own, theirs.slot[j])
    own.size = size
    return True


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _last_border(top: cython.pointer[uint64_t], node: int64_t) -> int64_t:
    """The first child of the root from `node` on. The newest node is always one."""
    word: int64_t = node >> 6
    flags: uint64_t = top[word] >> (node & 63) << (node & 63)
    while not flags:
        word += 1
        flags = top[word]
    return word << 6 | lowest_set_bit(flags)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _suffix_mean(nodes: cython.pointer[Nodes], node: int64_t, base: cython.double) -> cython.double:
    return (nodes.origin[node] - base) + nodes.mean[node]


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _copy_node(
    nodes: cython.pointer[Nodes], source: int64_t, to: cython.pointer[Nodes], target: int64_t
) -> cython.void:
    to.position[target] = nodes.position[source]
    to.rank[target] = nodes.rank[source]
    to.origin[target] = nodes.origin[source]
    to.weight[target] = nodes.weight[source]
    to.sum[target] = nodes.sum[source]
    to.mean[target] = nodes.mean[source]
    to.scatter[target] = nodes.scatter[source]
    to.roughness[target] = nodes.roughness[source]
    to.jump[target] = nodes.jump[source]
    if nodes.bordered:
        to.parent_max[target] = nodes.parent_max[source]
        to.parent_min[target] = nodes.parent_min[source]
        to.lowest[target] = nodes.lowest[source]
        to.highest[target] = nodes.highest[source]
    if nodes.value_sum:
        to.value_sum[target] = nodes.value_sum[source]
