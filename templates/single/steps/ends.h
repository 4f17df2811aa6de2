/* The two ends of a piece: the start and end states, or cuts. */
#pragma once

#include "../../common/range.h"
#include "expectations.h"
#include "paths.h"

/* Take up to LANES pieces, and fill column 0 from their entries. */
OUTLINE void begin_pieces(scan *s, const hmmc_piece *pieces, int64_t n_pieces)
{
    s->pieces = pieces;
    s->n_lanes = least(n_pieces, LANES);
    s->base = s->scored = s->longest = 0;
    s->carrying = false;
    s->lengths = splat(-1);
    s->log_scale = s->log_taken_out = s->record_weights = s->positions = splat(0);
    s->starts = (mask){0};
    s->all_start = true;
    uvec records = {0}, positions = {0};
    num *cells = column(s, 0);
    for (int cell = 0; cell < N_CELLS; cell++) cells[cell] = ZERO;

    watch_range(FORWARD_FAULTS);
    for (int lane = 0; lane < s->n_lanes; lane++) {
        const hmmc_piece *piece = &pieces[lane];
        s->lengths[lane] = piece->length;
        s->longest = most(s->longest, piece->length);
        s->starts[lane] = piece->entry < 0 ? UINT64_MAX : 0;
        s->all_start &= piece->entry < 0;
        records[lane] = piece->record;
        s->record_weights[lane] = RECORD_WEIGHT(s->job, piece->record);
        s->positions[lane] = positions[lane] = piece->position;
        for (int cell = 0; piece->entry >= 0 && cell < N_CELLS; cell++)
            set_log(&cells[cell], lane, s->job->entries[piece->entry * N_CELLS + cell]);
    }
    for (int cell = N_READING; cell < N_CELLS; cell++)
        cells[cell] = choose(s->starts, arriving(s, cell, origin_at(s, 0)), cells[cell]);
    if (left_range(FORWARD_FAULTS)) s->status = HMMC_OUT_OF_RANGE;

    uvec record_keys = derive_key((uvec){0} + s->job->seed, records);
    for (int64_t path = 0; path < s->n_walks; path++)
        s->keys[path] = derive_key(record_keys, (uvec){0} + (uint64_t)(s->job->first_path + path)) + positions * GOLDEN;
}

INLINE num column_total(const num *cells)
{
    num total = ZERO;
    for (int cell = 0; cell < N_CELLS; cell++) total = plus(total, cells[cell]);
    return tidy(total);
}

/* Store the logarithms of one lane of a column, as shares of its total. */
static void export_column(const num *cells, int lane, double *logs)
{
    num total = column_total(cells);
    for (int cell = 0; cell < N_CELLS; cell++) logs[cell] = log_of(tidy(over(cells[cell], total)), lane);
}

/* Score the pieces that end at column t. */
OUTLINE void score_ends(scan *s, int64_t t)
{
    hmmc_job *job = s->job;
    num ending = arriving(s, END, origin_at(s, t));
    for (int lane = 0; lane < s->n_lanes; lane++) {
        const hmmc_piece *piece = &s->pieces[lane];
        if (piece->length != t) continue;
        if (piece->exit >= 0) export_column(column(s, t), lane, job->reached + piece->exit * N_CELLS);
        job->scores[piece - job->pieces] = log_of(piece->exit < 0 ? ending : column_total(column(s, t)), lane)
                                           - s->log_scale[lane] * FACTOR_UNIT + s->log_taken_out[lane];
    }
}

/* Start two sets of walks from all live cells at once, in two unrelated mixtures. Going back is
 * linear, so the two agree only once the walks from every live cell have merged. */
static void seed_probes(const scan *s, int64_t t, mask lanes, const walkers *w)
{
    for (int64_t walk = 0; walk < w->n_walks; walk++)
        for (int cell = 0; cell < N_CELLS; cell++) {
            vec share = splat(walk < s->n_walks ? 1 : draw_at((uvec){0}, cell + 1, 0)[0] + 0x1p-4);
            if (cell_leaves[cell])
                w->shares[walk * N_CELLS + cell] += only(lanes & possible(column(s, t)[cell]), share);
        }
}

/* Start the walks that lead back from the end state, in the chosen lanes. */
static void join_from_end(scan *s, int64_t t, mask lanes, const walkers *w, int64_t walk)
{
    if (s->job->n_paths) {
        begin_paths(s, t, lanes, w, walk);
        return;
    }
#if ALGEBRA != BEST
    origin last = origin_at(s, t);
    vec *shares = w->shares + walk * N_CELLS;
    clear_beta(s->beta);
    spread_edges(s, END, last, over(weigh(only(lanes, s->record_weights)), arriving(s, END, last)), s->beta, w->counts);
    for (int cell = 0; cell < N_CELLS; cell++) shares[cell] += visits_to(s, t, s->beta, cell);
#endif
}

/* Start the walks of the pieces that end at column t. */
OUTLINE void join_walks(scan *s, int64_t t, const walkers *w)
{
    if (s->probing) {
        seed_probes(s, t, ending_at(s, t), w);
        return;
    }
    for (int64_t walk = 0; walk < w->n_walks; walk++) {
        mask from_end = ending_at(s, t);
        for (int lane = 0; lane < s->n_lanes; lane++) {
            if (!from_end[lane] || s->pieces[lane].exit < 0) continue;
            from_end[lane] = 0;
            const double *exit = s->job->exits + (s->pieces[lane].exit * s->n_walks + walk % s->n_walks) * N_CELLS;
            for (int cell = 0; cell < N_CELLS; cell++) w->shares[walk * N_CELLS + cell][lane] = exit[cell] * s->record_weights[lane];
        }
        if (any(from_end)) join_from_end(s, t, from_end, w, walk);
    }
}

/* Record where the walks arrive at the cuts that pieces start from. */
OUTLINE void export_arrivals(const scan *s, const walkers *w)
{
    int64_t size = w->n_walks * N_CELLS;
    for (int lane = 0; lane < s->n_lanes; lane++)
        for (int64_t i = 0, cut = s->pieces[lane].entry; cut >= 0 && i < size; i++)
            s->job->arrivals[cut * size + i] = w->shares[i][lane];
}

/* Take the walks from column 0 through its silent cells to the start state. This uses them up. */
OUTLINE void finish_walks(scan *s, const walkers *w)
{
    for (int64_t walk = 0; walk < w->n_walks; walk++) {
        vec *shares = w->shares + walk * N_CELLS;
        for (int cell = 0; cell < N_CELLS; cell++) shares[cell] = only(s->starts, shares[cell]);
        if (s->job->n_paths) {
            finish_paths(s, w, walk);
        } else {
#if ALGEBRA != BEST
            shares_to_beta(s, 0, shares);
            spread_silent(s, origin_at(s, 0), s->beta, w->counts);
#endif
        }
    }
}
