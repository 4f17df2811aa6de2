/* Transitions that vary along a record. Like those of columns, a block's weights are computed first
 * and its sums last. The runtime's structure/varying.py says what the sums are. */
#pragma once

#include "columns.h"

#if N_VARYING

#define LEAST_PROBABILITY -1e-9
#define SUM_TOLERANCE 1e-6
#define STEEPEST 1e70 /* a product of four such stays finite */

/* Find the listed transitions at one position; and add that position to the sums. */
WRITTEN_OUT void find_listed(const vec *row, vec distance, const double *numbers, vec *p);
WRITTEN_OUT void add_varying_sums(const vec *row, vec distance, const double *numbers, const vec *uses, vec *sums);

INLINE vec *varying_at(const scan *s, int64_t t) { return s->emissions.varying_weights + (t - s->base) * N_VARYING; }
INLINE vec *varying_uses_at(const scan *s, int64_t t) { return s->emissions.varying_uses + (t - s->base) * N_VARYING; }
INLINE vec *distance_at(const scan *s, int64_t t) { return s->emissions.distances + (t - s->base); }
INLINE const double *numbers_of(const scan *s) { return s->job->family_constants + FIRST_NUMBER; }

static void take_varying(scan *s, arena *space)
{
    emission_state *e = &s->emissions;
    int64_t block = s->job->block;
    e->spans = TAKE(space, int64_t, 2 * (block + 1));
    e->distances = TAKE(space, vec, block);
    e->varying_weights = TAKE(space, vec, block * N_VARYING);
    if (s->job->counts) e->varying_uses = TAKE(space, vec, block * N_VARYING);
}

static void prepare_varying(scan *s)
{
    if (s->job->counts) memset(s->emissions.varying_uses, 0, s->job->block * N_VARYING * sizeof(vec));
}

/* The first position of a stretch has the distance 0. */
static void fill_distances(scan *s, int64_t from, int64_t to)
{
    const int64_t *spans = s->emissions.spans, size = 2 * sizeof *spans;
    for (int64_t t = from; t < to; t++) *distance_at(s, t) = if_above(s->positions + (double)t, splat(0), splat(1));
    for (int lane = 0; USES_DISTANCE && s->job->columns.has_coordinates && lane < s->n_lanes; lane++) {
        int64_t first = from + (s->pieces[lane].position + from == 0), steps = steps_of(s, lane, first, to);
        if (steps && !read_store(s->job->columns.coordinates, (s->pieces[lane].offset + first - 1) * size, s->emissions.spans, (steps + 1) * size))
            s->status = HMMC_IO_ERROR;
        else
            for (int64_t i = 0; i < steps; i++) (*distance_at(s, first + i))[lane] = spans[2 * i + 2] - spans[2 * i];
    }
}

INLINE mask is_later(const scan *s, int64_t t) { return going_on(s, t) & (mask)(s->positions + (double)t > 0); }

/* Find the listed transitions of step t. Return the lanes in which a row that applies is no distribution. */
INLINE mask find_checked(const scan *s, int64_t t, const double *numbers, vec *p)
{
    mask later = is_later(s, t), first = going_on(s, t) & ~later, unsound = later & (mask)(*distance_at(s, t) < 0);
    find_listed(values_at(s, t), *distance_at(s, t), numbers, p);
    UNROLL_IF_SMALL for (int row = 0; row < N_LISTED_ROWS; row++) {
        mask applies = (leads_to_first[row] ? first : (mask){0}) | (leads_to_later[row] ? later : (mask){0});
        vec total = {0};
        UNROLL_IF_SMALL for (int i = first_listed[row]; i < first_listed[row + 1]; i++) {
            unsound |= applies & (mask)(p[i] < LEAST_PROBABILITY);
            total += p[i];
            p[i] = blend(applies, larger(p[i], splat(0)), splat(1));
        }
        unsound |= applies & ~(mask)(magnitude(total - 1) <= SUM_TOLERANCE);
    }
    return unsound;
}

OUTLINE void fill_varying(scan *shared, int64_t from, int64_t to)
{
    fill_distances(shared, from, to);
    const scan copy = *shared, *s = &copy;
    mask unsound = {0};
    vec faintest = splat(1);
    for (int64_t t = from; t < to; t++) {
        vec p[N_LISTED];
        unsound |= find_checked(s, t, numbers_of(s), p);
        UNROLL_IF_SMALL for (int i = 0; i < N_LISTED; i++) {
            if (listed_place[i] < 0) continue;
            faintest = smaller(faintest, p[i]);
            varying_at(s, t)[listed_place[i]] = ALGEBRA == BEST ? on_grid(any_log(p[i])) : p[i];
        }
    }
    shared->emissions.has_faint |= any((mask)(faintest < FAINT));
    if (any(unsound) && !shared->status) shared->status = HMMC_UNSOUND;
    watch_range(FORWARD_FAULTS);
}

static void slide_varying(scan *s, int64_t base, int64_t kept)
{
    memmove(s->emissions.distances, distance_at(s, base), kept * sizeof(vec));
    memmove(s->emissions.varying_weights, varying_at(s, base), kept * N_VARYING * sizeof(vec));
}

/* What add_varying_sums needs of a transition with the probability p. */
typedef struct {
    vec gain, pull, inverse;
} varying_use;

INLINE varying_use use_of(vec uses, vec p)
{
    p = blend((mask)(uses > 0) & (mask)(p < 2), larger(p, splat(1e-299)), splat(1));
    vec inverse = 1 / p;
    return (varying_use){uses * vec_log(p), smaller(uses * inverse, splat(STEEPEST)), smaller(inverse, splat(STEEPEST))};
}

INLINE vec tamed(vec slope) { return only((mask)(slope == slope), larger(smaller(slope, splat(STEEPEST)), splat(-STEEPEST))); }

/* Add the steps [from, to) to the counts and, under the numbers of the trial, to the sums. */
OUTLINE void sum_varying(const scan *shared, int64_t from, int64_t to, vec *restrict edges, vec *restrict sums)
{
    const scan copy = *shared, *s = &copy;
    const double *trial = numbers_of(s) + N_NUMBERS;
    bool is_other = memcmp(trial, numbers_of(s), N_NUMBERS * sizeof *trial);
    for (int64_t t = from; t < to; t++) {
        vec p[N_LISTED], *uses = varying_uses_at(s, t);
        if (is_other) sums[0] += only(find_checked(s, t, trial, p), splat(1));
        if (N_NUMBERS) add_varying_sums(values_at(s, t), *distance_at(s, t), trial, uses, sums);
        UNROLL_IF_SMALL for (int i = 0; i < N_VARYING; i++) edges[varying_edge[i]] += uses[i], uses[i] = splat(0);
    }
}

#else

#define take_varying(...)
#define prepare_varying(...)
#define fill_varying(...)
#define slide_varying(...)
#define sum_varying(...)

#endif

/* A value times the weight of an edge from column t. */
INLINE num by_edge(const scan *s, num value, int edge, int64_t t)
{
#if N_VARYING
    if (edge_place[edge] >= 0) return weighed(value, varying_at(s, t)[edge_place[edge]]);
#endif
    return (void)t, by(value, s->trans[edge]);
}

/* That weight in one lane, as it arrives. */
INLINE double edge_weight(const scan *s, int edge, int64_t t, int lane)
{
#if N_VARYING
    if (edge_place[edge] >= 0) return varying_at(s, t)[edge_place[edge]][lane];
#endif
    return (void)t, (void)lane, s->weights[edge];
}

/* Where its uses are added. */
INLINE vec *edge_count(const scan *s, const tally *counts, int edge, int64_t t)
{
#if N_VARYING
    if (edge_place[edge] >= 0) return varying_uses_at(s, t) + edge_place[edge];
#endif
    return (void)s, (void)t, counts->edges + edge;
}
