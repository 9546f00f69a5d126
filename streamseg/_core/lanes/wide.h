/* Which vector instructions this build has, if any, and whether the processor runs them. */
#ifndef STREAMSEG_WIDE_H
#define STREAMSEG_WIDE_H

#if defined(__GNUC__) && defined(__x86_64__)
#define WIDE_NAME "AVX2"
#define WIDE_LANES "avx2.h"
#define wide_available() (__builtin_cpu_supports("avx2") != 0)
/* VBMI2 is not used. It marks the processors that do not slow their clock for AVX-512. */
#define WIDEST_LANES "avx512.h"
#define widest_available() \
    (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vbmi2"))
#elif defined(__GNUC__) && defined(__aarch64__) && defined(__AARCH64EL__)
#define WIDE_NAME "NEON"
#define WIDE_LANES "neon.h"
#define wide_available() 1
#else
#define WIDE_NAME "none"
#define WIDE_LANES "scalar.h"
#define wide_available() 0
#endif

#ifndef WIDEST_LANES
#define widest_available() 0
#endif

#endif
