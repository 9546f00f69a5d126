"""One solution, copied out of a solver's chains so that it outlives the next point."""

import cython
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.libc.string import memcpy
from cython.cimports.streamseg._core.shared.chains import Chains


@cython.cclass
class Solution:
    """Its pieces, first to last. They become objects only when they are asked for."""

    own: Chains

    def __init__(self, chains: Chains, last: int32_t) -> None:
        self.own = Chains(chains.fields)
        size: int64_t = chains.depth(last) + 1
        if not self.own.resize(size):
            raise MemoryError
        self.own.size = size
        i: int64_t
        for i in range(size - 1, 0, -1):
            memcpy(self.own.piece(i), chains.piece(last), chains.stride)
            last = cython.cast(int32_t, chains.piece(last).previous)

    def __len__(self) -> int:
        return self.own.size - 1

    def positions(self) -> list[int]:
        return [self.own.piece(i).position for i in range(1, self.own.size)]

    def column(self, name: str) -> list[float]:
        field: cython.Py_ssize_t = self.own.fields.index(name)
        return [self.own.values(i)[field] for i in range(1, self.own.size)]

    def costs(self) -> list[float]:
        return self.column("cost")

    def pieces(self) -> list[dict]:
        """Each has `position`, `count`, `weight`, `mean`, `cost`, `level`, `scatter`,
        `roughness` and `jump`, and whatever else its family's `parameters` reads.
        """
        found = []
        i: int64_t
        for i in range(1, self.own.size):
            piece: dict = {"position": self.own.piece(i).position, "count": self.own.piece(i).count}
            for field in range(len(self.own.fields)):
                piece[self.own.fields[field]] = self.own.values(i)[field]
            found.append(piece)
        return found
