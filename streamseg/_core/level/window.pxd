cimport cython
from libc.stdint cimport int64_t

from streamseg._core.level.border_tree cimport BorderTree
from streamseg._core.level.structs cimport Point, Stretch
from streamseg._core.shared.link cimport Queue

cdef struct Held:
    Point point
    Stretch rest  # from it to the latest fold, if it came before that

@cython.final
cdef class Window:
    cdef BorderTree tree
    cdef int64_t length   # how many points it holds once it is full
    cdef Queue points     # of `Held`
    cdef int64_t phase    # the stream's points since the latest fold
    cdef Stretch recent   # the held ones among those
    cdef Stretch whole    # all that are held

    cdef inline Held *held(self, int64_t index) noexcept nogil:
        return <Held *>self.points.block + self.points.first + index

    cdef bint reserve(self, int64_t coming) noexcept nogil
    cdef bint slide(self, Point *point) noexcept nogil
    cdef void refresh(self) noexcept nogil

cdef inline Stretch joined(const Stretch *a, const Stretch *b) noexcept nogil:
    """One stretch and then the next. It takes the heavier one's origin, which is nearer its mean."""
    cdef Stretch both
    cdef double shift = b.origin - a.origin
    cdef double gap = (shift + b.mean) - a.mean
    cdef double inverse = 1.0 / (a.weight + b.weight)
    both.weight = a.weight + b.weight
    if a.weight >= b.weight:
        both.origin, both.mean = a.origin, a.mean
        both.sum = a.sum + (b.sum + b.weight * shift)
    else:
        both.origin, both.mean = b.origin, b.mean
        both.sum = (a.sum - a.weight * shift) + b.sum
    if gap != 0:  # or else rounding would make a constant drift
        both.mean = both.sum * inverse
    both.scatter = (a.scatter + b.scatter) + a.weight * b.weight * inverse * gap * gap
    both.roughness = a.roughness + (b.jump + b.roughness)
    both.jump = a.jump
    both.value_sum = a.value_sum + b.value_sum
    return both
