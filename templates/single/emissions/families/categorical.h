/* A column of symbols, which are numbered from 0. */
#pragma once

#include "family.h"

INLINE vec categorical_common(observation o) { return (void)o, NOTHING; }

INLINE vec categorical_log(observation o, const double *logs)
{
    vec found = {0};
    UNROLL EACH_LANE(lane) found[lane] = logs[(int)o.value[lane]];
    return found;
}

INLINE void categorical_add(observation o, const double *logs, vec seen, vec *sums)
{
    (void)logs;
    EACH_LANE(lane) sums[1 + (int)o.value[lane]][lane] += seen[lane];
}
