/* The forward recurrence as loops over the lists of edges. A big model runs on these throughout.
 * A small one has its steps written out, and comes here only at the ends of a piece. */
#pragma once

#include "dense.h"
#include "factors.h"
#include "tables.h"

/* The column that a cell's edges come from. */
typedef struct {
    const num *cells;
    int64_t t;
} origin;

INLINE origin origin_at(const scan *s, int64_t t) { return (origin){column(s, t), t}; }

static void prepare_edges(scan *s)
{
#if ALGEBRA == WIDE
    double *parts = (double *)s->wide_edges;
    for (int edge = 0; edge < N_CONSTANTS; edge++) {
        num weight = weigh(splat(s->weights[edge]));
        parts[2 * edge] = weight.mantissa[0], parts[2 * edge + 1] = weight.exponent[0];
    }
#endif
    (void)s;
}

INLINE num edge_weight(const scan *s, int edge)
{
#if ALGEBRA == WIDE
    return (num){splat(s->wide_edges[2 * edge]), splat(s->wide_edges[2 * edge + 1])};
#else
    return splat(s->weights[edge]);
#endif
}

INLINE bool opens(int cell, origin from) { return from.t == 0 && start_edge[cell] >= 0; }

INLINE num from_start(const scan *s, int cell, origin from)
{
    return opens(cell, from) ? choose(s->starts, edge_weight(s, start_edge[cell]), ZERO) : ZERO;
}

INLINE num along(const scan *s, int edge, origin from) { return times(from.cells[edge_source[edge]], edge_weight(s, edge)); }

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

/* A step's emissions: in s->emit or, if the tables are tiny, to be looked up as they are needed.
 * That keeps a big model's step within the cache. */
typedef struct {
    bool on_demand;
    uvec rows;
} emissions;

INLINE emissions emissions_at(const scan *s, int64_t t)
{
    bool on_demand = s->emissions.permutable && s->job->n_rows <= LANES;
    if (!on_demand) look_up(s, t, s->emit);
    return (emissions){on_demand, __builtin_convertvector(*rows_at(s, t), uvec)};
}

INLINE num emitted(const scan *s, emissions step, int cell, num value)
{
    int table = OWN_TABLES ? cell : cell_table[cell];
    if (table < 0) return tidy(value);
#if AVX512
    if (step.on_demand) return weighed(value, _mm512_permutexvar_pd((__m512i)step.rows, s->emissions.permutable[table]));
#endif
    return (void)step, weighed(value, s->emit[table]);
}

OUTLINE void loop_forward(const scan *shared, int64_t first, int64_t last)
{
    const scan copy = *shared, *s = &copy; /* so that stores cannot force it out of registers */
    for (int64_t t = first; t < last; t++) {
        origin prev = origin_at(s, t), same = origin_at(s, t + 1);
        num *next = column(s, t + 1);
        bool dense = DENSE && t > 0;
        if (dense) multiply(s->dense_forward, prev.cells, N_CELLS, s->into, N_READING, next);
        emissions step = emissions_at(s, t);
        for (int cell = 0; cell < N_READING; cell++)
            next[cell] = emitted(s, step, cell, dense ? s->into[cell] : untidy_arriving(s, cell, prev));
        if (t == first) /* a lane that has ended stays empty from here on */
            for (int cell = 0; cell < N_READING; cell++) next[cell] = choose(going_on(s, t), next[cell], ZERO);
        apply_priors(s, t, next);
        rescale(s, t, next, N_READING);
        for (int cell = N_READING; cell < N_CELLS; cell++) next[cell] = arriving(s, cell, same);
    }
}
