/* Filling diagonals, one after the other. */
#pragma once

#include "../common/range.h"
#include "plain.h"

#define CHECK_EVERY 64 /* diagonals between looks at the CPU's flags */

static void pad_diagonal(const scan *s, const diagonal *filled)
{
    num zeros[UNROLLED ? N_READING : 1], *totals = UNROLLED ? zeros : s->totals;
    EACH_READING(cell) totals[cell] = ZERO;
    int64_t ends[] = {-s->padding, filled->pitch - 2 * s->padding};
    for (int end = 0; end < 2; end++) {
        for (int64_t at = ends[end]; at < ends[end] + s->padding; at += LANES)
            store_site(filled->planes, filled->pitch, at, totals, (lane_ints){0} + NO_SCALE);
        for (int64_t plane = N_PLANES; plane < s->n_planes; plane++)
            memset(filled->planes + plane * filled->pitch + ends[end], 0, s->padding * sizeof(double));
    }
}

static void prepare_diagonals(scan *s)
{
    s->nothing = (diagonal){&s->nothing, {0, -1}, s->nothing.planes + s->padding, pitch_for(s, 0)};
    pad_diagonal(s, &s->nothing);
    for (int slot = 0; slot < N_KEPT; slot++) s->ring[slot].planes += s->padding;
}

#if UNROLLED
INLINE void fill_other_sites(const sweep *w, stretch part, int64_t step, double *planes, int64_t pitch)
{
    for (int64_t at = part.from; at < part.to; at += LANES) {
        site here = {.i = w->i + (double)(at / LANES * step)};
        vec cells[N_CELLS], totals[N_READING];
        read_letters(w, at, &here, cells);
        follow_edges(w->weights, cells, totals);
        store_site(planes, pitch, at, totals, here.scale);
    }
}
#endif

OUTLINE void fill_sites(scan *s, int64_t d, const diagonal *next)
{
    const sweep w = begin_sweep(s, d, next->sites, next->previous);
    const int64_t size = n_sites(next->sites) * s->stride, pitch = next->pitch;
    double *planes = next->planes;
#if UNROLLED
    if (d > 0) {
        stretch plain = plain_stretch(s, &w, next->sites), others[] = {{0, plain.from}, {plain.to, size}};
        if (ALGEBRA == SCALED && d % RESCALE_EVERY < REACH)
            fill_plain_sites(&w, plain, planes, pitch, true);
        else
            fill_plain_sites(&w, plain, planes, pitch, false);
        for (int side = 0; side < 2; side++) fill_other_sites(&w, others[side], s->step, planes, pitch);
        return;
    }
#endif
    const sweep copy = w; /* so that w itself can stay in registers */
    for (int64_t at = 0; at < size; at += LANES) {
        site here;
        evaluate(s, &copy, at, &here);
        store_site(planes, pitch, at, s->totals, here.scale);
    }
}

/* Evaluate site i alone. It lands in the lane that is returned. */
OUTLINE int evaluate_one(scan *s, int pair, int64_t d, int64_t i, const diagonal *before, sweep *w, site *here)
{
    *w = begin_sweep(s, d, (range){i, i}, before);
    evaluate(s, w, 0, here);
    return s->stride > 1 ? pair : 0;
}

OUTLINE void score_end(scan *s, int pair, int64_t d, const diagonal *before)
{
    sweep w;
    site here;
    if (!n_sites(allowed_in(s->job, &s->pairs[pair], d))) return;
    int lane = evaluate_one(s, pair, d, s->pairs[pair].n, before, &w, &here);
    double score = log_of(arriving(w.weights, &here, s->cells, END), lane) + here.scale[lane] * (SCALE_BITS * LN2);
    s->job->scores[s->pairs + pair - s->job->pairs] = score;
}

/* Fill diagonals [from, to), and return the last. Those from `keep` on stay on the stack. */
static const diagonal *advance(scan *s, const diagonal *before, int64_t from, int64_t to, int64_t keep)
{
    watch_range(FORWARD_FAULTS);
    for (int64_t d = from; d < to && !failed(s); d++) {
        range sites = needed(s, d);
        diagonal *next = &s->ring[d % N_KEPT];
        if (d >= keep) {
            next = TAKE(&s->stack, diagonal, 1);
            next->planes = TAKE(&s->stack, double, s->n_planes * pitch_for(s, n_sites(sites))) + s->padding;
        }
        *next = (diagonal){before, sites, next->planes, pitch_for(s, n_sites(sites))};
        pad_diagonal(s, next);
        if (n_sites(sites)) fill_sites(s, d, next);
        for (int pair = 0; pair < s->n_pairs; pair++)
            if (s->pairs[pair].n + s->pairs[pair].m == d) score_end(s, pair, d, before);
        s->job->progress += n_sites(sites) * s->n_pairs;
        if ((d % CHECK_EVERY == 0 || d == to - 1) && left_range(FORWARD_FAULTS)) s->status = HMMC_OUT_OF_RANGE;
        before = next;
    }
    return before;
}
