/* Likelihoods that another program has worked out. */
#pragma once

#include "family.h"

/* vec_log takes neither subnormal numbers nor the very largest. */
INLINE vec given_common(observation o)
{
    mask is_small = (mask)(o.value < 1);
    vec shifted = vec_log(o.value * blend(is_small, splat(0x1p64), splat(0x1p-1)));
    return blend((mask)(o.value > 0), shifted + blend(is_small, splat(-64 * LN2), splat(LN2)), splat(-INFINITY));
}

INLINE vec given_log(observation o, const double *c) { return (void)o, (void)c, NOTHING; }
INLINE void given_add(observation o, const double *c, vec seen, vec *sums) { (void)o, (void)c, (void)seen, (void)sums; }
