cimport cython
from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport int64_t

from streamseg._core.shared.coder cimport Coder
from streamseg._core.level.batch cimport Stage
from streamseg._core.level.program cimport LevelSolver
from streamseg._core.level.structs cimport Optima
from streamseg._core.shared.solver cimport Sample

cdef extern from "pythread.h" nogil:
    unsigned long PyThread_start_new_thread(void (*run)(void *) noexcept nogil, void *argument)
    const unsigned long PYTHREAD_INVALID_THREAD_ID

cdef enum:
    CHUNKS = 16

@cython.final
cdef class TwoThreads:
    cdef LevelSolver solver  # the first stage uses its tree
    cdef LevelSolver twin    # the second uses only this one's tree and window
    cdef Coder before        # the state to go back to
    cdef Stage early, late
    cdef int64_t chunk       # batches in a chunk
    cdef int64_t round_size  # points in a round
    cdef int64_t limit       # on the size of a layer
    cdef Optima *handed      # for each batch of a round
    cdef Sample *samples     # for the caller to fill
    cdef int64_t capacity    # of those, in whole rounds
    # The helper reads `round` after `start`, and writes a chunk's `failed` before its `done`.
    cdef const Sample *round  # null to make it end
    cdef PyThread_type_lock start
    cdef PyThread_type_lock done[CHUNKS]
    cdef bint failed[CHUNKS]

    cdef int64_t wanted(self, int64_t work) noexcept nogil
    cdef bint take(self, int64_t count) noexcept nogil
