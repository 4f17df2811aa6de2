/* Counts with the variance mean + mean^2 / size. */
#pragma once

#include "sketch.h"

INLINE vec negative_binomial_common(observation o) { return -log_factorial(o.value); }

INLINE vec negative_binomial_log(observation o, const double *c)
{
    double size = c[1];
    vec odds = smaller(larger(o.helper * (c[0] / size), splat(1e-300)), splat(1e300));
    return log_rising(size, o.value) - size * vec_log1p(odds) - o.value * vec_log1p(1 / odds);
}

INLINE void negative_binomial_add(observation o, const double *c, vec seen, vec *sums)
{
    sums[1] += seen * o.value;
    add_to_sketch(o.value, seen, sums + 2);
    if (!o.has_helper) return;
    vec mean = o.helper * (c[0] * 0x1p24) + DBL_MIN;
    add_to_sketch(mean, seen, sums + 2 + SKETCH_SIZE);
    add_to_sketch(mean, seen * o.value, sums + 2 + 2 * SKETCH_SIZE);
}
