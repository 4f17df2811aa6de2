/* From the log-densities of a position to the weights of its tables.
 *
 * Each is taken relative to the position's largest, its *top*, which goes straight into the score.
 * SCALED gets probabilities, BEST logarithms on the grid of the transitions', and WIDE logarithms
 * that `emitting` turns into its own numbers.
 */
#pragma once

#include "../../common/functions.h"
#include "../scan.h"

#define EACH_TABLE(table) UNROLL_IF_SMALL for (int table = 0; table < N_TABLES; table++)

/* Counts in the thousands make most states less likely than a double can say, at most positions.
 * So SCALED drops a weight below 2^-DROPPED_BITS, and check_dropped sees that nothing is lost. */
#define DROPPED_BITS 540
#define NEGLIGIBLE_BITS 60
#define FAINT 0x1p-100 /* taken as the least of an edge that varies; a job that meets less may drop nothing */
#define LEAST_WIDE_LOG -1e13 /* its exponent is still a whole number */

/* The nearest multiple of 2^-40. */
INLINE vec on_grid(vec logarithm) { return logarithm - 0x1p12 + 0x1p12; }

/* Store a position's logarithms less their top, and return that. */
INLINE vec take_out_top(const vec *logs, vec *below)
{
    vec top = splat(-DBL_MAX);
    EACH_TABLE(table) top = larger(top, logs[table]);
    EACH_TABLE(table) below[table] = logs[table] - top;
    return if_above(top, splat(-DBL_MAX), top);
}

/* Turn n of those into weights, and return whether any was dropped. */
INLINE bool weigh_logs(vec *below, int64_t n)
{
    vec lowest = {0};
    _Pragma("GCC unroll 2") for (int64_t i = 0; i < n; i++) {
        mask is_possible = (mask)(below[i] > -INFINITY);
        if (ALGEBRA == SCALED) {
            lowest = smaller(lowest, only(is_possible, below[i]));
            below[i] = if_above(below[i], splat(-DROPPED_BITS * LN2), vec_exp(below[i]));
        } else if (ALGEBRA == BEST) {
            below[i] = on_grid(below[i]);
        } else {
            below[i] = blend(is_possible, larger(below[i], splat(LEAST_WIDE_LOG)), below[i]);
        }
    }
    return any((mask)(lowest <= -DROPPED_BITS * LN2));
}

/* A cell's value times its table's weight. */
INLINE num emitting(num value, vec weight)
{
#if ALGEBRA == WIDE && N_COLUMNS
    mask is_possible = (mask)(weight > -INFINITY);
    vec exponent, mantissa = split_exp(only(is_possible, weight), &exponent);
    return tidy(times(value, (num){only(is_possible, mantissa), exponent - WHOLE}));
#else
    return weighed(value, weight);
#endif
}

/* If every cell has an edge to each cell that any has, then no cell's future is more than some
 * factor better than another's. A dropped weight can then matter only if the column shrinks by
 * nearly as much as that weight. Return how far it may shrink, which is not at all for other models. */
INLINE double allowed_shrinking(const scan *s)
{
    double worst = 1;
    for (int cell = 0; cell <= END; cell++) {
        double low = first_edge[cell + 1] - first_edge[cell] == N_CELLS ? INFINITY : 0, high = 0;
        for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++) {
#if N_VARYING
            if (edge_place[edge] >= 0) {
                low = fmin(low, FAINT), high = 1;
                continue;
            }
#endif
            low = fmin(low, s->weights[edge]), high = fmax(high, s->weights[edge]);
        }
        if (high > 0) worst = fmin(worst, low / high);
    }
    return N_CELLS == N_READING ? ldexp(worst, DROPPED_BITS - NEGLIGIBLE_BITS) : 0;
}

/* After the steps [from, to), within which no piece ends: ask for WIDE unless the dropped weights were negligible. */
INLINE void check_dropped(scan *s, int64_t from, int64_t to)
{
#if ALGEBRA == SCALED && N_COLUMNS
    if (!s->emissions.has_dropped) return;
    vec total = {0}, shrinking = splat(1);
    for (int cell = 0; cell < N_CELLS; cell++) total += column(s, to)[cell];
    for (int64_t t = from | (RESCALE_EVERY - 1); t < to; t += RESCALE_EVERY) shrinking = larger(shrinking, *factor_at(s, t));
    /* A transfer cannot tell how faint the edges after its piece are. */
    double allowed = N_VARYING && (s->emissions.has_faint || s->job->transfers) ? 0 : s->emissions.allowed_shrinking;
    if (any(going_on(s, from) & ((mask)(shrinking > allowed) | (mask)(smaller(total, splat(1)) * allowed < 1))))
        s->status = HMMC_OUT_OF_RANGE;
#else
    (void)s, (void)from, (void)to;
#endif
}
