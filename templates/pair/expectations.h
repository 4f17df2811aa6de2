/* Going backward over all paths at once: Baum-Welch and posteriors.
 *
 * What goes back is each cell's posterior, which needs no exponent. It is zero at most sites of a
 * long pair, and those are skipped.
 */
#pragma once

#include "forward.h"

#if ALGEBRA != BEST

#define NEGLIGIBLE 1e-290 /* a share below this becomes 0 before it can turn subnormal, and slow */

/* The first plane of a site's shares, and the way to the others. */
INLINE spot shares_at(const scan *s, int64_t d, point site)
{
    spot found = spot_of(s, &s->shares[d % N_KEPT].stored, site, (spot){s->no_shares, 0, 0});
    return (spot){found.planes + s->padding + found.at, found.pitch, 0};
}

/* Clear the slot that diagonal d will use. */
INLINE shares *recycle_shares(scan *s, int64_t d)
{
    shares *slot = &s->shares[d % N_KEPT];
    for (int64_t number = 0; !is_empty(&slot->written) && number < n_lines(&slot->written); number++) {
        run line = line_in(&slot->written, slot->stored.d, number);
        if (!line.length) continue;
        spot old = shares_at(s, d, line.first);
        int64_t size = round_up(line.length * s->stride, LANES) * sizeof(double);
        for (int cell = 0; cell < N_READING; cell++) memset(old.planes + cell * old.pitch, 0, size);
    }
    slot->stored.d = d, slot->stored.sites = allowed(s, d);
    slot->written = slot->live = no_box();
    return slot;
}

static void prepare_expectations(scan *s)
{
    for (shares *slot = s->shares; slot < s->shares + N_KEPT; slot++) {
        memset(slot->stored.planes, 0, n_lines(&slot->stored.sites) * slot->stored.line_size * sizeof(double));
        slot->written = no_box();
    }
    if (UNROLLED) memset(s->seen, 0, N_READING * s->window_pitch * sizeof(double));
    memset(s->no_shares, 0, s->shares->stored.pitch * sizeof(double));
}

static void begin_expectations(scan *s)
{
    for (int ahead = 1; ahead <= N_KEPT; ahead++) recycle_shares(s, s->last_diagonal + ahead);
}

/* Reach all that the diagonals before `to` can still receive. */
static void bound_expectations(scan *s, int64_t to)
{
    for (int64_t d = to; d < to + REACH; d++) {
        point last;
        EACH_SIDE(side) last.of[side] = s->shares[d % N_KEPT].live.of[side].last;
        reach(s, last);
    }
    for (const hmmc_pair *pair = s->pairs; pair < s->pairs + s->n_pairs; pair++)
        if (letters_of(pair) < to) reach(s, end_of(pair));
}

/* Add one cell's posterior at one site to the letters that it reads. */
OUTLINE void record_posterior(scan *s, const hmmc_pair *pair, int cell, point end, double share)
{
    hmmc_job *job = s->job;
    int lag = cell_lag[cell];
    point first = moved(end, lag, -1);
    const int32_t *group = job->letter_posteriors ? job->letter_groups + first_letter[cell] : NULL;
    for (int64_t side = 0, offset = pair->output; group && side < N_SIDES; offset += pair->sequences[side++].length)
        for (int64_t letter = first.of[side]; letter < end.of[side]; letter++, group++)
            if (*group >= 0) job->letter_posteriors[(offset + letter) * job->n_groups + *group] += share;
    for (int column = 0; job->list && share >= job->least; column++) {
        int64_t items[N_SIDES + 2] = {pair - job->pairs}, n_letters = 0;
        EACH_SIDE(side) {
            n_letters += column < letters_in(lag, side);
            items[1 + side] = column < letters_in(lag, side) ? first.of[side] + column : ~end.of[side];
        }
        if (n_letters < 2) break;
        memcpy(&items[N_SIDES + 1], &share, sizeof share);
        for (int item = 0; item < N_SIDES + 2; item++)
            if (!append(job->list, items[item])) s->status = HMMC_NO_MEMORY;
    }
}

/* The shares that a run takes from later diagonals, and those that it gives. */
typedef struct {
    spot later[N_LAGS], own;
    range live; /* values of `at` */
} handover;

INLINE vec later_share(const handover *h, int64_t at, int cell)
{
    return load(h->later[cell_lag[cell]].planes + cell * h->later[cell_lag[cell]].pitch + at);
}

INLINE void record_visits(int64_t at, const num *cells, const num *beta, handover *h)
{
    uvec seen = {0};
    EACH_READING(cell) {
        vec visits = plain(times(cells[cell], tidy(beta[cell])));
        visits = if_above(visits, splat(NEGLIGIBLE), visits);
        store(h->own.planes + cell * h->own.pitch + at, visits);
        seen |= (uvec)visits;
    }
    if (any(seen)) h->live = (range){least(h->live.first, at), at};
}

/* Pass on what record_visits has stored. */
INLINE void report_visits(scan *s, const sweep *w, const handover *h)
{
    bool lists = s->job->list || s->job->letter_posteriors;
    if (s->job->counts) EACH_READING(cell) count_all_emitted(s, w, h->live, cell, h->own.planes + cell * h->own.pitch);
    for (int64_t at = h->live.first; lists && at <= h->live.last; at += LANES)
        for (int cell = 0; cell < N_READING; cell++) EACH_LANE(lane) {
            double share = h->own.planes[cell * h->own.pitch + at + lane];
            if (share > 0) record_posterior(s, pair_in(s, lane), cell, site_at(s, w, at, lane), share);
        }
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

OUTLINE range spread_by_loops(scan *s, run sites, const diagonal *before, handover h)
{
    const sweep w = begin_sweep(s, sites, before);
    for (int64_t at = 0; at < sites.length * s->stride; at += LANES) {
        site here;
        evaluate(&w, at, s->cells, &here);
        for (int cell = 0; cell < N_CELLS; cell++) s->beta[cell] = ZERO;
        if (has_end(s, w.d)) {
            num share = weigh(only(ending(s, &w, at), s->record_weights));
            spread_edges(s, &here, END, over(share, arriving(w.weights, &here, END)));
        }
        for (int cell = 0; cell < N_READING; cell++)
            spread_edges(s, &here, cell, over(weigh(later_share(&h, at, cell)), arriving(w.weights, &here, cell)));
        for (int cell = N_CELLS - 1; cell >= N_READING; cell--) spread_edges(s, &here, cell, tidy(s->beta[cell]));
        record_visits(at, s->cells, s->beta, &h);
    }
    return h.live;
}

#if UNROLLED
/* For a diagonal on which no path begins or ends. It needs no masks: where a site is not allowed,
 * no later one has a share for it. */
INLINE range spread_unrolled(scan *s, const sweep *w, int64_t size, handover h)
{
    at_hand copy;
    vec used[N_EDGES];
    care needs = care_for(s, w);
    needs.masks = false;
    copy_weights(w, &copy);
    UNROLL for (int edge = 0; edge < N_EDGES; edge++) used[edge] = s->edge_counts[edge];
    for (int64_t at = 0; at < size; at += LANES) {
        vec cells[N_CELLS], into[N_READING], beta[N_CELLS];
        read_letters(w, at, copy.tables, needs, cells);
        follow_edges(copy.trans, cells, into);
        EACH_READING(cell) into[cell] = later_share(&h, at, cell) / blend(possible(into[cell]), into[cell], splat(1));
        retrace_edges(copy.trans, cells, into, beta, used);
        record_visits(at, cells, beta, &h);
    }
    UNROLL for (int edge = 0; edge < N_EDGES; edge++) s->edge_counts[edge] = used[edge];
    return h.live;
}
#endif

INLINE void spread_run(scan *s, run sites, const diagonal *before, box *live)
{
    const sweep w = begin_sweep(s, sites, before);
    handover h = {.own = shares_at(s, w.d, w.first), .live = NO_SITES};
    EACH_LAG(lag) h.later[lag] = shares_at(s, w.d + lag_size[lag], moved(w.first, lag, 1));
#if UNROLLED
    if (w.d > 0 && !has_end(s, w.d))
        h.live = spread_unrolled(s, &w, sites.length * s->stride, h);
    else
#endif
        h.live = spread_by_loops(s, sites, before, h);
    if (!n_sites(h.live)) return;
    report_visits(s, &w, &h);
    take_in(live, site_at(s, &w, h.live.first, 0));
    take_in(live, site_at(s, &w, least(h.live.last + LANES - 1, (sites.length - 1) * s->stride), 0));
}

OUTLINE void spread_expectations(scan *s, const diagonal *filled)
{
    int64_t d = filled->d;
    box sites = no_box();
    EACH_LAG(lag) EACH_SIDE(side) {
        range live = s->shares[(d + lag_size[lag]) % N_KEPT].live.of[side];
        sites.of[side] = hull(sites.of[side], (range){live.first - letters_in(lag, side), live.last - letters_in(lag, side)});
    }
    for (const hmmc_pair *pair = s->pairs; d >= s->first_end && pair < s->pairs + s->n_pairs; pair++)
        if (letters_of(pair) == d) take_in(&sites, end_of(pair));
    EACH_SIDE(side) sites.of[side] = overlap(sites.of[side], filled->sites.of[side]);
    if (N_SIDES == 2) sites.of[1] = opposite(sites.of[0], d);
    shares *slot = recycle_shares(s, d);
    if (is_empty(&sites)) return;

    slot->written = sites;
    hold_letters(s, &sites);
    for (int64_t number = 0; number < n_lines(&sites) && !failed(s); number++) {
        run line = line_in(&sites, d, number);
        if (line.length) spread_run(s, line, filled->previous, &slot->live);
    }
}

#else
#define prepare_expectations(s) (void)0
#define begin_expectations(s) (void)0
#define bound_expectations(s, to) (void)(to)
#define spread_expectations(s, filled) (void)0
#endif
