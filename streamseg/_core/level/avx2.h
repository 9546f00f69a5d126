/* The hot loops, four entries at a time.
 *
 * Each mirrors a portable loop operation for operation, so both give the same bits; the
 * portable ones carry the explanations. Build without fast-math or fused multiply-add.
 */
#ifndef STREAMSEG_AVX2_H
#define STREAMSEG_AVX2_H

#include "structs.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <float.h>
#include <immintrin.h>
#include <math.h>

#define VECTOR static __attribute__((target("avx2,popcnt"), unused))
#define INLINE static inline __attribute__((target("avx2,popcnt"), always_inline))
#define LESS(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define EQUAL(a, b) _mm256_cmp_pd(a, b, _CMP_EQ_OQ)
#define AT_MOST(a, b) _mm256_cmp_pd(a, b, _CMP_LE_OQ)
#define NOT_ABOVE(a, b) _mm256_cmp_pd(a, b, _CMP_NGT_UQ) /* true for NaN */

typedef __m256d Four;

INLINE Four all(double x) { return _mm256_set1_pd(x); }
INLINE Four load(const void *from) { return _mm256_loadu_pd((const double *)from); }
INLINE void store(void *to, Four x) { _mm256_storeu_pd((double *)to, x); }
INLINE Four lesser(Four a, Four b) { return _mm256_min_pd(a, b); }
INLINE Four greater(Four a, Four b) { return _mm256_max_pd(a, b); }
INLINE Four both(Four a, Four b) { return _mm256_and_pd(a, b); }
INLINE Four either(Four a, Four b) { return _mm256_or_pd(a, b); }
INLINE Four unless(Four mask, Four x) { return _mm256_andnot_pd(mask, x); }
INLINE Four magnitude(Four x) { return unless(all(-0.0), x); }

INLINE Four least_lane(Four x) {
    x = lesser(x, _mm256_permute2f128_pd(x, x, 1));
    return lesser(x, _mm256_permute_pd(x, 5));
}

INLINE Four greatest_lane(Four x) {
    x = greater(x, _mm256_permute2f128_pd(x, x, 1));
    return greater(x, _mm256_permute_pd(x, 5));
}

/* Plain loads: the gather instruction is slow on many processors. */
INLINE Four gather(const double *column, const Link *link) {
    return _mm256_setr_pd(
        column[link[0].node], column[link[1].node], column[link[2].node], column[link[3].node]);
}

/* costs.logarithm */
INLINE Four logarithm(Four x) {
    __m256i bits = (__m256i)x + (long long)(ONE_BITS - SQRT_HALF_BITS);
    /* Set into the fraction of 2^52, an integer becomes a double. */
    Four exponent = either((Four)_mm256_srli_epi64(bits, 52), all(0x1p52)) - (0x1p52 + 1023);
    Four f = (Four)((bits & (long long)FRACTION_MASK) + (long long)SQRT_HALF_BITS);
    Four s = (f - 1.0) / (f + 1.0), s2 = s * s, s4 = s2 * s2;
    Four even = all(LOG_SERIES[LOG_TERMS - 2]), odd = all(LOG_SERIES[LOG_TERMS - 1]);
    for (int term = LOG_TERMS - 4; term >= 0; term -= 2) {
        even = even * s4 + LOG_SERIES[term];
        odd = odd * s4 + LOG_SERIES[term + 1];
    }
    return exponent * LOG_TWO + s * (even + odd * s2);
}

/* costs.logarithmic_cost, for every node */
VECTOR void avx2_update_costs(const Nodes *tree, const CostForm *shared, const Point *point) {
    const Nodes nodes = *tree;
    const CostForm form = *shared;
    const double value = point->weight * point->value;
    for (int64_t i = 0; i < nodes.size; i += 4) {
        Four weight = load(nodes.weight + i), total = load(nodes.sum + i);
        store(nodes.value_sum + i, load(nodes.value_sum + i) + value);
        Four z = greater(load(nodes.mean + i) * form.unit, all(form.floor));
        Four cost = (form.log_weight * weight + form.log_total * total) * logarithm(z);
        cost += form.linear * total + form.ratio * lesser(total * form.inverse_floor, weight);
        if (form.tail != 0) {
            Four step = form.sign * z, near = 1.0 + step;
            Four lost = both(LESS(z, all(0.5)), step - (near - 1.0));
            Four rest = greater(form.size * weight + form.sign * total, all(0));
            cost += form.tail * rest * (logarithm(greater(near, all(DBL_MIN))) + lost);
        }
        store(nodes.cost + i, cost);
    }
}

/* No parent exceeds the root, so a maximum does the work of a blend. */
INLINE uint8_t attach_to_root(int64_t *parent, Four chosen, __m256i root) {
    store(parent, (Four)_mm256_max_epi32((__m256i)load(parent), (__m256i)chosen & root));
    return (uint8_t)_mm256_movemask_pd(chosen);
}

INLINE void update_pass(const Nodes *tree, const Point *latest, int absolute) {
    const Nodes nodes = *tree;
    const Point point = *latest;
    const __m256i root = _mm256_set1_epi64x(nodes.size);
    uint8_t *max_flags = (uint8_t *)nodes.top_max, *min_flags = (uint8_t *)nodes.top_min;
    for (int64_t i = 0; i < nodes.size; i += 4) {
        Four offset = point.statistic - load(nodes.origin + i);
        Four before = load(nodes.weight + i), weight = before + point.weight;
        Four inverse = 1.0 / weight, sum = load(nodes.sum + i) + point.weight * offset;
        Four old_mean = load(nodes.mean + i), delta = offset - old_mean, mean = sum * inverse;
        if (absolute) mean = _mm256_blendv_pd(mean, old_mean, EQUAL(delta, all(0)));
        Four scatter = load(nodes.scatter + i) + point.weight * before * inverse * delta * delta;
        store(nodes.weight + i, weight);
        store(nodes.inverse + i, inverse);
        store(nodes.sum + i, sum);
        store(nodes.mean + i, mean);
        store(nodes.scatter + i, scatter);
        store(nodes.roughness + i, load(nodes.roughness + i) + point.jump);

        Four lowest = load(nodes.lowest + i), highest = load(nodes.highest + i);
        Four margin = magnitude(mean) * MEAN_TOLERANCE;
        store(nodes.lowest + i, lesser(mean, lowest));
        store(nodes.highest + i, greater(mean, highest));
        *max_flags++ = attach_to_root(nodes.parent_max + i, AT_MOST(mean - margin, lowest), root);
        *min_flags++ = attach_to_root(nodes.parent_min + i, AT_MOST(highest, mean + margin), root);
    }
}

/* border_tree._update_nodes */
VECTOR void avx2_update_nodes(const Nodes *nodes, const Point *point) {
    if (nodes->value_sum) update_pass(nodes, point, 1);
    else update_pass(nodes, point, 0);
}

INLINE void winner_pass(Layer *layer, const double *cost, int delayed) {
    const Layer own = *layer;
    Four index = _mm256_setr_pd(0, 1, 2, 3), best = all(INFINITY), winner = all(0);
    for (int64_t i = 0; i < own.size; i += 4, index += 4.0) {
        /* Lanes past the end become NaN: they never win here, and count as beaten in pruning. */
        Four running = load(own.prior_tail + i) + gather(cost, own.link + i);
        running = either(running, AT_MOST(all((double)own.size), index));
        store(own.running + i, running);
        Four score = (load(own.prior_head + i) - own.reference) + running;
        if (delayed) score = either(score, AT_MOST(all((double)own.ready), index));
        winner = greater(winner, both(AT_MOST(score, best), index));
        best = lesser(score, best);
    }
    layer->winner = (int64_t)greatest_lane(both(AT_MOST(best, least_lane(best)), winner))[0];
}

/* scoring._find_winner, for a run of layers */
VECTOR void avx2_find_winners(Layer *layer, Layer *end, const Nodes *nodes, int delayed) {
    if (delayed) for (; layer < end; layer++) winner_pass(layer, nodes->cost, 1);
    else for (; layer < end; layer++) winner_pass(layer, nodes->cost, 0);
}

/* For each set of dropped lanes, the shuffle that packs the others to the left. */
#define LANES(a, b, c, d) {2*a, 2*a + 1, 2*b, 2*b + 1, 2*c, 2*c + 1, 2*d, 2*d + 1}
static const int32_t PACK_LEFT[16][8] __attribute__((aligned(32), unused)) = {
    LANES(0, 1, 2, 3), LANES(1, 2, 3, 0), LANES(0, 2, 3, 0), LANES(2, 3, 0, 0),
    LANES(0, 1, 3, 0), LANES(1, 3, 0, 0), LANES(0, 3, 0, 0), LANES(3, 0, 0, 0),
    LANES(0, 1, 2, 0), LANES(1, 2, 0, 0), LANES(0, 2, 0, 0), LANES(2, 0, 0, 0),
    LANES(0, 1, 0, 0), LANES(1, 0, 0, 0), LANES(0, 0, 0, 0), LANES(0, 0, 0, 0)};

INLINE void store_kept(void *to, Four x, int dropped) {
    store(to, (Four)_mm256_permutevar8x32_epi32((__m256i)x, *(const __m256i *)PACK_LEFT[dropped]));
}

INLINE void prune_pass(Layer *layer, const Nodes *tree, const Rules *rules, double base, double now,
                       int ranges, int delayed) {
    const Layer own = *layer;
    const Nodes nodes = *tree;
    const Four least_slack = all(rules->inequality ? 0 : -INFINITY);
    const Four deadline = all(now + (double)(rules->min_size - 1));
    const double incoming_tail = own.incoming.tail + own.rounding;
    Four union_low = all(own.dead.low), union_high = all(own.dead.high);
    int64_t size = 0;
    for (int64_t i = 0; i < own.size; i += 4) {
        const Link *link = own.link + i;
        Four head = load(own.prior_head + i);
        Four slack = (own.incoming.head - head) + (incoming_tail - load(own.running + i));
        Four low = gather(nodes.mean, link), high = low;
        if (ranges) {
            Four radius = _mm256_sqrt_pd(greater(slack, all(0)) * gather(nodes.inverse, link));
            low -= radius;
            high += radius;
            /* A lane set to NaN leaves a minimum or maximum as it was. */
            Four unsure = NOT_ABOVE(slack, all(CLEAR_LEAD * own.rounding));
            Four shift = either(gather(nodes.origin, link) - base, unsure);
            Four from = low + shift, to = high + shift;
            union_low = lesser(either(from, AT_MOST(to, all(own.dead.low))), union_low);
            union_high = greater(either(to, AT_MOST(all(own.dead.high), from)), union_high);
        }
        low = greater(low, load(own.live_low + i));
        high = lesser(high, load(own.live_high + i));
        Four dead_low = load(own.dead_low + i), dead_high = load(own.dead_high + i);
        Four beaten = either(both(AT_MOST(dead_low, low), AT_MOST(high, dead_high)),
                             ranges ? NOT_ABOVE(high, low) : NOT_ABOVE(slack, least_slack));
        Four expiry = all(0);
        if (delayed) {
            expiry = load(own.expiry + i);
            expiry = _mm256_blendv_pd(expiry, lesser(deadline, expiry), beaten);
            beaten = either(AT_MOST(expiry, all(now)), _mm256_cmp_pd(slack, slack, _CMP_UNORD_Q));
        }
        int dropped = _mm256_movemask_pd(beaten);
        store_kept(own.link + size, load(link), dropped);
        store_kept(own.prior_head + size, head, dropped);
        store_kept(own.prior_tail + size, load(own.prior_tail + i), dropped);
        store_kept(own.live_low + size, low, dropped);
        store_kept(own.live_high + size, high, dropped);
        store_kept(own.dead_low + size, dead_low, dropped);
        store_kept(own.dead_high + size, dead_high, dropped);
        if (delayed) store_kept(own.expiry + size, expiry, dropped);
        size += 4 - __builtin_popcount(dropped);
    }
    layer->size = size;
    layer->dead.low = least_lane(union_low)[0];
    layer->dead.high = greatest_lane(union_high)[0];
}

/* pruning._drop_beaten, for a run of layers, compiled once for each combination of switches */
VECTOR void avx2_drop_beaten(Layer *layer, Layer *end, const Nodes *nodes, const Rules *rules,
                             double base, double now) {
#define EACH_LAYER(ranges, delayed) \
    for (; layer < end; layer++) prune_pass(layer, nodes, rules, base, now, ranges, delayed)
    if (rules->ranges && rules->min_size == 1) EACH_LAYER(1, 0);
    else if (rules->ranges) EACH_LAYER(1, 1);
    else if (rules->min_size == 1) EACH_LAYER(0, 0);
    else EACH_LAYER(0, 1);
}

#else

#define avx2_update_costs(nodes, form, point) ((void)0)
#define avx2_update_nodes(nodes, point) ((void)0)
#define avx2_find_winners(layer, end, nodes, delayed) ((void)0)
#define avx2_drop_beaten(layer, end, nodes, rules, base, now) ((void)0)

#endif
#endif
