/* A mean in each of several columns, by squared error. A candidate's region is a ball. */

enum { OVERLAP = OWN, COLUMN_SUMS };

LOOP Sizes size_means(const Model *model) {
    int64_t width = model->width;
    return (Sizes){1 + width, width <= MOST_PRUNED_COLUMNS ? width : 0, 1 + width};
}

LOOP void extend_means(const Model *model, const Table *table, const Move *point, double *costs) {
    const Table nodes = *table;
    const Move move = *point;
    const int64_t width = model->width;
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), squares = all(0);
        for (int64_t c = 0; c < width; c++) {
            Lanes sum = GET(node, COLUMN_SUMS + c) - weight * move.step[c];
            SET(node, COLUMN_SUMS + c, sum);
            squares += sum * sum;
        }
        Lanes heavier = weight + move.weight;
        Lanes scatter = GET(node, SCATTER) + squares * (move.weight / (weight * heavier));
        SET(node, WEIGHT, heavier);
        SET(node, SCATTER, scatter);
        ADD(node, ROUGHNESS, move.jump);
        ADD(node, OVERLAP, move.overlap);
        store(costs + i, scatter);
    }
}

LOOP void start_run_means(const Model *model, const Move *move, double *run) {
    (void)model;
    run[OVERLAP] = move->overlap;
}

LOOP void join_means(const Model *model, const Table *table, const double *run, const Move *move,
                     double *costs) {
    const Table nodes = *table;
    const double inverse = 1 / run[WEIGHT];
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), heavier = weight + run[WEIGHT], squares = all(0);
        for (int64_t c = 0; c < model->width; c++) {
            Lanes sum = GET(node, COLUMN_SUMS + c) - weight * move->step[c];
            Lanes miss = sum - weight * (run[COLUMN_SUMS + c] * inverse);
            squares += miss * miss;
            if (!costs) SET(node, COLUMN_SUMS + c, sum + run[COLUMN_SUMS + c]);
        }
        Lanes scatter = GET(node, SCATTER) + run[SCATTER];
        scatter += squares * (run[WEIGHT] / (weight * heavier));
        if (costs) {
            store(costs + i, scatter);
            continue;
        }
        SET(node, WEIGHT, heavier);
        SET(node, SCATTER, scatter);
        ADD(node, ROUGHNESS, run[ROUGHNESS]);
        ADD(node, OVERLAP, run[OVERLAP]);
    }
}

/* Details: the sum of the overlaps, and then each column's mean. */
LOOP void describe_means(const Model *model, const double *node, const double *latest,
                         VectorFit *fit) {
    fit->details[0] = CELL(node, OVERLAP);
    for (int64_t c = 0; c < model->width; c++) {
        double offset = CELL(node, COLUMN_SUMS + c) / CELL(node, WEIGHT);
        fit->details[1 + c] = latest[c] + offset * model->scale[c];
    }
    fit->mean = fit->details[1];
}

LOOP void enlist_means(const Model *model, const double *node, double *rival) {
    for (int64_t c = 0; c < model->width; c++)
        CELL(rival, FITTED + c) = CELL(node, COLUMN_SUMS + c) / CELL(node, WEIGHT);
}

/* What a rival's loss exceeds its score by, on average over the rim of the ball. */
INLINE double excess_on_ball(const double *rival, int64_t width, const double *centre,
                             double depth) {
    for (int64_t c = 0; c < width; c++) {
        double away = centre[c] - CELL(rival, FITTED + c);
        depth += away * away;
    }
    return CELL(rival, MASS) * depth;
}

INLINE const double *rival_on_ball(const Table *rivals, int64_t width, const double *centre,
                                   double depth, double own_loss, double own_weight) {
    Leader leader = no_rival();
    Lanes rows = lane_numbers();
    for (int64_t i = 0; i < rivals->size; i += LANES, rows += (double)LANES) {
        const double *rival = row_of(rivals, i);
        Lanes weight = GET(rival, MASS), reach = all(depth);
        for (int64_t c = 0; c < width; c++) {
            Lanes away = centre[c] - GET(rival, FITTED + c);
            reach += away * away;
        }
        consider(&leader, rows, own_loss - (GET(rival, SCORE) + weight * reach),
                 own_weight - weight);
    }
    return strongest(leader, rivals);
}

INLINE int beaten_on_ball(const Table *rivals, int64_t j, int64_t width, double *centre) {
    const double *own = row_of(rivals, j);
    const double weight = CELL(own, MASS), score = CELL(own, SCORE);
    const double newest = CELL(row_of(rivals, 0), SCORE);
    double *slope = centre + width;
    double depth = (newest - score + ALLOWANCE * (fabs(newest) + fabs(score))) / weight;
    for (int64_t c = 0; c < width; c++) centre[c] = CELL(own, FITTED + c);

    for (int round = 0; round < ROUNDS; round++) {
        double excess = excess_on_ball(own, width, centre, depth);
        double loss = score + excess - ALLOWANCE * (fabs(score) + excess);
        const double *rival = rival_on_ball(rivals, width, centre, depth, loss, weight);
        if (!rival) return 0;
        excess = excess_on_ball(rival, width, centre, depth);
        double lead = loss - (CELL(rival, SCORE) + excess);
        lead -= ALLOWANCE * (fabs(CELL(rival, SCORE)) + excess);
        if (!(lead > 0)) return 0;

        double steepness = 0, moved = 0;
        for (int64_t c = 0; c < width; c++) {
            slope[c] = weight * (centre[c] - CELL(own, FITTED + c)) -
                       CELL(rival, MASS) * (centre[c] - CELL(rival, FITTED + c));
            steepness += slope[c] * slope[c];
        }
        double lambda = step_length(1.5, lead, 2 * steepness, depth, weight - CELL(rival, MASS));
        for (int64_t c = 0; c < width; c++) {
            centre[c] -= lambda * slope[c];
            moved += (lambda * slope[c]) * (lambda * slope[c]);
        }
        double next = depth + (moved - lambda * lead);
        if (!(0 <= next && next < STALLED * depth)) return next < 0;
        depth = next;
    }
    return 0;
}

LOOP int beaten_means(const Model *model, const Table *rivals, int64_t j, double *scratch) {
    /* With the width known, the compiler unrolls the loops over columns. */
    switch (model->width) {
        case 2: return beaten_on_ball(rivals, j, 2, scratch);
        case 3: return beaten_on_ball(rivals, j, 3, scratch);
        case 4: return beaten_on_ball(rivals, j, 4, scratch);
        case 5: return beaten_on_ball(rivals, j, 5, scratch);
        default: return beaten_on_ball(rivals, j, model->width, scratch);
    }
}

static const Cost column_means = {.sizes = size_means,
                                  .least = nothing_left_out,
                                  .extend = extend_means,
                                  .start_run = start_run_means,
                                  .join = join_means,
                                  .describe = describe_means,
                                  .enlist = enlist_means,
                                  .beaten = beaten_means};
