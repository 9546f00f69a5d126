cimport cython
from libc.stdint cimport int64_t

from streamseg.drift._dependence cimport Dependence
from streamseg.drift._line cimport Line
from streamseg.drift._recent cimport Recent
from streamseg.drift._splits cimport Splits

# A place where the segment may have ended.
cdef struct Finding:
    int64_t position, length  # of the first point after the change, and the points from it on
    double before, after      # the plain means; on a trend, `before` is what that would have given
    double usual              # `before` with outliers cut off
    double statistic
    bint rising

# The segment's line, against the positions since `start`, in units from an origin.
cdef struct Trend:
    Line line
    int64_t start
    double origin, unit
    bint followed  # the departures from it are tested, in place of the values

@cython.final
cdef class OpenSegment:
    cdef bint named   # the family is given, not fitted
    cdef bint learns  # it keeps `noise` and `trend`

    cdef Recent recent
    cdef Splits splits          # empty until there are WARM_UP points
    cdef double mean, variance  # of the plain values
    cdef Dependence noise       # which outlasts the segment
    cdef int64_t unlearned      # the latest points, which `noise` has not seen
    cdef Trend trend

    cdef int add(self, int64_t position, double value) except -1
    cdef int begin(self, int64_t length) except -1
    cdef int follow_trend(self) except -1
    cdef bint rescale(self) except -1
    cdef void learn(self, int64_t count, int64_t node, bint line) noexcept
    cdef Finding split_at(self, int64_t node, double statistic, bint rising) noexcept
    cdef Finding split_before(self, int64_t length, double statistic) noexcept
    cdef double level(self) noexcept
    cdef double trend_at(self, int64_t position) noexcept
    cdef double error(self, int64_t count) noexcept
    cdef dict export(self)
    cdef int restore(self, dict state) except -1

    cdef int _restart(self, int64_t length) except -1
    cdef int _enter(self, int64_t age) except -1
    cdef void _measure(self, double value, int64_t count) noexcept
    cdef double _departure(self, int64_t position, double value) noexcept
    cdef Finding _with_trend(self, Finding found) noexcept
