cimport cython
from libc.stdint cimport int32_t, int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.vector.seam cimport Cost, Loops, Model, Move, Sizes, Table

@cython.final
cdef class Nodes:
    cdef Table table      # in stream order
    cdef Model model
    cdef Sizes sizes
    cdef int kind
    cdef bint delayed     # whether a window holds later points
    cdef int64_t count    # points taken
    cdef double *latest   # the latest point, its position, and its weight
    cdef double *steps    # the last three steps, in rotation
    cdef double *scratch  # room for a point
    cdef double *floors   # the model's
    # One entry a node. They last only through a step and a collection.
    cdef double *side_block
    cdef int64_t side_capacity
    cdef double *costs
    cdef double *ahead    # the costs with the held points; `costs` itself without a window
    cdef int64_t *slot
    cdef double *spare

    cdef const Loops *loops(self) noexcept nogil
    cdef const Cost *cost(self) noexcept nogil
    cdef bint reserve(self, int64_t size) noexcept nogil
    cdef double cell(self, int64_t node, int column) noexcept nogil
    cdef void update(self, int64_t position, const double *row, double weight) noexcept nogil
    cdef Move move_to(self, int64_t position, const double *row, double weight) noexcept nogil
    cdef int32_t end_segment(self, int64_t node, double cost, Chains chains, int32_t previous) noexcept nogil
    cdef void clear_marks(self) noexcept nogil
    cdef void drop_unmarked(self) noexcept nogil
    cdef dict export(self)
    cdef void restore(self, dict state) except *
