/* The normal distribution of one column. */
#pragma once

#include "family.h"

INLINE vec normal_common(observation o) { return (void)o, NOTHING; }

INLINE vec normal_log(observation o, const double *c)
{
    vec z = (o.value - c[0]) * c[1];
    return c[2] - 0.5 * smaller(z * z, splat(FARTHEST * FARTHEST));
}

INLINE void normal_add(observation o, const double *c, vec seen, vec *sums)
{
    vec z = standardised(o.value, c[0], c[1]);
    sums[1] += seen * z, sums[2] += seen * z * z;
}
