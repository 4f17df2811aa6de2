/* What multiplies a column besides the model's own weights: labels and priors, and rescaling. */
#pragma once

#include "scan.h"

/* The weight of each class of cells at step t. They seldom change, so the last ones are kept. */
INLINE const num *class_weights(const scan *s, int64_t t)
{
    lane_rows rows = s->prior_rows[t - s->base];
    if (__builtin_expect(any_int((lane_ints)(rows ^ *s->weighed_rows)), 0)) {
        *s->weighed_rows = rows;
        for (int kind = 0; kind < N_CLASSES; kind++) {
            vec weight = {0};
            UNROLL EACH_LANE(lane) weight[lane] = s->prior_weights[(size_t)rows[lane] * N_CLASSES + kind];
            s->class_weights[kind] = weigh(weight);
        }
    }
    return s->class_weights;
}

/* Multiply the reading cells by their labels' weights at step t. */
INLINE void apply_priors(const scan *s, int64_t t, num *cells)
{
    if (!s->prior_rows) return;
    const num *by_class = class_weights(s, t);
    UNROLL_IF_SMALL for (int cell = 0; cell < N_READING; cell++)
        cells[cell] = times(cells[cell], by_class[cell_class[cell]]);
}

/* Multiply n cells by the factor of step t, if it has one. */
INLINE void apply_factor(const scan *s, int64_t t, num *cells, const int n)
{
    if (!rescales(t)) return;
    num factor = weigh(*factor_at(s, t));
    UNROLL_IF_SMALL for (int cell = 0; cell < n; cell++) cells[cell] = times(cells[cell], factor);
}

/* Every few steps, bring the largest of n cells near 1. No digit changes. */
INLINE void rescale(const scan *s, int64_t t, num *cells, const int n)
{
#if ALGEBRA != WIDE
    if (!rescales(t)) return;
    vec top = cells[0];
    UNROLL_IF_SMALL for (int cell = 1; cell < n; cell++) top = larger(top, cells[cell]);
    *factor_at(s, t) = ALGEBRA == BEST ? only(possible(top), -top) : inverse_power(top);
#endif
    apply_factor(s, t, cells, n);
}

/* The sum of the logarithms of the factors of steps [from, to): to base 2, or natural for BEST. */
INLINE vec log_factors(const scan *s, int64_t from, int64_t to)
{
    vec total = {0};
    for (int64_t step = from | (RESCALE_EVERY - 1); ALGEBRA != WIDE && step < to; step += RESCALE_EVERY)
        total += ALGEBRA == BEST ? *factor_at(s, step) : exponent_of(*factor_at(s, step));
    return total;
}

#define FACTOR_UNIT (ALGEBRA == BEST ? 1 : LN2) /* of those logarithms */
