cimport cython
from libc.stdint cimport int64_t

from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.shared.layered cimport LayeredSolver
from streamseg._core.level.batch cimport Stage
from streamseg._core.level.structs cimport Batch, Layer, Point, Rules
from streamseg._core.level.window cimport Window
from streamseg._core.shared.solver cimport Status

cdef class LevelSolver(LayeredSolver):
    cdef BorderTree tree
    cdef Window window    # None if min_size is 1
    cdef Batch *batch     # scratch, kept only while an array is being taken
    cdef Layer *layers
    cdef Rules rules
    cdef double heaviest  # the largest weight so far
    cdef const double *given  # null, or the nodes' costs and then those ahead, for this step

    cdef Status step(self, const double *row, double weight) noexcept nogil
    cdef int64_t work(self) noexcept nogil
    @cython.final
    cdef void refresh_window(self) noexcept nogil
    @cython.final
    cdef bint needs_borders(self) noexcept nogil
    @cython.final
    cdef bint takes_dual_test(self) noexcept nogil
    @cython.final
    cdef void update_tree(self, Point *point) noexcept nogil
    @cython.final
    cdef int64_t count_points(self) noexcept nogil
    @cython.final
    cdef Status prepare(self) noexcept nogil
    @cython.final
    cdef Stage stage(self, int first, int end) noexcept nogil
    @cython.final
    cdef void catch_up(self, Stage *stage, int64_t position) noexcept nogil
    @cython.final
    cdef int64_t batch_limit(self) noexcept nogil
    @cython.final
    cdef bint filling(self) noexcept nogil
    @cython.final
    cdef bint crowded(self) noexcept nogil
    @cython.final
    cdef void make_room(self) noexcept nogil
    @cython.final
    cdef void mark_nodes(self) noexcept nogil
    @cython.final
    cdef void collect_nodes(self) noexcept nogil
