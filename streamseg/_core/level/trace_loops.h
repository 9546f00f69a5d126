/* The passes over the nodes at a batch of points, with the bits of node_loops.h at each point. They
 * leave a `Trace` of every node for the layers. The last BATCH nodes start within the batch. */

enum { VECTORS = BATCH / LANES, TRACE_STRIDE = sizeof(Trace) / sizeof(double) };

/* What a pass is compiled for: squared error with a min_size of 1 or of more, or another cost. */
typedef enum { SQUARED, DELAYED, LOGARITHMIC } Kind;

/* Take point t. To a `young` lane whose first point comes later it weighs nothing, so the mean and
 * the scatter show NaN. */
INLINE Suffixes traced(Suffixes *state, Lanes *value_sum, Lanes origin, const Batch *batch, int t,
                       Lanes first_point, Kind kind, int young) {
    const Suffixes old = *state;
    const Mask begun = at_most(first_point, all(t));
    Lanes offset = batch->statistic[t] - origin, weighted = all(batch->weighted[t]);
    Lanes weight = all(batch->weight[t]), jump = all(batch->jump[t]);
    if (young) {
        weight = zero_unless(begun, weight), jump = zero_unless(begun, jump);
        weighted = zero_unless(begun, weighted);
    }
    Suffixes now = extended(old, offset, weight, jump);
    if (kind == LOGARITHMIC) {
        Mask constant = equal(offset, old.mean);
        now.mean = pick(young ? both(begun, constant) : constant, old.mean, now.mean);
    }
    *state = now, *value_sum += weighted;
    if (young) {
        state->mean = pick(begun, now.mean, old.mean);
        state->scatter = zero_unless(begun, now.scatter);
    }
    return now;
}

INLINE void trace_vector(const Nodes *nodes, const Batch *batch, int64_t i, Kind kind, int young) {
    const int64_t first = i - (nodes->size - BATCH);
    const Lanes origin = load(nodes->origin + i), first_point = lane_numbers() + (double)first;
    Trace *trace = batch->traces + i;
    Suffixes state = load_suffixes(nodes, i);
    Lanes value_sum = kind == LOGARITHMIC ? load(nodes->value_sum + i) : all(0);
    Lanes lowest = all(INFINITY), highest = all(-INFINITY);
    store(batch->saved + i, state.weight);
    store(batch->saved + i + batch->capacity, state.sum);
    store(batch->saved + i + 2 * batch->capacity, state.roughness);
    store(batch->saved + i + 3 * batch->capacity, value_sum);
    /* The layers read whole vectors of points. */
    for (int t = first > 0 ? (int)first & -LANES : 0; t < BATCH; t += LANES) {
        Lanes mean[LANES], scatter[LANES], inverse[LANES], weight[LANES], sum[LANES], ahead[LANES];
        UNROLLED for (int n = 0; n < LANES; n++) {
            Suffixes now =
                traced(&state, &value_sum, origin, batch, t + n, first_point, kind, young);
            mean[n] = now.mean, scatter[n] = ahead[n] = now.scatter, inverse[n] = now.inverse;
            weight[n] = now.weight, sum[n] = now.sum;
            if (kind == DELAYED) ahead[n] = scatter_with(batch->held + t + n, now, origin);
            lowest = lesser(now.mean, lowest), highest = greater(now.mean, highest);
        }
#define KEEP(field) store_transposed(trace->field + t, TRACE_STRIDE, field)
        KEEP(mean), KEEP(scatter);
        if (kind == LOGARITHMIC) {
            logarithmic_costs(batch->form, weight, sum, mean, ahead, LANES);
            UNROLLED for (int n = 0; n < LANES; n++)
                if (young) ahead[n] = nan_if(equal(weight[n], all(0)), ahead[n]);
        } else {
            KEEP(inverse);
        }
        if (kind != SQUARED) KEEP(weight), KEEP(ahead);
    }
    store_suffixes(nodes, i, state);
    if (kind != LOGARITHMIC) return;
    store(nodes->value_sum + i, value_sum);
    store(nodes->lowest + i, lowest);
    store(nodes->highest + i, highest);
}

INLINE void trace_pass(const Nodes *nodes, const Batch *batch, Kind kind) {
    int64_t i = 0;
    for (; i + LANES <= nodes->size - BATCH; i += LANES) trace_vector(nodes, batch, i, kind, 0);
    for (; i < nodes->size; i += LANES) trace_vector(nodes, batch, i, kind, 1);
}

/* A node's right interval spans its own mean and those of all later nodes. */
INLINE void trace_right_intervals(const Nodes *nodes, const Batch *batch) {
    Trace *const traces = batch->traces;
    Range spans[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) spans[v] = (Range){all(INFINITY), all(-INFINITY)};
    int64_t i = nodes->size - 1;
    UNROLLED for (int from = VECTORS - 1; from >= 0; from--) {
        for (int64_t last = from ? nodes->size - BATCH + from * LANES : 0; i >= last; i--) {
            UNROLLED for (int v = from; v < VECTORS; v++) {
                Lanes mean = load(traces[i].mean + v * LANES);
                store(traces[i].low + v * LANES, spans[v].low = lesser(mean, spans[v].low));
                store(traces[i].high + v * LANES, spans[v].high = greater(mean, spans[v].high));
            }
        }
    }
}

/* Add the points to every suffix, and keep a trace of each. */
LOOP void trace_nodes(const Nodes *nodes, const Batch *batch, const Rules *rules) {
    if (rules->delay) {
        trace_pass(nodes, batch, DELAYED);
    } else if (rules->ranges) {
        trace_pass(nodes, batch, SQUARED);
    } else {
        trace_pass(nodes, batch, LOGARITHMIC);
        trace_right_intervals(nodes, batch);
    }
}
