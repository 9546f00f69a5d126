from libc.float cimport DBL_MAX
from libc.math cimport fabs
from libc.stdint cimport int64_t

cdef enum:
    RECENT = 256  # points kept to measure the noise and to carry on from a change
    NEARBY = 9    # points whose median stands for the level nearby

# Rings of a segment's latest points. The newest has age 1.
cdef struct Recent:
    int64_t end     # the slot for the next point
    int64_t length  # of the segment, which may be more than are kept
    int64_t position[RECENT]
    double value[RECENT]
    double signal[RECENT]  # what is tested: the value, less the trend if one is followed

cdef inline int64_t slot(Recent *recent, int64_t age) noexcept:
    return (recent.end - age) & (RECENT - 1)

cdef inline double signal(Recent *recent, int64_t age) noexcept:
    return recent.signal[slot(recent, age)]

cdef inline int64_t kept(Recent *recent) noexcept:
    return min(recent.length, RECENT)

cdef inline void append(Recent *recent, int64_t position, double value, double tested) noexcept:
    recent.position[recent.end] = position
    recent.value[recent.end] = value
    recent.signal[recent.end] = tested
    recent.end = (recent.end + 1) & (RECENT - 1)
    recent.length += 1

cdef inline double clipped(double value, double reach) noexcept:
    return min(max(value, -reach), reach)

cdef inline double finite(double value) noexcept:
    return clipped(value, DBL_MAX)

cdef inline double distance(double first, double second) noexcept:
    return min(fabs(first - second), DBL_MAX)

cdef double ranked(double *values, int64_t count, int64_t rank) noexcept
cdef double step_noise(Recent *recent) noexcept
cdef double signal_range(Recent *recent) noexcept
cdef double off_centre(Recent *recent) noexcept
cdef double latest_mean(Recent *recent, int64_t length) noexcept
