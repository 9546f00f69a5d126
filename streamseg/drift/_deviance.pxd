# Sums of the powers of the deviations from the mean, and the extremes.
cdef struct CentralMoments:
    double mean, second, third, fourth, lowest, highest

# A variance function about the mean. At z standard deviations above it the variance is
# spread^2 (1 + slope_up z + curve z^2), and below it the same with slope_down.
cdef struct Shape:
    double spread  # 0 if nothing can be tested
    double slope_up, slope_down, curve
    double freedom  # from 0, if the mean fixes the variance, to 1, if it is a free parameter

cdef void add_moment(CentralMoments *moments, double value, double count) noexcept nogil
cdef Shape fitted_shape(CentralMoments *moments, double count) noexcept nogil
cdef Shape known_shape(double mean, double linear, double quadratic) noexcept nogil
cdef double deviance(double z, double slope, double curve) noexcept nogil
