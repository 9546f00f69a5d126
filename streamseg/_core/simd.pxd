cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #define avx2_available() (__builtin_cpu_supports("avx2") != 0)
    #else
    #define avx2_available() 0
    #endif
    """
    bint avx2_available() nogil

cdef bint enabled
