/* `Lanes` as one double. This file defines what each operation means: the other widths give the
 * same bits in every lane, for NaN too. Build without fast-math or fused multiply-add. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "link.h"

#define LOOP static
#ifdef _MSC_VER
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif
#define UNROLLED

enum { LANES = 1 };
typedef double Lanes;
typedef int Mask;
typedef uint64_t Bits;

INLINE Lanes all(double x) { return x; }
INLINE Lanes lane_numbers(void) { return 0; }
INLINE Lanes load(const void *from) { return *(const double *)from; }
INLINE void store(void *to, Lanes x) { *(double *)to = x; }
INLINE Lanes gather(const double *column, const Link *links) { return column[links->node]; }

/* Both give b if either is NaN. */
INLINE Lanes greater(Lanes a, Lanes b) { return a > b ? a : b; }
INLINE Lanes lesser(Lanes a, Lanes b) { return a < b ? a : b; }
INLINE Lanes magnitude(Lanes x) { return fabs(x); }
INLINE Lanes square_root(Lanes x) { return sqrt(x); }

INLINE Mask less(Lanes a, Lanes b) { return a < b; }
INLINE Mask at_most(Lanes a, Lanes b) { return a <= b; }
INLINE Mask equal(Lanes a, Lanes b) { return a == b; }
INLINE Mask not_above(Lanes a, Lanes b) { return !(a > b); }
INLINE Mask both(Mask a, Mask b) { return a & b; }
INLINE Mask either(Mask a, Mask b) { return a | b; }
INLINE Lanes pick(Mask mask, Lanes yes, Lanes no) { return mask ? yes : no; }
INLINE Lanes zero_unless(Mask mask, Lanes x) { return mask ? x : 0; }
INLINE Lanes nan_if(Mask mask, Lanes x) { return mask ? NAN : x; }

/* Across the lanes. */
INLINE double first_lane(Lanes x) { return x; }
INLINE double least_lane(Lanes x) { return x; }
INLINE double greatest_lane(Lanes x) { return x; }
INLINE int lane_flags(Mask mask) { return mask; }
INLINE int count_flags(int flags) { return flags; }

/* Store the lanes that are not flagged, and then anything up to a whole vector. */
INLINE void store_kept(void *to, Lanes x, int dropped) { (void)dropped, store(to, x); }

/* Of LANES rows, store the first lanes as one vector, the second `stride` doubles on, and so on. */
INLINE void store_transposed(double *to, int64_t stride, const Lanes *rows) {
    (void)stride, *to = *rows;
}

INLINE Bits to_bits(Lanes x) {
    Bits bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE Lanes from_bits(Bits bits) {
    Lanes x;
    memcpy(&x, &bits, sizeof x);
    return x;
}
