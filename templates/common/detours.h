/* The K best paths, in the BEST build. A walk back chooses an edge at each step, and any but the best
 * is a *detour*, which loses a known amount of ln P. A path is just its list of detours. So a walk
 * takes those that it is given, and after the last it offers the cheapest that it passes by.
 * engine/ranking.py decides which path comes next.
 */
#pragma once

#include "algebra.h"
#include "types.h"

INLINE bool takes_detours(const hmmc_detours *detours) { return ALGEBRA == BEST && detours->walks; }

INLINE hmmc_detour_walk *walk_of(const hmmc_detours *detours, int64_t record) { return detours->walks + (record - detours->first); }

/* Among equal losses, the earlier offer stays ahead. */
INLINE void offer_detour(const hmmc_detours *detours, hmmc_detour_walk *walk, int edge, double loss)
{
    typedef struct {
        double loss, step, edge;
    } offer;
    offer *offers = (offer *)detours->offers + (walk - detours->walks) * detours->n_offers;
    int64_t place = detours->n_offers - 1;
    if (walk->step < walk->first_offer || place < 0 || !(loss < offers[place].loss)) return;
    for (; place > 0 && loss < offers[place - 1].loss; place--) offers[place] = offers[place - 1];
    offers[place] = (offer){loss, walk->step, edge};
}

/* End a step, and return the edge that the walk takes. */
INLINE int take_edge(const hmmc_detours *detours, hmmc_detour_walk *walk, int best)
{
    int64_t step = walk->step++;
    return walk->next < walk->stop && detours->taken[2 * walk->next] == step ? detours->taken[2 * walk->next++ + 1] : best;
}
