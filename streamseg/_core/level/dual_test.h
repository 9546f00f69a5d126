/* A test that drops about a third of the candidates under a logarithmic cost, where mean ranges
 * would need the roots of a transcendental equation.
 *
 * Let f, e and n be the costs of a candidate, of an earlier one and of the newest, as functions
 * of the last segment's parameter. If (f - n) + y (f - e) is positive everywhere for some y >= 0,
 * then at every parameter one of the two beats the candidate. That sum is a constant plus the cost
 * of a segment: the candidate's own, less y times the stretch between the earlier one and it. So
 * its least value takes one cost. Every y gives a valid test, and a rough guess does well.
 */

enum { FEWEST_TESTED = 8 }; /* candidates, which fill a vector of any width */

/* These keep cancellation from taking more than 20 bits of the segment's weight or total. */
#define LARGEST_MULTIPLIER 0x1p16
#define LARGEST_SHARE (15.0 / 16)

/* The lead that counts, as a share of the terms. It leaves room for a logarithm's slope. */
#define DUAL_TOLERANCE 0x1p-32

/* The points between two starts, and the earlier one's prior less the later one's. */
typedef struct {
    Lanes weight, total, prior;
} Span;

INLINE Lanes least_over(const CostForm *form, Span span) {
    return span.prior + logarithmic_cost(form, span.weight, span.total, span.total / span.weight);
}

INLINE Span less_by(Span span, Lanes y, Span other) {
    return (Span){span.weight - y * other.weight, span.total - y * other.total,
                  span.prior - y * other.prior};
}

/* The least value for each unit of weight is concave in x = y W' / (W - y W'), where W and W' are
 * the weights of `own` and `before`. Take the top of the parabola through x = -1, -1/2 and 0. */
INLINE Lanes guess_multiplier(const CostForm *form, Span own, Span before) {
    Lanes ratio = own.weight / before.weight;
    Lanes left = ratio * least_over(form, before), right = least_over(form, own);
    Lanes bend = least_over(form, less_by(own, -ratio, before)) - (left + right);
    Lanes x = greater((right - left) / (4.0 * bend) - 0.5, all(0));
    return lesser(greater(ratio * x / (1.0 + x), all(0)), all(LARGEST_MULTIPLIER));
}

/* Mark each candidate that is beaten by the one `gap` places before it and the newest together.
 * The newest must start at the tree's next point. */
LOOP void mark_by_dual(const Layer *shared, const Nodes *nodes, const CostForm *form, int gap) {
    const Layer layer = *shared;
    const int64_t newest = layer.size - 1;
    if (newest - gap < FEWEST_TESTED) return;
    for (int64_t next = gap; next < newest; next += LANES) {
        const int64_t i = next + LANES < newest ? next : newest - LANES;
        const Link *links = layer.link + i;
        Lanes head = load(layer.prior_head + i), tail = load(layer.prior_tail + i);
        Span own = {gather(nodes->weight, links), gather(nodes->sum, links),
                    (head - layer.prior_head[newest]) + (tail - layer.prior_tail[newest])};
        Span before = {
            gather(nodes->weight, links - gap) - own.weight,
            gather(nodes->sum, links - gap) - own.total,
            (load(layer.prior_head + i - gap) - head) + (load(layer.prior_tail + i - gap) - tail)};
        Lanes y = guess_multiplier(form, own, before);
        Span rest = less_by(own, y, before);

        /* What is left must be a segment that the family could have. */
        Mask valid = at_most(y * before.weight, LARGEST_SHARE * own.weight);
        valid = both(valid, at_most(y * before.total, LARGEST_SHARE * own.total));
        valid = both(valid, at_most(all(0), form->size * rest.weight + form->sign * rest.total));
        Lanes terms = form->ratio * own.weight + fabs(form->log_total) * own.total +
                      (magnitude(head) + magnitude(own.prior) + magnitude(before.prior));
        Mask beaten = both(valid, less(DUAL_TOLERANCE * (1.0 + y) * terms, least_over(form, rest)));
        store(layer.live_low + i, pick(beaten, all(INFINITY), load(layer.live_low + i)));
        store(layer.live_high + i, pick(beaten, all(-INFINITY), load(layer.live_high + i)));
    }
}
