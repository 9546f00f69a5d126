cimport cython
from libc.math cimport floor
from libc.stdint cimport int64_t

from streamseg._core.shared.solver cimport LARGEST_BATCH, Sample, Solver, Status

# Within these limits no sum over 2^53 points overflows.
cdef extern from *:
    """
    #define MIN_WEIGHT 1e-30
    #define MAX_WEIGHT 1e30
    #define MAX_WEIGHTED_SQUARE 1e290
    """
    const double MIN_WEIGHT, MAX_WEIGHT, MAX_WEIGHTED_SQUARE

# Doubles that lie `stride` apart. With a stride of 0, one stands for all.
cdef struct Strided:
    const double *first
    Py_ssize_t stride

@cython.final
cdef class Gate:
    cdef object family
    cdef tuple names  # of its columns, or None
    cdef double lowest, highest, centre
    cdef bint whole, squared
    cdef readonly bint skips

    cdef Py_ssize_t first_refused(self, const double[:, :] rows, const double[:] weights, Py_ssize_t start) except -2

    cdef inline bint accepts(self, const double *row, Py_ssize_t width, double weight) noexcept nogil:
        cdef double value
        cdef Py_ssize_t column
        for column in range(width):
            value = row[column]
            if not self.lowest <= value <= self.highest or (self.whole and floor(value) != value):
                return False
            if self.squared:
                value = (value - self.centre) * (value - self.centre)
            if not max(1.0, weight) * value * value <= MAX_WEIGHTED_SQUARE:
                return False
        return MIN_WEIGHT <= weight <= MAX_WEIGHT

    cdef inline bint passes_over(self, const double *row, Py_ssize_t width) noexcept nogil:
        """Whether the point is missing, as it is if any of its values is, and may be skipped."""
        cdef Py_ssize_t column
        for column in range(width):
            if row[column] != row[column]:
                return self.skips
        return False

    cdef inline Status offer(self, Solver solver, const double *row, double weight) noexcept nogil:
        """Step, skip or refuse. The row has the solver's width."""
        if self.accepts(row, solver.width, weight):
            return solver.step(row, weight)
        if not self.passes_over(row, solver.width):
            return Status.REFUSED
        solver.position += 1
        solver.skipped += 1
        return Status.TAKEN

    cdef inline Py_ssize_t gather(
        self, Strided values, Strided weights, Py_ssize_t first, Py_ssize_t stop,
        int64_t position, Sample *samples, Py_ssize_t wanted
    ) noexcept nogil:
        """Copy the observed points from row `first`, which is at `position`; return how many.

        It stops at a refused one, and gives up among mostly missing ones.
        """
        cdef Py_ssize_t index, found = 0
        cdef double value, weight
        for index in range(first, min(stop, first + 8 * wanted)):
            value, weight = values.first[index * values.stride], weights.first[index * weights.stride]
            if self.accepts(&value, 1, weight):
                samples[found] = Sample(position + (index - first), value, weight)
                found += 1
                if found == wanted:
                    break
            elif not self.passes_over(&value, 1):
                break
        return found

    cdef inline Py_ssize_t offer_batch(
        self, Solver solver, Strided values, Strided weights, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil:
        """Have the solver take a batch from `first` on; return how many rows it took, or 0."""
        cdef Sample samples[LARGEST_BATCH]
        cdef Py_ssize_t wanted = solver.batch_size()
        cdef int64_t position = solver.position
        if wanted and self.gather(values, weights, first, stop, position, samples, wanted) == wanted:
            solver.take_batch(samples)
        return solver.position - position
