/* The passes over a batch of points, for squared error. They give the bits that the passes at each
 * point would. In a layer each lane is a point, so nothing is gathered, and little is reduced.
 *
 * The last BATCH nodes start within the batch. Past a layer's end lie the BATCH starts that it
 * admits, one after each point.
 */
#include <stddef.h>

enum { VECTORS = BATCH / LANES, TRACE_STRIDE = sizeof(Trace) / sizeof(double) };

/* Take point t. To a lane whose first point comes later it weighs nothing, so the mean and the
 * scatter show NaN. */
INLINE Suffixes traced(Suffixes *state, Lanes origin, const Batch *batch, int t, Lanes first_point,
                       int young) {
    Lanes offset = batch->value[t] - origin;
    Lanes weight = all(batch->weight[t]), jump = all(batch->jump[t]);
    if (!young) return *state = extended(*state, offset, weight, jump);
    Mask begun = at_most(first_point, all(t));
    Suffixes now = extended(*state, offset, zero_unless(begun, weight), zero_unless(begun, jump));
    *state = now;
    state->mean = zero_unless(begun, now.mean);
    state->scatter = zero_unless(begun, now.scatter);
    return now;
}

INLINE void trace_vector(const Nodes *nodes, const Batch *batch, int64_t i, int delayed,
                         int young) {
    const int64_t first = i - (nodes->size - BATCH);
    const Lanes origin = load(nodes->origin + i), first_point = lane_numbers() + (double)first;
    Trace *trace = batch->traces + i;
    Suffixes state = load_suffixes(nodes, i);
    /* The layers read whole vectors of points. */
    for (int t = first > 0 ? (int)first & -LANES & -2 : 0; t < BATCH; t += 2) {
        Suffixes a = traced(&state, origin, batch, t, first_point, young);
        Suffixes b = traced(&state, origin, batch, t + 1, first_point, young);
        store_pairs(trace->mean + t, TRACE_STRIDE, a.mean, b.mean);
        store_pairs(trace->inverse + t, TRACE_STRIDE, a.inverse, b.inverse);
        store_pairs(trace->scatter + t, TRACE_STRIDE, a.scatter, b.scatter);
        if (!delayed) continue;
        store_pairs(trace->weight + t, TRACE_STRIDE, a.weight, b.weight);
        store_pairs(trace->ahead + t, TRACE_STRIDE, scatter_with(batch->held + t, a, origin),
                    scatter_with(batch->held + t + 1, b, origin));
    }
    store_suffixes(nodes, i, state);
}

/* Add the points to every suffix, and keep a trace of each. */
LOOP void trace_nodes(const Nodes *nodes, const Batch *batch, int delayed) {
    int64_t i = 0;
    for (; i + LANES <= nodes->size - BATCH; i += LANES) trace_vector(nodes, batch, i, delayed, 0);
    for (; i < nodes->size; i += LANES) trace_vector(nodes, batch, i, delayed, 1);
}

/* How many candidates have a point by the end of a vector of points. */
INLINE int64_t begun_by(const Layer *layer, int vector) {
    return layer->size + (vector + 1) * LANES - 1;
}

/* Choose the winner at each point. Return whether any differs from the one that was there. */
LOOP int find_batch_winners(const Layer *layer, Batch *batch, int delayed) {
    Leader leaders[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) leaders[v] = no_leader();
    Lanes index = all(0);
    int64_t i = 0;
    UNROLLED for (int from = 0; from < VECTORS; from++) {
        for (; i < begun_by(layer, from); i++, index += 1.0) {
            const Trace *trace = batch->traces + layer->link[i].node;
            const double *costs = delayed ? trace->ahead : trace->scatter;
            const Lanes head = all(layer->prior_head[i]), tail = all(layer->prior_tail[i]);
            UNROLLED for (int v = from; v < VECTORS; v++) {
                Lanes prior = head - load(batch->reference + v * LANES);
                challenge(leaders + v, prior + (tail + load(costs + v * LANES)), index);
            }
        }
    }
    int same = 0;
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        same += count_flags(lane_flags(equal(leaders[v].index, load(batch->winner + v * LANES))));
        store(batch->winner + v * LANES, leaders[v].index);
    }
    return same < BATCH;
}

/* `add`, in optimum.pxd. */
INLINE void add_to(Lanes *head, Lanes *tail, Lanes term) {
    Lanes sum = *head + term, taken = sum - *head;
    *tail += (*head - (sum - taken)) + (term - taken);
    *head = sum;
}

/* `_record`, in scoring.py, at each point. Each winner's prior becomes the next reference. */
LOOP void conclude_batch(const Layer *layer, const Nodes *nodes, Batch *batch, int delayed,
                         Optima *optima) {
    Link winners[BATCH], traces[BATCH]; /* indexes, in the form that `gather` takes */
    for (int t = 0; t < BATCH; t++) {
        winners[t].node = (int32_t)batch->winner[t];
        optima->winner[t] = layer->link[winners[t].node];
        traces[t].node = optima->winner[t].node * TRACE_STRIDE + t;
        batch->reference[t + 1] = layer->prior_head[winners[t].node];
    }
#define TRACED(field) gather((double *)((char *)batch->traces + offsetof(Trace, field)), traces + t)
    for (int t = 0; t < BATCH; t += LANES) {
        Lanes origin = gather(nodes->origin, optima->winner + t);
        Lanes own_mean = TRACED(mean);
        Lanes mean = (origin - load(batch->base + t)) + own_mean, inverse, cost;
        if (delayed) {
            Lanes held = load(batch->held_weight + t);
            Lanes shift = load(batch->held_origin + t) - origin;
            Lanes gap = (shift + load(batch->held_mean + t)) - own_mean;
            inverse = 1.0 / (TRACED(weight) + held);
            mean += gap * (held * inverse);
            cost = TRACED(ahead);
        } else {
            inverse = TRACED(inverse);
            cost = TRACED(scatter);
        }
        Lanes head = gather(layer->prior_head, winners + t);
        Lanes tail = gather(layer->prior_tail, winners + t);
        store(optima->prior_size + t, magnitude(head) + magnitude(tail));
        add_to(&head, &tail, cost);
        store(optima->head + t, head);
        store(optima->tail + t, tail);
        store(optima->mean + t, mean);
        store(optima->inverse + t, inverse);
        store(optima->size + t, magnitude(cost));
    }
}

/* `follow`, in optimum.pxd, at each point. */
LOOP void follow_batch(const Optima *source, const Optima *rival, const Rules *rules,
                       Batch *batch) {
    Starts *starts = &batch->starts;
    for (int t = 0; t < BATCH; t += LANES) {
        Lanes head = load(source->head + t), tail = load(source->tail + t);
        if (rules->penalized) add_to(&head, &tail, all(rules->penalty));
        Mask light = less(all(0), load(batch->light + t));
        Lanes size = load(source->size + t) + zero_unless(light, magnitude(head));
        Lanes rounding = size * COST_TOLERANCE;
        Lanes slack = (head - load(rival->head + t)) + (tail - rounding - load(rival->tail + t));
        Lanes radius = square_root(greater(slack, all(0)) * load(rival->inverse + t));
        Lanes mean = load(source->mean + t), centre = load(rival->mean + t);
        Mask clear = less(CLEAR_LEAD * rounding, slack);
        Mask seeds = both(clear, at_most(magnitude(centre - mean), radius));
        store(starts->head + t, head);
        store(starts->tail + t, tail);
        store(starts->rounding + t, rounding);
        store(starts->low + t, pick(seeds, centre - radius, mean));
        store(starts->high + t, pick(seeds, centre + radius, mean));
    }
}

typedef struct {
    const Trace *trace;
    Lanes head, tail, origin;
} Rival;

INLINE Rival rival_of(const Layer *layer, const Nodes *nodes, const Batch *batch, int64_t i) {
    const int64_t node = layer->link[i].node;
    return (Rival){batch->traces + node, all(layer->prior_head[i]), all(layer->prior_tail[i]),
                   all(nodes->origin[node])};
}

INLINE Reach reach_at(const Rival *rival, const Newcomer *newcomers, const Batch *batch, int v) {
    const int t = v * LANES;
    Lanes cost = load(rival->trace->scatter + t);
    Lanes slack = slack_of(newcomers + v, rival->head, rival->tail, cost);
    return reach_of(newcomers + v, slack, load(rival->trace->inverse + t),
                    rival->origin - load(batch->value + t));
}

/* Narrow the live ranges by each of the starts, and give each start its ranges. */
LOOP void narrow_over_batch(const Layer *layer, const Nodes *nodes, const Batch *batch) {
    const Starts *starts = &batch->starts;
    Newcomer newcomers[VECTORS];
    Range dead[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        const int t = v * LANES;
        dead[v] = (Range){load(starts->low + t), load(starts->high + t)};
        newcomers[v] = newcomer_of(load(starts->head + t), load(starts->tail + t),
                                   load(starts->rounding + t), dead[v].low, dead[v].high);
        store(layer->live_low + layer->size + t, all(-INFINITY));
        store(layer->live_high + layer->size + t, all(INFINITY));
    }
    /* Roots are slow, so each is started a candidate early. */
    Reach reaches[VECTORS];
    Rival next = rival_of(layer, nodes, batch, 0);
    UNROLLED for (int v = 0; v < VECTORS; v++) reaches[v] = reach_at(&next, newcomers, batch, v);
    int64_t i = 0;
    UNROLLED for (int from = 0; from < VECTORS; from++) {
        for (; i < begun_by(layer, from); i++) {
            const double *means = next.trace->mean;
            Range live = {all(layer->live_low[i]), all(layer->live_high[i])};
            next = rival_of(layer, nodes, batch, i + (i + 1 < begun_by(layer, VECTORS - 1)));
            UNROLLED for (int v = from; v < VECTORS; v++) {
                divide_means(newcomers + v, reaches[v], load(means + v * LANES), &live, dead + v);
                reaches[v] = reach_at(&next, newcomers, batch, v);
            }
            layer->live_low[i] = greatest_lane(live.low);
            layer->live_high[i] = least_lane(live.high);
        }
    }
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        /* As `admit` and then `shift_dead` do. */
        const int t = v * LANES;
        Lanes shift = load(batch->value + t) - load(batch->value + t + 1);
        store(layer->dead_low + layer->size + t, (dead[v].low + 0.0) + shift);
        store(layer->dead_high + layer->size + t, (dead[v].high + 0.0) + shift);
    }
}
