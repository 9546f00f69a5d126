/* The passes over the nodes at a batch of points, with the bits of node_loops.h at each point. They
 * leave a `Trace` of every node for the layers. The last BATCH nodes start within the batch. */

enum { VECTORS = BATCH / LANES, TRACE_STRIDE = sizeof(Trace) / sizeof(double) };

/* What a pass is compiled for: squared error with a min_size of 1 or of more, or another cost. */
typedef enum { SQUARED, DELAYED, LOGARITHMIC } Kind;

/* A vector of nodes on their way through a batch. */
typedef struct {
    Suffixes sums;
    Lanes origin, value_sum, lowest, highest;
} Tracked;

/* Take point t. To a lane that has not `begun` it weighs nothing, so the mean and the scatter show
 * NaN. Only `young` vectors have such lanes. */
INLINE Suffixes traced(Tracked *state, const Batch *batch, int64_t t, Kind kind, int young,
                       Mask begun) {
    const Suffixes old = state->sums;
    Lanes offset = batch->statistic[t] - state->origin, weighted = all(batch->weighted[t]);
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
    state->sums = now, state->value_sum += weighted;
    state->lowest = lesser(now.mean, state->lowest);
    state->highest = greater(now.mean, state->highest);
    if (young) {
        state->sums.mean = pick(begun, now.mean, old.mean);
        state->sums.scatter = zero_unless(begun, now.scatter);
    }
    return now;
}

/* Take the vector of points from t on. If `young`, each lane begins at one of them in turn. */
INLINE void trace_square(Tracked *state, Trace *trace, const Batch *batch, int64_t t, Kind kind,
                         int young) {
    Lanes mean[LANES], scatter[LANES], inverse[LANES], weight[LANES], sum[LANES], ahead[LANES];
    UNROLLED for (int n = 0; n < LANES; n++) {
        Suffixes now = traced(state, batch, t + n, kind, young && n < LANES - 1,
                              at_most(lane_numbers(), all(n)));
        mean[n] = now.mean, scatter[n] = ahead[n] = now.scatter, inverse[n] = now.inverse;
        weight[n] = now.weight, sum[n] = now.sum;
        if (kind == DELAYED) ahead[n] = scatter_with(batch->held + t + n, now, state->origin);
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

/* Trace the nodes from i on, which have these sums before point t. */
INLINE void trace_vector(const Nodes *nodes, const Batch *batch, int64_t i, Suffixes sums,
                         Lanes value_sum, int64_t t, Kind kind, int young) {
    Tracked state = {sums, load(nodes->origin + i), value_sum, all(INFINITY), all(-INFINITY)};
    Trace *const trace = batch->traces + i;
    double *const saved = batch->saved + i;
    const int64_t stride = batch->capacity;
    store(saved, sums.weight), store(saved + stride, sums.sum);
    store(saved + 2 * stride, sums.roughness), store(saved + 3 * stride, value_sum);
    if (young) trace_square(&state, trace, batch, t, kind, 1), t += LANES;
    for (; t < BATCH; t += LANES) trace_square(&state, trace, batch, t, kind, 0);
    store_suffixes(nodes, i, state.sums);
    if (kind != LOGARITHMIC) return;
    store(nodes->value_sum + i, state.value_sum);
    store(nodes->lowest + i, state.lowest);
    store(nodes->highest + i, state.highest);
}

/* The last vector of old nodes spills over the new ones, so those are opened afterwards, as
 * `open_node`, in border_tree.pxd, would open them. */
INLINE void trace_pass(const Nodes *nodes, Batch *batch, Kind kind) {
    const int64_t old = nodes->size - BATCH;
    for (int64_t i = 0; i < old; i += LANES) {
        Lanes value_sum = kind == LOGARITHMIC ? load(nodes->value_sum + i) : all(0);
        trace_vector(nodes, batch, i, load_suffixes(nodes, i), value_sum, 0, kind, 0);
    }
    for (int64_t t = 0; t < BATCH; t += LANES) {
        Lanes statistic = load(batch->statistic + t), jump = load(batch->jump + t);
        Lanes origin = kind == LOGARITHMIC ? all(0) : statistic;
        store(batch->origin + t, origin);
        store(nodes->origin + old + t, origin), store(nodes->jump + old + t, jump);
        Suffixes none = {all(0), all(0), statistic - origin, all(0), all(0), -jump};
        trace_vector(nodes, batch, old + t, none, all(0), t, kind, 1);
    }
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

/* Open a node at each point, add the points to every suffix, and keep a trace of each. */
LOOP void trace_nodes(const Nodes *nodes, Batch *batch, const Rules *rules) {
    if (rules->delay) {
        trace_pass(nodes, batch, DELAYED);
    } else if (rules->ranges) {
        trace_pass(nodes, batch, SQUARED);
    } else {
        trace_pass(nodes, batch, LOGARITHMIC);
        trace_right_intervals(nodes, batch);
    }
}
