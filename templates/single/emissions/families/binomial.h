/* Successes among trials. */
#pragma once

#include "family.h"

INLINE vec binomial_common(observation o)
{
    return log_factorial(o.helper) - log_factorial(o.value) - log_factorial(o.helper - o.value);
}

INLINE vec binomial_log(observation o, const double *logs)
{
    return count_times_log(o.value, logs[0]) + count_times_log(o.helper - o.value, logs[1]);
}

INLINE void binomial_add(observation o, const double *logs, vec seen, vec *sums)
{
    (void)logs, sums[1] += seen * o.value, sums[2] += seen * (o.helper - o.value);
}
