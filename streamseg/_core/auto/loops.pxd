from libc.stdint cimport int64_t

cdef extern from "loops.h" nogil:
    # The rows of one signal's fits. A signal that cannot slope has only the first three.
    enum:
        WEIGHT, MEAN, MISFIT, LEVEL_ROWS, TIME, SPAN, SLOPE, LINE_ROWS
    enum:
        LINE, LEVEL, COUNT

    ctypedef struct Signal:
        int64_t kind, size, cell, row

    ctypedef struct Columns:
        int64_t size, stride
        double *fits
        double *slope_price
        double *score

    void add_point(const Signal *signal, const Columns *c, double t, const double *y, double w)
    void add_point_wide(const Signal *signal, const Columns *c, double t, const double *y, double w)
    void add_scatter(const Signal *signal, const Columns *c, double misfit, double span, double slope)
    int64_t first_least(const double *x, int64_t size)
