cimport cython

from streamseg._core.shared.solver cimport Status
from streamseg._core.vector.program cimport VectorSolver

@cython.final
cdef class FloorLearner(VectorSolver):
    cdef list held   # (position, value, weight) from the first change of value on; None once done
    cdef dict start  # the state before the first of them

    cdef bint repeats(self, const double *row) noexcept nogil
    cdef Status learn(self, const double *row, double weight) except *
    cdef void replay(self) except *
