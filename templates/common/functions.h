/* Elementary functions of vectors, good to a few units in the last place. libm has only scalar ones. */
#pragma once

#include "algebra.h"

#define LN2_HIGH 0x1.62e42fee00000p-1 /* short enough that whole multiples are exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define WHOLE 0x1.8p52 /* adding this rounds to a whole number, which then stands in the low bits */

INLINE vec magnitude(vec x) { return (vec)((uvec)x << 1 >> 1); }

/* e^x for |x| up to ln(2) / 2: Taylor's series, shortened by Chebyshev's polynomials. Its even and
 * odd terms do not wait for each other. */
INLINE vec small_exp(vec x)
{
    static const double even[] = {2.762008649144138e-07, 2.4801521299750964e-05, 0.001388888891721154,
                                  0.04166666666662413, 0.5000000000000001};
    static const double odd[] = {2.762511379928103e-06, 0.00019841208735306277, 0.008333333353728316, 0.1666666666664829};
    vec square = x * x, evens = splat(even[0]), odds = splat(odd[0]);
    UNROLL for (int i = 1; i < 5; i++) evens = evens * square + even[i];
    UNROLL for (int i = 1; i < 4; i++) odds = odds * square + odd[i];
    return (1 + x) + square * (evens + x * odds);
}

/* e^x as a mantissa, and a whole exponent to base 2 that has WHOLE added. */
INLINE vec split_exp(vec x, vec *exponent)
{
    *exponent = x * (1 / LN2) + WHOLE;
    vec n = *exponent - WHOLE;
    return small_exp(x - n * LN2); /* as exact as x itself */
}

/* For x from -700 to 700. */
INLINE vec vec_exp(vec x)
{
    vec exponent, mantissa = split_exp(x, &exponent);
    return (vec)((uvec)mantissa + ((uvec)exponent << 52));
}

/* For a normal x > 0: the exponent, and the series of 2 artanh for a mantissa near 1. */
INLINE vec vec_log(vec x)
{
    vec exponent = exponent_of(x * M_SQRT2), mantissa = x * inverse_power(x * M_SQRT2);
    vec ratio = (mantissa - 1) / (mantissa + 1), square = ratio * ratio, series = splat(2 / 21.);
    UNROLL for (int odd = 19; odd > 1; odd -= 2) series = series * square + 2. / odd;
    return exponent * LN2_HIGH + (2 * ratio + (ratio * square * series + exponent * LN2_LOW));
}

/* ln(1 + x). The last term gives back what rounding took from the sum. */
INLINE vec vec_log1p(vec x)
{
    vec sum = 1 + x;
    return vec_log(sum) + (x - (sum - 1)) / sum;
}

#define STIRLING_FROM 8

/* What Stirling's series adds to ln gamma(x), from 1 / x. */
INLINE vec stirling_tail(vec inverse)
{
    static const double terms[] = {1 / 156., -691 / 360360., 1 / 1188., -1 / 1680., 1 / 1260., -1 / 360., 1 / 12.};
    vec tail = splat(terms[0]);
    UNROLL for (int i = 1; i < 7; i++) tail = tail * (inverse * inverse) + terms[i];
    return tail * inverse;
}

/* ln gamma(base + steps) - ln gamma(base), which keeps its digits if the base is huge. */
INLINE vec log_rising(double base, vec steps)
{
    vec shifted = splat(0);
    if (base < STIRLING_FROM) {
        vec above = splat(1);
        double below = 1;
        UNROLL for (int i = 0; i < STIRLING_FROM; i++) above *= steps + (base + i), below *= base + i;
        shifted = vec_log(above / below);
        base += STIRLING_FROM;
    }
    vec high = steps + base, tails = stirling_tail(1 / high) - stirling_tail(splat(1 / base));
    return (base - 0.5) * vec_log1p(steps / base) + steps * (vec_log(high) - 1) + tails - shifted;
}

/* ln n! of a whole n >= 0. Most counts are small, and Stirling's series does not reach those. */
INLINE vec log_factorial(vec n)
{
    static const double small[STIRLING_FROM] = {
        0, 0, 0.69314718055994531, 1.7917594692280550, 3.1780538303479456, 4.7874917427820460, 6.5792512120101010, 8.5251613610654143};
    vec x = larger(n, splat(STIRLING_FROM));
    vec result = (x + 0.5) * vec_log(x) - x + (0.91893853320467274 + stirling_tail(1 / x));
    mask is_small = (mask)(n < STIRLING_FROM);
    lane_ints places = to_ints(only(is_small, n));
    vec listed = {0};
    UNROLL EACH_LANE(lane) listed[lane] = small[places[lane]];
    return blend(is_small, listed, result);
}

/* Those of formulas, which may be given anything. The rare lanes go to libm. */

INLINE mask is_usual(vec x) { return (mask)(x > 1e-300) & (mask)(x < 1e300); }

INLINE vec any_exp(vec x)
{
    return blend((mask)(magnitude(x) < 700), vec_exp(x), blend((mask)(x < 0), splat(0), x * INFINITY));
}

INLINE vec any_log(vec x)
{
    vec result = vec_log(x);
    if (any(~is_usual(x))) EACH_LANE(lane) if (!is_usual(x)[lane]) result[lane] = log(x[lane]);
    return result;
}

INLINE vec any_power(vec x, vec y)
{
    vec result = any_exp(y * vec_log(x));
    if (any(~is_usual(x))) EACH_LANE(lane) if (!is_usual(x)[lane]) result[lane] = pow(x[lane], y[lane]);
    return result;
}

INLINE vec any_sqrt(vec x)
{
    EACH_LANE(lane) x[lane] = sqrt(x[lane]);
    return x;
}
