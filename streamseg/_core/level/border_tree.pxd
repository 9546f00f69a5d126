cimport cython
from libc.stdint cimport int64_t

from streamseg._core.level.structs cimport CostForm, Nodes
from streamseg._core.shared.link cimport Interval

cdef inline double jump_between(
    double before, double weight_before, double after, double weight
) noexcept nogil:
    """The scatter of two points."""
    return weight * weight_before / (weight + weight_before) * (after - before) * (after - before)

@cython.final
cdef class BorderTree:
    cdef Nodes nodes
    cdef CostForm form
    cdef bint delayed  # whether `nodes.ahead` is a column of its own
    cdef readonly int64_t count  # observed points
    cdef double latest, latest_weight  # the last point's statistic and weight
    # The newest node's origin, from which intervals are measured. Squared error depends on
    # differences, so a node's origin is its first point. A logarithm needs small means to be
    # precise, and its statistics are never negative, so there the origin is zero.
    cdef double base

    cdef inline double open_node(self, int64_t position, double statistic, double weight) noexcept nogil:
        """Add a node that is about to take its first point; return the jump into it."""
        cdef double jump = jump_between(self.latest, self.latest_weight, statistic, weight)
        cdef int64_t new = self.nodes.size
        self.latest, self.latest_weight = statistic, weight
        self.base = 0.0 if self.form.logarithmic else statistic
        self.nodes.position[new] = position
        self.nodes.rank[new] = self.count
        self.nodes.origin[new] = self.base
        self.nodes.mean[new] = statistic - self.base
        self.nodes.weight[new] = self.nodes.sum[new] = self.nodes.scatter[new] = 0
        self.nodes.jump[new] = jump
        self.nodes.roughness[new] = -jump  # the jump into a suffix is not inside it
        if self.form.logarithmic:
            self.nodes.value_sum[new] = 0
        self.nodes.size += 1
        self.count += 1
        return jump

    cdef bint reserve(self, int64_t size) noexcept nogil
    cdef void update(self, int64_t position, double value, double statistic, double weight) noexcept nogil
    cdef void keep_borders(self, bint wanted) noexcept nogil
    cdef int64_t first_node_from(self, int64_t rank) noexcept nogil
    cdef Interval right_interval(self, int64_t node) noexcept nogil
    cdef void clear_marks(self) noexcept nogil
    cdef int64_t count_marks(self) noexcept nogil
    cdef int64_t mark_borders(self) noexcept nogil
    cdef void drop_unmarked(self) noexcept nogil

cdef bint merge(BorderTree tree, BorderTree other) noexcept nogil
