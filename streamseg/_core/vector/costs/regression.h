/* The first column on the others and an intercept, by squared error.
 *
 * A node keeps the triangular factor R of its centred points, with the first column moved last,
 * and takes a point by Givens rotations. The cost is the square of R's last entry. Unlike sums of
 * products, that stays precise however close the fit is. */

/* A node has each column's sum, then R, and then the products of the steps between neighbours. */
LOOP Sizes size_regression(const Model *model) {
    int64_t width = model->width;
    return (Sizes){width + 2 * triangle(width), 0, width + triangle(width), 0};
}

/* The column of the data at a place in R. */
INLINE int64_t source_of(int64_t place, int64_t width) { return place + 1 < width ? place + 1 : 0; }

INLINE void step_products(int64_t width, const Move *move, double *products) {
    for (int64_t c = 0; c < width; c++)
        for (int64_t k = c; k < width; k++)
            *products++ = move->pair_weight * move->step[c] * move->step[k];
}

/* Add a row to a factor of this width. It overwrites `row`. */
INLINE void rotate_in(Lanes *factor, Lanes *row, int64_t width) {
    for (int64_t c = 0; c < width; factor += width - c++) {
        Lanes square = row[c] * row[c], length = square_root(factor[0] * factor[0] + square);
        Mask turns = less(all(1e-290), square);
        Lanes inverse = 1.0 / length, cosine = pick(turns, factor[0] * inverse, all(1));
        Lanes sine = zero_unless(turns, row[c] * inverse);
        factor[0] = pick(turns, length, factor[0]);
        for (int64_t k = 1; k < width - c; k++) {
            Lanes kept = factor[k];
            factor[k] = cosine * kept + sine * row[c + k];
            row[c + k] = cosine * row[c + k] - sine * kept;
        }
    }
}

/* Clear the row of each column that the earlier ones explain to within rounding. A regressor is
 * then left out, and for the last column the fit is perfect. */
LOOP void clear_explained(Lanes *factor, int64_t width, Lanes weight, const double *point) {
    Lanes totals[WIDEST_MATRIX], row[WIDEST_MATRIX], rounding = all(ROUNDING_OF_FIT);
    for (int64_t c = 0; c < width; c++) totals[c] = all(0);
    for (int64_t c = 0; c < width; factor += width - c++) {
        Lanes left = factor[0] * factor[0], total = totals[c] + left;
        double value = point[source_of(c, width)];
        Lanes digits = weight * (4 * LAST_DIGIT * value * value) / total;
        rounding += zero_unless(less(all(0), total), digits);
        Mask explained = at_most(left, total * lesser(rounding, all(MOST_ROUNDING)));
        for (int64_t k = 0; k < width - c; k++) {
            row[k] = zero_unless(explained, factor[k]);
            factor[k] = pick(explained, all(0), factor[k]);
            totals[c + k] += factor[k] * factor[k];
        }
        if (lane_flags(explained)) rotate_in(factor + (width - c), row + 1, width - c - 1);
    }
}

/* Whether `clear_explained` might find anything to do. */
INLINE int may_be_explained(const Lanes *factor, int64_t width) {
    int flags = 0;
    for (int64_t c = 1; c < width; c++) {
        Lanes total = all(0);
        int64_t at = c;
        for (int64_t above = 0; above < c; at += width - ++above) total += factor[at] * factor[at];
        Lanes left = factor[at] * factor[at];
        flags |= lane_flags(both(less(all(0), left), at_most(left, total * (2 * MOST_ROUNDING))));
    }
    return flags;
}

/* Without a `run`, add the point of `move` and give the costs too. */
INLINE void add_regression(int64_t width, const Table *table, const double *run, const Move *move,
                           double *costs) {
    const Table nodes = *table;
    const int64_t size = triangle(width), own = OWN + width, rough = own + size;
    const double added = run ? run[WEIGHT] : move->weight;
    const int keeps = !run || !costs;
    double products[WIDEST_TRIANGLE];
    if (!run) step_products(width, move, products);
    Lanes row[WIDEST_MATRIX], factor[WIDEST_TRIANGLE];
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), heavier = weight + added;
        Lanes share = square_root(added / (weight * heavier));
        for (int64_t place = 0; place < width; place++) {
            int64_t c = source_of(place, width);
            double later = run ? run[OWN + c] : 0, mean = run ? later / added : 0;
            Lanes sum = GET(node, OWN + c) - weight * move->step[c];
            row[place] = (sum - weight * mean) * share;
            if (keeps) SET(node, OWN + c, sum + later);
        }
        for (int64_t at = 0; at < size; at++) factor[at] = GET(node, own + at);
        rotate_in(factor, row, width);
        for (int64_t c = 0, at = 0; run && c < width; at += width - c++) {
            for (int64_t k = 0; k < width - c; k++) row[k] = all(run[own + at + k]);
            rotate_in(factor + at, row, width - c);
        }
        for (int64_t at = 0; keeps && at < size; at++) {
            SET(node, own + at, factor[at]);
            ADD(node, rough + at, run ? run[rough + at] : products[at]);
        }
        if (keeps) SET(node, WEIGHT, heavier);
        if (!costs) continue;
        if (may_be_explained(factor, width)) clear_explained(factor, width, heavier, move->point);
        store(costs + i, factor[size - 1] * factor[size - 1]);
    }
}

LOOP void extend_regression(const Model *model, const Table *nodes, const Move *move,
                            double *costs) {
    switch (model->width) {
        case 2: add_regression(2, nodes, 0, move, costs); break;
        case 3: add_regression(3, nodes, 0, move, costs); break;
        default: add_regression(model->width, nodes, 0, move, costs);
    }
}

LOOP void start_run_regression(const Model *model, const Move *move, double *run) {
    step_products(model->width, move, run + OWN + model->width + triangle(model->width));
}

LOOP void join_regression(const Model *model, const Table *nodes, const double *run,
                          const Move *move, double *costs) {
    add_regression(model->width, nodes, run, move, costs);
}

/* The roughness of the residuals, or their scatter if rounding hides it. */
INLINE double residual_roughness(const double *products, const double *factor, int64_t width) {
    double by_column[WIDEST_MATRIX]; /* the residual's coefficients */
    const double *row = factor + triangle(width) - 1, scatter = row[0] * row[0];
    by_column[0] = 1;
    for (int64_t c = width - 2; c >= 0; c--) {
        row -= width - c;
        double sum = 0;
        for (int64_t k = 1; k < width - c; k++) sum -= row[k] * by_column[source_of(c + k, width)];
        by_column[c + 1] = row[0] > 0 ? sum / row[0] : 0;
    }
    double roughness = 0, terms = 0;
    for (int64_t c = 0, at = 0; c < width; c++)
        for (int64_t k = c; k < width; k++, at++) {
            double term = by_column[c] * CELL(products, at) * by_column[k] * (k > c ? 2 : 1);
            roughness += term, terms += fabs(term);
        }
    return roughness > 0x1p-40 * terms && terms < 1e300 ? roughness : scatter;
}

/* Details: each column's mean, and then R. */
LOOP void describe_regression(const Model *model, const double *node, const double *latest,
                              VectorFit *fit) {
    const int64_t width = model->width, size = triangle(width), own = OWN + width;
    Lanes factor[WIDEST_TRIANGLE];
    for (int64_t at = 0; at < size; at++) factor[at] = all(CELL(node, own + at));
    if (may_be_explained(factor, width))
        clear_explained(factor, width, all(CELL(node, WEIGHT)), latest);
    for (int64_t c = 0; c < width; c++)
        fit->details[c] = latest[c] + CELL(node, OWN + c) / CELL(node, WEIGHT);
    for (int64_t at = 0; at < size; at++) fit->details[width + at] = first_lane(factor[at]);
    fit->mean = fit->details[0];
    fit->scatter = fit->cost;
    fit->roughness = residual_roughness(&CELL(node, own + size), fit->details + width, width);
}

static const Cost regression = {.sizes = size_regression,
                                .least = nothing_left_out,
                                .extend = extend_regression,
                                .start_run = start_run_regression,
                                .join = join_regression,
                                .describe = describe_regression};
