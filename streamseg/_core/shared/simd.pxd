cdef extern from "wide.h" nogil:
    const char *WIDE_NAME
    bint wide_available()

cdef bint enabled
