cimport cython
from libc.stdint cimport int64_t

# One column over a stretch of rows, spikes left out. segment_stats.py names the fields for numpy.
cdef struct Moments:
    double count, weight
    double time, mean  # weighted means of the positions and the values
    double span        # weighted squared deviations of the positions
    double slope
    double misfit      # squared error about the line
    double cycle       # the weighted mean of what was subtracted for a cycle
    double first, last
    double steps       # squared differences between neighbours

cdef struct Node:
    int64_t position
    int64_t previous  # the node where the segment before it starts
    int64_t lines     # a bit for each column that slopes in that earlier segment
    int64_t rows      # up to the next node, without those that were spikes in every column
    int64_t spikes    # rows with a spike in any column

@cython.final
cdef class Ledger:
    cdef object node_table, moment_table, slot_table
    cdef Node *nodes
    cdef Moments *moments  # `width` for each node
    cdef int64_t *slot     # marks, then new indexes, during a collection
    cdef int64_t size, width
    cdef int64_t root      # every solution passes through this node; those before it are settled

    cdef reserve(self, int64_t size)
    cdef int64_t open(self, int64_t position, int64_t previous, int64_t lines) noexcept nogil
    cdef void record(
        self, int64_t position, const double *values, const double *precisions,
        const double *cycle, double weight
    ) noexcept nogil
    cdef void clear_marks(self) noexcept nogil
    cdef void drop_unmarked(self) noexcept nogil
    cdef list read(self, int64_t node, int64_t lines)
    cdef list take_settled(self)
    cdef piece(self, int64_t start, int64_t stop, int64_t lines)
    cdef dict export(self)
    cdef restore(self, dict state)

cdef void *address_of(object array) except NULL
