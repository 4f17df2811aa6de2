/* The numbers that the recurrence runs on. The build picks one kind with -DALGEBRA.
 *
 * SCALED  probabilities as doubles, rescaled by powers of two. Fast, but can underflow.
 * WIDE    probabilities with an exponent of their own. Redoes a job on which SCALED underflowed.
 * BEST    logarithms, with max in place of the sum: the Viterbi algorithm.
 *
 * Each is a semiring, with ZERO, ONE, plus and times, and no other file spells one out.
 * Weights arrive as probabilities, or as logarithms for BEST.
 */
#pragma once

#include "lanes.h"

#define SCALED 0
#define WIDE 1
#define BEST 2
#ifndef ALGEBRA
#define ALGEBRA SCALED
#endif

#define LN2 0.693147180559945309417
#define EXPONENT_BITS 0x7FF0000000000000u
#define NO_EXPONENT -0x1p60 /* that of zero */

/* floor(log2 x) of a normal x > 0, and -1023 for 0. */
INLINE vec exponent_of(vec x)
{
    return (vec)((uvec)x >> 52 | (uvec)splat(0x1p52)) - (0x1p52 + 1023);
}

/* 2^n for a whole n up to 1023, and 0 for n < -1022. */
INLINE vec power_of_two(vec n)
{
    return (vec)((uvec)(larger(n, splat(-1023)) + (0x1p52 + 1023)) << 52);
}

/* x * 2^n for a whole n <= 0. It raises the underflow flag if that loses anything. */
INLINE vec scale_down(vec x, vec n)
{
#if AVX512
    return _mm512_scalef_pd(x, n);
#else
    vec part = larger(n, splat(-1000));
    return x * power_of_two(part) * power_of_two(larger(n - part, splat(-1000)));
#endif
}

/* The power of two that brings x into [1, 2). */
INLINE vec inverse_power(vec x) { return (vec)((2046ull << 52) - ((uvec)x & EXPONENT_BITS)); }

#if ALGEBRA == SCALED

typedef vec num;
#define ZERO splat(0)
#define ONE splat(1)
INLINE num weigh(vec weight) { return weight; }
INLINE num tidy(num a) { return a; }
INLINE num times(num a, num b) { return a * b; }
INLINE num plus(num a, num b) { return a + b; }
INLINE num choose(mask chosen, num a, num b) { return blend(chosen, a, b); }
INLINE mask possible(num a) { return (mask)(a > 0); }
INLINE vec plain(num a) { return a; }
INLINE num over(num a, num b) { return only(possible(b), a / blend(possible(b), b, ONE)); }
INLINE double log_of(num a, int lane) { return a[lane] > 0 ? log(a[lane]) : -INFINITY; }
INLINE void set_log(num *a, int lane, double x) { (*a)[lane] = exp(x); }

#elif ALGEBRA == WIDE

typedef struct {
    vec mantissa, exponent;
} num;
#define ZERO ((num){splat(0), splat(NO_EXPONENT)})
#define ONE ((num){splat(1), splat(0)})

INLINE mask possible(num a) { return (mask)(a.mantissa > 0); }

/* Bring the mantissa back into [1, 2). A few operations may pass between two calls. */
INLINE num tidy(num a)
{
    return (num){a.mantissa * inverse_power(a.mantissa),
                 blend(possible(a), a.exponent + exponent_of(a.mantissa), splat(NO_EXPONENT))};
}

/* The factor makes a subnormal weight normal. */
INLINE num weigh(vec weight) { return tidy((num){weight * 0x1p64, splat(-64)}); }
INLINE num times(num a, num b) { return (num){a.mantissa * b.mantissa, a.exponent + b.exponent}; }

/* tidy(times(a, weigh(weight))), for half the work. */
INLINE num weighed(num a, vec weight) { return tidy(times(a, (num){weight * 0x1p64, splat(-64)})); }

INLINE num plus(num a, num b)
{
    vec top = larger(a.exponent, b.exponent);
    return (num){a.mantissa * power_of_two(a.exponent - top)
                     + b.mantissa * power_of_two(b.exponent - top), top};
}

INLINE num choose(mask chosen, num a, num b)
{
    return (num){blend(chosen, a.mantissa, b.mantissa), blend(chosen, a.exponent, b.exponent)};
}

INLINE vec plain(num a) { return a.mantissa * power_of_two(a.exponent); }

INLINE num over(num a, num b)
{
    num divisor = choose(possible(b), b, ONE);
    return choose(possible(b), (num){a.mantissa / divisor.mantissa, a.exponent - divisor.exponent}, ZERO);
}

INLINE double log_of(num a, int lane)
{
    return a.mantissa[lane] > 0 ? log(a.mantissa[lane]) + a.exponent[lane] * LN2 : -INFINITY;
}

INLINE void set_log(num *a, int lane, double x)
{
    double exponent = x > -INFINITY ? floor(x / LN2) : NO_EXPONENT;
    a->mantissa[lane] = exp(x - exponent * LN2);
    a->exponent[lane] = exponent;
}

#else

typedef vec num;
#define ZERO splat(-INFINITY)
#define ONE splat(0)
INLINE num weigh(vec weight) { return weight; }
INLINE num tidy(num a) { return a; }
INLINE num times(num a, num b) { return a + b; }
INLINE num plus(num a, num b) { return larger(a, b); }
INLINE num choose(mask chosen, num a, num b) { return blend(chosen, a, b); }
INLINE mask possible(num a) { return (mask)(a > -INFINITY); }
INLINE num over(num a, num b) { return blend(possible(b), a - only(possible(b), b), ZERO); }
INLINE double log_of(num a, int lane) { return a[lane]; }
INLINE void set_log(num *a, int lane, double x) { (*a)[lane] = x; }

#endif

#if ALGEBRA != WIDE
INLINE num weighed(num a, vec weight) { return times(a, weight); }
#endif

/* A weight that is the same in all lanes, ready to multiply by. */
#if ALGEBRA == WIDE
typedef struct {
    double mantissa, exponent;
} constant;
INLINE num by(num a, constant weight) { return times(a, (num){splat(weight.mantissa), splat(weight.exponent)}); }
#else
typedef double constant;
INLINE num by(num a, constant weight) { return times(a, splat(weight)); }
#endif

/* The same operations on weights as they arrive, be they doubles or vectors of them. */
#define NO_WEIGHT (ALGEBRA == BEST ? -INFINITY : 0.0)
#define UNIT_WEIGHT (ALGEBRA == BEST ? 0.0 : 1.0)
#define WEIGHT_TIMES(a, b) (ALGEBRA == BEST ? (a) + (b) : (a) * (b))
INLINE double weight_plus(double a, double b) { return ALGEBRA == BEST ? (a > b ? a : b) : a + b; }

/* A path takes the first edge at which the running total of the edges into its cell reaches a
 * threshold: a random share of the whole total, or for BEST the maximum itself, so that ties
 * go to the first edge. */
#if ALGEBRA == BEST
INLINE num threshold(num total, vec draw) { return (void)draw, total; }
INLINE vec if_reached(num running, num limit, vec x) { return if_at_least(running, limit, x); }
#elif ALGEBRA == SCALED
INLINE num threshold(num total, vec draw) { return total * draw; }
INLINE vec if_reached(num running, num limit, vec x) { return if_above(running, limit, x); }
#else
INLINE num threshold(num total, vec draw) { return (num){total.mantissa * draw, total.exponent}; }

INLINE vec if_reached(num running, num limit, vec x)
{
    return if_above(running.mantissa * power_of_two(running.exponent - limit.exponent), limit.mantissa, x);
}
#endif

/* The sum of two probabilities, or the larger for BEST, as logarithms. */
INLINE double log_plus(double a, double b)
{
    double high = fmax(a, b), low = fmin(a, b);
    return ALGEBRA == BEST || low == -INFINITY ? high : high + log1p(exp(low - high));
}
