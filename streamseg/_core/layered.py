"""What solvers share whatever their cost: solutions, live starts and settled segments."""

import cython
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.streamseg._core.chains import Chains
from cython.cimports.streamseg._core.layered import Ties
from cython.cimports.streamseg._core.solver import Solver


class LayeredSolver(Solver):
    """Layers of candidates, which each link a node to a solution in `chains`."""

    chains: Chains

    def ties(self, layer: cython.int) -> Ties:
        """A subclass says where a layer keeps its links."""
        return Ties(cython.NULL, 0, cython.NULL)

    def start_of(self, node: int64_t) -> int64_t:
        """A subclass says at which position a node starts."""
        return self.position

    def reserve_pieces(self) -> cython.bint:
        """Make room in full chains for the next optima; return False if there is no memory."""
        self.collect_solutions()
        return self.chains.make_room(self.layer_count, self.position - self.skipped)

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
        self.chains.drop_unmarked()
        for k in range(self.layer_count):
            layer = self.ties(k)
            layer.best[0] = slot[layer.best[0]]
            for i in range(layer.size):
                layer.link[i].solution = slot[layer.link[i].solution]

    def mark_starts(self, slot: cython.pointer[int64_t]) -> cython.void:
        """Set `slot` to 1 at the node of every candidate."""
        k: cython.int
        i: int64_t
        for k in range(self.layer_count):
            layer: Ties = self.ties(k)
            for i in range(layer.size):
                slot[layer.link[i].node] = 1

    def renumber_starts(self, slot: cython.pointer[cython.const[int64_t]]) -> cython.void:
        k: cython.int
        i: int64_t
        for k in range(self.layer_count):
            layer: Ties = self.ties(k)
            for i in range(layer.size):
                layer.link[i].node = cython.cast(int32_t, slot[layer.link[i].node])

    def solution(self, layer: cython.int) -> list[dict]:
        if not 0 <= layer < self.layer_count:
            raise IndexError(layer)
        return self.chains.read(self.ties(layer).best[0])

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
        return self.chains.starts().union(*self.candidates())

    def find_settled(self) -> int32_t:
        """The solution that every candidate begins with, under a penalty."""
        layer: Ties = self.ties(0)
        shared: int32_t = cython.cast(int32_t, self.chains.piece(layer.best[0]).previous)
        i: int64_t
        for i in range(layer.size):
            if not shared:
                break
            shared = self.chains.common_prefix(shared, layer.link[i].solution)
        return shared

    def count_settled(self) -> int:
        return self.chains.depth(self.find_settled())

    def drop_settled(self) -> None:
        shared: int32_t = self.find_settled()
        if not shared:
            return
        layer: Ties = self.ties(0)
        i: int64_t
        for i in range(layer.size):
            if layer.link[i].solution == shared:
                layer.link[i].solution = 0
        self.settled = self.chains.cut(shared)
