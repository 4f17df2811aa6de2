/* Vectors of doubles. The same code serves AVX-512, AVX2, SSE2, NEON and a width of 1. */
#pragma once

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef ONE_LANE /* the build for a lone piece of a dense model; see single/dense.h */
#undef LANES
#define LANES 1
#endif

#ifndef LANES
#if defined(__AVX512DQ__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif
#endif

#if LANES == 4 && defined(__AVX2__)
#define AVX2 1
#else
#define AVX2 0
#endif

#if LANES == 8 && defined(__AVX512DQ__)
#define AVX512 1
#include <immintrin.h>
#else
#define AVX512 0
#endif

#define INLINE static inline __attribute__((always_inline, unused))
#define OUTLINE static __attribute__((noinline, unused))
#define UNROLL _Pragma("GCC unroll 64")
/* No load moves past this. Else GCC begins a long step by copying all of its weights to the stack. */
#define IN_ORDER __asm__ volatile("" ::: "memory")
#define EACH_LANE(lane) for (int lane = 0; lane < LANES; lane++)

typedef double vec __attribute__((vector_size(8 * LANES), may_alias));
typedef uint64_t uvec __attribute__((vector_size(8 * LANES), may_alias));
typedef int32_t lane_ints __attribute__((vector_size(4 * LANES), may_alias));
typedef uvec mask; /* all ones in the chosen lanes */

INLINE int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
INLINE int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }
INLINE int64_t round_up(int64_t n, int64_t step) { return (n + step - 1) / step * step; }

INLINE vec splat(double x) { return x - (vec){0}; }
/* Where a sum begins. The compiler may drop -0.0 + x, but not 0.0 + x, which differs if x is -0.0. */
#define NOTHING splat(-0.0)
INLINE vec only(mask chosen, vec x) { return (vec)(chosen & (uvec)x); }
INLINE vec blend(mask chosen, vec x, vec y) { return (vec)((chosen & (uvec)x) | (~chosen & (uvec)y)); }

INLINE void store(double *into, vec x) { memcpy(into, &x, sizeof x); }

INLINE vec load(const void *from)
{
    vec x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE vec larger(vec a, vec b)
{
#if AVX512
    return _mm512_max_pd(a, b);
#elif AVX2
    return __builtin_ia32_maxpd256(a, b);
#elif LANES == 1
    return (vec){a[0] > b[0] ? a[0] : b[0]};
#else
    return blend((mask)(a > b), a, b);
#endif
}

INLINE vec smaller(vec a, vec b)
{
#if AVX512
    return _mm512_min_pd(a, b);
#elif AVX2
    return __builtin_ia32_minpd256(a, b);
#else
    return -larger(-a, -b);
#endif
}

/* x in the lanes where a > b, and 0 in the others. */
INLINE vec if_above(vec a, vec b, vec x)
{
#if AVX512
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_GT_OQ), x);
#else
    return only((mask)(a > b), x);
#endif
}

/* x in the lanes where a >= b, and 0 in the others. */
INLINE vec if_at_least(vec a, vec b, vec x)
{
#if AVX512
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_GE_OQ), x);
#else
    return only((mask)(a >= b), x);
#endif
}

INLINE bool any(uvec x)
{
#if AVX512
    return _mm512_test_epi64_mask((__m512i)x, (__m512i)x) != 0;
#elif AVX2
    typedef long long quads __attribute__((vector_size(32)));
    return !__builtin_ia32_ptestz256((quads)x, (quads)x);
#else
    uint64_t found = 0;
    UNROLL EACH_LANE(lane) found |= x[lane];
    return found != 0;
#endif
}

INLINE bool any_int(lane_ints x)
{
#if AVX512
    return !_mm256_testz_si256((__m256i)x, (__m256i)x);
#elif AVX2
    typedef long long quads __attribute__((vector_size(16)));
    return !__builtin_ia32_ptestz128((quads)x, (quads)x);
#else
    return any(__builtin_convertvector(x, uvec));
#endif
}

INLINE lane_ints to_ints(vec x) { return __builtin_convertvector(x, lane_ints); }

INLINE vec to_doubles(lane_ints x)
{
#if AVX512
    return _mm512_cvtepi32_pd((__m256i)x); /* GCC would convert it in halves */
#else
    return __builtin_convertvector(x, vec);
#endif
}

INLINE double sum_lanes(vec x)
{
    double sum = 0;
    EACH_LANE(lane) sum += x[lane];
    return sum;
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (uvec){__VA_ARGS__})
#endif

/* Element i of the lower and upper result of exchanging runs of `run` elements. */
#define LOWER(i, run) ((i) & (run) ? LANES + (i) - (run) : (i))
#define UPPER(i, run) ((i) & (run) ? LANES + (i) : (i) + (run))
#if LANES == 8
#define ELEMENTS(f, n) f(0, n), f(1, n), f(2, n), f(3, n), f(4, n), f(5, n), f(6, n), f(7, n)
#elif LANES == 4
#define ELEMENTS(f, n) f(0, n), f(1, n), f(2, n), f(3, n)
#else
#define ELEMENTS(f, n) f(0, n), f(1, n)
#endif

#define EXCHANGE(square, side, run)                                    \
    UNROLL for (int i = 0; i < (side); i++) {                          \
        if ((i & (run)) || (side) <= (run)) continue;                  \
        vec a = square[i], b = square[i + (run)];                      \
        square[i] = SHUFFLE(a, b, ELEMENTS(LOWER, run));               \
        square[i + (run)] = SHUFFLE(a, b, ELEMENTS(UPPER, run));       \
    }

/* Transpose each side x side square of `side` vectors; `side` is a power of two up to LANES. */
INLINE void transpose(vec *square, const int side)
{
    (void)square, (void)side;
#if LANES > 1
    EXCHANGE(square, side, 1)
#endif
#if LANES > 2
    EXCHANGE(square, side, 2)
#endif
#if LANES > 4
    EXCHANGE(square, side, 4)
#endif
}

/* Set lane i of found[j] to starts[i][j], for LANES values of j. */
INLINE void load_transposed(const double *const *starts, vec *found)
{
#if AVX2 /* loading halves spares the shuffles that cross the middle of a vector, which are slow */
    typedef double half __attribute__((vector_size(16), aligned(8), may_alias));
    UNROLL for (int j = 0; j < LANES; j += 2) {
        UNROLL for (int i = 0; i < 2; i++) {
            half low = *(const half *)(starts[i] + j), high = *(const half *)(starts[i + 2] + j);
#ifdef __clang__
            found[j + i] = __builtin_shufflevector(low, high, 0, 1, 2, 3);
#else /* GCC would load each double by itself */
            found[j + i] = __builtin_ia32_vinsertf128_pd256(__builtin_ia32_pd256_pd(low), high, 1);
#endif
        }
        transpose(found + j, 2);
    }
#else
    UNROLL EACH_LANE(lane) found[lane] = load(starts[lane]);
    transpose(found, LANES);
#endif
}
