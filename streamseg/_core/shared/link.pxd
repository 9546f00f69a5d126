from libc.stdint cimport int32_t, int64_t

cdef extern from "link.h" nogil:
    ctypedef struct Link:
        int32_t node      # where a last segment starts
        int32_t solution  # a chain of segments; 0 is the empty one

    # head + tail, so that small costs still count after a huge one.
    ctypedef struct WideSum:
        double head, tail

    ctypedef struct Interval:
        double low, high

    # A start on its way into a layer. It is pending for min_size - 1 points, until nodes reach it.
    ctypedef struct Arrival:
        int64_t rank      # observed points before it
        int32_t solution  # the optimum of those points
        WideSum prior     # its cost
        Interval dead     # its dead range so far, less the point before it; for a level only
        double rounding   # how far rounding may have lowered the prior; for a level only

    # Rows of one type, first in and first out, which always lie side by side.
    ctypedef struct Queue:
        char *block
        int64_t first, size, capacity

cdef inline Arrival *arrivals(const Queue *queue) noexcept nogil:
    return <Arrival *>queue.block + queue.first if queue.block else NULL
