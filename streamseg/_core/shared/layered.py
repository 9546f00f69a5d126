"""What solvers share whatever their cost: solutions, live starts and settled segments."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.shared.layered import Ties
from cython.cimports.streamseg._core.shared.solver import Solver, Status

from streamseg._core.shared.problem import MAX_UNSETTLED, SETTLING_INTERVAL
from streamseg._core.shared.solution import Solution

_MAX_UNSETTLED = cython.declare(int64_t, MAX_UNSETTLED)
_RECENT = cython.declare(int64_t, 16)  # pieces, within which rivals have usually parted
_INTERVAL_MASK = cython.declare(int64_t, SETTLING_INTERVAL - 1)
_LONG_STREAM = cython.declare(int64_t, 2**19)  # a longer one gets no more room for garbage


class LayeredSolver(Solver):
    """Layers of candidates, which each link a node to a solution in `chains`."""

    chains: Chains
    warned: cython.bint
    exact: cython.bint

    def ties(self, layer: cython.int) -> Ties:
        """A subclass says where a layer keeps its links."""
        return Ties(cython.NULL, 0, cython.NULL, cython.NULL, 0)

    def start_of(self, node: int64_t) -> int64_t:
        """A subclass says at which position a node starts."""
        return self.position

    def is_ready(self, node: int64_t) -> cython.bint:
        """A subclass says whether a node will have min_size points after the next."""
        return True

    def is_beaten(self, candidate: int64_t) -> cython.bint:
        """A subclass says which candidates only wait to be dropped, under a penalty."""
        return False

    def drop_beaten(self) -> cython.void:
        """A subclass drops those now."""

    def held_starts(self, first: int64_t) -> list:
        """A subclass gives the positions from `first` on that the nodes have not reached."""
        return []

    def keep_followers(self, prefix: int32_t) -> cython.void:
        """A subclass drops the starts that do not begin with `prefix`, under a penalty."""

    def reserve_pieces(self, points: int64_t) -> cython.bint:
        """Make room in full chains for the optima after each of so many more `points`.

        Return False if there is no memory.
        """
        self.collect_solutions()
        coming: int64_t = points * self.layer_count
        # Each pending start keeps a piece alive. This much room has it moved about once.
        coming += self.layer_count * (self.ties(self.layer_count - 1).pending_size // 2)
        return self.chains.make_room(coming, min(self.position - self.skipped, _LONG_STREAM))

    def collect_solutions(self) -> cython.void:
        slot: cython.pointer[int32_t] = self.chains.slot
        layer: Ties
        k: cython.int
        i: int64_t
        self.chains.clear_marks()
        for k in range(self.layer_count):
            layer = self.ties(k)
            slot[layer.best[0]] = 1
            for i in range(layer.size):
                slot[layer.link[i].solution] = 1
            for i in range(layer.pending_size):
                slot[layer.pending[i].solution] = 1
        self.chains.drop_unmarked()
        for k in range(self.layer_count):
            layer = self.ties(k)
            layer.best[0] = slot[layer.best[0]]
            for i in range(layer.size):
                layer.link[i].solution = slot[layer.link[i].solution]
            for i in range(layer.pending_size):
                layer.pending[i].solution = slot[layer.pending[i].solution]

    def mark_starts(
        self, slot: cython.pointer[int64_t], first: cython.int, end: cython.int
    ) -> cython.void:
        """Set `slot` to 1 at the node of every candidate in some layers."""
        k: cython.int
        i: int64_t
        for k in range(first, end):
            layer: Ties = self.ties(k)
            for i in range(layer.size):
                slot[layer.link[i].node] = 1

    def renumber_starts(
        self, slot: cython.pointer[cython.const[int64_t]], first: cython.int, end: cython.int
    ) -> cython.void:
        k: cython.int
        i: int64_t
        for k in range(first, end):
            layer: Ties = self.ties(k)
            for i in range(layer.size):
                layer.link[i].node = cython.cast(int32_t, slot[layer.link[i].node])

    def solution(self, layer: cython.int) -> Solution:
        if not 0 <= layer < self.layer_count:
            raise IndexError(layer)
        return Solution(self.chains, self.ties(layer).best[0])

    def candidates(self) -> list[list[int]]:
        found = []
        for k in range(self.layer_count):
            layer: Ties = self.ties(k)
            found.append([self.start_of(layer.link[i].node) for i in range(layer.size)])
        return found

    def count_candidates(self) -> int:
        total: int64_t = 0
        for k in range(self.layer_count):
            total += self.ties(k).size
        return total

    def live_starts(self) -> set[int]:
        self.collect_solutions()
        return self.chains.starts().union(self.held_starts(0), *self.candidates())

    def recent_starts(self, first: int64_t) -> set[int]:
        starts = set(self.held_starts(first))
        seen: set = set()
        k: cython.int
        i: int64_t
        for k in range(self.layer_count):
            layer: Ties = self.ties(k)
            self.add_starts(layer.best[0], first, starts, seen)
            for i in range(layer.size):
                if self.start_of(layer.link[i].node) >= first:
                    starts.add(self.start_of(layer.link[i].node))
                self.add_starts(layer.link[i].solution, first, starts, seen)
            for i in range(layer.pending_size - 1, -1, -1):
                if self.position - self.skipped - layer.pending[i].rank > self.position - first:
                    break  # it and all before it end before `first`
                self.add_starts(layer.pending[i].solution, first, starts, seen)
        return starts

    def add_starts(self, piece: int64_t, first: int64_t, starts: set, seen: set) -> cython.void:
        """Add where a solution's pieces start, from `first` on, unless they were `seen`."""
        while piece and self.chains.piece(piece).position >= first and piece not in seen:
            seen.add(piece)
            starts.add(self.chains.piece(piece).position)
            piece = self.chains.piece(piece).previous

    def optima_table(self) -> dict[str, Any]:
        k: cython.int
        field: cython.Py_ssize_t
        row: int64_t = 0
        for k in range(self.layer_count):
            row += self.chains.depth(self.ties(k).best[0])
        names = ("count", *self.chains.fields)
        table = np.empty((len(names), row))
        cells: cython.double[:, ::1] = table
        for k in range(self.layer_count - 1, -1, -1):
            piece: int64_t = self.ties(k).best[0]
            while piece:
                row -= 1
                cells[0, row] = self.chains.piece(piece).count
                for field in range(1, cells.shape[0]):
                    cells[field, row] = self.chains.values(piece)[field - 1]
                piece = self.chains.piece(piece).previous
        return dict(zip(names, table, strict=True))

    def points_to_settling_check(self) -> int64_t:
        """How many steps come before the next at which `limit_unsettled` has work to do."""
        if self.warned and not self.approximate:
            return _INTERVAL_MASK
        return (self.skipped - self.position) & _INTERVAL_MASK

    def limit_unsettled(self) -> Status:
        """Before a step under a penalty: report a long unsettled chain and, if allowed, end it.

        The schedule depends on the count alone, so it does not matter when segments are popped.
        """
        if self.points_to_settling_check():
            return Status.TAKEN
        layer: Ties = self.ties(0)
        best: int32_t = layer.best[0]
        recent: int32_t = self.chains.shortened(best, _RECENT)
        if not recent or self.all_begin_with(recent):
            return Status.TAKEN  # as nearly always, which spares the long walk
        overdue: int32_t = self.chains.shortened(best, _MAX_UNSETTLED)
        if not overdue:
            return Status.TAKEN
        contested: cython.bint = False
        can_go_on: cython.bint = False
        i: int64_t
        for i in range(layer.pending_size):
            contested |= self.chains.common_prefix(layer.pending[i].solution, best) < overdue
        for i in range(layer.size):
            if self.is_beaten(i):
                continue
            if self.chains.common_prefix(layer.link[i].solution, best) >= overdue:
                can_go_on |= self.is_ready(layer.link[i].node)
            else:
                contested = True
        if contested and not self.warned:
            self.warned = True
            return Status.UNSETTLED
        if contested and can_go_on:
            self.drop_beaten()
            self.keep_followers(overdue)
            self.exact = False
        return Status.TAKEN

    def all_begin_with(self, prefix: int32_t) -> cython.bint:
        """Whether every candidate and pending start does, under a penalty."""
        layer: Ties = self.ties(0)
        i: int64_t
        for i in range(layer.pending_size):
            if not self.chains.begins_with(layer.pending[i].solution, prefix):
                return False
        for i in range(layer.size):
            if not self.chains.begins_with(layer.link[i].solution, prefix):
                return False
        return True

    def find_settled(self) -> int32_t:
        """The solution that every candidate begins with, under a penalty."""
        layer: Ties = self.ties(0)
        shared: int32_t = cython.cast(int32_t, self.chains.piece(layer.best[0]).previous)
        i: int64_t
        # Rivals that part at their very first piece are told apart without walking to it.
        first: int32_t = self.chains.root(shared)
        if not first:
            return 0
        for i in range(layer.size):
            if self.chains.root(layer.link[i].solution) != first and not self.is_beaten(i):
                return 0
        for i in range(layer.size):
            if not self.is_beaten(i):
                shared = self.chains.common_prefix(shared, layer.link[i].solution)
        for i in range(layer.pending_size):
            if not shared:
                break
            shared = self.chains.common_prefix(shared, layer.pending[i].solution)
        return shared

    def count_settled(self) -> int:
        return self.chains.depth(self.find_settled())

    def drop_settled(self) -> None:
        shared: int32_t = self.find_settled()
        if not shared:
            return
        self.drop_beaten()
        layer: Ties = self.ties(0)
        i: int64_t
        for i in range(layer.size):
            if layer.link[i].solution == shared:
                layer.link[i].solution = 0
        self.settled = self.chains.cut(shared)
