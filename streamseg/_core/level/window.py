"""The latest min_size - 1 points, which the tree has yet to take, and their statistics.

Taking a point out of running sums would lose precision. So each time the window has turned over,
it is folded: every point gets the statistics from itself to the latest. The window is then the
oldest point's stretch, joined to a running one of the points since the fold.
"""

import cython
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.stdlib import free
from cython.cimports.streamseg._core.level.border_tree import BorderTree, jump_between
from cython.cimports.streamseg._core.level.structs import Point, Stretch
from cython.cimports.streamseg._core.level.window import Held, joined
from cython.cimports.streamseg._core.shared import queues
from cython.cimports.streamseg._core.shared.link import Queue


class Window:
    tree: BorderTree
    points: Queue
    phase: int64_t

    def __cinit__(self, tree: BorderTree, length: int64_t) -> None:
        self.tree, self.length = tree, length

    def __dealloc__(self) -> None:
        free(self.points.block)

    def reserve(self, coming: int64_t) -> cython.bint:
        """Make room for more points; return False if there is no memory."""
        return queues.make_room(cython.address(self.points), cython.sizeof(Held), coming)

    def slide(self, point: cython.pointer[Point]) -> cython.bint:
        """Hold a point. If that is one too many, put the oldest in its place and return True."""
        self.held(self.points.size).point = point[0]
        _measure(self, self.points.size)
        full: cython.bint = self.points.size == self.length
        if full:
            point[0] = self.held(0).point
        queues.advance(cython.address(self.points), 1, full)
        self.phase += 1
        if self.phase == self.length:
            self.phase = 0
            _fold(self, self.points.size)
        else:
            _add_recent(self, self.points.size - 1, self.phase == 1 or self.points.size == 1)
        _sum_up(self)
        return full

    def refresh(self) -> cython.void:
        """Work out everything from the points and the tree, with the bits that sliding gave."""
        self.phase = (self.tree.count + self.points.size) % self.length
        folded: int64_t = max(0, self.points.size - self.phase)
        index: int64_t
        for index in range(self.points.size):
            _measure(self, index)
        _fold(self, folded)
        for index in range(folded, self.points.size):
            _add_recent(self, index, index == folded)
        _sum_up(self)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _measure(window: Window, index: int64_t) -> cython.void:
    """Find the jump into a point, and give it the stretch of itself alone."""
    point: cython.pointer[Point] = cython.address(window.held(index).point)
    before: cython.double = window.held(index - 1).point.statistic if index else window.tree.latest
    weight: cython.double = (
        window.held(index - 1).point.weight if index else window.tree.latest_weight
    )
    point.jump = jump_between(before, weight, point.statistic, point.weight)
    origin: cython.double = 0.0 if window.tree.form.logarithmic else point.statistic
    mean: cython.double = point.statistic - origin
    window.held(index).rest = Stretch(
        weight=point.weight,
        origin=origin,
        sum=point.weight * mean,
        mean=mean,
        scatter=0,
        roughness=0,
        jump=point.jump,
        value_sum=point.weight * point.value,
    )


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _fold(window: Window, size: int64_t) -> cython.void:
    index: int64_t
    for index in range(size - 2, -1, -1):
        held: cython.pointer[Held] = window.held(index)
        held.rest = joined(cython.address(held.rest), cython.address(held[1].rest))


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _add_recent(window: Window, index: int64_t, first: cython.bint) -> cython.void:
    alone: cython.pointer[Stretch] = cython.address(window.held(index).rest)
    window.recent = alone[0] if first else joined(cython.address(window.recent), alone)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _sum_up(window: Window) -> cython.void:
    if window.points.size <= window.phase:
        window.whole = window.recent
    elif not window.phase:
        window.whole = window.held(0).rest
    else:
        window.whole = joined(cython.address(window.held(0).rest), cython.address(window.recent))
