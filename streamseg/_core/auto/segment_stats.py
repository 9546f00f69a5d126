"""The starts that some solution still uses, and the statistics of the rows between them.

Only the newest node takes each row. A node that no solution uses is merged into the one before,
so a segment's statistics are those of a run of nodes.
"""

from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.cpython.buffer import PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cython.cimports.libc.stdint import int64_t, uint8_t
from cython.cimports.libc.string import memcpy, memmove, memset
from cython.cimports.streamseg._core.auto.loops import coefficient, regressor_gain
from cython.cimports.streamseg._core.auto.segment_stats import Moments, Node, Regression

_MOMENT_NAMES = "count weight time mean span slope misfit raw first last steps low high"
_MOMENT_NAMES += " cycle cycle_squares cycle_products turn turn_squares turn_products"
MOMENTS = np.dtype([(name, float) for name in _MOMENT_NAMES.split()])
NODE = np.dtype(
    [*((name, np.int64) for name in ("position", "previous", "rows", "spikes")), ("time", float)]
)
KEPT, SPIKES = range(2)
LINE, SCALE, SHIFT = 1, 2, 4  # what a column may be fitted with besides its level


class Piece(NamedTuple):
    """A run of rows, as a solution's segment or as part of one."""

    position: int
    time: float  # of its first row
    lines: Any  # for each column, the sum of any of those three
    rows: int
    spikes: int
    moments: Any  # MOMENTS, by KEPT or SPIKES and then by column
    views: Any = ()  # once it has settled: for each column, the view that its moments are in
    gains: Any = ()  # of the change at its start, if any, in signals that moments cannot show


def address_of(array: object) -> cython.p_void:
    """The memory of a contiguous array that is not empty."""
    view = cython.declare(Py_buffer)  # noqa: F821, since Cython knows it
    PyObject_GetBuffer(array, cython.address(view), PyBUF_SIMPLE)
    address: cython.p_void = view.buf
    PyBuffer_Release(cython.address(view))
    return address


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _merge_regression(
    a: cython.pointer[Regression],
    b: Regression,
    share: cython.double,
    pull: cython.double,
    rise: cython.double,
) -> cython.void:
    run: cython.double = b.centre - a.centre
    a.squares += b.squares + pull * run * run
    a.products += b.products + pull * run * rise
    a.centre += share * run


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _merge(a: cython.pointer[Moments], b: cython.pointer[Moments]) -> cython.void:
    """Extend `a` by the later cells `b`. Every term added to a sum is a square."""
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
    a.raw += share * (b.raw - a.raw)
    a.steps += b.steps + (b.first - a.last) * (b.first - a.last)
    a.last, a.low, a.high = b.last, min(a.low, b.low), max(a.high, b.high)
    _merge_regression(cython.address(a.scale), b.scale, share, pull, rise)
    _merge_regression(cython.address(a.shift), b.shift, share, pull, rise)
    a.count += b.count
    a.weight += b.weight


def coefficient_of(form: int, squares: float, products: float) -> float:
    """That of SCALE or SHIFT, within the search's bounds."""
    return coefficient(form == SHIFT, squares, products)


def gain_of(form: int, squares: float, products: float) -> float:
    """The squared error that it saves."""
    return regressor_gain(form == SHIFT, squares, products)


def merged(first: Any, second: Any) -> Any:
    """The moments of the cells of both, for two arrays of one shape."""
    moments, later = first.copy(), second.copy()
    a = cython.cast(cython.pointer[Moments], address_of(moments))
    b = cython.cast(cython.pointer[Moments], address_of(later))
    index: int64_t
    for index in range(min(moments.size, later.size)):
        _merge(a + index, b + index)
    return moments


def joined(first: Any, second: Any) -> Any:
    """Two neighbouring pieces as one, which may be fitted as either is."""
    return first._replace(
        lines=first.lines | second.lines,
        rows=first.rows + second.rows,
        spikes=first.spikes + second.spikes,
        moments=merged(first.moments, second.moments),
    )


def summarised(
    times: cython.const[cython.double][::1],
    values: cython.const[cython.double][:, ::1],
    precisions: cython.const[cython.double][:, ::1],
    raw: cython.const[cython.double][:, ::1],
    weights: cython.const[cython.double][:, ::1],
    cycles: cython.const[cython.double][:, ::1] = None,
) -> Any:
    """The piece, at position 0, that these arguments of `Search.feed` would make."""
    count: int64_t = times.shape[0]
    width: int64_t = raw.shape[1]
    if not (
        0 < count == values.shape[0] == precisions.shape[0] == raw.shape[0] == weights.shape[0]
        and 0 < width == weights.shape[1] <= min(values.shape[1], precisions.shape[1])
    ):
        raise ValueError("the arrays differ in shape")
    has_cycles: cython.bint = cycles is not None and cycles.shape[1] > 0
    if has_cycles and (cycles.shape[0], cycles.shape[1]) != (count, 2 * width):
        raise ValueError("the arrays differ in shape")
    stats: SegmentStats = SegmentStats(width)
    lines = np.zeros(width, np.uint8)
    stats.open(0, times[0], 0, cython.cast(cython.pointer[uint8_t], address_of(lines)))
    row: int64_t
    for row in range(count):
        stats.record(
            times[row],
            cython.address(cycles[row, 0]) if has_cycles else cython.NULL,
            cython.address(values[row, 0]),
            cython.address(precisions[row, 0]),
            cython.address(raw[row, 0]),
            cython.address(weights[row, 0]),
        )
    return stats.piece(0, 1, lines)


class SegmentStats:
    def __cinit__(self, width: int64_t) -> None:
        self.width = width
        self.reserve(1)

    def reserve(self, size: int64_t) -> Any:
        """Make room for `size` nodes, and give back room that is far beyond that."""
        if self.nodes and size <= len(self.node_table) <= 4 * size:
            return
        room = size + size // 4
        nodes, slots = np.empty(room, NODE), np.empty(room, np.int64)
        moments = np.empty((room, 2, self.width), MOMENTS)
        lines = np.empty((room, self.width), np.uint8)
        if self.size:
            cells: int64_t = self.size * self.width
            memcpy(address_of(nodes), self.nodes, self.size * cython.sizeof(Node))
            memcpy(address_of(moments), self.moments, 2 * cells * cython.sizeof(Moments))
            memcpy(address_of(lines), self.lines, cells)
        self.node_table, self.moment_table = nodes, moments
        self.line_table, self.slot_table = lines, slots
        self.nodes = cython.cast(cython.pointer[Node], address_of(nodes))
        self.moments = cython.cast(cython.pointer[Moments], address_of(moments))
        self.lines = cython.cast(cython.pointer[uint8_t], address_of(lines))
        self.slot = cython.cast(cython.pointer[int64_t], address_of(slots))

    def open(
        self,
        position: int64_t,
        time: cython.double,
        previous: int64_t,
        lines: cython.pointer[cython.const[uint8_t]],
    ) -> int64_t:
        """Start a node, for which there is room, and return its index."""
        cells: int64_t = self.size * self.width
        self.nodes[self.size] = Node(position, previous, 0, 0, time)
        memset(self.moments + 2 * cells, 0, 2 * self.width * cython.sizeof(Moments))
        memcpy(self.lines + cells, lines, self.width)
        self.size += 1
        return self.size - 1

    def record(
        self,
        time: cython.double,
        cycles: cython.p_const_double,
        values: cython.p_const_double,
        precisions: cython.p_const_double,
        raw: cython.p_const_double,
        weights: cython.p_const_double,
    ) -> cython.void:
        """Add a row to the newest node.

        A cell of no weight is missing, and any other of no precision is a spike. `cycles` may
        be null.
        """
        moments: cython.pointer[Moments] = self.moments + 2 * (self.size - 1) * self.width
        kept: cython.bint = False
        spiked: cython.bint = False
        column: int64_t
        cell = cython.declare(Moments)
        memset(cython.address(cell), 0, cython.sizeof(Moments))
        cell.count, cell.time = 1, time
        for column in range(self.width):
            if weights[column] > 0:
                y: cython.double = values[column]
                is_spike: cython.bint = not precisions[column] > 0
                cell.weight, cell.mean, cell.first, cell.last = weights[column], y, y, y
                cell.raw = cell.low = cell.high = raw[column]
                if cycles:
                    cell.scale.centre = cycles[2 * column]
                    cell.shift.centre = cycles[2 * column + 1]
                _merge(moments + is_spike * self.width + column, cython.address(cell))
                kept, spiked = kept or not is_spike, spiked or is_spike
        self.nodes[self.size - 1].rows += kept
        self.nodes[self.size - 1].spikes += spiked

    def record_piece(self, piece: object) -> Any:
        """Give the newest node, which is empty, the rows of a piece."""
        self.moment_table[self.size - 1] = piece.moments
        self.nodes[self.size - 1].rows = piece.rows
        self.nodes[self.size - 1].spikes = piece.spikes

    def absorb(self, total: cython.pointer[Moments], node: int64_t) -> cython.void:
        index: int64_t
        for index in range(2 * self.width):
            _merge(total + index, self.moments + 2 * node * self.width + index)

    # A collection: clear_marks, set slot to 1 at each node in use, then drop_unmarked, which
    # leaves each survivor's new index in slot.

    def clear_marks(self) -> cython.void:
        memset(self.slot + self.root, 0, (self.size - self.root) * cython.sizeof(int64_t))

    def drop_unmarked(self) -> cython.void:
        nodes: cython.pointer[Node] = self.nodes
        slot: cython.pointer[int64_t] = self.slot
        width: int64_t = self.width
        shared: int64_t = self.root
        while not slot[shared]:
            shared += 1
        index: int64_t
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
                if last < index:
                    memcpy(self.lines + last * width, self.lines + index * width, width)
                    memcpy(
                        self.moments + 2 * last * width,
                        self.moments + 2 * index * width,
                        2 * width * cython.sizeof(Moments),
                    )
            else:
                nodes[last].rows += nodes[index].rows
                nodes[last].spikes += nodes[index].spikes
                self.absorb(self.moments + 2 * last * width, index)
        self.size, self.root = last + 1, slot[shared]

    def piece(self, start: int64_t, stop: int64_t, lines: object) -> Any:
        moments = np.zeros((2, self.width), MOMENTS)
        total = cython.cast(cython.pointer[Moments], address_of(moments))
        rows: int64_t = 0
        spikes: int64_t = 0
        index: int64_t
        for index in range(start, stop):
            rows += self.nodes[index].rows
            spikes += self.nodes[index].spikes
            self.absorb(total, index)
        first: Node = self.nodes[start]
        return Piece(first.position, first.time, lines.copy(), rows, spikes, moments)

    def read(self, node: int64_t, lines: object) -> list:
        """The unsettled pieces of the solution whose last segment starts at `node`."""
        pieces = [self.piece(node, self.size, lines)]
        while node > self.root:
            pieces.append(self.piece(self.nodes[node].previous, node, self.line_table[node]))
            node = self.nodes[node].previous
        return pieces[::-1]

    def first_piece(self, node: int64_t, lines: object) -> Any:
        """The first of those."""
        if node == self.root:
            return self.piece(node, self.size, lines)
        while self.nodes[node].previous != self.root:
            node = self.nodes[node].previous
        return self.piece(self.root, node, self.line_table[node])

    def take_settled(self) -> list:
        """Remove the settled pieces, which lowers every index by their number."""
        count: int64_t = self.root
        left: int64_t = self.size - count
        index: int64_t
        pieces = [self.piece(i, i + 1, self.line_table[i + 1]) for i in range(count)]
        memmove(self.nodes, self.nodes + count, left * cython.sizeof(Node))
        memmove(self.lines, self.lines + count * self.width, left * self.width)
        memmove(
            self.moments,
            self.moments + 2 * count * self.width,
            2 * left * self.width * cython.sizeof(Moments),
        )
        self.size, self.root = left, 0
        for index in range(left):
            self.nodes[index].previous = max(0, self.nodes[index].previous - count)
        return pieces

    def export(self) -> dict:
        return {
            "nodes": self.node_table[: self.size].copy(),
            "moments": self.moment_table[: self.size].copy(),
            "lines": self.line_table[: self.size].copy(),
        }

    def restore(self, state: dict) -> Any:
        size = len(state["nodes"])
        self.reserve(max(1, size))
        self.node_table[:size], self.moment_table[:size] = state["nodes"], state["moments"]
        self.line_table[:size] = state["lines"]
        self.size = size
