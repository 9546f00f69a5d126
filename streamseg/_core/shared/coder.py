"""Numbers as few bytes, without loss. The checkpoint format describes the codes.

Each call writes its arguments or, when loading, fills them. So one function can list a state
for both directions. A solver's doubles often repeat, and each is then stored once.
"""

import cython
from cython.cimports.libc.stdint import int64_t, uint8_t, uint32_t, uint64_t
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.libc.string import memcpy, memmove, memset
from cython.cimports.streamseg._core.shared.coder import HASH_BITS, little_endian

_MOST_BYTES = cython.declare(int64_t, 10)  # for one number
_FARTHEST = cython.declare(int64_t, 255)  # a repeat says in one byte how far back its original is
_LARGEST_WEIGHT = cython.declare(int64_t, 1 << 53)  # that is stored as a whole number
_MIXER = cython.declare(uint64_t, 0x9E3779B97F4A7C15)


class Coder:
    buffer: cython.p_uchar
    cursor: cython.p_uchar
    end: cython.p_uchar
    capacity: int64_t
    distinct: int64_t
    loading: cython.bint
    failed: cython.bint

    def __dealloc__(self) -> None:
        free(self.buffer)

    def start_writing(self, numbers: int64_t) -> cython.bint:
        """Make room for up to so many; return False if there is no memory."""
        needed: int64_t = (numbers + 2) * _MOST_BYTES
        if needed > self.capacity:
            free(self.buffer)
            self.buffer = cython.cast(cython.p_uchar, malloc(needed))
            self.capacity = needed if self.buffer else 0
        if not self.buffer:
            return False
        self.loading = self.failed = False
        self.cursor, self.distinct = self.buffer, 0
        self.end = self.buffer + self.capacity - 8
        memset(self.end, 0, 8)  # number 0, which is compared with and never used
        memset(self.latest, 0, cython.sizeof(uint32_t) << HASH_BITS)
        return True

    def finish_writing(self) -> int64_t:
        """Return the size of the result, which is at the start of `buffer`."""
        memmove(self.cursor, self.end - 8 * self.distinct, 8 * self.distinct)
        return self.cursor - self.buffer + 8 * self.distinct

    def shrink(self) -> cython.void:
        """Let go of a buffer that only a large state needed."""
        if self.capacity > 1 << 20:
            free(self.buffer)
            self.buffer, self.capacity = cython.NULL, 0

    def start_reading(
        self, data: cython.pointer[cython.const[uint8_t]], size: int64_t
    ) -> cython.void:
        self.loading, self.failed = True, False
        self.cursor, self.distinct = cython.cast(cython.p_uchar, data), 0
        self.end = self.cursor + size

    def finish_reading(self) -> cython.bint:
        """Whether the data was well formed, and all of it was read."""
        return not self.failed and self.unread() == 0

    def unread(self) -> int64_t:
        return self.end - self.cursor - 8 * self.distinct

    def long_whole(self, value: int64_t, most: int64_t) -> int64_t:
        rest: uint64_t = value
        if not self.loading:
            while rest >= 128:
                self.cursor[0] = rest & 127 | 128
                self.cursor += 1
                rest >>= 7
            self.cursor[0] = cython.cast(uint8_t, rest)
            self.cursor += 1
            return value
        value = 0
        shift: cython.int = 0
        while shift < 63 and self.cursor < self.end:
            rest = self.cursor[0]
            self.cursor += 1
            value |= (rest & 127) << shift
            if rest < 128 and value <= most:
                return value
            shift = shift + 7 if rest >= 128 else 63
        self.failed = True
        return 0

    def wholes(self, column: cython.pointer[int64_t], size: int64_t, most: int64_t) -> cython.void:
        i: int64_t
        for i in range(size):
            column[i] = self.whole(column[i], most)

    def weights(self, column: cython.p_double, size: int64_t, stride: int64_t) -> cython.void:
        """Doubles that are usually all positive whole numbers."""
        counts: cython.bint = not self.loading
        i: int64_t = 0
        while counts and i < size:
            weight: cython.double = column[i * stride]
            counts = 1 <= weight <= _LARGEST_WEIGHT and weight == cython.cast(int64_t, weight)
            i += 1
        if not self.whole(counts, 1):
            self.doubles(column, size, stride)
            return
        for i in range(size):
            count: int64_t = 0 if self.loading else cython.cast(int64_t, column[i * stride])
            column[i * stride] = self.whole(count, _LARGEST_WEIGHT)

    def doubles(self, column: cython.p_double, size: int64_t, stride: int64_t) -> cython.void:
        while size > 0:
            if self.loading:
                _read_group(self, column, min(size, 8), stride)
            else:
                _write_group(self, column, min(size, 8), stride)
            size -= 8
            if size > 0:
                column += 8 * stride


def coded(words: bytes) -> bytes:
    """Any whole number of 8-byte words, as doubles are coded."""
    coder: Coder = Coder()
    if not coder.start_writing(len(words) // 8):
        raise MemoryError
    coder.doubles(
        cython.cast(cython.p_double, cython.cast(cython.p_char, words)), len(words) // 8, 1
    )
    size: int64_t = coder.finish_writing()
    return coder.buffer[:size]


def decoded(data: bytes, count: int64_t) -> object:
    """The bytes of so many words, or None if the data is malformed."""
    coder: Coder = Coder()
    words = bytearray(8 * count)
    coder.start_reading(data, len(data))
    coder.doubles(cython.cast(cython.p_double, cython.cast(cython.p_char, words)), count, 1)
    return bytes(words) if coder.finish_reading() else None


# Whether a double repeats cannot be predicted, so these two loops do not branch on it.


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _write_group(
    coder: Coder, column: cython.p_double, size: int64_t, stride: int64_t
) -> cython.void:
    cursor: cython.p_uchar = coder.cursor + 1
    end: cython.p_uchar = coder.end
    distinct: int64_t = coder.distinct
    repeats: cython.uint = 0
    bits: uint64_t = 0
    original: uint64_t = 0
    i: int64_t
    for i in range(size):
        memcpy(cython.address(bits), column + i * stride, 8)
        slot: cython.pointer[uint32_t] = coder.latest + (bits * _MIXER >> 64 - HASH_BITS)
        number: int64_t = slot[0]
        bits = little_endian(bits)
        memcpy(cython.address(original), end - 8 * number, 8)
        repeat: int64_t = (number > 0) & (distinct - number <= _FARTHEST) & (original == bits)
        memcpy(end - 8 * (distinct + 1), cython.address(bits), 8)
        cursor[0] = cython.cast(uint8_t, distinct - number)
        cursor += repeat
        distinct += 1 - repeat
        slot[0] = cython.cast(uint32_t, distinct - ((distinct - number) & -repeat))
        repeats |= repeat << i
    coder.cursor[0] = repeats
    coder.cursor, coder.distinct = cursor, distinct


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _read_group(
    coder: Coder, column: cython.p_double, size: int64_t, stride: int64_t
) -> cython.void:
    cursor: cython.p_uchar = coder.cursor
    end: cython.p_uchar = coder.end
    # At least one double follows the codes, so a valid group has room for its nine.
    if end - cursor < 9:
        coder.failed = True
        return
    stored: int64_t = (end - cursor) // 8
    distinct: int64_t = coder.distinct
    repeats: cython.uint = cursor[0]
    cursor += 1
    bits: uint64_t = 0
    i: int64_t
    for i in range(size):
        repeat: int64_t = repeats >> i & 1
        distinct += 1 - repeat
        number: int64_t = distinct - (cursor[0] & -repeat)
        cursor += repeat
        if not 0 < number <= stored:
            coder.failed = True
            return
        memcpy(cython.address(bits), end - 8 * number, 8)
        bits = little_endian(bits)
        memcpy(column + i * stride, cython.address(bits), 8)
    coder.cursor, coder.distinct = cursor, distinct
