from libc.stdint cimport int64_t

cdef enum:
    SCALES = 10  # blocks of 1, 2, 4, ... values

cdef struct Dependence:
    int64_t run               # residuals since the last change, modulo the longest pair of blocks
    double waiting[SCALES]    # the sum of a block that has no partner yet
    double energy[SCALES]     # squared differences between partners, per value in them
    double pairs[SCALES]      # and how many; both fade with age
    double inflation[SCALES]  # the variance of a block's sum, over that of independent values

cdef void forget(Dependence *noise) noexcept
cdef void add_residuals(Dependence *noise, double *residuals, int64_t count) noexcept
cdef void refresh(Dependence *noise, int64_t length) noexcept

cdef inline double inflation(Dependence *noise, int64_t size) noexcept:
    """For a sum of `size` values, which is at least 1."""
    if size >> (SCALES - 1):
        return noise.inflation[SCALES - 1]
    cdef int scale = (size >= 16) * 4
    scale += (size >> scale >= 4) * 2
    scale += (size >> scale >= 2) + (size >= 256)
    cdef double low = noise.inflation[scale]
    return low + (noise.inflation[scale + 1] - low) * (size - (1 << scale)) / (1 << scale)
