/* Following paths backward: decoding, sampling, Viterbi training and stochastic EM. */
#pragma once

#include "../common/detours.h"
#include "forward.h"

#define CELL_BITS 20

static void begin_paths(scan *s)
{
    for (int64_t walk = 0; walk < s->n_pairs * s->job->n_paths; walk++) {
        const hmmc_pair *pair = &s->pairs[walk / s->job->n_paths];
        s->walkers[walk] = (walker){end_of(pair), letters_of(pair), allows_end(s->job, pair) ? END : -1};
    }
}

static void bound_paths(scan *s)
{
    for (const walker *w = s->walkers; w < s->walkers + s->n_pairs * s->job->n_paths; w++)
        if (w->cell >= 0) reach(s, w->site);
}

/* The edge by which a path came into a cell, or -1 if the cell is impossible. */
INLINE int chosen_edge(const scan *s, const sweep *w, const site *here, int cell, int lane, int64_t nth)
{
#if ALGEBRA == BEST /* the same choice as that of find_flows, for one lane alone */
    double top = from_start(w->weights, here, cell)[lane];
    int chosen = top > -INFINITY ? start_edge[cell] : -1;
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++) {
        double own = here->cells[edge_source[edge]][lane] + w->weights[edge];
        if (own > top) top = own, chosen = edge;
    }
    return (void)s, (void)nth, chosen;
#else
    find_flows(s, w, here, cell, nth);
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        if (s->flows[edge][lane] != 0) return edge;
    return start_edge[cell] >= 0 && s->flows[start_edge[cell]][lane] != 0 ? start_edge[cell] : -1;
#endif
}

/* The edge that a path of the K best takes, given the best one. */
OUTLINE int choose_detour(const scan *s, const sweep *w, const site *here, int cell, int lane, int best)
{
    const hmmc_detours *detours = &s->job->detours;
    hmmc_detour_walk *walk = walk_of(detours, pair_in(s, lane)->record);
    double top = log_of(arriving(w->weights, here, cell), lane);
    if (start_edge[cell] != best) offer_detour(detours, walk, start_edge[cell], top - log_of(from_start(w->weights, here, cell), lane));
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        if (edge != best) offer_detour(detours, walk, edge, top - log_of(along(w->weights, edge, s->cells[edge_source[edge]]), lane));
    return take_edge(detours, walk, best);
}

/* Take a path through the silent cells of its site, and on to the site before. */
static void step_back(scan *s, int pair, int64_t nth, const diagonal *before)
{
    hmmc_job *job = s->job;
    int64_t walk = pair * job->n_paths + nth;
    walker *path = &s->walkers[walk];
    sweep w;
    site here;
    int lane = evaluate_one(s, pair, path->site, before, &w, &here);
    double weight = s->record_weights[lane];
    do {
        int edge = chosen_edge(s, &w, &here, path->cell, lane, nth);
        if (edge >= 0 && takes_detours(&job->detours)) edge = choose_detour(s, &w, &here, path->cell, lane, edge);
        if (edge >= 0 && job->counts) job->counts[edge] += weight;
        path->cell = edge < 0 || edge == start_edge[path->cell] ? -1 : edge_source[edge];
        if (path->cell < 0) return;
        int64_t number = (s->pairs - job->pairs) * job->n_paths + walk;
        if (job->list && !append(job->list, number << CELL_BITS | path->cell)) s->status = HMMC_NO_MEMORY;
    } while (path->cell >= N_READING);
    int lag = cell_lag[path->cell];
    if (job->counts) count_emitted(&w, 0, path->cell, lane, weight, job->counts);
    path->site = moved(path->site, lag, -1);
    path->d -= lag_size[lag];
}

static void follow_paths(scan *s, const diagonal *filled)
{
    const walker *path = s->walkers;
    for (int pair = 0; pair < s->n_pairs; pair++)
        for (int64_t nth = 0; nth < s->job->n_paths; nth++, path++)
            if (path->cell >= 0 && path->d == filled->d) step_back(s, pair, nth, filled->previous);
}
