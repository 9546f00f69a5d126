/* The passes over a layer at a batch of points, with the bits of layer_loops.h at each point. Each
 * lane is a point, so nothing is gathered, and little is reduced.
 *
 * Past the layer's end lie the BATCH starts that it admits, one after each point.
 */

INLINE Lanes point_numbers(int vector) { return lane_numbers() + (double)(vector * LANES); }

/* How many candidates have a point by the end of a vector of points. */
INLINE int64_t begun_by(const Layer *layer, int vector) {
    return layer->size + (vector + 1) * LANES - 1;
}

INLINE int choose_winners(const Layer *layer, Batch *batch, int ahead, int expiring) {
    Leader leaders[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) leaders[v] = no_leader();
    Lanes index = all(0);
    int64_t i = 0;
    UNROLLED for (int from = 0; from < VECTORS; from++) {
        for (; i < begun_by(layer, from); i++, index += 1.0) {
            const Trace *trace = batch->traces + layer->link[i].node;
            const double *costs = ahead ? trace->ahead : trace->scatter;
            const Lanes head = all(layer->prior_head[i]), tail = all(layer->prior_tail[i]);
            UNROLLED for (int v = from; v < VECTORS; v++) {
                Lanes prior = head - load(batch->reference + v * LANES);
                Lanes score = prior + (tail + load(costs + v * LANES));
                if (expiring)
                    score = nan_if(at_most(all(batch->expiry[i]), point_numbers(v)), score);
                challenge(leaders + v, score, index);
            }
        }
    }
    uint32_t same = 0;
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        Lanes old = load(batch->winner + v * LANES);
        Lanes winner = pick(less(point_numbers(v), all(batch->decided)), old, leaders[v].index);
        same |= lane_flags(equal(winner, old)) << v * LANES;
        store(batch->winner + v * LANES, winner);
    }
    return lowest_set_bit(~same);
}

/* Choose the winner at each point that is not decided. Return the first point at which it differs
 * from the one that was there, or BATCH. */
LOOP int find_batch_winners(const Layer *layer, Batch *batch, const Rules *rules) {
    if (rules->ranges) return choose_winners(layer, batch, rules->delay > 0, 0);
    return choose_winners(layer, batch, 1, 1);
}

/* `add`, in optimum.pxd. */
INLINE void add_to(Lanes *head, Lanes *tail, Lanes term) {
    Lanes sum = *head + term, taken = sum - *head;
    *tail += (*head - (sum - taken)) + (term - taken);
    *head = sum;
}

INLINE int conclude_pass(const Layer *layer, const Nodes *nodes, Batch *batch, Kind kind,
                         Optima *optima) {
    uint64_t young_winners = 0;
    int same = 0;
    for (int t = 0; t < BATCH; t += LANES) {
        Lanes link, head, tail, origin, own_mean, cost, inverse, weight, low, high;
        link = head = tail = origin = own_mean = cost = inverse = weight = low = high = all(0);
        /* Nearly always, one candidate wins in all the lanes. */
        for (int left = (1 << LANES) - 1; left;) {
            const double index = batch->winner[t + lowest_set_bit(left)];
            const Mask won = equal(load(batch->winner + t), all(index));
            const int64_t i = (int64_t)index, node = layer->link[i].node;
            const Trace *trace = batch->traces + node;
            left &= ~lane_flags(won);
            if (i >= layer->size) young_winners |= 1u << (i - layer->size);
#define TAKE(variable, value) variable = pick(won, value, variable)
            TAKE(link, all(((const double *)layer->link)[i]));
            TAKE(head, all(layer->prior_head[i])), TAKE(tail, all(layer->prior_tail[i]));
            TAKE(origin, all(nodes->origin[node])), TAKE(own_mean, load(trace->mean + t));
            TAKE(cost, load((kind == SQUARED ? trace->scatter : trace->ahead) + t));
            if (kind == SQUARED) TAKE(inverse, load(trace->inverse + t));
            else TAKE(weight, load(trace->weight + t));
            if (kind == LOGARITHMIC) TAKE(low, load(trace->low + t));
            if (kind == LOGARITHMIC) TAKE(high, load(trace->high + t));
        }
        Lanes mean = (origin - load(batch->base + t)) + own_mean, size = magnitude(cost);
        if (kind == DELAYED) {
            Lanes held = load(batch->held_weight + t);
            Lanes shift = load(batch->held_origin + t) - origin;
            Lanes gap = (shift + load(batch->held_mean + t)) - own_mean;
            inverse = 1.0 / (weight + held);
            mean += gap * (held * inverse);
        }
        if (kind == LOGARITHMIC) {
            size += weight * (batch->form->ratio + fabs(batch->form->log_total) * own_mean);
            store(optima->low + t, low);
            store(optima->high + t, high);
        }
        same += count_flags(lane_flags(equal(head, load(batch->reference + t + 1))));
        store(batch->reference + t + 1, head);
        add_to(&head, &tail, cost);
        store(optima->winner + t, link);
        store(optima->head + t, head);
        store(optima->tail + t, tail);
        store(optima->mean + t, mean);
        store(optima->inverse + t, inverse);
        store(optima->size + t, size);
    }
    optima->young_winners = young_winners;
    return same < BATCH;
}

/* `_record`, in scoring.py, at each point. Each winner's prior becomes the next reference. Return
 * whether any differs from the one that was there. */
LOOP int conclude_batch(const Layer *layer, const Nodes *nodes, Batch *batch, const Rules *rules,
                        Optima *optima) {
    if (rules->delay) return conclude_pass(layer, nodes, batch, DELAYED, optima);
    if (rules->ranges) return conclude_pass(layer, nodes, batch, SQUARED, optima);
    return conclude_pass(layer, nodes, batch, LOGARITHMIC, optima);
}

/* `follow`, in optimum.pxd, at each point. Only mean ranges read the rival. */
LOOP void follow_batch(const Optima *source, const Optima *rival, const Rules *rules,
                       Batch *batch) {
    Starts *starts = &batch->starts;
    for (int t = 0; t < BATCH; t += LANES) {
        Lanes head = load(source->head + t), tail = load(source->tail + t);
        if (rules->penalized) add_to(&head, &tail, all(rules->penalty));
        Mask light = less(all(0), load(batch->light + t));
        Lanes size = load(source->size + t);
        size = pick(light, (size + magnitude(head)) * rules->light_margin, size);
        Lanes rounding = size * COST_TOLERANCE;
        store(starts->head + t, head);
        store(starts->tail + t, tail);
        store(starts->rounding + t, rounding);
        if (!rules->ranges) {
            store(starts->low + t, load(source->low + t));
            store(starts->high + t, load(source->high + t));
            continue;
        }
        Lanes slack = (head - load(rival->head + t)) + (tail - rounding - load(rival->tail + t));
        Lanes radius = square_root(greater(slack, all(0)) * load(rival->inverse + t));
        Lanes mean = load(source->mean + t), centre = load(rival->mean + t);
        Mask clear = less(CLEAR_LEAD * rounding, slack);
        Mask seeds = both(clear, at_most(magnitude(centre - mean), radius));
        store(starts->low + t, pick(seeds, centre - radius, mean));
        store(starts->high + t, pick(seeds, centre + radius, mean));
    }
}

/* Set a field of the starts after a vector of points, apart from those before `first`. */
INLINE void set_starts(double *column, const Layer *layer, const Batch *batch, int v, Lanes x) {
    double *to = column + layer->size + v * LANES;
    store(to, batch->first ? pick(less(point_numbers(v), all(batch->first)), load(to), x) : x);
}

/* The starts after a vector of points, which get unbounded live ranges. */
INLINE Newcomer open_starts(const Layer *layer, const Batch *batch, int vector) {
    const Starts *starts = &batch->starts;
    const int t = vector * LANES;
    set_starts(layer->live_low, layer, batch, vector, all(-INFINITY));
    set_starts(layer->live_high, layer, batch, vector, all(INFINITY));
    return newcomer_of(load(starts->head + t), load(starts->tail + t), load(starts->rounding + t),
                       load(starts->low + t), load(starts->high + t));
}

/* As `admit` and then `shift_dead` do. */
INLINE void set_dead_ranges(const Layer *layer, const Batch *batch, int vector, Range dead) {
    Lanes shift = load(batch->origin + vector * LANES) - load(batch->origin + vector * LANES + 1);
    set_starts(layer->dead_low, layer, batch, vector, (dead.low + 0.0) + shift);
    set_starts(layer->dead_high, layer, batch, vector, (dead.high + 0.0) + shift);
}

typedef struct {
    const Trace *trace;
    Lanes head, tail, origin;
} Rival;

INLINE Rival rival_of(const Layer *layer, const double *origins, const Trace *traces, int64_t i) {
    const int64_t node = layer->link[i].node;
    return (Rival){traces + node, all(layer->prior_head[i]), all(layer->prior_tail[i]),
                   all(origins[node])};
}

INLINE Reach reach_at(const Rival *rival, const Newcomer *newcomers, const Batch *batch, int v) {
    const int t = v * LANES;
    Lanes cost = load(rival->trace->scatter + t);
    Lanes slack = slack_of(newcomers + v, rival->head, rival->tail, cost);
    return reach_of(newcomers + v, slack, load(rival->trace->inverse + t),
                    rival->origin - load(batch->origin + t));
}

/* Mean ranges: narrow the live ones by the starts from `first` up to `stop`, and give those starts
 * their own. */
LOOP void narrow_over_batch(const Layer *shared, const Nodes *nodes, const Batch *batch, int stop) {
    const Layer layer = *shared;
    const Trace *const traces = batch->traces;
    const double *const origins = nodes->origin;
    Newcomer newcomers[VECTORS];
    Range dead[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        newcomers[v] = open_starts(&layer, batch, v);
        dead[v] = (Range){newcomers[v].seed_low, newcomers[v].seed_high};
        /* A start with an infinite prior narrows nothing. */
        Mask wanted =
            both(at_most(all(batch->first), point_numbers(v)), less(point_numbers(v), all(stop)));
        newcomers[v].head = pick(wanted, newcomers[v].head, all(INFINITY));
    }
    /* Roots are slow, so each is started a candidate early. */
    Reach reaches[VECTORS];
    Rival next = rival_of(&layer, origins, traces, 0);
    UNROLLED for (int v = 0; v < VECTORS; v++) reaches[v] = reach_at(&next, newcomers, batch, v);
    int64_t i = 0;
    UNROLLED for (int from = 0; from < VECTORS; from++) {
        const int points = stop < (from + 1) * LANES ? stop : (from + 1) * LANES;
        for (; i < layer.size + points - 1; i++) {
            const double *means = next.trace->mean;
            Range live = {all(layer.live_low[i]), all(layer.live_high[i])};
            next = rival_of(&layer, origins, traces, i + 1);
            UNROLLED for (int v = from; v < VECTORS; v++) {
                divide_means(newcomers + v, reaches[v], load(means + v * LANES), &live, dead + v);
                reaches[v] = reach_at(&next, newcomers, batch, v);
            }
            layer.live_low[i] = greatest_lane(live.low);
            layer.live_high[i] = least_lane(live.high);
        }
    }
    UNROLLED for (int v = 0; v < VECTORS; v++) set_dead_ranges(&layer, batch, v, dead[v]);
}

/* Without mean ranges, a beaten candidate goes at once. Its expiry is the number of the batch's
 * points after which the paper's test or the inequality beats it, or else BATCH + 1. Bit t of each
 * word tells of a test after t points. */
LOOP void find_expiries(const Layer *shared, const Batch *batch) {
    const Layer layer = *shared;
    const Trace *const traces = batch->traces;
    double *const expiry = batch->expiry;
    const uint32_t comparable = ~1u << batch->first; /* earlier priors had another base */
    Newcomer newcomers[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        newcomers[v] = open_starts(&layer, batch, v);
        set_dead_ranges(&layer, batch, v, (Range){newcomers[v].seed_low, newcomers[v].seed_high});
    }
    int64_t i = 0;
    UNROLLED for (int from = 0; from < VECTORS; from++) {
        for (; i < begun_by(&layer, from); i++) {
            const Trace *trace = traces + layer.link[i].node;
            const Lanes head = all(layer.prior_head[i]), tail = all(layer.prior_tail[i]);
            const double low = layer.dead_low[i], high = layer.dead_high[i];
            uint32_t above = low <= layer.live_low[i], below = layer.live_high[i] <= high;
            uint32_t loses = 0;
            UNROLLED for (int v = from; v < VECTORS; v++) {
                const int t = v * LANES;
                Lanes mean = load(trace->mean + t);
                Lanes slack = slack_of(newcomers + v, head, tail, load(trace->ahead + t));
                above |= lane_flags(at_most(all(low), mean)) << (t + 1);
                below |= lane_flags(at_most(mean, all(high))) << (t + 1);
                loses |= lane_flags(at_most(slack, all(0))) << (t + 1);
            }
            /* The intervals meet once its mean has been both above `low` and below `high`. */
            uint32_t meets = (above | (0 - above)) & (below | (0 - below));
            expiry[i] = lowest_set_bit(meets | (loses & comparable) | 2u << BATCH);
        }
    }
}

/* Mark those that have expired by `stop`; after the last point, give the rest their left intervals.
 * Return how often candidates were scored from `first` on. */
LOOP int64_t mark_expired(const Layer *shared, const Nodes *nodes, const Batch *batch, int stop) {
    const Layer layer = *shared;
    const Lanes first = all(batch->first), end = all(stop);
    Lanes begins = lane_numbers() + (double)(1 - layer.size), comparisons = all(0);
    for (int64_t i = 0; i < layer.size + stop - 1; i += LANES, begins += (double)LANES) {
        Lanes expiry = load(batch->expiry + i);
        Mask expired = both(less(begins, end), at_most(expiry, end));
        store(layer.live_low + i, pick(expired, all(INFINITY), load(layer.live_low + i)));
        store(layer.live_high + i, pick(expired, all(-INFINITY), load(layer.live_high + i)));
        comparisons += greater(lesser(expiry, end) - greater(begins, first), all(0));
    }
    const double *const lowest = nodes->lowest, *const highest = nodes->highest;
    for (int64_t i = 0; stop == BATCH && i < layer.size + BATCH - 1; i++) {
        const double low = highest[layer.link[i].node], high = lowest[layer.link[i].node];
        layer.live_low[i] = low > layer.live_low[i] ? low : layer.live_low[i];
        layer.live_high[i] = high < layer.live_high[i] ? high : layer.live_high[i];
    }
    double counts[LANES], total = 0;
    store(counts, comparisons);
    for (int lane = 0; lane < LANES; lane++) total += counts[lane];
    return (int64_t)total;
}
