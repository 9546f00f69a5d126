cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

cdef extern from * nogil:
    """
    #if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    #define little_endian(word) __builtin_bswap64(word)
    #else
    #define little_endian(word) (word)
    #endif
    """
    uint64_t little_endian(uint64_t word)

cdef enum:
    HASH_BITS = 10

@cython.final
cdef class Coder:
    cdef bint loading
    cdef bint failed      # what is being read is malformed; later calls stay safe
    cdef uint8_t *buffer  # for writing
    cdef int64_t capacity
    cdef uint8_t *cursor  # the next code
    cdef uint8_t *end     # the distinct doubles run backwards from here
    cdef int64_t distinct
    cdef uint32_t latest[1 << HASH_BITS]  # by hash, the number of a distinct double, or 0

    cdef bint start_writing(self, int64_t numbers) noexcept nogil
    cdef int64_t finish_writing(self) noexcept nogil
    cdef void shrink(self) noexcept nogil
    cdef void start_reading(self, const uint8_t *data, int64_t size) noexcept nogil
    cdef bint finish_reading(self) noexcept nogil
    cdef int64_t unread(self) noexcept nogil
    cdef int64_t long_whole(self, int64_t value, int64_t most) noexcept nogil
    cdef void wholes(self, int64_t *column, int64_t size, int64_t most) noexcept nogil
    cdef void weights(self, double *column, int64_t size, int64_t stride) noexcept nogil
    cdef void doubles(self, double *column, int64_t size, int64_t stride) noexcept nogil

    cdef inline int64_t whole(self, int64_t value, int64_t most) noexcept nogil:
        """Write `value`, or read a number from 0 to `most`. Either way, return it."""
        if not self.loading and value < 128:
            self.cursor[0] = <uint8_t>value
        elif self.loading and self.cursor < self.end and self.cursor[0] <= min(most, 127):
            value = self.cursor[0]
        else:
            return self.long_whole(value, most)
        self.cursor += 1
        return value
