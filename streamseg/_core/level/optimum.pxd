# What follows from a layer's winner, whether the points come one at a time or in a batch.
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from streamseg._core.level.structs cimport (
    CLEAR_LEAD, COST_TOLERANCE, Layer, LevelFit, Optimum, Rules, Stretch
)
from streamseg._core.shared.link cimport Arrival, Interval, WideSum

cdef inline WideSum add(WideSum total, double term) noexcept nogil:
    """Knuth's two-sum: the tail receives exactly what rounding takes from the head."""
    cdef double head = total.head + term
    cdef double taken = head - total.head
    return WideSum(head, total.tail + ((total.head - (head - taken)) + (term - taken)))

cdef inline double statistic_of(double value, const Rules *rules) noexcept nogil:
    return (value - rules.centre) * (value - rules.centre) if rules.squared else value

cdef inline double lightness(double weight, double heaviest) noexcept nogil:
    """Positive if even the priors' rounding can outweigh a point."""
    return heaviest * (1.0 / (1 << 20)) - weight

cdef inline bint needs_rebase(const Layer *layer, int64_t winner, double cost, const Rules *rules) noexcept nogil:
    """Whether to measure all priors from the winner's, so that an endless past costs no precision.

    That visits every pending start, so with any it is put off until the precision is needed.
    """
    cdef double allowed = (rules.penalty + fabs(cost)) * (1 << 20) if rules.delay else 0.0
    return fabs(layer.prior_head[winner]) + fabs(layer.prior_tail[winner]) > allowed

cdef inline LevelFit fit_of(const Stretch *last, double cost) noexcept nogil:
    cdef double level = last.origin + last.sum / last.weight
    return LevelFit(last.weight, level, level, last.scatter, last.roughness, last.jump, cost)

cdef inline double lead_over(const Arrival *start, const Optimum *rival) noexcept nogil:
    """The least by which an optimum is cheaper than the start's prior, whatever the rounding."""
    return (start.prior.head - rival.cost.head) + (start.prior.tail - start.rounding - rival.cost.tail)

cdef inline void follow(
    Arrival *start, const Optimum *source, const Optimum *rival, const Rules *rules, bint light
) noexcept nogil:
    """Describe the start after the source's optimum. `rival` is its own layer's, or null.

    At the mean of the source's last segment it is no better than where that segment starts. If
    the rival beats it there too, the rival's whole range is the seed of its dead range.
    """
    cdef double size, slack, radius
    start.solution = source.solution
    start.prior = add(source.cost, rules.penalty) if rules.penalized else source.cost
    size = (source.size + fabs(start.prior.head)) * rules.light_margin if light else source.size
    start.rounding = size * COST_TOLERANCE
    start.dead = Interval(source.mean, source.mean)
    if rival:
        slack = lead_over(start, rival)
        if slack > CLEAR_LEAD * start.rounding:
            radius = sqrt(slack * rival.inverse)
            if fabs(rival.mean - source.mean) <= radius:
                start.dead = Interval(rival.mean - radius, rival.mean + radius)
