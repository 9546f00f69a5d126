from libc.stdint cimport int64_t

cdef extern from "loops.h" nogil:
    # The rows of one signal's fits. A signal that cannot slope has only the first three.
    enum:
        WEIGHT, MEAN, MISFIT, LEVEL_ROWS, TIME, SPAN, SLOPE, LINE_ROWS

    void add_point(
        bint sloped, int64_t size, int64_t stride, double *fits, double *slope_price,
        double *score, double t, double y, double w
    )
    void add_point_wide(
        bint sloped, int64_t size, int64_t stride, double *fits, double *slope_price,
        double *score, double t, double y, double w
    )
    void add_count(int64_t size, int64_t stride, double *fits, double *score, double y, double w)
    void add_count_wide(int64_t size, int64_t stride, double *fits, double *score, double y, double w)
