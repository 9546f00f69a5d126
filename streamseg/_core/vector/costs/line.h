/* A line against position, by squared error. A candidate's region is an ellipse. */

/* With the ellipse (theta - z)' A (theta - z) <= R, and a rival's lead v, half gradient G and half
 * Hessian H, a = tr(A^-1 H) / 2. Mixing in lambda gives A2 = (1 - lambda a) A + lambda H, z -=
 * lambda A2^-1 G and R += lambda^2 G' A2^-1 G - lambda v. */

/* Sums of the values and of the positions, the scatter of the positions, and the fitted slope;
 * then the weight and the mean of the slopes between neighbours. ROUGHNESS is their scatter. */
enum { LEVEL_SUM = OWN, TIME_SUM, TIME_SCATTER, SLOPE, STEP_WEIGHT, STEP_SLOPE };
enum { FITTED_LEVEL = FITTED, FITTED_TIME, FITTED_SPAN, FITTED_SLOPE };

LOOP Sizes size_line(const Model *model) {
    (void)model;
    return (Sizes){6, 4, 3, 3}; /* a slope's weight grows unevenly, which adds a dimension */
}

/* Doubles seldom lie exactly on a line. What rounding leaves counts as a perfect fit, since it
 * would drift like a curve, and so keep every candidate. A level leaves none. */
INLINE Lanes line_cost(Lanes scatter, Lanes weight, Lanes span, Lanes slope, double value) {
    Lanes digit = lesser(all(LAST_DIGIT * value * value), MOST_ROUNDING * (slope * slope));
    Lanes rounding = weight * digit + ROUNDING_OF_FIT * span * (slope * slope);
    return pick(less(rounding, scatter), scatter, all(0));
}

LOOP void extend_line(const Model *model, const Table *table, const Move *point, double *costs) {
    (void)model;
    const Table nodes = *table;
    const Move move = *point;
    const double step = move.step[0], step_slope = step / move.gap;
    const double step_weight = move.pair_weight * move.gap * move.gap;
    const double value = move.point[0];
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), heavier = weight + move.weight;
        Lanes levels = GET(node, LEVEL_SUM) - weight * step;
        Lanes times = GET(node, TIME_SUM) - weight * move.gap;
        Lanes slope = GET(node, SLOPE), span = GET(node, TIME_SCATTER);
        /* The cost grows by the error in predicting the point, so nothing large cancels. */
        Lanes miss = levels - slope * times, share = move.weight / (weight * heavier);
        Lanes pull = share * times, wider = span + pull * times, inverse = 1.0 / wider;
        Lanes scatter = GET(node, SCATTER) + (miss * share) * miss * (span * inverse);
        SET(node, WEIGHT, heavier);
        SET(node, LEVEL_SUM, levels);
        SET(node, TIME_SUM, times);
        SET(node, TIME_SCATTER, wider);
        SET(node, SLOPE, slope + pull * inverse * miss);
        SET(node, SCATTER, scatter);
        store(costs + i, line_cost(scatter, heavier, span, slope, value));

        Lanes steps = GET(node, STEP_WEIGHT), away = step_slope - GET(node, STEP_SLOPE);
        Lanes nudge = away * (step_weight / (steps + step_weight));
        SET(node, STEP_WEIGHT, steps + step_weight);
        ADD(node, STEP_SLOPE, nudge);
        ADD(node, ROUGHNESS, steps * nudge * away);
    }
}

LOOP void start_run_line(const Model *model, const Move *move, double *run) {
    (void)model;
    run[STEP_WEIGHT] = move->pair_weight * move->gap * move->gap;
    run[STEP_SLOPE] = move->step[0] / move->gap;
    run[ROUGHNESS] = 0;
}

/* First the run's centre is added, as a point would be, and then its own slope. */
LOOP void join_line(const Model *model, const Table *table, const double *run, const Move *point,
                    double *costs) {
    (void)model;
    const Table nodes = *table;
    const Move move = *point;
    const double step = move.step[0], value = move.point[0];
    const double level = run[LEVEL_SUM] / run[WEIGHT], time = run[TIME_SUM] / run[WEIGHT];
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), heavier = weight + run[WEIGHT];
        Lanes levels = GET(node, LEVEL_SUM) - weight * step;
        Lanes times = GET(node, TIME_SUM) - weight * move.gap, apart = times - weight * time;
        Lanes slope = GET(node, SLOPE), span = GET(node, TIME_SCATTER);
        Lanes miss = (levels - weight * level) - slope * apart;
        Lanes share = run[WEIGHT] / (weight * heavier);
        Lanes pull = share * apart, wider = span + pull * apart, inverse = 1.0 / wider;
        Lanes scatter = GET(node, SCATTER) + (miss * share) * miss * (span * inverse);
        slope += pull * inverse * miss;

        Lanes widest = wider + run[TIME_SCATTER], off = run[SLOPE] - slope;
        Lanes turn = off * (run[TIME_SCATTER] / widest);
        scatter += run[SCATTER] + wider * turn * off;
        slope += turn;
        if (costs) {
            store(costs + i, line_cost(scatter, heavier, widest, slope, value));
            continue;
        }
        SET(node, WEIGHT, heavier);
        SET(node, LEVEL_SUM, levels + run[LEVEL_SUM]);
        SET(node, TIME_SUM, times + run[TIME_SUM]);
        SET(node, TIME_SCATTER, widest);
        SET(node, SLOPE, slope);
        SET(node, SCATTER, scatter);

        Lanes steps = GET(node, STEP_WEIGHT), away = run[STEP_SLOPE] - GET(node, STEP_SLOPE);
        Lanes nudge = away * (run[STEP_WEIGHT] / (steps + run[STEP_WEIGHT]));
        SET(node, STEP_WEIGHT, steps + run[STEP_WEIGHT]);
        ADD(node, STEP_SLOPE, nudge);
        ADD(node, ROUGHNESS, run[ROUGHNESS] + steps * nudge * away);
    }
}

/* Details: the slope, the mean position as seen from the start, and the positions' scatter. */
LOOP void describe_line(const Model *model, const double *node, const double *latest,
                        VectorFit *fit) {
    (void)model;
    double off = CELL(node, STEP_SLOPE) - CELL(node, SLOPE);
    fit->mean = latest[0] + CELL(node, LEVEL_SUM) / CELL(node, WEIGHT);
    fit->roughness += CELL(node, STEP_WEIGHT) * off * off;
    fit->details[0] = CELL(node, SLOPE);
    fit->details[1] =
        (latest[1] - CELL(node, POSITION)) + CELL(node, TIME_SUM) / CELL(node, WEIGHT);
    fit->details[2] = CELL(node, TIME_SCATTER);
}

LOOP void enlist_line(const Model *model, const double *node, double *rival) {
    (void)model;
    CELL(rival, FITTED_LEVEL) = CELL(node, LEVEL_SUM) / CELL(node, WEIGHT);
    CELL(rival, FITTED_TIME) = CELL(node, TIME_SUM) / CELL(node, WEIGHT);
    CELL(rival, FITTED_SPAN) = CELL(node, TIME_SCATTER);
    CELL(rival, FITTED_SLOPE) = CELL(node, SLOPE);
}

/* The lines with  mass (their level at `time` - level)^2 + span (their slope - slope)^2 <= depth.
 * Choosing the time so that there is no cross term leaves only sums of positive terms. */
typedef struct {
    double time, level, slope, mass, span, depth;
} Ellipse;

/* A candidate's loss about an ellipse's centre: its excess over the score on the rim, half its
 * gradient, and half its Hessian. */
typedef struct {
    double excess, by_level, by_slope, mass, cross, span;
} Bowl;

INLINE Bowl bowl_of(const double *rival, const Ellipse *ellipse, double level_rim,
                    double slope_rim) {
    double weight = CELL(rival, MASS), span = CELL(rival, FITTED_SPAN);
    double later = CELL(rival, FITTED_TIME) - ellipse->time;
    double miss = (ellipse->level - CELL(rival, FITTED_LEVEL)) + ellipse->slope * later;
    double tilt = ellipse->slope - CELL(rival, FITTED_SLOPE);
    double excess = weight * (miss * miss + (level_rim + slope_rim * (later * later))) +
                    span * (tilt * tilt + slope_rim);
    return (Bowl){excess, weight * miss,  weight * miss * later + span * tilt,
                  weight, weight * later, weight * (later * later) + span};
}

INLINE const double *rival_on_ellipse(const Table *rivals, Ellipse ellipse, double level_rim,
                                      double slope_rim, double own_loss, Bowl own) {
    const double own_spread = own.mass * level_rim + own.span * slope_rim;
    Search search = new_search();
    for (int64_t i = 0; i < rivals->size; i += LANES) {
        const double *rival = row_of(rivals, i);
        Lanes weight = GET(rival, MASS), later = GET(rival, FITTED_TIME) - ellipse.time;
        Lanes miss = (ellipse.level - GET(rival, FITTED_LEVEL)) + ellipse.slope * later;
        Lanes tilt = ellipse.slope - GET(rival, FITTED_SLOPE);
        Lanes span = GET(rival, FITTED_SPAN), whole_span = weight * (later * later) + span;
        Lanes pull = weight * miss, turn = span * tilt;
        Lanes spread = weight * level_rim + whole_span * slope_rim;
        Lanes excess = (pull * miss + turn * tilt) + spread;
        Lanes by_level = own.by_level - pull, by_slope = own.by_slope - (pull * later + turn);
        /* Heavy damping stands in for the terms by which the bowls differ in shape. */
        Lanes steepness = by_level * level_rim * by_level + by_slope * slope_rim * by_slope;
        Lanes damping = 1.5 * (own_spread - spread) * (own_spread - spread);
        consider(&search, own_loss - (GET(rival, SCORE) + excess), steepness + damping);
    }
    return strongest(search, rivals);
}

/* Whether the area falls to less than `share` of what it was. */
INLINE int shrinks(const Ellipse *old, const Ellipse *next, double share) {
    double depths = next->depth / (old->depth * share);
    return depths * depths * (old->mass * old->span) < next->mass * next->span;
}

/* Mix in `lambda` of the difference h of two bowls; return whether that is a smaller ellipse. */
INLINE int mix(const Ellipse *old, const Bowl *h, double a, double lead, double lambda,
               Ellipse *next) {
    double mass = (1 - lambda * a) * old->mass + lambda * h->mass;
    double whole_span = (1 - lambda * a) * old->span + lambda * h->span;
    double later = lambda * h->cross / mass, span = whole_span - lambda * h->cross * later;
    if (!(mass > 0 && span > 0 && span > 1e-9 * whole_span)) return 0;
    double lift = lambda * h->by_level / mass;
    double turn = lambda * (h->by_slope - later * h->by_level) / span;
    double depth = old->depth + (mass * lift * lift + span * turn * turn - lambda * lead);
    *next = (Ellipse){old->time + later,
                      old->level + old->slope * later - lift,
                      old->slope - turn,
                      mass,
                      span,
                      depth};
    return depth < 0 || shrinks(old, next, 1);
}

LOOP int beaten_line(const Model *model, const Table *rivals, int64_t j) {
    (void)model;
    const double *own = row_of(rivals, j);
    const double score = CELL(own, SCORE), newest = CELL(row_of(rivals, 0), SCORE);
    Ellipse ellipse = {
        CELL(own, FITTED_TIME),  CELL(own, FITTED_LEVEL),
        CELL(own, FITTED_SLOPE), CELL(own, MASS),
        CELL(own, FITTED_SPAN),  newest - score + ALLOWANCE * (fabs(newest) + fabs(score))};
    if (!(ellipse.span > 0)) return 0; /* one point fixes no slope */

    for (int round = 0; round < ROUNDS; round++) {
        double per_mass = 1 / ellipse.mass, per_span = 1 / ellipse.span;
        double level_rim = ellipse.depth / 2 * per_mass, slope_rim = ellipse.depth / 2 * per_span;
        Bowl mine = bowl_of(own, &ellipse, level_rim, slope_rim);
        double loss = score + mine.excess - ALLOWANCE * (fabs(score) + mine.excess);
        const double *rival =
            rival_on_ellipse(rivals, ellipse, level_rim, slope_rim, loss, mine);
        if (!rival) return 0;
        Bowl theirs = bowl_of(rival, &ellipse, level_rim, slope_rim);
        double lead = loss - (CELL(rival, SCORE) + theirs.excess);
        lead -= ALLOWANCE * (fabs(CELL(rival, SCORE)) + theirs.excess);
        if (!(lead > 0)) return 0;

        Bowl h = {0,
                  mine.by_level - theirs.by_level,
                  mine.by_slope - theirs.by_slope,
                  mine.mass - theirs.mass,
                  mine.cross - theirs.cross,
                  mine.span - theirs.span};
        double a = (h.mass * per_mass + h.span * per_span) / 2;
        double skew = (h.mass * per_mass - h.span * per_span) / 2;
        double curvature =
            2 * (h.by_level * per_mass * h.by_level + h.by_slope * per_span * h.by_slope) +
            ellipse.depth * (skew * skew + (h.cross * per_mass) * (h.cross * per_span));
        double lambda = step_length(lead, curvature, ellipse.depth, a);
        Ellipse next;
        for (int tries = 1; !mix(&ellipse, &h, a, lead, lambda, &next); tries++, lambda /= 2)
            if (tries == HALVINGS) return 0;
        if (next.depth < 0) return 1;
        if (!shrinks(&ellipse, &next, STALLED)) return 0;
        ellipse = next;
    }
    return 0;
}

static const Cost line = {.sizes = size_line,
                          .least = nothing_left_out,
                          .extend = extend_line,
                          .start_run = start_run_line,
                          .join = join_line,
                          .describe = describe_line,
                          .enlist = enlist_line,
                          .beaten = beaten_line};
