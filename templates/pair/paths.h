/* Following paths backward: decoding, sampling, Viterbi training and stochastic EM. */
#pragma once

#include "../common/detours.h"
#include "forward.h"

#define CELL_BITS 20

static void begin_paths(scan *s)
{
    for (int64_t walk = 0; walk < s->n_pairs * s->job->n_paths; walk++) {
        const hmmc_pair *pair = &s->pairs[walk / s->job->n_paths];
        bool allows_end = n_sites(allowed_in(s->job, pair, pair->n + pair->m));
        s->walkers[walk] = (walker){pair->n + pair->m, pair->n, allows_end ? END : -1};
    }
}

static void bound_paths(scan *s)
{
    s->most_i = s->most_j = -1;
    for (const walker *w = s->walkers; w < s->walkers + s->n_pairs * s->job->n_paths; w++)
        if (w->cell >= 0) s->most_i = most(s->most_i, w->i), s->most_j = most(s->most_j, w->d - w->i);
}

/* The edge into a cell that s->flows has chosen, or -1 if the cell is impossible. */
INLINE int chosen_edge(const scan *s, int cell, int lane)
{
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        if (s->flows[edge][lane] != 0) return edge;
    return start_edge[cell] >= 0 && s->flows[start_edge[cell]][lane] != 0 ? start_edge[cell] : -1;
}

/* The edge that a path of the K best takes, given the best one. */
OUTLINE int choose_detour(const scan *s, const sweep *w, const site *here, int cell, int lane, int best)
{
    const hmmc_detours *detours = &s->job->detours;
    hmmc_detour_walk *walk = walk_of(detours, pair_in(s, lane)->record);
    double top = log_of(arriving(w->weights, here, s->cells, cell), lane);
    if (start_edge[cell] != best) offer_detour(detours, walk, start_edge[cell], top - log_of(from_start(w->weights, here, cell), lane));
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        if (edge != best) offer_detour(detours, walk, edge, top - log_of(along(w->weights, edge, s->cells[edge_source[edge]]), lane));
    return take_edge(detours, walk, best);
}

/* Take a path through the silent cells of its site, and on to the site before. */
static void step_back(scan *s, int64_t walk, const diagonal *before)
{
    hmmc_job *job = s->job;
    walker *path = &s->walkers[walk];
    sweep w;
    site here;
    int lane = evaluate_one(s, walk / job->n_paths, path->d, path->i, before, &w, &here);
    double weight = s->record_weights[lane];
    do {
        find_flows(s, &w, &here, path->cell, walk % job->n_paths);
        int edge = chosen_edge(s, path->cell, lane);
        if (edge >= 0 && takes_detours(&job->detours)) edge = choose_detour(s, &w, &here, path->cell, lane, edge);
        if (edge >= 0 && job->counts) job->counts[edge] += weight;
        path->cell = edge < 0 || edge == start_edge[path->cell] ? -1 : edge_source[edge];
        if (path->cell < 0) return;
        int64_t number = (s->pairs - job->pairs) * job->n_paths + walk;
        if (job->list && !append(job->list, number << CELL_BITS | path->cell)) s->status = HMMC_NO_MEMORY;
    } while (path->cell >= N_READING);
    int lag = cell_lag[path->cell];
    if (job->counts) count_emitted(&w, &here, path->cell, lane, weight, job->counts);
    path->i -= lag_x[lag];
    path->d -= lag_x[lag] + lag_y[lag];
}

static void follow_paths(scan *s, int64_t d, const diagonal *before)
{
    for (int64_t walk = 0; walk < s->n_pairs * s->job->n_paths; walk++)
        if (s->walkers[walk].cell >= 0 && s->walkers[walk].d == d) step_back(s, walk, before);
}
