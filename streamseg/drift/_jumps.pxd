from libc.stdint cimport int64_t

from streamseg.drift._recent cimport Recent
from streamseg.drift._splits cimport Split, Splits

cdef struct Jump:
    int64_t length  # the points since; 0 if there is no jump
    double statistic
    bint rising

cdef Jump lasting_jump(Recent *recent, Splits splits, double threshold) noexcept
cdef int64_t locate(Recent *recent, Splits splits, Split alarm) noexcept
