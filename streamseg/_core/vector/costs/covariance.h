/* The mean and covariance of several columns. With C the scatter matrix over the weight, the cost
 * is W (ln det S + width), less that of a single point. S is C with a little more on its diagonal:
 * each column's floor, and a share of its variance that outweighs rounding in collinear columns.
 * S is increasing and linear in C, so splitting a segment never raises the cost. */

#define VARIANCE_MARGIN 0x1p-30

/* A node has each column's sum, then each one's roughness, and then the scatter matrix. */
LOOP Sizes size_covariance(const Model *model) {
    int64_t width = model->width;
    return (Sizes){2 * width + triangle(width), 0, width + triangle(width), 0};
}

/* ln det S, from the pivots of its LDL factors. It overwrites `scatter`. */
INLINE Lanes log_determinant(const Model *model, int64_t width, Lanes *scatter, Lanes weight) {
    Lanes per_weight = 1.0 / weight, exponents = all(0), fractions = all(1), least[WIDEST_MATRIX];
    for (int64_t at = 0; at < triangle(width); at++) scatter[at] *= per_weight;
    for (int64_t c = 0, at = 0; c < width; at += width - c++) {
        least[c] = scatter[at] * VARIANCE_MARGIN + model->floor[c];
        scatter[at] += least[c];
    }
    for (int64_t c = 0; c < width; scatter += width - c++) {
        Lanes pivot = greater(scatter[0], least[c]), exponent;
        fractions *= fraction_of(pivot, &exponent);
        exponents += exponent;
        Lanes inverse = 1.0 / pivot, *later = scatter + (width - c);
        for (int64_t j = 1; j < width - c; j++)
            for (int64_t k = j; k < width - c; k++) *later++ -= scatter[j] * inverse * scatter[k];
    }
    return exponents * LOG_TWO + logarithm(fractions);
}

LOOP double log_floors(const Model *model) {
    Lanes none[WIDEST_TRIANGLE];
    for (int64_t at = 0; at < triangle(model->width); at++) none[at] = all(0);
    return first_lane(log_determinant(model, model->width, none, all(1)));
}

LOOP double least_covariance(const Model *model) { return log_floors(model) + model->width; }

/* Without a `run`, add the point of `move` and give the costs too. */
INLINE void add_covariance(const Model *model, int64_t width, const Table *table, const double *run,
                           const Move *move, double *costs) {
    const Table nodes = *table;
    const int64_t rough = OWN + width, matrix = rough + width;
    const double added = run ? run[WEIGHT] : move->weight, least = costs ? log_floors(model) : 0;
    const int keeps = !run || !costs;
    Lanes miss[WIDEST_MATRIX], scatter[WIDEST_TRIANGLE];
    for (int64_t i = 0; i < nodes.size; i += LANES) {
        double *node = row_of(&nodes, i);
        Lanes weight = GET(node, WEIGHT), heavier = weight + added;
        Lanes share = added / (weight * heavier);
        for (int64_t c = 0; c < width; c++) {
            double step = move->step[c];
            double later = run ? run[OWN + c] : 0, mean = run ? later / added : 0;
            Lanes sum = GET(node, OWN + c) - weight * step;
            miss[c] = sum - weight * mean;
            if (!keeps) continue;
            SET(node, OWN + c, sum + later);
            ADD(node, rough + c, run ? run[rough + c] : move->pair_weight * step * step);
        }
        for (int64_t c = 0, at = 0; c < width; c++)
            for (int64_t k = c; k < width; k++, at++) {
                scatter[at] = GET(node, matrix + at) + miss[c] * share * miss[k];
                if (run) scatter[at] += run[matrix + at];
                if (keeps) SET(node, matrix + at, scatter[at]);
            }
        if (keeps) SET(node, WEIGHT, heavier);
        if (!costs) continue;
        Lanes excess = log_determinant(model, width, scatter, heavier) - least;
        store(costs + i, heavier * greater(excess, all(0)));
    }
}

LOOP void extend_covariance(const Model *model, const Table *nodes, const Move *move,
                            double *costs) {
    switch (model->width) {
        case 2: add_covariance(model, 2, nodes, 0, move, costs); break;
        case 3: add_covariance(model, 3, nodes, 0, move, costs); break;
        default: add_covariance(model, model->width, nodes, 0, move, costs);
    }
}

LOOP void start_run_covariance(const Model *model, const Move *move, double *run) {
    for (int64_t c = 0; c < model->width; c++)
        run[OWN + model->width + c] = move->pair_weight * move->step[c] * move->step[c];
}

LOOP void join_covariance(const Model *model, const Table *nodes, const double *run,
                          const Move *move, double *costs) {
    add_covariance(model, model->width, nodes, run, move, costs);
}

/* Details: each column's mean, and then the upper triangle of C, with each entry replaced by the
 * signed square root of its size. The scatter and roughness are those of standardised columns. */
LOOP void describe_covariance(const Model *model, const double *node, const double *latest,
                              VectorFit *fit) {
    const int64_t width = model->width, rough = OWN + width, matrix = rough + width;
    const double weight = CELL(node, WEIGHT);
    for (int64_t c = 0, at = 0; c < width; at += width - c++) {
        double scatter = CELL(node, matrix + at), variance = scatter / weight + model->floor[c];
        fit->details[c] = latest[c] + CELL(node, OWN + c) / weight;
        fit->scatter += scatter / variance;
        fit->roughness += CELL(node, rough + c) / variance;
    }
    for (int64_t at = 0; at < triangle(width); at++) {
        double entry = CELL(node, matrix + at) / weight;
        fit->details[width + at] = copysign(sqrt(fabs(entry)), entry);
    }
    fit->mean = fit->details[0];
}

static const Cost covariance = {.sizes = size_covariance,
                                .least = least_covariance,
                                .extend = extend_covariance,
                                .start_run = start_run_covariance,
                                .join = join_covariance,
                                .describe = describe_covariance};
