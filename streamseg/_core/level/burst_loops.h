/* The passes over a burst of points, for squared error. They give the bits that the passes at each
 * point would. In a layer each lane is a point, so nothing is gathered, and little is reduced.
 *
 * The last BURST nodes start within the burst. So do the last BURST - 1 candidates, and each of
 * them one point later than the one before.
 */

enum { VECTORS = BURST / LANES, TRACE_STRIDE = sizeof(Trace) / sizeof(double) };

/* Take point t. Lanes whose first point comes later stay as they are, and show NaN. */
INLINE Suffixes traced(Suffixes *state, Lanes origin, const Burst *burst, int t, Lanes first_point,
                       int young) {
    Suffixes now = extended(*state, burst->value[t] - origin, burst->weight[t], burst->jump[t]);
    if (!young) return *state = now;
    Mask early = less(all(t), first_point);
    state->weight = pick(early, state->weight, now.weight);
    state->sum = pick(early, state->sum, now.sum);
    state->mean = pick(early, state->mean, now.mean);
    state->scatter = pick(early, state->scatter, now.scatter);
    state->roughness = pick(early, state->roughness, now.roughness);
    now.mean = nan_if(early, now.mean);
    now.scatter = nan_if(early, now.scatter);
    return now;
}

INLINE void trace_vector(const Nodes *nodes, const Burst *burst, int64_t i, int delayed, int young) {
    const int64_t first = i - (nodes->size - BURST);
    const Lanes origin = load(nodes->origin + i), first_point = lane_numbers() + (double)first;
    Trace *trace = burst->traces + i;
    Suffixes state = load_suffixes(nodes, i);
    /* The layers read whole vectors of points. */
    for (int t = first > 0 ? (int)first & -LANES & -2 : 0; t < BURST; t += 2) {
        Suffixes a = traced(&state, origin, burst, t, first_point, young);
        Suffixes b = traced(&state, origin, burst, t + 1, first_point, young);
        store_pairs(trace->weight + t, TRACE_STRIDE, a.weight, b.weight);
        store_pairs(trace->sum + t, TRACE_STRIDE, a.sum, b.sum);
        store_pairs(trace->mean + t, TRACE_STRIDE, a.mean, b.mean);
        store_pairs(trace->inverse + t, TRACE_STRIDE, a.inverse, b.inverse);
        store_pairs(trace->scatter + t, TRACE_STRIDE, a.scatter, b.scatter);
        store_pairs(trace->roughness + t, TRACE_STRIDE, a.roughness, b.roughness);
        if (delayed)
            store_pairs(trace->ahead + t, TRACE_STRIDE, scatter_with(burst->held + t, a, origin),
                        scatter_with(burst->held + t + 1, b, origin));
    }
    store_suffixes(nodes, i, state);
}

/* Add the points to every suffix, and keep a trace of each. */
LOOP void trace_nodes(const Nodes *nodes, const Burst *burst, int delayed) {
    int64_t i = 0;
    for (; i + LANES <= nodes->size - BURST; i += LANES) trace_vector(nodes, burst, i, delayed, 0);
    for (; i < nodes->size; i += LANES) trace_vector(nodes, burst, i, delayed, 1);
}

/* How many candidates have a point by the end of a vector of points. */
INLINE int64_t begun_by(const Layer *layer, int vector) {
    return layer->size - BURST + (vector + 1) * LANES;
}

/* Choose the winner at each point. Return whether any differs from the one that was there. */
LOOP int find_burst_winners(const Layer *layer, Burst *burst, int delayed) {
    Leader leaders[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) leaders[v] = no_leader();
    Lanes index = all(0);
    int64_t i = 0;
    UNROLLED for (int from = 0; from < VECTORS; from++) {
        for (; i < begun_by(layer, from); i++, index += 1.0) {
            const Trace *trace = burst->traces + layer->link[i].node;
            const double *costs = delayed ? trace->ahead : trace->scatter;
            const Lanes head = all(layer->prior_head[i]), tail = all(layer->prior_tail[i]);
            UNROLLED for (int v = from; v < VECTORS; v++) {
                Lanes prior = head - load(burst->reference + v * LANES);
                challenge(leaders + v, prior + (tail + load(costs + v * LANES)), index);
            }
        }
    }
    int same = 0;
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        same += count_flags(lane_flags(equal(leaders[v].index, load(burst->winner + v * LANES))));
        store(burst->winner + v * LANES, leaders[v].index);
    }
    return same < BURST;
}

/* Narrow the live ranges by the start that comes in after each point, and widen its dead range. */
LOOP void narrow_over_burst(const Layer *layer, const Nodes *nodes, const Burst *burst,
                            Arrival *incoming) {
    double head[BURST], tail[BURST], rounding[BURST], low[BURST], high[BURST];
    for (int t = 0; t < BURST; t++) {
        head[t] = incoming[t].prior.head, tail[t] = incoming[t].prior.tail;
        low[t] = incoming[t].dead.low, high[t] = incoming[t].dead.high;
        rounding[t] = incoming[t].rounding;
    }
    Newcomer newcomers[VECTORS];
    Range dead[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        dead[v] = (Range){load(low + v * LANES), load(high + v * LANES)};
        newcomers[v] = newcomer_of(load(head + v * LANES), load(tail + v * LANES),
                                   load(rounding + v * LANES), dead[v].low, dead[v].high);
    }
    int64_t i = 0;
    UNROLLED for (int from = 0; from < VECTORS; from++) {
        for (; i < begun_by(layer, from); i++) {
            const Trace *trace = burst->traces + layer->link[i].node;
            const Lanes own_head = all(layer->prior_head[i]), own_tail = all(layer->prior_tail[i]);
            const Lanes origin = all(nodes->origin[layer->link[i].node]);
            Range live = {all(layer->live_low[i]), all(layer->live_high[i])};
            UNROLLED for (int v = from; v < VECTORS; v++) {
                const int t = v * LANES;
                Lanes slack = slack_of(newcomers + v, own_head, own_tail, load(trace->scatter + t));
                divide_means(newcomers + v, slack, load(trace->mean + t), load(trace->inverse + t),
                             origin - load(burst->value + t), &live, dead + v);
            }
            layer->live_low[i] = greatest_lane(live.low);
            layer->live_high[i] = least_lane(live.high);
        }
    }
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        store(low + v * LANES, dead[v].low);
        store(high + v * LANES, dead[v].high);
    }
    for (int t = 0; t < BURST; t++) incoming[t].dead = (Interval){low[t], high[t]};
}
