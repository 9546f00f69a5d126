"""Solutions, as chains of segments that share their beginnings.

Most solutions are garbage within a few points. Appending to an array and compacting it now and
then costs less than counting references.
"""

from typing import Any

import cython
from cython.cimports.libc.stdint import INT32_MAX, int32_t, int64_t
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.streamseg._core.shared.chains import ChainPiece


class Chains:
    fields: tuple
    stride: int64_t
    block: cython.p_char
    slot: cython.pointer[int32_t]
    size: int64_t
    capacity: int64_t
    rooted: int64_t

    def __cinit__(self, fields: tuple) -> None:
        self.fields = fields
        self.stride = cython.sizeof(ChainPiece) + len(fields) * cython.sizeof(cython.double)
        if not self.resize(1):
            raise MemoryError
        memset(self.block, 0, self.stride)
        self.size = 1

    def __dealloc__(self) -> None:
        free(self.block)

    def resize(self, capacity: int64_t) -> cython.bint:
        """Return False, with nothing changed, if there is no memory."""
        if capacity > INT32_MAX:
            return False
        block: cython.p_void = realloc(
            self.block, capacity * (self.stride + cython.sizeof(int32_t))
        )
        if not block:
            return False
        self.block = cython.cast(cython.p_char, block)
        self.slot = cython.cast(cython.pointer[int32_t], self.block + capacity * self.stride)
        self.capacity, self.rooted = capacity, 0
        return True

    def make_room(self, arrivals: int64_t, points: int64_t) -> cython.bint:
        """After a collection, fit the capacity to the survivors and one step's `arrivals`."""
        # Room for garbage makes collections rare. Short streams, which come in great numbers,
        # get little.
        live: int64_t = self.size + arrivals
        wanted: int64_t = live + live // 4 + min(points // 8, 4 * live + 256)
        return wanted <= self.capacity <= 4 * wanted or self.resize(wanted)

    def common_prefix(self, first: int32_t, second: int32_t) -> int32_t:
        """The longest solution that both begin with."""
        while first != second:
            if first < second:
                first, second = second, first
            if second == 0:
                return 0
            first = cython.cast(int32_t, self.piece(first).previous)
        return first

    def begins_with(self, solution: int32_t, prefix: int32_t) -> cython.bint:
        while solution > prefix:
            solution = cython.cast(int32_t, self.piece(solution).previous)
        return solution == prefix

    def shortened(self, solution: int32_t, pieces: int64_t) -> int32_t:
        """A solution without its last `pieces` pieces."""
        while solution and pieces:
            solution = cython.cast(int32_t, self.piece(solution).previous)
            pieces -= 1
        return solution

    def root(self, solution: int32_t) -> int32_t:
        """A solution's first piece, in constant time on average."""
        while self.rooted <= solution:
            previous: int64_t = self.piece(self.rooted).previous
            self.slot[self.rooted] = (
                self.slot[previous] if previous else cython.cast(int32_t, self.rooted)
            )
            self.rooted += 1
        return self.slot[solution]

    def depth(self, solution: int32_t) -> int64_t:
        """How many pieces a solution has."""
        count: int64_t = 0
        while solution:
            solution = cython.cast(int32_t, self.piece(solution).previous)
            count += 1
        return count

    def cut(self, prefix: int32_t) -> int64_t:
        """Take `prefix` off the solutions that begin with it; return where they now start."""
        self.rooted = 0
        start: int64_t = 0
        index: int64_t
        for index in range(prefix + 1, self.size):
            if self.piece(index).previous == prefix:
                self.piece(index).previous = 0
                start = self.piece(index).position
        return start

    # A collection: clear_marks, set slot to 1 at each solution in use, then drop_unmarked,
    # which leaves each survivor's new index in slot.

    def clear_marks(self) -> cython.void:
        self.rooted = 0
        memset(self.slot, 0, self.size * cython.sizeof(int32_t))

    def drop_unmarked(self) -> cython.void:
        slot: cython.pointer[int32_t] = self.slot
        index: int64_t
        # Survivors are few. Each one's slot gets the next, so that one pass skips the garbage.
        following: int32_t = 0
        for index in range(self.size - 1, 0, -1):
            if slot[index]:
                slot[self.piece(index).previous] = 1
                slot[index], following = following, cython.cast(int32_t, index)
        slot[0] = 0
        kept: int32_t = 1
        while following:
            index, following = following, slot[following]
            if kept != index:
                memcpy(self.piece(kept), self.piece(index), self.stride)
            self.piece(kept).previous = slot[self.piece(kept).previous]
            slot[index] = kept
            kept += 1
        self.size = kept

    def starts(self) -> set[int]:
        return {self.piece(i).position for i in range(1, self.size)}

    def export(self) -> dict[str, Any]:
        """A table with a row for each piece but the empty one."""
        table = {
            "previous": [self.piece(i).previous for i in range(1, self.size)],
            "position": [self.piece(i).position for i in range(1, self.size)],
            "count": [self.piece(i).count for i in range(1, self.size)],
        }
        for field in range(len(self.fields)):
            table[self.fields[field]] = [self.values(i)[field] for i in range(1, self.size)]
        return table

    def restore(self, table: dict[str, Any]) -> cython.void:
        """Replace the pieces by those of a table that passed `check_chains`."""
        size: int64_t = len(table["previous"])
        if not self.resize(size + 1):
            raise MemoryError
        self.size = 1
        for i in range(size):
            self.append(table["previous"][i], table["position"][i], table["count"][i])
        for field in range(len(self.fields)):
            column = table[self.fields[field]]
            for i in range(size):
                self.values(i + 1)[field] = column[i]
