/* The recurrence at one vector of sites. */
#pragma once

#include "../common/random.h"
#include "bands.h"
#include "emissions.h"

INLINE int32_t *scales_in(double *planes, int64_t pitch) { return (int32_t *)(planes + N_READING * pitch); }

/* `before` is the diagonal before the run's, and the windows hold its letters. */
INLINE sweep begin_sweep(const scan *s, run sites, const diagonal *before)
{
    const hmmc_job *job = s->job;
    sweep w;
    w.first = sites.first, w.d = diagonal_of(sites.first), w.window_pitch = s->window_pitch;
    w.weights = job->weights, w.table_starts = job->table_starts;
    w.from = splat(0), w.to = splat((sites.length - 1) * s->stride);
    for (int lane = 0; s->needs_masks && lane < s->stride; lane++) {
        range own = lane < s->n_pairs ? allowed_on_line(job, s->pairs + lane, w.first) : NO_SITES;
        double from = (double)(own.first - w.first.of[0]) * s->stride;
        double to = (double)least(own.last - w.first.of[0], sites.length - 1) * s->stride;
        if (s->stride == 1)
            w.from = splat(from), w.to = splat(to);
        else
            w.from[lane] = from, w.to[lane] = to;
    }
    vec lanes = splat(0);
    UNROLL EACH_LANE(lane) lanes[lane] = lane;
    if (s->stride == 1) w.from -= lanes, w.to -= lanes;
    EACH_LAG(lag) {
        const diagonal *source = before;
        for (int back = 1; back < lag_size[lag]; back++) source = source->previous;
        spot found = stored_at(s, source, moved(w.first, lag, -1));
        w.source[lag] = found.planes + found.at;
        w.scales[lag] = scales_in(found.planes, found.pitch) + found.at;
        w.pitch[lag] = found.pitch;
        w.n_words[lag] = AVX512 ? words_from(job, lag, 0) : 0;
    }
    EACH_SIDE(side) {
        int64_t place = place_in_window(s, side, w.first);
        w.words[side] = s->sides[side].words + place;
        w.priors[side] = s->sides[side].priors ? s->sides[side].priors + place : NULL;
        w.emitted[side] = s->sides[side].emitted + (UNROLLED ? place : 0);
    }
    return w;
}

INLINE point site_at(const scan *s, const sweep *w, int64_t at, int lane)
{
    return along_line(w->first, s->stride == 1 ? at + lane : at / LANES);
}

INLINE num load_cell(const double *planes, int64_t pitch, int cell)
{
#if ALGEBRA == WIDE
    return (num){load(planes + 2 * cell * pitch), load(planes + (2 * cell + 1) * pitch)};
#else
    return load(planes + cell * pitch);
#endif
}

INLINE void store_cell(double *planes, int64_t pitch, int cell, num value)
{
#if ALGEBRA == WIDE
    store(planes + 2 * cell * pitch, value.mantissa);
    store(planes + (2 * cell + 1) * pitch, value.exponent);
#else
    store(planes + cell * pitch, value);
#endif
}

INLINE void store_scale(double *planes, int64_t pitch, int64_t at, lane_ints scale)
{
    if (ALGEBRA == SCALED) memcpy(scales_in(planes, pitch) + at, &scale, sizeof scale);
}

INLINE void store_site(double *planes, int64_t pitch, int64_t at, const num *totals, lane_ints scale)
{
    EACH_READING(cell) store_cell(planes + at, pitch, cell, totals[cell]);
    store_scale(planes, pitch, at, scale);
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
    if (__builtin_expect(!any_int(differences), true)) return scales[0];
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

INLINE mask allowed_at(const sweep *w, int64_t at) { return (mask)(splat(at) >= w->from) & (mask)(splat(at) <= w->to); }

/* What sites need beyond the recurrence itself. Most need none of it. */
typedef struct {
    bool masks, priors, rescaling;
} care;

/* Fill the reading cells of a vector, and return its scale. `tables` may be NULL. */
INLINE lane_ints read_letters(const sweep *w, int64_t at, const double *const *tables, care needs, num *cells)
{
    EACH_READING(cell) {
        int lag = cell_lag[cell];
        vec emission = emission_at(w, at, tables ? tables[cell] : table_of(w, cell), cell);
        cells[cell] = times(load_cell(w->source[lag] + at, w->pitch[lag], cell), weigh(emission));
    }
    if (needs.masks) EACH_READING(cell) cells[cell] = choose(allowed_at(w, at), cells[cell], ZERO);
    if (needs.priors) EACH_READING(cell) EACH_SIDE(side)
        if (letters_in(cell_lag[cell], side))
            cells[cell] = times(cells[cell], weigh(load(w->priors[side] + cell * w->window_pitch + on_side(side, at))));
    lane_ints scale = align_cells(w, at, cells);
    return needs.rescaling ? rescale_cells(cells, scale) : scale;
}

INLINE num along(const double *weights, int edge, num value) { return times(value, weigh(splat(weights[edge]))); }

INLINE num from_start(const double *weights, const site *here, int cell)
{
    return here->is_first && start_edge[cell] >= 0 ? along(weights, start_edge[cell], here->start) : ZERO;
}

/* The total over all edges into a cell, or into END. */
INLINE num arriving(const double *weights, const site *here, int cell)
{
    num total = from_start(weights, here, cell);
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        total = plus(total, along(weights, edge, here->cells[edge_source[edge]]));
    return tidy(total);
}

/* Fill the cells by loops over the edges. This serves any site of any model. */
INLINE void evaluate_inline(const sweep *w, int64_t at, num *cells, site *here)
{
    here->at = at, here->cells = cells, here->is_first = w->d == 0;
    here->scale = read_letters(w, at, NULL, (care){true, w->priors[0], true}, cells);
    here->start = choose(allowed_at(w, at), ONE, ZERO);
    if (here->is_first) here->scale = (lane_ints){0};
    for (int cell = N_READING; cell < N_CELLS; cell++) cells[cell] = arriving(w->weights, here, cell);
}

OUTLINE void evaluate(const sweep *w, int64_t at, num *cells, site *here) { evaluate_inline(w, at, cells, here); }

/* Evaluate one site alone. It lands in the lane that is returned. */
INLINE int evaluate_one(scan *s, int pair, point where, const diagonal *before, sweep *w, site *here)
{
    box one;
    EACH_SIDE(side) one.of[side] = (range){where.of[side], where.of[side]};
    hold_letters(s, &one);
    *w = begin_sweep(s, (run){where, 1}, before);
    evaluate_inline(w, 0, s->cells, here);
    return s->stride > 1 ? pair : 0;
}

INLINE bool has_end(const scan *s, int64_t d)
{
    bool found = false;
    for (int pair = 0; d >= s->first_end && pair < s->n_pairs; pair++) found |= letters_of(s->pairs + pair) == d;
    return found;
}

/* The lanes at which a pair has been read to its end. */
OUTLINE mask ending(const scan *s, const sweep *w, int64_t at)
{
    mask ends = {0};
    for (int lane = 0; lane < (s->stride > 1 ? s->n_pairs : LANES); lane++) {
        point end = end_of(pair_in(s, lane)), own = site_at(s, w, at, lane);
        ends[lane] = memcmp(&end, &own, sizeof end) ? 0 : UINT64_MAX;
    }
    return ends;
}

INLINE vec draw_for(const scan *s, const sweep *w, const site *here, int cell, int64_t path)
{
    if (ALGEBRA == BEST || !s->job->n_paths) return splat(0);
    uvec records = {0}, i = {0};
    UNROLL EACH_LANE(lane) {
        records[lane] = lane < s->n_pairs || s->stride == 1 ? pair_in(s, lane)->record : 0;
        i[lane] = site_at(s, w, here->at, lane).of[0];
    }
    uvec key = derive_key(derive_key((uvec){0} + s->job->seed, records), (uvec){0} + (uint64_t)path);
    EACH_OUTER(side) key = derive_key(key, (uvec){0} + (uint64_t)w->first.of[side]);
    return draw_at(derive_key(key, i), w->d, cell);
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
INLINE void find_flows(const scan *s, const sweep *w, const site *here, int cell, int64_t path)
{
    num total = arriving(w->weights, here, cell);
    sharing so_far = {total, threshold(total, draw_for(s, w, here, cell, path)), ZERO, splat(0)};
    if (start_edge[cell] >= 0) s->flows[start_edge[cell]] = flow_of(s, &so_far, from_start(w->weights, here, cell));
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        s->flows[edge] = flow_of(s, &so_far, along(w->weights, edge, here->cells[edge_source[edge]]));
}
