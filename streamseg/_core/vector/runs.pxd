cimport cython
from libc.stdint cimport int32_t, int64_t

from streamseg._core.shared.chains cimport Chains
from streamseg._core.shared.link cimport Queue
from streamseg._core.vector.nodes cimport Nodes
from streamseg._core.vector.seam cimport Move

@cython.final
cdef class Runs:
    cdef Nodes nodes     # the solver's
    cdef Nodes front     # at the stream's latest point, with one row to work in
    cdef int64_t length  # how many points it holds once it is full
    # A row has a point, laid out as `Nodes.latest`, and then its run: up to the latest fold if it
    # came before that, and else of itself alone.
    cdef Queue points
    cdef int64_t point_size, row_size
    cdef int64_t phase   # the stream's points since the latest fold
    cdef double *recent  # the run of the held ones among those
    cdef double *whole   # that of all that are held

    cdef inline double *held(self, int64_t index) noexcept nogil:
        return <double *>self.points.block + (self.points.first + index) * self.row_size

    cdef bint reserve(self, int64_t coming) noexcept nogil
    cdef bint slide(self, int64_t position, const double *row, double weight) noexcept nogil
    cdef int32_t end_segment(self, int64_t node, Chains chains, int32_t previous) noexcept nogil
    cdef dict export(self)
    cdef void restore(self, dict table) except *
