"""The starts that some solution still uses, and the statistics of the rows between them.

Only the newest node takes each row. A node that no solution uses is merged into the one before,
so a segment's statistics are those of a run of nodes.
"""

from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.streamseg._core.auto.segment_stats import Moments, Node

_MOMENT_NAMES = "count weight time mean span slope misfit cycle first last steps"
MOMENTS = np.dtype([(name, float) for name in _MOMENT_NAMES.split()])
NODE = np.dtype([(name, np.int64) for name in ("position", "previous", "lines", "rows", "spikes")])


class Piece(NamedTuple):
    position: int
    lines: int  # a bit for each column that slopes
    rows: int
    spikes: int
    moments: Any  # an array of MOMENTS, one for each column


def address_of(array: object) -> cython.p_void:
    """The memory of a contiguous array that is not empty."""
    view: cython.const[cython.uchar][::1] = array.reshape(-1).view(np.uint8)
    return cython.cast(cython.p_void, cython.address(view[0]))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _merge(a: cython.pointer[Moments], b: cython.pointer[Moments]) -> cython.void:
    """Extend `a` by the later stretch `b`. Every term added to a sum is a square."""
    if b.count == 0:
        return
    if a.count == 0:
        a[0] = b[0]
        return
    share: cython.double = b.weight / (a.weight + b.weight)
    pull: cython.double = share * a.weight
    run: cython.double = b.time - a.time
    rise: cython.double = b.mean - a.mean
    span: cython.double = a.span + b.span + pull * run * run
    slope: cython.double = a.slope
    if span > 0:
        slope += b.span / span * (b.slope - slope) + pull * run / span * (rise - slope * run)
    a.misfit += (
        b.misfit
        + a.span * (a.slope - slope) * (a.slope - slope)
        + b.span * (b.slope - slope) * (b.slope - slope)
        + pull * (rise - slope * run) * (rise - slope * run)
    )
    a.span, a.slope = span, slope
    a.time += share * run
    a.mean += share * rise
    a.cycle += share * (b.cycle - a.cycle)
    a.steps += b.steps + (b.first - a.last) * (b.first - a.last)
    a.last = b.last
    a.count += b.count
    a.weight += b.weight


def joined(first: Any, second: Any) -> Any:
    """Two neighbouring pieces as one, which slopes wherever either does."""
    moments, later = first.moments.copy(), second.moments.copy()
    a = cython.cast(cython.pointer[Moments], address_of(moments))
    b = cython.cast(cython.pointer[Moments], address_of(later))
    column: int64_t
    for column in range(min(len(moments), len(later))):
        _merge(a + column, b + column)
    rows, spikes = first.rows + second.rows, first.spikes + second.spikes
    return Piece(first.position, first.lines | second.lines, rows, spikes, moments)


class Ledger:
    def __cinit__(self, width: int64_t) -> None:
        self.width = width
        self.reserve(1)

    def reserve(self, size: int64_t) -> Any:
        """Make room for `size` nodes, and give back room that is far beyond that."""
        if self.nodes and size <= len(self.node_table) <= 4 * size:
            return
        room = size + size // 4
        nodes, slots = np.zeros(room, NODE), np.zeros(room, np.int64)
        moments = np.zeros((room, self.width), MOMENTS)
        if self.size:
            memcpy(address_of(nodes), self.nodes, self.size * cython.sizeof(Node))
            memcpy(
                address_of(moments), self.moments, self.size * self.width * cython.sizeof(Moments)
            )
        self.node_table, self.moment_table, self.slot_table = nodes, moments, slots
        self.nodes = cython.cast(cython.pointer[Node], address_of(nodes))
        self.moments = cython.cast(cython.pointer[Moments], address_of(moments))
        self.slot = cython.cast(cython.pointer[int64_t], address_of(slots))

    def open(self, position: int64_t, previous: int64_t, lines: int64_t) -> int64_t:
        """Start a node, for which there is room, and return its index."""
        self.nodes[self.size] = Node(position, previous, lines, 0, 0)
        memset(self.moments + self.size * self.width, 0, self.width * cython.sizeof(Moments))
        self.size += 1
        return self.size - 1

    def record(
        self,
        position: int64_t,
        values: cython.p_const_double,
        precisions: cython.p_const_double,
        cycle: cython.p_const_double,
        weight: cython.double,
    ) -> cython.void:
        """Add a row to the newest node. A cell of no precision is a spike."""
        kept: int64_t = 0
        column: int64_t
        point = cython.declare(Moments)
        for column in range(self.width):
            if precisions[column] > 0:
                y: cython.double = values[column]
                point = Moments(1, weight, position, y, 0, 0, 0, cycle[column], y, y, 0)
                _merge(self.moments + (self.size - 1) * self.width + column, cython.address(point))
                kept += 1
        self.nodes[self.size - 1].rows += kept > 0
        self.nodes[self.size - 1].spikes += kept < self.width

    # A collection: clear_marks, set slot to 1 at each node in use, then drop_unmarked, which
    # leaves each survivor's new index in slot.

    def clear_marks(self) -> cython.void:
        memset(self.slot + self.root, 0, (self.size - self.root) * cython.sizeof(int64_t))

    def drop_unmarked(self) -> cython.void:
        nodes: cython.pointer[Node] = self.nodes
        slot: cython.pointer[int64_t] = self.slot
        shared: int64_t = self.root
        while not slot[shared]:
            shared += 1
        index: int64_t
        column: int64_t
        for index in range(self.size - 1, self.root, -1):
            if slot[index]:
                slot[nodes[index].previous] = 1
                if index > shared:
                    shared = min(shared, nodes[index].previous)
        slot[self.root] = self.root
        last: int64_t = self.root
        for index in range(self.root + 1, self.size):
            if slot[index]:
                last += 1
                slot[index] = last
                nodes[last] = nodes[index]
                nodes[last].previous = slot[nodes[last].previous]
                for column in range(self.width if last < index else 0):
                    self.moments[last * self.width + column] = self.moments[
                        index * self.width + column
                    ]
            else:
                nodes[last].rows += nodes[index].rows
                nodes[last].spikes += nodes[index].spikes
                for column in range(self.width):
                    _merge(
                        self.moments + last * self.width + column,
                        self.moments + index * self.width + column,
                    )
        self.size, self.root = last + 1, slot[shared]

    def piece(self, start: int64_t, stop: int64_t, lines: int64_t) -> Any:
        moments = np.zeros(self.width, MOMENTS)
        total = cython.cast(cython.pointer[Moments], address_of(moments))
        rows: int64_t = 0
        spikes: int64_t = 0
        index: int64_t
        column: int64_t
        for index in range(start, stop):
            rows += self.nodes[index].rows
            spikes += self.nodes[index].spikes
            for column in range(self.width):
                _merge(total + column, self.moments + index * self.width + column)
        return Piece(self.nodes[start].position, lines, rows, spikes, moments)

    def read(self, node: int64_t, lines: int64_t) -> list:
        """The unsettled pieces of the solution whose last segment starts at `node`."""
        pieces = [self.piece(node, self.size, lines)]
        while node > self.root:
            pieces.append(self.piece(self.nodes[node].previous, node, self.nodes[node].lines))
            node = self.nodes[node].previous
        return pieces[::-1]

    def take_settled(self) -> list:
        """Remove the settled pieces, which lowers every index by their number."""
        count: int64_t = self.root
        index: int64_t
        pieces = [self.piece(i, i + 1, self.nodes[i + 1].lines) for i in range(count)]
        if count:
            self.node_table[: self.size - count] = self.node_table[count : self.size]
            self.moment_table[: self.size - count] = self.moment_table[count : self.size]
            self.size, self.root = self.size - count, 0
            for index in range(self.size):
                self.nodes[index].previous = max(0, self.nodes[index].previous - count)
        return pieces

    def export(self) -> dict:
        return {
            "nodes": self.node_table[: self.size].copy(),
            "moments": self.moment_table[: self.size].copy(),
        }

    def restore(self, state: dict) -> Any:
        size = len(state["nodes"])
        self.reserve(max(1, size))
        self.node_table[:size], self.moment_table[:size] = state["nodes"], state["moments"]
        self.size = size
