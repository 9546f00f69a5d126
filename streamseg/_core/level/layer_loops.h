/* The passes over a layer at one point, a lane for each candidate. pruning.py has the reasons. */

/* The least score so far in each lane, and the latest candidate that has it. */
typedef struct {
    Lanes score, index;
} Leader;

INLINE Leader no_leader(void) { return (Leader){all(INFINITY), all(0)}; }

/* Indexes must come in rising order. A NaN never leads. */
INLINE void challenge(Leader *leader, Lanes score, Lanes index) {
    leader->index = greater(leader->index, zero_unless(at_most(score, leader->score), index));
    leader->score = lesser(score, leader->score);
}

/* Choose each layer's cheapest ready candidate, and the latest among equals. */
LOOP void find_winners(Layer *layer, Layer *end, const double *costs) {
    for (; layer < end; layer++) {
        const Link *link = layer->link;
        const double *head = layer->prior_head, *tail = layer->prior_tail;
        const Lanes reference = all(layer->reference), ready = all((double)layer->ready);
        Leader leader = no_leader();
        Lanes index = lane_numbers();
        for (int64_t i = 0; i < layer->ready; i += LANES, index += (double)LANES) {
            Lanes score = (load(head + i) - reference) + (load(tail + i) + gather(costs, link + i));
            challenge(&leader, nan_if(at_most(ready, index), score), index);
        }
        Mask least = at_most(leader.score, all(least_lane(leader.score)));
        layer->winner = (int64_t)greatest_lane(zero_unless(least, leader.index));
    }
}

/* An incoming start, as the candidates are compared with it. */
typedef struct {
    Lanes head, tail;
    Lanes clear_lead;
    Lanes seed_low, seed_high; /* its dead range before the comparisons */
} Newcomer;

typedef struct {
    Lanes low, high;
} Range;

/* Rounding can hide the whole cost of a very light point. The candidate before it would then go as
 * no better than the one after, which may be found worse. So the newcomer's prior is raised. */
INLINE Newcomer newcomer_of(Lanes head, Lanes tail, Lanes rounding, Lanes low, Lanes high) {
    return (Newcomer){head, tail + rounding, CLEAR_LEAD * rounding, low, high};
}

/* A candidate's lead over the newcomer at its own mean, where the lead is greatest. */
INLINE Lanes slack_of(const Newcomer *newcomer, Lanes head, Lanes tail, Lanes cost) {
    return (newcomer->head - head) + (newcomer->tail - (tail + cost));
}

/* How far from the candidate's mean its lead lasts. `shift` is its origin less the newcomer's, or
 * NaN if the lead may be only rounding. */
typedef struct {
    Lanes radius, shift;
} Reach;

INLINE Reach reach_of(const Newcomer *newcomer, Lanes slack, Lanes inverse, Lanes shift) {
    return (Reach){square_root(greater(slack, all(0)) * inverse),
                   nan_if(not_above(slack, newcomer->clear_lead), shift)};
}

/* A candidate can win only within its reach, and the newcomer only outside it. A NaN mean changes
 * nothing. */
INLINE void divide_means(const Newcomer *newcomer, Reach reach, Lanes mean, Range *live,
                         Range *dead) {
    Lanes low = mean - reach.radius, high = mean + reach.radius;
    live->low = greater(low, live->low);
    live->high = lesser(high, live->high);
    Lanes from = low + reach.shift, to = high + reach.shift;
    dead->low = lesser(nan_if(at_most(to, newcomer->seed_low), from), dead->low);
    dead->high = greater(nan_if(at_most(newcomer->seed_high, from), to), dead->high);
}

INLINE void narrow_pass(Layer *layer, const Nodes *nodes, double base, int ranges, int inequality) {
    const Arrival *incoming = &layer->incoming;
    const Newcomer newcomer =
        newcomer_of(all(incoming->prior.head), all(incoming->prior.tail), all(incoming->rounding),
                    all(incoming->dead.low), all(incoming->dead.high));
    const double *means = nodes->mean, *costs = nodes->cost;
    const double *inverses = nodes->inverse, *origins = nodes->origin;
    const double *head = layer->prior_head, *tail = layer->prior_tail;
    double *low = layer->live_low, *high = layer->live_high;
    const Link *links = layer->link;
    const int64_t size = layer->size;
    Range dead = {newcomer.seed_low, newcomer.seed_high};
    Lanes index = lane_numbers();
    for (int64_t i = 0; i < size; i += LANES, index += (double)LANES) {
        Range live = {load(low + i), load(high + i)};
        Lanes mean = gather(means, links + i);
        Lanes slack = slack_of(&newcomer, load(head + i), load(tail + i), gather(costs, links + i));
        if (ranges) {
            Mask past_end = at_most(all((double)size), index);
            Reach reach = reach_of(&newcomer, slack, gather(inverses, links + i),
                                   nan_if(past_end, gather(origins, links + i) - base));
            divide_means(&newcomer, reach, mean, &live, &dead);
        } else {
            /* With no radius, (high, low) is the left interval of the paper's test. */
            live = (Range){greater(mean, live.low), lesser(mean, live.high)};
            if (inequality) {
                Mask beaten = not_above(slack, all(0));
                live.low = pick(beaten, all(INFINITY), live.low);
                live.high = pick(beaten, all(-INFINITY), live.high);
            }
        }
        store(low + i, live.low);
        store(high + i, live.high);
    }
    if (ranges) layer->incoming.dead = (Interval){least_lane(dead.low), greatest_lane(dead.high)};
}

/* Of the first `tested` candidates, drop those that can never win again. `is_beaten`, in layer.pxd,
 * is the same test. */
LOOP void sweep(Layer *layer, int ranges, int64_t tested) {
    const Layer own = *layer;
    Lanes index = lane_numbers();
    int64_t size = 0;
    for (int64_t i = 0; i < own.size; i += LANES, index += (double)LANES) {
        Lanes low = load(own.live_low + i), high = load(own.live_high + i);
        Lanes dead_low = load(own.dead_low + i), dead_high = load(own.dead_high + i);
        Mask beaten = both(at_most(dead_low, low), at_most(high, dead_high));
        if (ranges) beaten = either(beaten, at_most(high, low));
        beaten = both(beaten, less(index, all((double)tested)));
        int dropped = lane_flags(either(beaten, at_most(all((double)own.size), index)));
        if (size < i || dropped) {
            store_kept(own.link + size, load(own.link + i), dropped);
            store_kept(own.prior_head + size, load(own.prior_head + i), dropped);
            store_kept(own.prior_tail + size, load(own.prior_tail + i), dropped);
            store_kept(own.live_low + size, low, dropped);
            store_kept(own.live_high + size, high, dropped);
            store_kept(own.dead_low + size, dead_low, dropped);
            store_kept(own.dead_high + size, dead_high, dropped);
        }
        size += LANES - count_flags(dropped);
    }
    layer->size = size;
}

/* In each layer that admits a start, narrow the live ranges and widen the start's dead range. */
LOOP void prune(Layer *first, Layer *end, const Nodes *nodes, const Rules *rules, double base,
                int sweeping) {
    for (Layer *layer = first; layer < end; layer++) {
        if (!layer->admits) continue;
        if (rules->ranges) narrow_pass(layer, nodes, base, 1, 1);
        else if (rules->inequality) narrow_pass(layer, nodes, base, 0, 1);
        else narrow_pass(layer, nodes, base, 0, 0);
    }
    for (Layer *layer = first; sweeping && layer < end; layer++)
        if (layer->admits) sweep(layer, rules->ranges, layer->size);
}
