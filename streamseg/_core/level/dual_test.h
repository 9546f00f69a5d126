/* A test that drops about a third of the candidates under a logarithmic cost, where mean ranges
 * would need the roots of a transcendental equation.
 *
 * Let f, e and l be the costs of a candidate, of an earlier one and of a later one, as functions of
 * the last segment's parameter. If (f - l) + y (f - e) is positive everywhere for some y >= 0, then
 * at every parameter one of the two beats the candidate. That sum is a constant plus the cost of a
 * segment: the points from f to l, less y times those from e to f. So its least value takes one
 * cost. Every y gives a valid test, and a rough guess does well.
 */

enum { FEWEST_TESTED = 8 }; /* candidates, which fill a vector of any width */

/* The least that cancellation may leave of a weight or a total. */
#define LEAST_SHARE 0x1p-24

/* The lead that counts, as a share of the terms. It leaves room for the size of a logarithm. */
#define DUAL_TOLERANCE 0x1p-32

/* The points between two starts, and the earlier one's prior less the later one's. */
typedef struct {
    Lanes weight, total, prior;
} Span;

INLINE Span span_between(const Layer *layer, const Nodes *nodes, int64_t from, int64_t to) {
    const Link *first = layer->link + from, *second = layer->link + to;
    return (Span){gather(nodes->weight, first) - gather(nodes->weight, second),
                  gather(nodes->sum, first) - gather(nodes->sum, second),
                  (load(layer->prior_head + from) - load(layer->prior_head + to)) +
                      (load(layer->prior_tail + from) - load(layer->prior_tail + to))};
}

INLINE Span less_by(Span span, Lanes y, Span other) {
    return (Span){span.weight - y * other.weight, span.total - y * other.total,
                  span.prior - y * other.prior};
}

INLINE Lanes least_over(const CostForm *form, Span span) {
    return span.prior + logarithmic_cost(form, span.weight, span.total, span.total / span.weight);
}

/* The least value for each unit of weight is concave in x = y B / (A - y B), where A and B are the
 * weights of `after` and `before`. Take the top of the parabola through x = -1, -1/2 and 0. */
INLINE Lanes guess_multiplier(const CostForm *form, Span after, Span before) {
    Lanes ratio = after.weight / before.weight;
    Lanes left = ratio * least_over(form, before), right = least_over(form, after);
    Lanes bend = least_over(form, less_by(after, -ratio, before)) - (left + right);
    Lanes x = greater((right - left) / (4.0 * bend) - 0.5, all(0));
    return greater(ratio * x / (1.0 + x), all(0));
}

/* Mark each candidate that is beaten by two others together, which lie `back` places before it and
 * `on` places after. The newest takes no part, since it may have no node yet. */
LOOP void mark_by_dual(const Layer *shared, const Nodes *nodes, const CostForm *form, int back,
                       int on) {
    const Layer layer = *shared;
    const int64_t end = layer.size - 1 - on;
    if (end - back < FEWEST_TESTED) return;
    for (int64_t next = back; next < end; next += LANES) {
        const int64_t i = next + LANES < end ? next : end - LANES;
        const Span before = span_between(&layer, nodes, i - back, i);
        const Span after = span_between(&layer, nodes, i, i + on);
        const Lanes y = guess_multiplier(form, after, before);
        const Span rest = less_by(after, y, before);

        /* Its weight and total were rounded at these sizes, and must be those of a segment. */
        Lanes weight = (1.0 + y) * gather(nodes->weight, layer.link + i);
        Lanes total = (1.0 + y) * gather(nodes->sum, layer.link + i);
        Mask valid = both(at_most(LEAST_SHARE * weight, rest.weight),
                          at_most(LEAST_SHARE * total, rest.total));
        valid = both(valid, at_most(all(0), form->size * rest.weight + form->sign * rest.total));

        Lanes mean = greater(rest.total / rest.weight, all(form->floor));
        Lanes priors = magnitude(load(layer.prior_head + i)) + magnitude(before.prior);
        Lanes terms = (form->ratio / mean + fabs(form->log_total)) * (total + weight * mean) +
                      ((1.0 + y) * priors + magnitude(after.prior));
        Mask beaten = both(valid, less(DUAL_TOLERANCE * terms, least_over(form, rest)));
        store(layer.live_low + i, pick(beaten, all(INFINITY), load(layer.live_low + i)));
        store(layer.live_high + i, pick(beaten, all(-INFINITY), load(layer.live_high + i)));
    }
}
