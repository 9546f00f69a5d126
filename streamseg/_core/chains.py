"""Solutions, as chains of segments that share their beginnings.

Most solutions are garbage within a few points. Appending to an array and compacting it now and
then costs less than counting references.
"""

import cython
from cython.cimports.libc.stdint import INT32_MAX, int32_t, int64_t
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memset
from cython.cimports.streamseg._core.chains import Piece
from cython.cimports.streamseg._core.level.border_tree import BorderTree
from cython.cimports.streamseg._core.level.structs import Nodes


class Chains:
    pieces: cython.pointer[Piece]
    slot: cython.pointer[int32_t]
    size: int64_t
    capacity: int64_t

    def __cinit__(self) -> None:
        if not self.resize(1):
            raise MemoryError
        memset(self.pieces, 0, cython.sizeof(Piece))
        self.size = 1

    def __dealloc__(self) -> None:
        free(self.pieces)

    def resize(self, capacity: int64_t) -> cython.bint:
        """Return False, with nothing changed, if there is no memory."""
        if capacity > INT32_MAX:
            return False
        block: cython.p_void = realloc(
            self.pieces, capacity * (cython.sizeof(Piece) + cython.sizeof(int32_t))
        )
        if not block:
            return False
        self.pieces = cython.cast(cython.pointer[Piece], block)
        self.slot = cython.cast(cython.pointer[int32_t], self.pieces + capacity)
        self.capacity = capacity
        return True

    def append(self, tree: BorderTree, node: int64_t, previous: int32_t) -> int32_t:
        """Extend a solution by the suffix from `node`. There must be room."""
        nodes: cython.pointer[Nodes] = cython.address(tree.nodes)
        piece: cython.pointer[Piece] = self.pieces + self.size
        piece.previous = previous
        piece.position = nodes.position[node]
        piece.count = tree.count - nodes.rank[node]
        piece.weight = nodes.weight[node]
        piece.scatter = nodes.scatter[node]
        piece.roughness = nodes.roughness[node]
        piece.jump = nodes.jump[node]
        piece.cost = nodes.cost[node]
        piece.mean = piece.level = nodes.origin[node] + nodes.sum[node] / piece.weight
        if nodes.value_sum:
            piece.mean = nodes.value_sum[node] / piece.weight
        self.size += 1
        return cython.cast(int32_t, self.size - 1)

    def common_prefix(self, first: int32_t, second: int32_t) -> int32_t:
        """The longest solution that both begin with."""
        while first != second:
            if first < second:
                first, second = second, first
            if second == 0:
                return 0
            first = cython.cast(int32_t, self.pieces[first].previous)
        return first

    # A collection: clear_marks, set slot to 1 at each solution in use, then drop_unmarked,
    # which leaves each survivor's new index in slot.

    def clear_marks(self) -> cython.void:
        memset(self.slot, 0, self.size * cython.sizeof(int32_t))

    def drop_unmarked(self) -> cython.void:
        pieces: cython.pointer[Piece] = self.pieces
        slot: cython.pointer[int32_t] = self.slot
        index: int64_t
        for index in range(self.size - 1, 0, -1):
            if slot[index]:
                slot[pieces[index].previous] = 1
        slot[0] = 0
        kept: int32_t = 1
        for index in range(1, self.size):
            if slot[index]:
                pieces[kept] = pieces[index]
                pieces[kept].previous = slot[pieces[kept].previous]
                slot[index] = kept
                kept += 1
        self.size = kept

    def read(self, solution: int32_t) -> list[dict]:
        """A solution's pieces, first to last."""
        found = []
        while solution:
            found.append(self.pieces[solution])
            solution = cython.cast(int32_t, self.pieces[solution].previous)
        found.reverse()
        return found
