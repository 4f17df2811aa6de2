/* Student's t, for data with outliers. */
#pragma once

#include "sketch.h"

INLINE vec student_common(observation o) { return (void)o, NOTHING; }

/* The part of ln |z| that lies past a limit. It is found without z, which may overflow. */
INLINE vec log_excess(observation o, const double *c, vec z, double limit)
{
    mask past = (mask)(magnitude(z) >= limit);
    if (!any(past)) return splat(0);
    return only(past, vec_log(blend(past, magnitude(o.value / 4 - c[0] / 4), splat(1))) + (log(c[1]) - log(limit / 4)));
}

INLINE vec student_log(observation o, const double *c)
{
    double peak = c[2], inverse_df = c[3], power = c[4];
    vec z = standardised(o.value, c[0], c[1]);
    return peak - power * (vec_log1p(z * z * inverse_df) + 2 * log_excess(o, c, z, FARTHEST));
}

INLINE void student_add(observation o, const double *c, vec seen, vec *sums)
{
    vec z = standardised(o.value, c[0], c[1]), variable = 1 + 2 * magnitude(z);
    mask below = (mask)(z < 0);
    sums[1] += seen * log_excess(o, c, z, SKETCH_END / 2);
    add_to_sketch(variable, only(~below, seen), sums + 2);
    add_to_sketch(variable, only(below, seen), sums + 2 + SKETCH_SIZE);
}
