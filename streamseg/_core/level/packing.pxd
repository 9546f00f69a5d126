from libc.stdint cimport int64_t

from streamseg._core.shared.coder cimport Coder
from streamseg._core.level.program cimport LevelSolver

cdef int64_t count_rows(LevelSolver solver) noexcept nogil
cdef int64_t pack(LevelSolver solver, Coder coder) noexcept nogil
cdef bint unpack(LevelSolver solver, Coder coder, int64_t coming) noexcept nogil
