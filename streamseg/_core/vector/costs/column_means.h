/* A mean in each of several columns, by squared error. A candidate's region is a ball. */

/* With the ball |theta - z|^2 <= R, a rival c has a = W_j - W_c, the lead v = h(z) + a R, and half
 * the gradient G = W_j (z - m_j) - W_c (z - m_c). Mixing in lambda of it gives the ball with centre
 * z - lambda G and depth R + lambda^2 |G|^2 - lambda v, which is least at lambda = v / (2 |G|^2).
 * */

enum { OVERLAP = OWN, COLUMN_SUMS };

LOOP Sizes size_means(const Model *model) {
    int64_t width = model->width, pruned = width <= MOST_PRUNED_COLUMNS ? width : 0;
    return (Sizes){1 + width, pruned, 1 + width, pruned};
}

/* Run a statement with `width` a constant, so that its loops over columns are unrolled. */
#define AT_WIDTH(constant, statement) \
    case constant: {                  \
        enum { width = constant };    \
        statement;                    \
    } break;
#define AT_KNOWN_WIDTH(model, statement)        \
    switch (model->width) {                     \
        AT_WIDTH(2, statement)                  \
        AT_WIDTH(3, statement)                  \
        AT_WIDTH(4, statement)                  \
        AT_WIDTH(5, statement)                  \
        AT_WIDTH(6, statement)                  \
        default: {                              \
            const int64_t width = model->width; \
            statement;                          \
        }                                       \
    }

INLINE void extend_columns(const Table nodes, const Move move, int64_t width, double *costs) {
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), squares = all(0);
        UNROLLED for (int64_t c = 0; c < width; c++) {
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

LOOP void extend_means(const Model *model, const Table *nodes, const Move *move, double *costs) {
    AT_KNOWN_WIDTH(model, extend_columns(*nodes, *move, width, costs))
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

/* The means within the square root of `depth` of the centre. */
typedef struct {
    double centre[MOST_PRUNED_COLUMNS], depth;
} Ball;

/* What a rival's loss exceeds its score by, on average over the rim of the ball. `slope` gets half
 * its gradient at the centre. */
INLINE double excess_on_ball(const double *rival, const Ball *ball, int64_t width, double *slope) {
    double reach = ball->depth;
    UNROLLED for (int64_t c = 0; c < width; c++) {
        double away = ball->centre[c] - CELL(rival, FITTED + c);
        slope[c] = CELL(rival, MASS) * away;
        reach += away * away;
    }
    return CELL(rival, MASS) * reach;
}

INLINE const double *rival_on_ball(const Table *rivals, const Ball *ball, int64_t width,
                                   double own_loss, double own_weight, const double *own_slope) {
    Search search = new_search();
    for (int64_t i = 0; i < rivals->size; i += LANES) {
        const double *rival = row_of(rivals, i);
        Lanes weight = GET(rival, MASS), a = own_weight - weight;
        Lanes reach = all(ball->depth), curvature = (DAMPING * ball->depth) * a * a;
        UNROLLED for (int64_t c = 0; c < width; c++) {
            Lanes away = ball->centre[c] - GET(rival, FITTED + c);
            Lanes slope = own_slope[c] - weight * away;
            reach += away * away;
            curvature += slope * slope;
        }
        consider(&search, own_loss - (GET(rival, SCORE) + weight * reach), curvature);
    }
    return strongest(search, rivals);
}

INLINE int beaten_on_ball(const Table *rivals, int64_t j, int64_t width) {
    const double *own = row_of(rivals, j);
    const double weight = CELL(own, MASS), score = CELL(own, SCORE);
    const double newest = CELL(row_of(rivals, 0), SCORE);
    Ball ball = {.depth = (newest - score + ALLOWANCE * (fabs(newest) + fabs(score))) / weight};
    UNROLLED for (int64_t c = 0; c < width; c++) ball.centre[c] = CELL(own, FITTED + c);

    double slope[MOST_PRUNED_COLUMNS] = {0}, theirs[MOST_PRUNED_COLUMNS] = {0};
    for (int round = 0; round < ROUNDS; round++) {
        double excess = excess_on_ball(own, &ball, width, slope);
        double loss = score + excess - ALLOWANCE * (fabs(score) + excess);
        const double *rival = rival_on_ball(rivals, &ball, width, loss, weight, slope);
        if (!rival) return 0;
        excess = excess_on_ball(rival, &ball, width, theirs);
        double lead = loss - (CELL(rival, SCORE) + excess);
        lead -= ALLOWANCE * (fabs(CELL(rival, SCORE)) + excess);
        if (!(lead > 0)) return 0;

        double steepness = 0, moved = 0, a = weight - CELL(rival, MASS);
        UNROLLED for (int64_t c = 0; c < width; c++) {
            slope[c] -= theirs[c];
            steepness += slope[c] * slope[c];
        }
        double lambda = step_length(lead, 2 * steepness, ball.depth, a);
        UNROLLED for (int64_t c = 0; c < width; c++) {
            ball.centre[c] -= lambda * slope[c];
            moved += (lambda * slope[c]) * (lambda * slope[c]);
        }
        double depth = ball.depth + (moved - lambda * lead);
        if (!(0 <= depth && depth < STALLED * ball.depth)) return depth < 0;
        ball.depth = depth;
    }
    return 0;
}

LOOP int beaten_means(const Model *model, const Table *rivals, int64_t j) {
    AT_KNOWN_WIDTH(model, return beaten_on_ball(rivals, j, width))
}

static const Cost column_means = {.sizes = size_means,
                                  .least = nothing_left_out,
                                  .extend = extend_means,
                                  .start_run = start_run_means,
                                  .join = join_means,
                                  .describe = describe_means,
                                  .enlist = enlist_means,
                                  .beaten = beaten_means};
