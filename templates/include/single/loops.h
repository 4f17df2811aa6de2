/* The forward recurrence as loops over the lists of edges. A big model runs on these throughout.
 * A small one has its steps written out, and comes here only at the ends of a piece,
 * and in the WIDE build. */
#pragma once

#include "dense.h"
#include "tables.h"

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

/* A step's emissions: in s->emit or, if the tables are tiny, to be looked up as they are needed.
 * That keeps a big model's step within the cache. */
typedef struct {
    bool on_demand;
    uvec rows;
} emissions;

INLINE emissions emissions_at(const scan *s, int64_t t)
{
    bool on_demand = t > 0 && s->permutable && s->job->n_common_rows <= LANES;
    if (t == 0)
        gather_tables(s, rows_at(s, t), s->emit);
    else if (!on_demand)
        look_up(s, t, s->emit);
    return (emissions){on_demand, __builtin_convertvector(*rows_at(s, t), uvec)};
}

INLINE num emitted(const scan *s, emissions step, int cell, num value)
{
    int table = OWN_TABLES ? cell : cell_table[cell];
    if (table < 0) return value;
#if AVX512
    if (step.on_demand) return times(value, weigh(_mm512_permutexvar_pd((__m512i)step.rows, s->permutable[table])));
#endif
    return (void)step, times(value, weigh(s->emit[table]));
}

OUTLINE void loop_forward(const scan *shared, int64_t first, int64_t last)
{
    const scan copy = *shared, *s = &copy; /* so that stores cannot force it out of registers */
    for (int64_t t = first; t < last; t++) {
        origin prev = origin_at(s, t, t), same = origin_at(s, t + 1, t);
        num *next = column(s, t + 1);
        bool dense = DENSE && t > 0;
        if (dense) multiply(s->dense_forward, prev.cells, N_CELLS, s->into, N_READING, next);
        emissions step = emissions_at(s, t);
        for (int cell = 0; cell < N_READING; cell++)
            next[cell] = emitted(s, step, cell, dense ? s->into[cell] : arriving(s, cell, prev));
        if (t == first) /* a lane that has ended stays empty from here on */
            for (int cell = 0; cell < N_READING; cell++) next[cell] = choose(going_on(s, t), next[cell], ZERO);
        apply_priors(s, t, next);
        rescale(s, t, next);
        for (int cell = N_READING; cell < N_CELLS; cell++) next[cell] = arriving(s, cell, same);
    }
}
