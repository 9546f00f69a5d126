from libc.stdint cimport int64_t

cdef inline double quickselect(double *values, int64_t count, int64_t rank) noexcept nogil:
    """The value that sorting would put at `rank`. It reorders the values, and ends even on NaN."""
    cdef int64_t first = 0, stop = count, smaller, index
    cdef double pivot, value
    while True:
        pivot = values[(first + stop) // 2]
        smaller = first
        for index in range(first, stop):  # with no branch on the values to mispredict
            value = values[index]
            values[index], values[smaller] = values[smaller], value
            smaller += value < pivot
        if rank < smaller:
            stop = smaller
            continue
        first = smaller
        for index in range(smaller, stop):
            value = values[index]
            values[index], values[first] = values[first], value
            first += not value > pivot
        if rank < first:
            return pivot
