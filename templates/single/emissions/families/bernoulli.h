/* A column of 0 and 1. */
#pragma once

#include "family.h"

INLINE vec bernoulli_common(observation o) { return (void)o, NOTHING; }

INLINE vec bernoulli_log(observation o, const double *logs) { return blend((mask)(o.value > 0), splat(logs[0]), splat(logs[1])); }

INLINE void bernoulli_add(observation o, const double *logs, vec seen, vec *sums)
{
    (void)logs, sums[1] += seen * o.value, sums[2] += seen * (1 - o.value);
}
