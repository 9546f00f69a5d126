/* The shares of categories. A point is the number of its category. With n the weight of each, the
 * cost is 2 (W ln W - the sum of n ln n).
 *
 * A candidate's region is the shares p with  -2 (the sum of centre ln p) <= bound. */

/* Its depth is the bound less twice the entropy of the centre. Mixing in lambda of rival c moves
 * the centre by lambda (n_j - n_c - a centre), and a step that would make a share negative is
 * halved. */

/* The sum of n ln n, and then each n. */
enum { PURITY = OWN, TALLIES };

LOOP Sizes size_categories(const Model *model) {
    int64_t count = model->categories;
    if (count > MOST_PRUNED_CATEGORIES) return (Sizes){1 + count, 0, count, 0};
    return (Sizes){1 + count, count, count, count - 1};
}

/* A stored point is not trusted to be in range. */
INLINE int64_t tally_of(const Model *model, const Move *move) {
    double number = move->point[0];
    return TALLIES + (0 <= number && number < model->categories ? (int64_t)number : 0);
}

INLINE Lanes times_logarithm(Lanes x) { return x * logarithm(greater(x, all(1e-300))); }

/* As the squared distance between two indicator vectors, any two categories differ by 2. */
INLINE double switch_of(const Move *move) { return move->step[0] ? 2 * move->pair_weight : 0; }

LOOP void start_node_categories(const Model *model, const Move *move, double *node) {
    CELL(node, JUMP) = switch_of(move);
    CELL(node, tally_of(model, move)) = move->weight;
    CELL(node, PURITY) = first_lane(times_logarithm(all(move->weight)));
}

LOOP void extend_categories(const Model *model, const Table *table, const Move *move,
                            double *costs) {
    const Table nodes = *table;
    const int64_t tally = tally_of(model, move);
    const double added = move->weight, jump = switch_of(move);
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT) + added, before = GET(node, tally);
        Lanes others = GET(node, PURITY) - times_logarithm(before);
        Lanes purity = others + times_logarithm(before + added);
        SET(node, WEIGHT, weight);
        SET(node, tally, before + added);
        SET(node, PURITY, purity);
        ADD(node, ROUGHNESS, jump);
        store(costs + i, greater(2.0 * (times_logarithm(weight) - purity), all(0)));
    }
}

LOOP void start_run_categories(const Model *model, const Move *move, double *run) {
    run[ROUGHNESS] = switch_of(move);
    run[tally_of(model, move)] = move->weight;
}

LOOP void join_categories(const Model *model, const Table *table, const double *run,
                          const Move *move, double *costs) {
    (void)move;
    const Table nodes = *table;
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT) + run[WEIGHT], purity = GET(node, PURITY);
        for (int64_t tally = TALLIES; tally < TALLIES + model->categories; tally++) {
            if (!run[tally]) continue;
            Lanes before = GET(node, tally);
            if (costs)
                purity = (purity - times_logarithm(before)) + times_logarithm(before + run[tally]);
            else
                SET(node, tally, before + run[tally]);
        }
        if (costs) {
            store(costs + i, greater(2.0 * (times_logarithm(weight) - purity), all(0)));
            continue;
        }
        SET(node, WEIGHT, weight); /* only a node of the solver's is ever asked for its purity */
        ADD(node, ROUGHNESS, run[ROUGHNESS]);
    }
}

/* Details: the shares. The scatter is that of the indicator vectors. */
LOOP void describe_categories(const Model *model, const double *node, const double *latest,
                              VectorFit *fit) {
    (void)latest;
    for (int64_t c = 0; c < model->categories; c++) {
        double share = CELL(node, TALLIES + c) / CELL(node, WEIGHT);
        fit->details[c] = share < 1 ? share : 1;
        fit->scatter += CELL(node, TALLIES + c) * (1 - fit->details[c]);
    }
    fit->mean = fit->details[0];
}

LOOP void enlist_categories(const Model *model, const double *node, double *rival) {
    for (int64_t c = 0; c < model->categories; c++) CELL(rival, FITTED + c) = CELL(node, TALLIES + c);
}

typedef struct {
    double centre[MOST_PRUNED_CATEGORIES], bound;
    double loss[MOST_PRUNED_CATEGORIES]; /* of a point of each category, at the centre */
    double depth;
} Shares;

/* Work out the losses and the depth. Raising a share of zero only deepens the region. */
INLINE void measure_shares(Shares *region, int64_t count) {
    region->depth = region->bound;
    for (int64_t c = 0; c < count; c++) {
        region->loss[c] = -2 * first_lane(logarithm(greater(all(region->centre[c]), all(1e-30))));
        region->depth -= region->centre[c] * region->loss[c];
    }
}

/* A rival's loss over the rim, moved by its allowance in the direction of `sign`. */
INLINE double loss_on_shares(const double *rival, const Shares *region, int64_t count,
                             double sign) {
    double loss = CELL(rival, MASS) * region->depth, prior = CELL(rival, PRIOR);
    for (int64_t c = 0; c < count; c++) loss += CELL(rival, FITTED + c) * region->loss[c];
    return prior + loss + sign * ALLOWANCE * (fabs(prior) + loss + 64 * CELL(rival, MASS));
}

INLINE const double *rival_on_shares(const Table *rivals, const Shares *region, int64_t count,
                                     double own_loss, const double *own) {
    double rarity[MOST_PRUNED_CATEGORIES]; /* kept finite for a share of zero */
    for (int64_t c = 0; c < count; c++) rarity[c] = 1 / (region->centre[c] + 1e-15);
    Search search = new_search();
    for (int64_t i = 0; i < rivals->size; i += LANES) {
        const double *rival = row_of(rivals, i);
        Lanes weight = GET(rival, MASS), loss = GET(rival, PRIOR) + weight * region->depth;
        /* Pearson's statistic for the points between the two, times their weight. */
        Lanes a = CELL(own, MASS) - weight, curvature = (DAMPING * region->depth - 1) * a * a;
        for (int64_t c = 0; c < count; c++) {
            Lanes tally = GET(rival, FITTED + c), between = CELL(own, FITTED + c) - tally;
            loss += tally * region->loss[c];
            curvature += between * rarity[c] * between;
        }
        consider(&search, own_loss - loss, curvature);
    }
    return strongest(search, rivals);
}

LOOP int beaten_categories(const Model *model, const Table *rivals, int64_t j) {
    const int64_t count = model->categories;
    const double *own = row_of(rivals, j);
    const double weight = CELL(own, MASS), prior = CELL(own, PRIOR);
    const double newest = CELL(row_of(rivals, 0), PRIOR);
    Shares region, next;
    for (int64_t c = 0; c < count; c++) region.centre[c] = CELL(own, FITTED + c) / weight;
    region.bound = (newest - prior + ALLOWANCE * (fabs(newest) + fabs(prior))) / weight;
    region.bound += 64 * ALLOWANCE;
    measure_shares(&region, count);

    for (int round = 0; round < ROUNDS && region.depth > 0; round++) {
        double loss = loss_on_shares(own, &region, count, -1);
        const double *rival = rival_on_shares(rivals, &region, count, loss, own);
        if (!rival) return 0;
        double lead = loss - loss_on_shares(rival, &region, count, 1);
        if (!(lead > 0)) return 0;

        /* `fall` is the difference of the priors, plus a times the bound, less the allowance. */
        double a = weight - CELL(rival, MASS), pull[MOST_PRUNED_CATEGORIES];
        double curvature = 0, fall = lead;
        for (int64_t c = 0; c < count; c++) {
            pull[c] = (CELL(own, FITTED + c) - CELL(rival, FITTED + c)) - a * region.centre[c];
            fall -= pull[c] * region.loss[c];
            if (region.centre[c] > 0) curvature += 2 * pull[c] * pull[c] / region.centre[c];
        }
        double lambda = step_length(lead, curvature, region.depth, a);
        for (int tries = 0;; tries++, lambda /= 2) {
            if (tries == HALVINGS) return 0;
            int possible = 1;
            for (int64_t c = 0; c < count; c++)
                possible &= (next.centre[c] = region.centre[c] + lambda * pull[c]) >= 0;
            if (!possible) continue;
            next.bound = region.bound - lambda * fall;
            measure_shares(&next, count);
            if (next.depth < region.depth) break;
        }
        if (!(0 <= next.depth && next.depth < STALLED * region.depth)) return next.depth < 0;
        region = next;
    }
    return 0;
}

static const Cost categories = {.sizes = size_categories,
                                .least = nothing_left_out,
                                .start_node = start_node_categories,
                                .extend = extend_categories,
                                .start_run = start_run_categories,
                                .join = join_categories,
                                .describe = describe_categories,
                                .enlist = enlist_categories,
                                .beaten = beaten_categories};
