/* The recurrence as loops over the lists of edges. A big model runs on these throughout.
 * A small one has its steps written out, and comes here only at the two ends of a record. */
#pragma once

#include "../common/random.h"
#include "dense.h"
#include "trace.h"

/* The column that a cell's edges come from, with what they need to be weighed. */
typedef struct {
    const num *cells;
    int64_t t;
    const lane_rows *rows;
} origin;

static const lane_rows no_rows;

INLINE origin origin_at(const scan *s, int64_t t, int64_t step)
{
    return (origin){column(s, t), t, step >= 0 ? rows_at(s, step) : &no_rows};
}

INLINE bool opens(int cell, origin from) { return from.t == 0 && start_edge[cell] >= 0; }

INLINE num from_start(const scan *s, int cell, origin from)
{
    return opens(cell, from) ? choose(s->starts, edge_weight(s, start_edge[cell], from.rows), ZERO) : ZERO;
}

INLINE num along(const scan *s, int edge, origin from)
{
    return times(from.cells[edge_source[edge]], edge_weight(s, edge, from.rows));
}

/* The total over all edges into a cell, or into END. */
INLINE num arriving(const scan *s, int cell, origin from)
{
    num total = from_start(s, cell, from);
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++) total = plus(total, along(s, edge, from));
    return tidy(total);
}

INLINE num emitted(const scan *s, int cell, num value)
{
    return cell_table[cell] < 0 ? value : times(value, weigh(s->emit[cell_table[cell]]));
}

INLINE void look_up_step(const scan *s, int64_t t)
{
    if (t == 0)
        gather_tables(s, rows_at(s, t), s->emit);
    else
        look_up(s, t, s->emit);
}

OUTLINE void loop_forward(scan *s, int64_t first, int64_t last)
{
    mask alive = going_on(s, first);
    for (int64_t t = first; t < last; t++) {
        origin prev = origin_at(s, t, t), same = origin_at(s, t + 1, t);
        num *next = column(s, t + 1);
        bool dense = DENSE && t > 0;
        if (dense) multiply(s->dense_forward, prev.cells, N_CELLS, s->into, N_READING);
        look_up_step(s, t);
        for (int cell = 0; cell < N_READING; cell++)
            next[cell] = choose(alive, emitted(s, cell, dense ? s->into[cell] : arriving(s, cell, prev)), ZERO);
        apply_priors(s, t, next);
        rescale(s, t, next);
        for (int cell = N_READING; cell < N_CELLS; cell++) next[cell] = arriving(s, cell, same);
    }
}

/* Count and trace the visits to the cells of column t + 1. */
INLINE void note_visits(scan *s, int64_t t, const walkers *w)
{
    if (w->traced) trace_column(s, t + 1, s->visits);
    if (!w->counts || EDGES_READ) return;
    memset(s->seen, 0, N_TABLES * sizeof(vec));
    for (int cell = 0; cell < N_READING; cell++)
        if (cell_table[cell] >= 0) s->seen[cell_table[cell]] += s->visits[cell];
    count_rows(s, t, s->seen, w->counts->rows, w->counts->lane_stride);
}

/* ---- One path per walk: Viterbi training and stochastic EM ---- */

INLINE uvec path_key(const scan *s, const walkers *w, int64_t walk)
{
    int64_t path = w->first_path + walk;
    return s->keys[path < s->n_walks ? path : path - s->n_walks];
}

/* Reading cells share one draw per step, so that their walks merge. */
INLINE vec draw_for(uvec key, int cell, int64_t t) { return draw_at(key, t, cell < N_READING ? 0 : cell); }

/* Move the share of `cell` along one of its edges, into shares[source]. */
OUTLINE void follow_edge(scan *s, int cell, origin from, uvec key, vec share, vec *shares, tally *counts)
{
    int first = first_edge[cell], n_edges = first_edge[cell + 1] - first;
    num total = s->running[0] = from_start(s, cell, from);
    for (int i = 0; i < n_edges; i++) total = s->running[i + 1] = plus(total, along(s, first + i, from));
    num limit = threshold(total, draw_for(key, cell, from.t));
    vec later = {0}; /* edges after the chosen one */
    for (int i = 0; i < n_edges; i++) later += if_reached(s->running[i], limit, splat(1));
    mask moves = possible(total) & (mask)(share > 0);
    EACH_LANE(lane) {
        if (!moves[lane]) continue;
        int chosen = n_edges - 1 - (int)later[lane], edge = chosen < 0 ? start_edge[cell] : first + chosen;
        if (chosen >= 0) shares[edge_source[edge]][lane] += share[lane];
        if (counts) count_edge_in_lane(counts, edge, from.rows, lane, share[lane]);
    }
}

INLINE void follow_silent(scan *s, origin same, uvec key, vec *shares, tally *counts)
{
    for (int cell = N_CELLS - 1; cell >= N_READING; cell--)
        if (any((uvec)shares[cell])) follow_edge(s, cell, same, key, shares[cell], shares, counts);
}

OUTLINE void loop_paths(scan *s, int64_t first, int64_t last, const walkers *w)
{
    for (int64_t t = last - 1; t >= first; t--) {
        origin prev = origin_at(s, t, t);
        memset(s->visits, 0, N_CELLS * sizeof(vec));
        for (int64_t walk = 0; walk < w->n_walks; walk++) {
            vec *shares = w->shares + walk * N_CELLS, *here = s->next_shares;
            uvec key = path_key(s, w, walk);
            follow_silent(s, origin_at(s, t + 1, t), key, shares, w->counts);
            for (int cell = 0; cell < N_CELLS; cell++) {
                s->visits[cell] += here[cell] = shares[cell];
                shares[cell] = splat(0);
            }
            for (int cell = 0; cell < N_READING; cell++)
                if (any((uvec)here[cell])) follow_edge(s, cell, prev, key, here[cell], shares, w->counts);
        }
        note_visits(s, t, w);
    }
}

/* ---- All paths at once: Baum-Welch ----
 * Within a sweep a walk is held as beta = share / forward, which spares a division per step. */
#if ALGEBRA != BEST

INLINE void spread_edges(scan *s, int cell, origin from, num value, tally *counts)
{
    if (counts && opens(cell, from))
        count_edge(counts, start_edge[cell], from.rows, plain(times(from_start(s, cell, from), value)));
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++) {
        int source = edge_source[edge];
        num flow = times(value, edge_weight(s, edge, from.rows));
        s->beta[source] = plus(s->beta[source], flow);
        if (counts) count_edge(counts, edge, from.rows, plain(times(from.cells[source], flow)));
    }
}

/* Complete beta in a column by way of its silent cells, and find the visits to each cell. */
INLINE void spread_silent(scan *s, origin same, tally *counts)
{
    for (int cell = N_CELLS - 1; cell >= 0; cell--) {
        s->beta[cell] = tidy(s->beta[cell]);
        if (cell >= N_READING) spread_edges(s, cell, same, s->beta[cell], counts);
        s->visits[cell] = plain(times(same.cells[cell], s->beta[cell]));
    }
}

INLINE void clear_beta(scan *s)
{
    for (int cell = 0; cell < N_CELLS; cell++) s->beta[cell] = ZERO;
}

INLINE void shares_to_beta(scan *s, int64_t t, const vec *shares)
{
    for (int cell = 0; cell < N_CELLS; cell++) s->beta[cell] = over(weigh(shares[cell]), column(s, t)[cell]);
}

OUTLINE void loop_expectations(scan *s, int64_t first, int64_t last, const walkers *w, vec *shares)
{
    shares_to_beta(s, last, shares);
    for (int64_t t = last - 1; t >= first; t--) {
        origin prev = origin_at(s, t, t);
        spread_silent(s, origin_at(s, t + 1, t), w->counts);
        note_visits(s, t, w);
        look_up_step(s, t);
        for (int cell = 0; cell < N_READING; cell++) s->into[cell] = emitted(s, cell, s->beta[cell]);
        apply_priors(s, t, s->into);
        apply_factor(s, t, s->into);
        if (DENSE && t > 0 && (!w->counts || w->counts->dense)) {
            multiply(s->dense_backward, s->into, N_READING, s->beta, N_CELLS);
            if (w->counts) count_dense(w->counts->dense, (const vec *)prev.cells, (const vec *)s->into);
        } else {
            clear_beta(s);
            for (int cell = 0; cell < N_READING; cell++) spread_edges(s, cell, prev, s->into[cell], w->counts);
        }
    }
    for (int cell = 0; cell < N_CELLS; cell++) shares[cell] = plain(times(column(s, first)[cell], s->beta[cell]));
}

#endif
