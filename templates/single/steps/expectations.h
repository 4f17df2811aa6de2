/* Walks along all paths at once, by loops: Baum-Welch and posteriors.
 * Within a sweep a walk is held as beta = share / forward, which spares a division per step. */
#pragma once

#include "forward.h"
#include "trace.h"

#if ALGEBRA != BEST

/* Pass a cell's value back along the edges into it, adding to their sources' beta. */
INLINE void spread_edges(const scan *s, int cell, origin from, num value, num *beta, tally *counts)
{
    if (counts && opens(cell, from))
        *edge_count(s, counts, start_edge[cell], 0) += plain(times(from_start(s, cell, from), value));
    if (is_empty(s, from)) return;
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++) {
        int source = edge_source[edge];
        num flow = by_edge(s, value, edge, from.t);
        beta[source] = plus(beta[source], flow);
        if (counts) *edge_count(s, counts, edge, from.t) += plain(times(from.cells[source], flow));
    }
}

/* Complete beta in a column by way of its silent cells. */
INLINE void spread_silent(const scan *s, origin same, num *beta, tally *counts)
{
    for (int cell = N_CELLS - 1; cell >= N_READING; cell--) spread_edges(s, cell, same, tidy(beta[cell]), beta, counts);
}

INLINE void clear_beta(num *beta)
{
    for (int cell = 0; cell < N_CELLS; cell++) beta[cell] = ZERO;
}

/* Set beta from the values of all reading cells. */
INLINE void spread_reading(const scan *s, origin from, const num *into, num *beta, tally *counts)
{
#if SPARSE_EDGES /* going by source spares a big model's cache */
    if (from.t > 0) {
        for (int source = 0; source < N_CELLS; source++) {
            num total = ZERO, here = from.cells[source];
            __builtin_prefetch(from.cells + source - N_CELLS);
            for (int i = first_onward[source]; i < first_onward[source + 1]; i++) {
                num flow = by_edge(s, into[onward_target[i]], onward_edge[i], from.t);
                total = plus(total, flow);
                if (counts) *edge_count(s, counts, onward_edge[i], from.t) += plain(times(here, flow));
            }
            beta[source] = total;
        }
        return;
    }
#endif
    EACH_HELD(cell) beta[cell] = ZERO;
    clear_chain_ends(beta);
    for (int cell = 0; cell < N_OPEN; cell++) spread_edges(s, cell, from, into[cell], beta, counts);
}

INLINE void shares_to_beta(const scan *s, int64_t t, const vec *shares)
{
    EACH_HELD(cell) s->beta[cell] = over(weigh(shares[cell]), column(s, t)[cell]);
}

INLINE vec visits_to(const scan *s, int64_t t, const num *beta, int cell)
{
    return plain(times(column(s, t)[cell], beta[cell]));
}

/* Count what the reading cells emitted at step t. */
INLINE void count_emissions(const scan *s, int64_t t, const num *beta, const chain_walk *chains, tally *counts)
{
    if (OWN_TABLES) {
        const int size = COUNTED_AT_ONCE;
        for (int first = 0; first < N_TABLES; first += size) {
            vec seen[LANES];
            UNROLL for (int i = 0; i < size; i++) seen[i] = visits_to(s, t + 1, beta, least(first + i, N_TABLES - 1));
            count_some_emitted(s, t, first, seen, counts->emitted);
        }
        return;
    }
    memset(s->seen, 0, N_TABLES * sizeof(vec));
    for (int cell = 0; cell < N_OPEN; cell++)
        if (cell_table[cell] >= 0) s->seen[cell_table[cell]] += visits_to(s, t + 1, beta, cell);
    add_chain_uses(chains, s->seen);
    count_emitted(s, t, s->seen, counts->emitted);
}

OUTLINE void loop_expectations(scan *shared, int64_t first, int64_t last, const walkers *w, vec *shares)
{
    const scan copy = *shared, *s = &copy;
    tally own = w->counts ? *w->counts : (tally){0}, *counts = w->counts ? &own : NULL;
    num *beta = s->beta, *into = s->into;
    chain_walk chains = {0};
    begin_chain_walk(s, last - first, shares);
    shares_to_beta(s, last, shares);
    for (int64_t t = last - 1; t >= first; t--) {
        origin prev = origin_at(s, t);
        spread_silent(s, origin_at(s, t + 1), beta, counts);
        visit_chains(s, last - 1 - t, &chains);
        if (counts) count_emissions(s, t, beta, &chains, counts);
        if (w->traced) {
            EACH_HELD(cell) s->visits[cell] = visits_to(s, t + 1, beta, cell);
            add_chain_visits(&chains, s->visits);
            trace_column(shared, t + 1, s->visits);
        }

        emissions step = emissions_at(s, t);
        for (int cell = 0; cell < N_OPEN; cell++) into[cell] = emitted(s, step, cell, beta[cell]);
        apply_priors(s, t, into);
        apply_factor(s, t, into, N_OPEN);
        if (DENSE && t > 0 && (!counts || counts->dense)) {
            multiply(s->dense_backward, into, N_READING, beta, N_CELLS, prev.cells);
            if (counts) count_dense(counts->dense, (const vec *)prev.cells, (const vec *)into);
        } else {
            spread_reading(s, prev, into, beta, counts);
        }
        pass_chains(s, first, t, last, beta, shares, &chains);
    }
    EACH_HELD(cell) shares[cell] = visits_to(s, first, beta, cell);
}

#endif
