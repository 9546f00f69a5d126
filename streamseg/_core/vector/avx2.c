/* The loops, four rows at a time. Build without fast-math or fused multiply-add. */
#include "seam.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>

#define LOOPS avx2_loops
#define LOOP static __attribute__((target("avx2")))
#define INLINE static inline __attribute__((target("avx2"), always_inline))

enum { LANES = 4 };
typedef __m256d Lanes;
typedef __m256d Mask;
typedef uint64_t Bits __attribute__((vector_size(32)));

#define all _mm256_set1_pd
#define lane_numbers() _mm256_setr_pd(0, 1, 2, 3)
#define load _mm256_loadu_pd
#define store _mm256_storeu_pd
#define greater _mm256_max_pd
#define lesser _mm256_min_pd
#define less(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define at_most(a, b) _mm256_cmp_pd(a, b, _CMP_LE_OQ)
#define pick(mask, yes, no) _mm256_blendv_pd(no, yes, mask)
#define magnitude(x) _mm256_andnot_pd(all(-0.0), x)
#define to_bits(x) ((Bits)(x))
#define from_bits(bits) ((Lanes)(bits))
/* Plain loads: the gather instruction is slow on many processors. */
#define GATHER(column, links)                                            \
    _mm256_setr_pd((column)[(links)[0].node], (column)[(links)[1].node], \
                   (column)[(links)[2].node], (column)[(links)[3].node])

#include "loops.h"

#else

const Loops avx2_loops = {{0}, 0}; /* never chosen */

#endif
