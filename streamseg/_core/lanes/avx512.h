/* `Lanes` as eight doubles, on x86-64. scalar.h explains the operations. */
#include <immintrin.h>
#include <stdint.h>

#include "link.h"

#define LOOP static __attribute__((target("avx512f,avx512dq,popcnt"), unused))
#define INLINE static inline __attribute__((target("avx512f,avx512dq,popcnt"), always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

enum { LANES = 8 };
typedef __m512d Lanes;
typedef __mmask8 Mask;
typedef uint64_t Bits __attribute__((vector_size(64)));

INLINE Lanes all(double x) { return _mm512_set1_pd(x); }
INLINE Lanes lane_numbers(void) { return _mm512_setr_pd(0, 1, 2, 3, 4, 5, 6, 7); }
INLINE Lanes load(const void *from) { return _mm512_loadu_pd(from); }
INLINE void store(void *to, Lanes x) { _mm512_storeu_pd(to, x); }

INLINE Lanes gather(const double *column, const Link *links) {
    return _mm512_setr_pd(column[links[0].node], column[links[1].node], column[links[2].node],
                          column[links[3].node], column[links[4].node], column[links[5].node],
                          column[links[6].node], column[links[7].node]);
}

INLINE Lanes greater(Lanes a, Lanes b) { return _mm512_max_pd(a, b); }
INLINE Lanes lesser(Lanes a, Lanes b) { return _mm512_min_pd(a, b); }
INLINE Lanes magnitude(Lanes x) { return _mm512_abs_pd(x); }
INLINE Lanes square_root(Lanes x) { return _mm512_sqrt_pd(x); }

INLINE Mask less(Lanes a, Lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE Mask at_most(Lanes a, Lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE Mask equal(Lanes a, Lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
INLINE Mask not_above(Lanes a, Lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_NGT_UQ); }
INLINE Mask both(Mask a, Mask b) { return a & b; }
INLINE Mask either(Mask a, Mask b) { return a | b; }
INLINE Lanes pick(Mask mask, Lanes yes, Lanes no) { return _mm512_mask_blend_pd(mask, no, yes); }
INLINE Lanes zero_unless(Mask mask, Lanes x) { return _mm512_maskz_mov_pd(mask, x); }
INLINE Lanes nan_if(Mask mask, Lanes x) { return pick(mask, (Lanes)_mm512_set1_epi64(-1), x); }

INLINE double first_lane(Lanes x) { return x[0]; }
INLINE double least_lane(Lanes x) { return _mm512_reduce_min_pd(x); }
INLINE double greatest_lane(Lanes x) { return _mm512_reduce_max_pd(x); }
INLINE int lane_flags(Mask mask) { return mask; }
INLINE int count_flags(int flags) { return __builtin_popcount(flags); }

INLINE void store_kept(void *to, Lanes x, int dropped) {
    store(to, _mm512_maskz_compress_pd((Mask)~dropped, x));
}

INLINE void store_transposed(double *to, int64_t stride, const Lanes *rows) {
    UNROLLED for (int odd = 0; odd < 2; odd++) {
        Lanes pairs[4];
        UNROLLED for (int i = 0; i < 4; i++)
            pairs[i] = odd ? _mm512_unpackhi_pd(rows[2 * i], rows[2 * i + 1])
                           : _mm512_unpacklo_pd(rows[2 * i], rows[2 * i + 1]);
        Lanes a = _mm512_shuffle_f64x2(pairs[0], pairs[1], 0x88);
        Lanes b = _mm512_shuffle_f64x2(pairs[2], pairs[3], 0x88);
        Lanes c = _mm512_shuffle_f64x2(pairs[0], pairs[1], 0xDD);
        Lanes d = _mm512_shuffle_f64x2(pairs[2], pairs[3], 0xDD);
        store(to + odd * stride, _mm512_shuffle_f64x2(a, b, 0x88));
        store(to + (odd + 2) * stride, _mm512_shuffle_f64x2(c, d, 0x88));
        store(to + (odd + 4) * stride, _mm512_shuffle_f64x2(a, b, 0xDD));
        store(to + (odd + 6) * stride, _mm512_shuffle_f64x2(c, d, 0xDD));
    }
}

INLINE Bits to_bits(Lanes x) { return (Bits)x; }
INLINE Lanes from_bits(Bits bits) { return (Lanes)bits; }
