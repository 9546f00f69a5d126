cimport cython
from libc.stdint cimport int64_t

@cython.final
cdef class Labels:
    cdef dict kept          # by position
    cdef Py_ssize_t budget  # how many may be kept before the next tidy
    cdef object batch       # the labels of a running `extend`, or None
    cdef int64_t first      # the position of the first of those

    cpdef bint put(self, int64_t position, object label) except -1
