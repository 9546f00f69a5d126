# A least-squares line that takes one point at a time.

cdef struct Line:
    double count
    double time, level   # the means
    double times, cross  # the sums of squared times and of products, about the means
    double squares       # and of squared values

cdef inline double slope(Line *line) noexcept:
    return line.cross / line.times if line.times > 0 else 0

cdef inline double level_at(Line *line, double time) noexcept:
    return line.level + slope(line) * (time - line.time)

cdef inline double misfit(Line *line) noexcept:
    return max(line.squares - slope(line) * line.cross, 0.0)

cdef inline void add_to_line(Line *line, double time, double value) noexcept:
    line.count += 1
    cdef double share = 1 / line.count
    cdef double run = time - line.time, rise = value - line.level
    line.times += run * run * (1 - share)
    line.cross += run * rise * (1 - share)
    line.squares += rise * rise * (1 - share)
    line.time += run * share
    line.level += rise * share
