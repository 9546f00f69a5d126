from libc.stdint cimport int64_t

cdef extern from "grades.h" nogil:
    void add_grades(
        int64_t count, const float *responses, const float *thresholds, const float *gains,
        float most, float *sums
    )
