/* What multiplies a column besides the model's own weights: labels and priors, and rescaling. */
#pragma once

#include "../../common/search.h"
#include "../scan.h"

#define UNWEIGHED UINT32_MAX /* stands for the rows of a step at which all priors are 1, as between labels */

INLINE bool is_weighed(const scan *s, int64_t t) { return s->prior_rows && s->prior_rows[t - s->base][0] != UNWEIGHED; }

INLINE bool has_weight(const scan *s, size_t row)
{
    bool found = false;
    for (int kind = 0; kind < N_CLASSES; kind++) found |= s->prior_weights[row * N_CLASSES + kind] != (ALGEBRA == BEST ? 0 : 1);
    return found;
}

/* The step at which a lane leaves a stretch of priors, or else `to`. */
INLINE int64_t end_of_prior(const scan *s, int lane, int64_t stretch, int64_t to)
{
    const hmmc_priors *priors = &s->job->priors;
    if (stretch + 1 == priors->n_stretches) return to;
    int64_t end = priors->starts[stretch + 1] - s->pieces[lane].offset;
    return end < s->pieces[lane].length ? least(end, to) : to;
}

/* Whether each letter is a stretch of its own, up to a last stretch that some lane has yet to reach. */
INLINE bool has_prior_letters(const scan *s, int64_t from)
{
    int64_t last = s->job->priors.n_stretches - 1, earliest = last;
    for (int lane = 0; lane < s->n_lanes; lane++) earliest = least(earliest, s->pieces[lane].offset + from);
    return earliest < last && s->job->priors.starts[last] == last;
}

static void fill_prior_letters(const scan *s, int64_t from, int64_t to)
{
    const hmmc_priors *priors = &s->job->priors;
    EACH_LANE(lane) {
        uint32_t *rows = (uint32_t *)(s->prior_rows + (from - s->base)) + lane;
        int64_t first = lane < s->n_lanes ? s->pieces[lane].offset : 0;
        for (int64_t t = from; t < to; t++, rows += LANES) *rows = priors->rows[least(first + t, priors->n_stretches - 1)];
    }
}

/* The rows of priors stay the same until some lane comes to its next stretch of them. */
static void fill_prior_steps(const scan *s, int64_t from, int64_t to)
{
    const hmmc_priors *priors = &s->job->priors;
    int64_t stretches[LANES] = {0}, ends[LANES];
    if (has_prior_letters(s, from)) {
        fill_prior_letters(s, from, to);
        return;
    }
    lane_rows rows = {0}, lanes = {0}, *into = s->prior_rows + (from - s->base);
    uint32_t weighed_lanes = 0; /* a bit for each */
    EACH_LANE(lane) lanes[lane] = lane, ends[lane] = to;
    for (int lane = 0; lane < s->n_lanes; lane++) {
        stretches[lane] = stretch_at(priors, s->pieces[lane].offset + from);
        rows[lane] = priors->rows[stretches[lane]];
        weighed_lanes |= has_weight(s, rows[lane]) << lane;
        ends[lane] = end_of_prior(s, lane, stretches[lane], to);
    }
    for (int64_t t = from;;) {
        int64_t first = INT64_MAX; /* the end and its lane in one number, so that no branch is needed */
        UNROLL EACH_LANE(lane) first = least(first, ends[lane] * LANES + lane);
        lane_rows stored = rows | (weighed_lanes ? 0 : UNWEIGHED);
        for (int64_t stop = first / LANES; t < stop; t++) *into++ = stored;
        if (t == to) return;
        uint32_t lane = first % LANES, row = priors->rows[++stretches[lane]];
        rows ^= (rows ^ row) & (lane_rows)(lanes == lane);
        weighed_lanes = (weighed_lanes & ~(1u << lane)) | has_weight(s, row) << lane;
        ends[lane] = end_of_prior(s, lane, stretches[lane], to);
    }
}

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
    if (!is_weighed(s, t)) return;
    const num *by_class = class_weights(s, t);
    UNROLL_IF_SMALL for (int cell = 0; cell < N_OPEN; cell++)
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
