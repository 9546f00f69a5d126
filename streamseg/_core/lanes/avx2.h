/* `Lanes` as four doubles, on x86-64. scalar.h explains the operations. */
#include <immintrin.h>
#include <stdint.h>

#include "link.h"

#define LOOP static __attribute__((target("avx2,popcnt")))
#define INLINE static inline __attribute__((target("avx2,popcnt"), always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

enum { LANES = 4 };
typedef __m256d Lanes;
typedef __m256d Mask;
typedef uint64_t Bits __attribute__((vector_size(32)));

INLINE Lanes all(double x) { return _mm256_set1_pd(x); }
INLINE Lanes lane_numbers(void) { return _mm256_setr_pd(0, 1, 2, 3); }
INLINE Lanes load(const void *from) { return _mm256_loadu_pd((const double *)from); }
INLINE void store(void *to, Lanes x) { _mm256_storeu_pd((double *)to, x); }

/* Plain loads: the gather instruction is slow on many processors. */
INLINE Lanes gather(const double *column, const Link *links) {
    return _mm256_setr_pd(column[links[0].node], column[links[1].node], column[links[2].node],
                          column[links[3].node]);
}

INLINE Lanes greater(Lanes a, Lanes b) { return _mm256_max_pd(a, b); }
INLINE Lanes lesser(Lanes a, Lanes b) { return _mm256_min_pd(a, b); }
INLINE Lanes magnitude(Lanes x) { return _mm256_andnot_pd(all(-0.0), x); }
INLINE Lanes square_root(Lanes x) { return _mm256_sqrt_pd(x); }

INLINE Mask less(Lanes a, Lanes b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
INLINE Mask at_most(Lanes a, Lanes b) { return _mm256_cmp_pd(a, b, _CMP_LE_OQ); }
INLINE Mask equal(Lanes a, Lanes b) { return _mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
INLINE Mask not_above(Lanes a, Lanes b) { return _mm256_cmp_pd(a, b, _CMP_NGT_UQ); }
INLINE Mask both(Mask a, Mask b) { return _mm256_and_pd(a, b); }
INLINE Mask either(Mask a, Mask b) { return _mm256_or_pd(a, b); }
INLINE Lanes pick(Mask mask, Lanes yes, Lanes no) { return _mm256_blendv_pd(no, yes, mask); }
INLINE Lanes zero_unless(Mask mask, Lanes x) { return both(mask, x); }
INLINE Lanes nan_if(Mask mask, Lanes x) { return either(mask, x); }

INLINE double first_lane(Lanes x) { return x[0]; }

INLINE double least_lane(Lanes x) {
    __m128d half = _mm_min_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_min_sd(half, _mm_unpackhi_pd(half, half))[0];
}

INLINE double greatest_lane(Lanes x) {
    __m128d half = _mm_max_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_max_sd(half, _mm_unpackhi_pd(half, half))[0];
}

INLINE int lane_flags(Mask mask) { return _mm256_movemask_pd(mask); }
INLINE int count_flags(int flags) { return __builtin_popcount(flags); }

INLINE void store_kept(void *to, Lanes x, int dropped) {
#define ORDER(a, b, c, d) {2*a, 2*a + 1, 2*b, 2*b + 1, 2*c, 2*c + 1, 2*d, 2*d + 1}
    static const int32_t orders[16][8] __attribute__((aligned(32))) = {
        ORDER(0, 1, 2, 3), ORDER(1, 2, 3, 0), ORDER(0, 2, 3, 0), ORDER(2, 3, 0, 0),
        ORDER(0, 1, 3, 0), ORDER(1, 3, 0, 0), ORDER(0, 3, 0, 0), ORDER(3, 0, 0, 0),
        ORDER(0, 1, 2, 0), ORDER(1, 2, 0, 0), ORDER(0, 2, 0, 0), ORDER(2, 0, 0, 0),
        ORDER(0, 1, 0, 0), ORDER(1, 0, 0, 0), ORDER(0, 0, 0, 0), ORDER(0, 0, 0, 0)};
    store(to, (Lanes)_mm256_permutevar8x32_epi32((__m256i)x, *(const __m256i *)orders[dropped]));
}

INLINE void store_transposed(double *to, int64_t stride, const Lanes *rows) {
    Lanes a = _mm256_unpacklo_pd(rows[0], rows[1]), b = _mm256_unpacklo_pd(rows[2], rows[3]);
    Lanes c = _mm256_unpackhi_pd(rows[0], rows[1]), d = _mm256_unpackhi_pd(rows[2], rows[3]);
    store(to, _mm256_permute2f128_pd(a, b, 0x20));
    store(to + stride, _mm256_permute2f128_pd(c, d, 0x20));
    store(to + 2 * stride, _mm256_permute2f128_pd(a, b, 0x31));
    store(to + 3 * stride, _mm256_permute2f128_pd(c, d, 0x31));
}

INLINE Bits to_bits(Lanes x) { return (Bits)x; }
INLINE Lanes from_bits(Bits bits) { return (Lanes)bits; }
