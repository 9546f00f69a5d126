cimport cython
from libc.stdint cimport int64_t

from streamseg._core.level.program cimport LevelSolver
from streamseg._core.shared.solver cimport Solver

# What is known of a packed solver without unpacking it.
cdef struct Digest:
    int64_t position, skipped, settled, comparisons, largest, settled_pieces
    bint exact

@cython.final
cdef class Packer:
    cdef object problem, new_solver
    cdef LevelSolver spare  # for the next query, or None while one is running

    cdef LevelSolver borrow(self)
    cdef PackedSolver wrap(self, bytes packed, Digest digest, Solver limits)

@cython.final
cdef class PackedSolver(Solver):
    cdef readonly Packer packer
    cdef bytes state
    cdef int64_t packed_at  # the position in `state`; missing points may have been skipped since
    cdef int64_t settled_pieces

    cdef LevelSolver fill(self, LevelSolver solver)
    cdef object ask(self, str method, tuple arguments)

cdef Digest digest_of(LevelSolver solver) noexcept nogil
cdef bint is_small(LevelSolver solver) noexcept nogil
