cimport cython
from libc.stdint cimport int32_t, int64_t

# A segment, and with the chain behind it a whole solution. Its solver's doubles follow it.
cdef struct ChainPiece:
    int64_t previous  # an earlier piece
    int64_t position, count

@cython.final
cdef class Chains:
    cdef tuple fields   # the names of those doubles
    cdef int64_t stride  # bytes in a piece
    cdef char *block    # pieces in order of creation; piece 0 is the empty solution
    cdef int32_t *slot  # marks, then new indexes, during a collection
    cdef int64_t size, capacity
    cdef int64_t rooted  # between collections, so many slots hold their solution's first piece

    cdef inline ChainPiece *piece(self, int64_t index) noexcept nogil:
        return <ChainPiece *>(self.block + index * self.stride)

    cdef inline double *values(self, int64_t index) noexcept nogil:
        return <double *>(self.piece(index) + 1)

    cdef inline int32_t append(self, int32_t previous, int64_t position, int64_t count) noexcept nogil:
        """Extend a solution by a piece, whose `values` the caller fills. There must be room."""
        self.piece(self.size)[0] = ChainPiece(previous, position, count)
        self.size += 1
        return <int32_t>(self.size - 1)

    cdef bint resize(self, int64_t capacity) noexcept nogil
    cdef bint make_room(self, int64_t arrivals, int64_t points) noexcept nogil
    cdef int32_t common_prefix(self, int32_t first, int32_t second) noexcept nogil
    cdef bint begins_with(self, int32_t solution, int32_t prefix) noexcept nogil
    cdef int32_t shortened(self, int32_t solution, int64_t pieces) noexcept nogil
    cdef int32_t root(self, int32_t solution) noexcept nogil
    cdef int64_t depth(self, int32_t solution) noexcept nogil
    cdef int64_t cut(self, int32_t prefix) noexcept nogil
    cdef void clear_marks(self) noexcept nogil
    cdef void drop_unmarked(self) noexcept nogil
    cdef set starts(self)
    cdef dict export(self)
    cdef void restore(self, dict table) except *
