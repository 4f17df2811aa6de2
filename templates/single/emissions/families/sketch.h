/* A sketch of a variable: its moments within each of some narrow bins, two to an octave. From those
 * the runtime adds up any smooth function of it, which a size or degrees of freedom need. */
#pragma once

#include "family.h"

#define N_MOMENTS 10
#define SKETCH_SIZE (1 + 128 * N_MOMENTS)
#define SKETCH_END 0x1p63

/* The variable is 0, which has the first sum to itself, or is taken to lie from 1 to SKETCH_END. */
OUTLINE void add_to_sketch(vec variable, vec weight, vec *sketch)
{
    mask is_zero = (mask)(variable == 0);
    sketch[0] += only(is_zero, weight);
    uvec bits = (uvec)smaller(larger(variable, splat(1)), splat(SKETCH_END));
    /* The exponent and the mantissa's first bit name the bin. The other bits are the place in it. */
    uvec bins = (bits >> 51) - 2 * 1023;
    vec place = 2 * (vec)(bits << 13 >> 12 | (uvec)splat(1)) - 3, moments[N_MOMENTS] = {only(~is_zero, weight)};
    UNROLL for (int i = 1; i < N_MOMENTS; i++) moments[i] = moments[i - 1] * place;
    EACH_LANE(lane) {
        if (moments[0][lane] == 0) continue;
        double *sums = (double *)(sketch + 1 + bins[lane] * N_MOMENTS) + lane;
        UNROLL for (int i = 0; i < N_MOMENTS; i++) sums[i * LANES] += moments[i][lane];
    }
}
