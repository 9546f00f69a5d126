/* Every loop of the vector solver, written once over `Lanes` (see lanes/scalar.h). No lane's
 * arithmetic depends on another's, so every width gives the same bits. */
#include "regions.h"

#include "costs/categories.h"
#include "costs/column_means.h"
#include "costs/covariance.h"
#include "costs/line.h"
#include "costs/mean_variance.h"
#include "costs/regression.h"

LOOP int64_t cheapest(const Link *links, const double *heads, const double *tails, int64_t count,
                      const double *costs, double reference) {
    Lanes least = all(INFINITY), where = all(0), index = lane_numbers();
    int64_t i = 0;
    for (; i + LANES <= count; i += LANES, index += (double)LANES) {
        Lanes score = (load(heads + i) - reference) + (load(tails + i) + gather(costs, links + i));
        where = pick(at_most(score, least), index, where);
        least = lesser(score, least);
    }
    double best = least_lane(least);
    int64_t winner = (int64_t)greatest_lane(pick(equal(least, all(best)), where, all(0)));
    for (; i < count; i++) {
        double score = (heads[i] - reference) + (tails[i] + costs[links[i].node]);
        if (score <= best) best = score, winner = i;
    }
    return winner;
}

const Loops LOOPS = {
    {&column_means, &mean_variance, &line, &covariance, &regression, &categories}, cheapest};
