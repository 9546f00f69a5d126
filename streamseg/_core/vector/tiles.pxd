from libc.stdint cimport int64_t

from streamseg._core.vector.seam cimport Table

cdef bint reserve_rows(Table *table, int64_t needed) noexcept nogil
cdef void copy_row(Table *table, int64_t source, int64_t target) noexcept nogil
