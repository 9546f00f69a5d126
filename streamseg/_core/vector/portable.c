/* The loops, one row at a time. */
#include <stdint.h>
#include <string.h>

#define LOOPS portable_loops
#define LOOP static
#define INLINE static inline

enum { LANES = 1 };
typedef double Lanes;
typedef int Mask;
typedef uint64_t Bits;

INLINE Lanes all(double x) { return x; }
INLINE Lanes lane_numbers(void) { return 0; }
INLINE Lanes load(const double *from) { return *from; }
INLINE void store(double *to, Lanes x) { *to = x; }
INLINE Lanes greater(Lanes a, Lanes b) { return a > b ? a : b; }
INLINE Lanes lesser(Lanes a, Lanes b) { return a < b ? a : b; }
INLINE Mask less(Lanes a, Lanes b) { return a < b; }
INLINE Mask at_most(Lanes a, Lanes b) { return a <= b; }
INLINE Lanes pick(Mask mask, Lanes yes, Lanes no) { return mask ? yes : no; }
#define magnitude fabs
#define GATHER(column, links) (column)[(links)->node]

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

#include "loops.h"
