/* `Lanes` as two doubles, on 64-bit ARM. scalar.h explains the operations. */
#include <arm_neon.h>
#include <stdint.h>

#include "link.h"

#define LOOP static
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

enum { LANES = 2 };
typedef float64x2_t Lanes;
typedef uint64x2_t Mask;
typedef uint64x2_t Bits;

INLINE Bits to_bits(Lanes x) { return vreinterpretq_u64_f64(x); }
INLINE Lanes from_bits(Bits bits) { return vreinterpretq_f64_u64(bits); }

INLINE Lanes all(double x) { return vdupq_n_f64(x); }
INLINE Lanes lane_numbers(void) { return vsetq_lane_f64(1, all(0), 1); }
INLINE Lanes load(const void *from) { return vld1q_f64((const double *)from); }
INLINE void store(void *to, Lanes x) { vst1q_f64((double *)to, x); }

INLINE Lanes gather(const double *column, const Link *links) {
    return vcombine_f64(vld1_f64(column + links[0].node), vld1_f64(column + links[1].node));
}

INLINE Mask less(Lanes a, Lanes b) { return vcltq_f64(a, b); }
INLINE Mask at_most(Lanes a, Lanes b) { return vcleq_f64(a, b); }
INLINE Mask equal(Lanes a, Lanes b) { return vceqq_f64(a, b); }
INLINE Mask not_above(Lanes a, Lanes b) { return ~less(b, a); }
INLINE Mask both(Mask a, Mask b) { return a & b; }
INLINE Mask either(Mask a, Mask b) { return a | b; }
INLINE Lanes pick(Mask mask, Lanes yes, Lanes no) { return vbslq_f64(mask, yes, no); }
INLINE Lanes zero_unless(Mask mask, Lanes x) { return from_bits(mask & to_bits(x)); }
INLINE Lanes nan_if(Mask mask, Lanes x) { return from_bits(mask | to_bits(x)); }

/* NEON's own maximum and minimum treat NaN and the sign of zero differently. */
INLINE Lanes greater(Lanes a, Lanes b) { return pick(less(b, a), a, b); }
INLINE Lanes lesser(Lanes a, Lanes b) { return pick(less(a, b), a, b); }
INLINE Lanes magnitude(Lanes x) { return vabsq_f64(x); }
INLINE Lanes square_root(Lanes x) { return vsqrtq_f64(x); }

INLINE double first_lane(Lanes x) { return vgetq_lane_f64(x, 0); }
INLINE double least_lane(Lanes x) { return vminvq_f64(x); }
INLINE double greatest_lane(Lanes x) { return vmaxvq_f64(x); }

INLINE int lane_flags(Mask mask) {
    return (int)((vgetq_lane_u64(mask, 0) & 1) | (vgetq_lane_u64(mask, 1) & 2));
}

INLINE int count_flags(int flags) { return flags - (flags >> 1); }

INLINE void store_kept(void *to, Lanes x, int dropped) {
    vst1q_lane_f64((double *)to, x, 0);
    vst1q_lane_f64((double *)to + (~dropped & 1), x, 1);
}

INLINE void store_transposed(double *to, int64_t stride, const Lanes *rows) {
    store(to, vzip1q_f64(rows[0], rows[1]));
    store(to + stride, vzip2q_f64(rows[0], rows[1]));
}
