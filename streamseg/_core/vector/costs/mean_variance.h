/* A Gaussian's mean and variance. With V the scatter over the weight and u = max(V, floor), the
 * cost is W (ln u + V / u), less W ln floor.
 *
 * A candidate's region is ((mean - centre)^2 + spread) / variance + ln(variance / floor) <= bound.
 */

/* Mixing in lambda of a rival with lead v and half gradient G gives centre -= lambda G, spread +=
 * lambda B - lambda^2 G^2 and bound -= lambda (v - B / u). B is the candidate's squared errors
 * about the centre, less the rival's, less a times the spread. */

enum { VALUE_SUM = OWN };
enum { FITTED_MEAN = FITTED, FITTED_SCATTER };

LOOP Sizes size_spread(const Model *model) {
    (void)model;
    return (Sizes){1, 2, 0, 2};
}

LOOP double log_floor(const Model *model) { return first_lane(logarithm(all(*model->floor))); }

/* The least over the variance of spread / variance + ln(variance / floor). */
INLINE Lanes least_misfit(Lanes spread, double floor, double log_of_floor) {
    Lanes above = logarithm(greater(spread, all(floor))) - log_of_floor;
    return above + lesser(spread, all(floor)) * (1 / floor);
}

LOOP void extend_spread(const Model *model, const Table *table, const Move *point, double *costs) {
    const Table nodes = *table;
    const Move move = *point;
    const double step = move.step[0], floor = *model->floor, log_of_floor = log_floor(model);
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), heavier = weight + move.weight;
        Lanes sum = GET(node, VALUE_SUM) - weight * step;
        Lanes scatter = GET(node, SCATTER) + sum * sum * (move.weight / (weight * heavier));
        SET(node, VALUE_SUM, sum);
        SET(node, WEIGHT, heavier);
        SET(node, SCATTER, scatter);
        ADD(node, ROUGHNESS, move.jump);
        store(costs + i, heavier * least_misfit(scatter / heavier, floor, log_of_floor));
    }
}

LOOP void start_run_spread(const Model *model, const Move *move, double *run) {
    (void)model, (void)move, (void)run;
}

LOOP void join_spread(const Model *model, const Table *table, const double *run, const Move *move,
                      double *costs) {
    const Table nodes = *table;
    const double step = move->step[0], mean = run[VALUE_SUM] / run[WEIGHT];
    const double floor = *model->floor, log_of_floor = costs ? log_floor(model) : 0;
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), heavier = weight + run[WEIGHT];
        Lanes sum = GET(node, VALUE_SUM) - weight * step, miss = sum - weight * mean;
        Lanes scatter = GET(node, SCATTER) + run[SCATTER];
        scatter += miss * miss * (run[WEIGHT] / (weight * heavier));
        if (costs) {
            store(costs + i, heavier * least_misfit(scatter / heavier, floor, log_of_floor));
            continue;
        }
        SET(node, VALUE_SUM, sum + run[VALUE_SUM]);
        SET(node, WEIGHT, heavier);
        SET(node, SCATTER, scatter);
        ADD(node, ROUGHNESS, run[ROUGHNESS]);
    }
}

LOOP void describe_spread(const Model *model, const double *node, const double *latest,
                          VectorFit *fit) {
    (void)model;
    fit->mean = latest[0] + CELL(node, VALUE_SUM) / CELL(node, WEIGHT);
}

LOOP void enlist_spread(const Model *model, const double *node, double *rival) {
    (void)model;
    CELL(rival, FITTED_MEAN) = CELL(node, VALUE_SUM) / CELL(node, WEIGHT);
    CELL(rival, FITTED_SCATTER) = CELL(node, SCATTER);
}

typedef struct {
    double centre, spread, bound;
    double precision; /* one over the variance at the deepest place */
    double depth;
    double rim; /* the depth, plus ln(variance / floor) there */
} Basin;

INLINE Basin basin_of(double centre, double spread, double bound, double floor,
                      double log_of_floor) {
    double variance = spread > floor ? spread : floor, precision = 1 / variance;
    double rim = bound - spread * precision;
    double depth = rim - (first_lane(logarithm(all(variance))) - log_of_floor);
    return (Basin){centre, spread, bound, precision, depth, rim};
}

INLINE double squares_about(const double *rival, double centre) {
    double away = CELL(rival, FITTED_MEAN) - centre;
    return CELL(rival, FITTED_SCATTER) + CELL(rival, MASS) * (away * away);
}

/* A rival's loss over the rim, moved by its allowance in the direction of `sign`. */
INLINE double loss_in_basin(const double *rival, const Basin *basin, double log_of_floor,
                            double sign) {
    double misfit = squares_about(rival, basin->centre) * basin->precision;
    double prior = CELL(rival, PRIOR), weight = CELL(rival, MASS);
    double terms =
        fabs(prior) + misfit + weight * (basin->rim + fabs(basin->bound) + fabs(log_of_floor));
    return prior + misfit + weight * basin->rim + sign * ALLOWANCE * terms;
}

INLINE const double *rival_in_basin(const Table *rivals, Basin basin, double own_loss,
                                    const double *own) {
    const double own_weight = CELL(own, MASS), own_squares = squares_about(own, basin.centre);
    const double own_pull = own_weight * (CELL(own, FITTED_MEAN) - basin.centre);
    Search search = new_search();
    for (int64_t i = 0; i < rivals->size; i += LANES) {
        const double *rival = row_of(rivals, i);
        Lanes weight = GET(rival, MASS), away = GET(rival, FITTED_MEAN) - basin.centre;
        Lanes squares = GET(rival, FITTED_SCATTER) + weight * (away * away);
        Lanes loss = GET(rival, PRIOR) + squares * basin.precision + weight * basin.rim;
        Lanes a = own_weight - weight, slope = own_pull - weight * away;
        Lanes relative = ((own_squares - squares) - a * basin.spread) * basin.precision;
        Lanes steepness = slope * (2 * basin.precision) * slope + relative * relative;
        consider(&search, own_loss - loss, steepness + (2 * DAMPING * basin.depth) * a * a);
    }
    return strongest(search, rivals);
}

LOOP int beaten_spread(const Model *model, const Table *rivals, int64_t j) {
    const double *own = row_of(rivals, j);
    const double floor = *model->floor, log_of_floor = log_floor(model);
    const double weight = CELL(own, MASS), prior = CELL(own, PRIOR);
    const double newest = CELL(row_of(rivals, 0), PRIOR);
    double bound = (newest - prior + ALLOWANCE * (fabs(newest) + fabs(prior))) / weight;
    Basin basin = basin_of(CELL(own, FITTED_MEAN), CELL(own, FITTED_SCATTER) / weight,
                           bound + ALLOWANCE * fabs(log_of_floor), floor, log_of_floor);

    for (int round = 0; round < ROUNDS && basin.depth > 0; round++) {
        double loss = loss_in_basin(own, &basin, log_of_floor, -1);
        const double *rival = rival_in_basin(rivals, basin, loss, own);
        if (!rival) return 0;
        double lead = loss - loss_in_basin(rival, &basin, log_of_floor, 1);
        if (!(lead > 0)) return 0;

        double a = weight - CELL(rival, MASS);
        double slope = weight * (basin.centre - CELL(own, FITTED_MEAN)) -
                       CELL(rival, MASS) * (basin.centre - CELL(rival, FITTED_MEAN));
        double widening = squares_about(own, basin.centre) - squares_about(rival, basin.centre) -
                          a * basin.spread;
        double relative = widening * basin.precision;
        double curvature = 2 * (slope * slope) * basin.precision + relative * relative;
        double lambda = step_length(lead, curvature, basin.depth, a);
        /* The difference of the priors, plus a times the bound, less the allowance. */
        double fall = lead - relative;
        Basin next;
        for (int tries = 0;; tries++, lambda /= 2) {
            if (tries == HALVINGS) return 0;
            double shift = lambda * slope;
            next =
                basin_of(basin.centre - shift, basin.spread + (lambda * widening - shift * shift),
                         basin.bound - lambda * fall, floor, log_of_floor);
            if (next.depth < basin.depth) break;
        }
        if (!(0 <= next.depth && next.depth < STALLED * basin.depth)) return next.depth < 0;
        basin = next;
    }
    return 0;
}

static const Cost mean_variance = {.sizes = size_spread,
                                   .least = log_floor,
                                   .extend = extend_spread,
                                   .start_run = start_run_spread,
                                   .join = join_spread,
                                   .describe = describe_spread,
                                   .enlist = enlist_spread,
                                   .beaten = beaten_spread};
