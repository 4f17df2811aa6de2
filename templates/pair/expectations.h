/* Going backward over all paths at once: Baum-Welch and posteriors.
 *
 * What goes back is each cell's posterior, which needs no exponent. It is zero at most sites of a
 * long pair, and those are skipped.
 */
#pragma once

#include "forward.h"

#if ALGEBRA != BEST

#define NEGLIGIBLE 1e-290 /* a share below this becomes 0 before it can turn subnormal, and slow */

INLINE double *shares_at(const scan *s, const shares *slot, int cell, int64_t i)
{
    return slot->planes + cell * s->shares_pitch + s->padding + (i - slot->origin) * s->stride;
}

/* Clear the slot that diagonal d will use. */
static shares *recycle_shares(scan *s, int64_t d)
{
    shares *slot = &s->shares[d % N_KEPT];
    int64_t size = round_up(n_sites(slot->written) * s->stride, LANES) * sizeof(double);
    for (int cell = 0; size && cell < N_READING; cell++) memset(shares_at(s, slot, cell, slot->written.first), 0, size);
    *slot = (shares){allowed(s, d).first, NO_SITES, NO_SITES, slot->planes};
    return slot;
}

static void prepare_expectations(scan *s)
{
    for (int slot = 0; slot < N_KEPT; slot++) {
        memset(s->shares[slot].planes, 0, N_READING * s->shares_pitch * sizeof(double));
        s->shares[slot].written = NO_SITES;
    }
}

static void begin_expectations(scan *s)
{
    for (int ahead = 1; ahead <= N_KEPT; ahead++) recycle_shares(s, s->last_diagonal + ahead);
}

/* Bound what the diagonals before `to` can still receive. */
static void bound_expectations(scan *s, int64_t to)
{
    s->most_i = s->most_j = -1;
    for (int64_t d = to; d < to + REACH; d++) {
        range live = s->shares[d % N_KEPT].live;
        if (n_sites(live)) s->most_i = most(s->most_i, live.last), s->most_j = most(s->most_j, d - live.first);
    }
    for (const hmmc_pair *pair = s->pairs; pair < s->pairs + s->n_pairs; pair++)
        if (pair->n + pair->m < to) s->most_i = most(s->most_i, pair->n), s->most_j = most(s->most_j, pair->m);
}

/* Hand beta back along the edges into a cell, and count them. */
INLINE void spread_edges(const scan *s, const site *here, int cell, num beta)
{
    const double *weights = s->job->weights;
    if (here->is_first && start_edge[cell] >= 0)
        s->edge_counts[start_edge[cell]] += plain(times(from_start(weights, here, cell), beta));
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++) {
        num flow = along(weights, edge, beta);
        s->beta[edge_source[edge]] = plus(s->beta[edge_source[edge]], flow);
        s->edge_counts[edge] += plain(times(s->cells[edge_source[edge]], flow));
    }
}

/* Add one cell's posterior at one site to the letters that it reads. */
OUTLINE void record_posterior(scan *s, const hmmc_pair *pair, int cell, int64_t i, int64_t j, double share)
{
    hmmc_job *job = s->job;
    int x = lag_x[cell_lag[cell]], y = lag_y[cell_lag[cell]];
    for (int k = 0; job->letter_posteriors && k < x + y; k++) {
        int64_t group = job->letter_groups[first_letter[cell] + k];
        int64_t letter = k < x ? i - x + k : pair->n + j - y + k - x;
        if (group >= 0) job->letter_posteriors[(pair->output + letter) * job->n_groups + group] += share;
    }
    for (int k = 0; job->list && share >= job->least && k < x && k < y; k++) {
        int64_t items[] = {pair - job->pairs, i - x + k, j - y + k, 0};
        memcpy(&items[3], &share, sizeof share);
        for (int item = 0; item < 4; item++)
            if (!append(job->list, items[item])) s->status = HMMC_NO_MEMORY;
    }
}

INLINE void record_visits(scan *s, const sweep *w, const site *here, int cell, vec visits)
{
    hmmc_job *job = s->job;
    if (job->counts) UNROLL EACH_LANE(lane) count_emitted(w, here, cell, lane, visits[lane], job->counts);
    if (job->list || job->letter_posteriors) EACH_LANE(lane)
        if (visits[lane] > 0)
            record_posterior(s, pair_in(s, lane), cell, here->i[lane], w->d - here->i[lane], visits[lane]);
}

OUTLINE void spread_expectations(scan *s, int64_t d, const diagonal *filled)
{
    range sites = NO_SITES;
    EACH_LAG(lag) {
        range live = s->shares[(d + lag_x[lag] + lag_y[lag]) % N_KEPT].live;
        sites = hull(sites, (range){live.first - lag_x[lag], live.last - lag_x[lag]});
    }
    bool has_end = false;
    for (const hmmc_pair *pair = s->pairs; pair < s->pairs + s->n_pairs; pair++)
        if (pair->n + pair->m == d) has_end = true, sites = hull(sites, (range){pair->n, pair->n});
    shares *slot = recycle_shares(s, d);
    slot->written = sites = overlap(sites, filled->sites);
    if (!n_sites(sites)) return;

    sweep w = begin_sweep(s, d, sites, filled->previous);
    for (int64_t i = sites.first; i <= sites.last; i += s->step) {
        site here;
        evaluate(s, &w, (i - sites.first) * s->stride, &here);
        UNROLL_IF_SMALL for (int cell = 0; cell < N_CELLS; cell++) s->beta[cell] = ZERO;
        if (has_end) {
            num share = weigh(only(ending(s, &w, &here), s->record_weights));
            spread_edges(s, &here, END, over(share, arriving(w.weights, &here, s->cells, END)));
        }
        EACH_READING(cell) {
            int x = lag_x[cell_lag[cell]], y = lag_y[cell_lag[cell]];
            vec share = load(shares_at(s, &s->shares[(d + x + y) % N_KEPT], cell, i + x));
            spread_edges(s, &here, cell, over(weigh(share), s->totals[cell]));
        }
        for (int cell = N_CELLS - 1; cell >= N_READING; cell--) spread_edges(s, &here, cell, tidy(s->beta[cell]));
        EACH_READING(cell) {
            vec visits = plain(times(s->cells[cell], tidy(s->beta[cell])));
            visits = if_above(visits, splat(NEGLIGIBLE), visits);
            store(shares_at(s, slot, cell, i), visits);
            if (!any((uvec)visits)) continue;
            slot->live = hull(slot->live, (range){i, least(i + s->step - 1, sites.last)});
            record_visits(s, &w, &here, cell, visits);
        }
    }
}

#else
#define prepare_expectations(s) (void)0
#define begin_expectations(s) (void)0
#define bound_expectations(s, to) (void)(to)
#define spread_expectations(s, d, filled) (void)0
#endif
