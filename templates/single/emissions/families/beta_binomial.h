/* Successes among trials, whose probability itself varies. */
#pragma once

#include "binomial.h"
#include "sketch.h"

INLINE vec beta_binomial_common(observation o) { return binomial_common(o); }

INLINE vec beta_binomial_log(observation o, const double *c)
{
    double alpha = c[0], beta = c[1], size = c[2];
    return log_rising(alpha, o.value) + log_rising(beta, o.helper - o.value) - log_rising(size, o.helper);
}

INLINE void beta_binomial_add(observation o, const double *c, vec seen, vec *sums)
{
    (void)c;
    add_to_sketch(o.value, seen, sums + 1);
    add_to_sketch(o.helper - o.value, seen, sums + 1 + SKETCH_SIZE);
    add_to_sketch(o.helper, seen, sums + 1 + 2 * SKETCH_SIZE);
}
