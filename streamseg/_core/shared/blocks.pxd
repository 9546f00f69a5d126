from libc.stdint cimport int64_t

cdef enum:
    LANES = 4

cdef double *first_column(double *block) noexcept nogil
cdef bint grow(double **block, int64_t *capacity, int count, int64_t needed) noexcept nogil
