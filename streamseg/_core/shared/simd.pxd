cdef extern from "wide.h" nogil:
    const char *WIDE_NAME
    bint wide_available()
    bint widest_available()

cdef bint enabled
cdef bint widest  # also AVX-512, in the loops that have it
