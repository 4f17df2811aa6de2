/* The `checkpoint` schedule: go forward keeping a few columns, then recompute the stretches
 * between them from last to first. Nesting keeps the memory logarithmic in the length. */
#pragma once

#include "block.h"

/* Take the walks from column `to` back to the block's base, of which only the column is needed. */
static void walk_by_checkpoints(scan *s, int64_t to, const walkers *w, num *checkpoints)
{
    int64_t from = s->base, stride = s->job->block;
    if (to - from <= stride) {
        go_forward(s, from, to);
        go_back(s, from, to, w);
        return;
    }
    while (stride * s->fan_out < to - from) stride *= s->fan_out;
    int64_t n = (to - from + stride - 1) / stride;
    for (int64_t i = 0; i < n && !failed(s); i++) {
        if (i > 0) advance(s, from + i * stride);
        memcpy(checkpoints + i * N_CELLS, s->columns, N_CELLS * sizeof(num));
    }
    for (int64_t i = n - 1; i >= 0 && !failed(s); i--) {
        memcpy(s->columns, checkpoints + i * N_CELLS, N_CELLS * sizeof(num));
        s->base = from + i * stride;
        walk_by_checkpoints(s, least(to, s->base + stride), w, checkpoints + s->fan_out * N_CELLS);
    }
}

/* Finish the pieces from the block's base on. */
static void run_checkpoints(scan *s)
{
    fresh_walkers(s, s->n_walks);
    walkers w = final_walkers(s);
    walk_by_checkpoints(s, s->longest, &w, s->checkpoints);
}
