/* Counts whose variance is their mean. */
#pragma once

#include "family.h"

INLINE vec poisson_common(observation o)
{
    if (!o.has_helper) return -log_factorial(o.value);
    return o.value * vec_log(larger(o.helper, splat(DBL_MIN))) - log_factorial(o.value);
}

INLINE vec poisson_log(observation o, const double *c)
{
    double rate = c[0], log_rate = c[1];
    return count_times_log(o.value, log_rate) - rate * o.helper;
}

INLINE void poisson_add(observation o, const double *c, vec seen, vec *sums)
{
    (void)c, sums[1] += seen * o.value, sums[2] += seen * o.helper;
}
