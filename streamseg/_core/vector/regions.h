/* What the costs share: passes over tables, a logarithm, and the search for a rival.
 *
 * A cost prunes candidate j by keeping a region g <= 0 of the parameters at which j might still
 * win, with depth R = -min g. Each round mixes in h, the lead of one rival over j, as
 * (1 - lambda a) g + lambda h. Once R <= 0 the region is empty. Any rival and any lambda up to
 * 1 / a are valid, so those choices affect only speed.
 */
#include <math.h>
#include <string.h>

#include "logarithm.h"
#include "seam.h"

#define ROUNDS 64
/* A region that keeps this share of its size through a round is unlikely to vanish. */
#define STALLED 0.95
/* A step goes this many times as far as would shrink the region most, which takes fewer rounds. */
#define STRETCH 1.7
/* A rival's rank counts this share of depth times a^2 as curvature, to stay finite at no slope. */
#define DAMPING 0.1
#define HALVINGS 4
/* Taken off each lead, as a share of the terms that made it, so that rounding only keeps. */
#define ALLOWANCE 1e-13

#define GET(row, column) load(&CELL(row, column))
#define SET(row, column, x) store(&CELL(row, column), x)
#define ADD(row, column, x) SET(row, column, GET(row, column) + (x))

/* A fit is perfect if it leaves no more than rounding would. These are shares of squares: of a
 * value, for its last digit; of what the fit explains, for the arithmetic; and of that again, for
 * the most that last digits can excuse, since values that differ only in them may be all there is. */
#define LAST_DIGIT 0x1p-104
#define ROUNDING_OF_FIT 0x1p-76
#define MOST_ROUNDING 0x1p-30

/* Split a positive normal number into a power of two, and a fraction near 1. */
INLINE Lanes fraction_of(Lanes x, Lanes *exponent) {
    Bits bits = to_bits(x) + (ONE_BITS - SQRT_HALF_BITS);
    /* Set into the fraction of 2^52, an integer becomes a double. */
    *exponent = from_bits((bits >> 52) | to_bits(all(0x1p52))) - (0x1p52 + 1023);
    return from_bits((bits & FRACTION_MASK) + SQRT_HALF_BITS);
}

/* Of a positive normal number. The C library's differs between machines. */
INLINE Lanes logarithm(Lanes x) {
    Lanes exponent, fraction = fraction_of(x, &exponent);
    Lanes s = (fraction - 1.0) / (fraction + 1.0), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
#define PAIR(term) (LOG_SERIES[term] + LOG_SERIES[term + 1] * s2)
    Lanes series = (PAIR(0) + PAIR(2) * s4) + s8 * ((PAIR(4) + PAIR(6) * s4) + s8 * PAIR(8));
    return exponent * LOG_TWO + s * series;
}

/* A pass over the rivals: the rows that it has reached, and the greatest merit so far in each lane.
 * A merit carries its row in its last digits, so that one comparison keeps both. */
typedef struct {
    Bits rows;
    Lanes merit;
} Search;
#define ROW_MASK UINT64_C(0xffff) /* pruning.py enlists fewer rivals than this */

INLINE Search new_search(void) {
    return (Search){to_bits(lane_numbers() + 0x1p52) & ROW_MASK, all(0)};
}

/* Rank the next rows by how much each would take off the depth, which is about its lead over the
 * region's rim, squared, over the curvature of the depth in lambda. Rows past the end have an
 * infinite prior and score, and so no lead. */
INLINE void consider(Search *search, Lanes lead, Lanes curvature) {
    Lanes merit = lead / curvature * magnitude(lead);
    search->merit = greater(from_bits((to_bits(merit) & ~ROW_MASK) | search->rows), search->merit);
    search->rows += (uint64_t)LANES;
}

/* The strongest rival, or null if none leads. */
INLINE const double *strongest(Search search, const Table *rivals) {
    double merit = greatest_lane(search.merit);
    uint64_t bits;
    memcpy(&bits, &merit, sizeof bits);
    return bits > ROW_MASK ? row_of(rivals, (int64_t)(bits & ROW_MASK)) : 0;
}

INLINE double step_length(double lead, double curvature, double depth, double a) {
    double best = STRETCH * lead / curvature, enough = 2 * depth / lead;
    double lambda = best < enough ? best : enough;
    return lambda * a > 1 ? 1 / a : lambda;
}

LOOP double nothing_left_out(const Model *model) {
    (void)model;
    return 0;
}
