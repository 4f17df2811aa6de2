/* The forward recurrence as loops over the lists of edges. A big model runs on these throughout.
 * A small one has its steps written out, and comes here only at the ends of a piece. */
#pragma once

#include "chains.h"
#include "dense.h"

/* The column that a cell's edges come from. */
typedef struct {
    const num *cells;
    int64_t t;
} origin;

INLINE origin origin_at(const scan *s, int64_t t) { return (origin){column(s, t), t}; }

/* `room` is for WIDE, whose constants are not the weights as they arrive. */
static void prepare_transitions(scan *s, constant *room)
{
#if ALGEBRA == WIDE
    for (int edge = 0; edge < N_CONSTANTS; edge++) {
        num weight = weigh(splat(s->weights[edge]));
        room[edge] = (constant){weight.mantissa[0], weight.exponent[0]};
    }
    s->trans = room;
#else
    (void)room, s->trans = s->weights;
#endif
}

/* A bit for each cell that may hold a path. Only WIDE numbers cost so much that it pays to look,
 * and to skip the cells that none of those can lead to. */
INLINE uint64_t occupied_cells(const num *cells)
{
    uint64_t occupied = ALGEBRA == WIDE ? 0 : UINT64_MAX;
    for (int cell = 0; ALGEBRA == WIDE && cell < N_CELLS && cell < 64; cell++)
        occupied |= (uint64_t)any(possible(cells[cell])) << cell;
    return occupied;
}

INLINE bool opens(int cell, origin from) { return from.t == 0 && start_edge[cell] >= 0; }

INLINE num from_start(const scan *s, int cell, origin from)
{
    return opens(cell, from) ? choose(s->starts, by_edge(s, ONE, start_edge[cell], 0), ZERO) : ZERO;
}

INLINE num along(const scan *s, int edge, origin from) { return by_edge(s, from.cells[edge_source[edge]], edge, from.t); }

/* Without silent cells, pieces that begin at the start state have nothing in column 0. */
INLINE bool is_empty(const scan *s, origin from) { return N_CELLS == N_READING && from.t == 0 && s->all_start; }

/* The total over all edges into a cell, or into END. */
INLINE num untidy_arriving(const scan *s, int cell, origin from)
{
    int edge = first_edge[cell], end = is_empty(s, from) ? edge : first_edge[cell + 1];
    num total = edge == end || opens(cell, from) ? from_start(s, cell, from) : along(s, edge++, from);
    for (; edge < end; edge++) total = plus(total, along(s, edge, from));
    return total;
}

INLINE num arriving(const scan *s, int cell, origin from) { return tidy(untidy_arriving(s, cell, from)); }

OUTLINE void loop_forward(const scan *shared, int64_t first, int64_t last)
{
    const scan copy = *shared, *s = &copy; /* so that stores cannot force it out of registers */
    chain_sweep chains;
    begin_chains(s, first, &chains);
    for (int64_t t = first; t < last; t++) {
        origin prev = origin_at(s, t), same = origin_at(s, t + 1);
        num *next = column(s, t + 1);
        bool dense = DENSE && t > 0;
        if (dense) multiply(s->dense_forward, prev.cells, N_CELLS, s->into, N_READING, next);
        emissions step = emissions_at(s, t);
        for (int cell = 0; cell < N_OPEN; cell++)
            next[cell] = emitted(s, step, cell, dense ? s->into[cell] : untidy_arriving(s, cell, prev));
        if (t == first) /* a lane that has ended stays empty from here on */
            for (int cell = 0; cell < N_OPEN; cell++) next[cell] = choose(going_on(s, t), next[cell], ZERO);
        apply_priors(s, t, next);
        weigh_chains(s, step, first, t, &chains, next);
        rescale(s, t, next, N_OPEN + (N_CHAINS > 0));
        advance_chains(s, first, t, &chains, next);
        for (int cell = N_READING; cell < N_CELLS; cell++) next[cell] = arriving(s, cell, same);
    }
    finish_chains(s, first, last, &chains);
}
