/* The recurrence at one vector of sites. */
#pragma once

#include "../common/random.h"
#include "bands.h"
#include "emissions.h"

INLINE const hmmc_pair *pair_in(const scan *s, int lane) { return s->pairs + (s->stride > 1 ? lane : 0); }

INLINE int32_t *scales_in(double *planes, int64_t pitch) { return (int32_t *)(planes + N_READING * pitch); }

/* `before` is diagonal d - 1. */
INLINE sweep begin_sweep(scan *s, int64_t d, range sites, const diagonal *before)
{
    const hmmc_job *job = s->job;
    sweep w = {.d = d, .window_pitch = s->window_pitch, .weights = job->weights, .table_starts = job->table_starts};
    w.i = splat(sites.first), w.first = w.i, w.last = splat(s->stride > 1 ? -1 : sites.last);
    if (s->stride == 1) UNROLL EACH_LANE(lane) w.i[lane] += lane;
    for (int lane = 0; s->stride > 1 && lane < s->n_pairs; lane++) {
        range own = allowed_in(job, s->pairs + lane, d);
        w.first[lane] = own.first, w.last[lane] = own.last;
    }
    EACH_LAG(lag) {
        const diagonal *source = before;
        for (int back = 1; back < lag_x[lag] + lag_y[lag]; back++) source = source->previous;
        int64_t at = (sites.first - lag_x[lag] - source->sites.first) * s->stride;
        w.source[lag] = source->planes + at;
        w.scales[lag] = scales_in(source->planes, source->pitch) + at;
        w.pitch[lag] = source->pitch;
        w.n_words[lag] = job->n_words[lag_x[lag]] * job->n_words[lag_y[lag]];
    }
    UNROLL for (int side = 0; side < 2; side++) {
        int64_t place = place_in_window(s, side, d, sites);
        w.words[side] = s->sides[side].words + place;
        w.priors[side] = s->sides[side].priors ? s->sides[side].priors + place : NULL;
    }
    return w;
}

INLINE num load_cell(const double *planes, int64_t pitch, int cell)
{
#if ALGEBRA == WIDE
    return (num){load(planes + 2 * cell * pitch), load(planes + (2 * cell + 1) * pitch)};
#else
    return load(planes + cell * pitch);
#endif
}

INLINE void store_site(double *planes, int64_t pitch, int64_t at, const num *totals, lane_ints scale)
{
    EACH_READING(cell) {
#if ALGEBRA == WIDE
        store(planes + 2 * cell * pitch + at, totals[cell].mantissa);
        store(planes + (2 * cell + 1) * pitch + at, totals[cell].exponent);
#else
        store(planes + cell * pitch + at, totals[cell]);
#endif
    }
    if (ALGEBRA == SCALED) memcpy(scales_in(planes, pitch) + at, &scale, sizeof scale);
}

/* Bring cells that come from sites with different scales to the highest, and return that. */
INLINE lane_ints align_cells(const sweep *w, int64_t at, num *cells)
{
#if ALGEBRA == SCALED
    lane_ints scales[N_LAGS], differences = {0};
    EACH_LAG(lag) {
        memcpy(&scales[lag], w->scales[lag] + at, sizeof *scales);
        differences |= scales[lag] ^ scales[0];
    }
    if (!any_int(differences)) return scales[0];
    vec highest = splat(NO_SCALE);
    EACH_LAG(lag) highest = larger(highest, to_doubles(scales[lag]));
    EACH_READING(cell)
        cells[cell] = scale_down(cells[cell], (to_doubles(scales[cell_lag[cell]]) - highest) * SCALE_BITS);
    return to_ints(highest);
#else
    return (void)w, (void)at, (void)cells, (lane_ints){0};
#endif
}

/* Bring the largest of a site's cells as near to 1 as a scale can, and return that scale. */
INLINE lane_ints rescale_cells(num *cells, lane_ints scale)
{
#if ALGEBRA == SCALED
    vec top = cells[0];
    EACH_READING(cell) if (cell) top = larger(top, cells[cell]);
    vec shift = larger(exponent_of(top) / SCALE_BITS, splat(-3)) + 0x1.8p52 - 0x1.8p52; /* rounded */
    EACH_READING(cell) cells[cell] *= power_of_two(shift * -SCALE_BITS);
    return to_ints(blend(possible(top), to_doubles(scale) + shift, splat(NO_SCALE)));
#else
    return (void)cells, scale;
#endif
}

/* Fill the reading cells of the vector that lies `at` doubles into the sweep. */
INLINE void read_letters(const sweep *w, int64_t at, site *here, num *cells)
{
    mask inside = (mask)(here->i >= w->first) & (mask)(here->i <= w->last);
    EACH_LAG(lag) here->word[lag] = words_at(w, at, lag);
    EACH_READING(cell) {
        int lag = cell_lag[cell];
        vec emission = emission_at(w, here, cell);
        cells[cell] = choose(inside, times(load_cell(w->source[lag] + at, w->pitch[lag], cell), weigh(emission)), ZERO);
    }
    if (w->priors[0]) EACH_READING(cell) UNROLL for (int side = 0; side < 2; side++)
        if (letters_in(cell_lag[cell], side))
            cells[cell] = times(cells[cell], weigh(load(w->priors[side] + cell * w->window_pitch + at)));
    here->scale = rescale_cells(cells, align_cells(w, at, cells));
    here->start = choose(inside, ONE, ZERO);
}

INLINE num along(const double *weights, int edge, num value) { return times(value, weigh(splat(weights[edge]))); }

INLINE num from_start(const double *weights, const site *here, int cell)
{
    return here->is_first && start_edge[cell] >= 0 ? along(weights, start_edge[cell], here->start) : ZERO;
}

/* The total over all edges into a cell, or into END. */
INLINE num arriving(const double *weights, const site *here, const num *cells, int cell)
{
    num total = from_start(weights, here, cell);
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        total = plus(total, along(weights, edge, cells[edge_source[edge]]));
    return tidy(total);
}

/* Fill s->cells and s->totals by loops over the edges. This serves any site of any model. */
OUTLINE void evaluate(const scan *s, const sweep *w, int64_t at, site *here)
{
    here->i = w->i + (double)(at / s->stride);
    here->is_first = w->d == 0;
    read_letters(w, at, here, s->cells);
    if (here->is_first) here->scale = (lane_ints){0};
    for (int cell = N_READING; cell < N_CELLS; cell++) s->cells[cell] = arriving(w->weights, here, s->cells, cell);
    for (int cell = 0; cell < N_READING; cell++) s->totals[cell] = arriving(w->weights, here, s->cells, cell);
}

/* The lanes at which a pair has been read to its end. */
INLINE mask ending(const scan *s, const sweep *w, const site *here)
{
    vec ends = splat(-1);
    EACH_LANE(lane) {
        if (s->stride > 1 && lane >= s->n_pairs) break;
        if (pair_in(s, lane)->n + pair_in(s, lane)->m == w->d) ends[lane] = pair_in(s, lane)->n;
    }
    return (mask)(here->i == ends);
}

INLINE vec draw_for(const scan *s, const sweep *w, const site *here, int cell, int64_t path)
{
    uvec records = {0};
    EACH_LANE(lane) records[lane] = lane < s->n_pairs || s->stride == 1 ? pair_in(s, lane)->record : 0;
    uvec key = derive_key(derive_key((uvec){0} + s->job->seed, records), (uvec){0} + (uint64_t)path);
    return draw_at(derive_key(key, __builtin_convertvector(here->i, uvec)), w->d, cell);
}

/* A cell's total, as it is shared out among its edges in turn. */
typedef struct {
    num total, limit, running;
    vec reached;
} sharing;

INLINE vec flow_of(const scan *s, sharing *so_far, num term)
{
#if ALGEBRA != BEST
    if (!s->job->n_paths) return plain(over(term, so_far->total));
#endif
    vec before = so_far->reached;
    so_far->running = plus(so_far->running, term);
    so_far->reached = only(possible(so_far->total), if_reached(so_far->running, so_far->limit, splat(1)));
    return (void)s, so_far->reached - before;
}

/* Set s->flows, for each edge into a cell, to the probability that a path in the cell came by it:
 * a share for Baum-Welch, and for one path 1 or 0. */
OUTLINE void find_flows(const scan *s, const sweep *w, const site *here, int cell, int64_t path)
{
    const num *known = cell < N_READING ? s->totals : s->cells;
    num total = cell < END ? known[cell] : arriving(w->weights, here, s->cells, END);
    sharing so_far = {total, threshold(total, draw_for(s, w, here, cell, path)), ZERO, splat(0)};
    if (start_edge[cell] >= 0) s->flows[start_edge[cell]] = flow_of(s, &so_far, from_start(w->weights, here, cell));
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        s->flows[edge] = flow_of(s, &so_far, along(w->weights, edge, s->cells[edge_source[edge]]));
}
