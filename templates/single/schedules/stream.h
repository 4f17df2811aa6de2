/* The `stream` schedule: Lam and Meyer's one-pass algorithms, a block at a time.
 *
 * At the end of a block, walk back from all live cells. Once those walks merge, everything
 * before that column is settled, whatever letters follow, and one walk counts it. If they do not
 * merge, each cell carries the counts of the paths that end in it into the next block. With a
 * block of one column that is the paper's recurrence.
 */
#pragma once

#include "../tally.h"
#include "checkpoint.h"

INLINE vec *carried_by(const scan *s, vec *tables, int64_t walk, int cell)
{
    return tables + (walk * N_CELLS + cell) * s->job->n_carried;
}

/* Add the counts that the cells of the block's base carry, in proportion to a walk's shares. */
static void add_carried(const scan *s, int64_t walk, const vec *shares, vec *counts)
{
    for (int cell = 0; s->carrying && cell < N_CELLS; cell++) {
        if (!any((uvec)shares[cell])) continue;
        const vec *carried = carried_by(s, s->carried, walk, cell);
        for (int64_t i = 0; i < s->job->n_carried; i++) counts[i] += shares[cell] * carried[i];
    }
}

/* Count the first set of walks for good, from column `to` to the start of their pieces. */
static void settle(scan *s, int64_t to)
{
    walkers w = final_walkers(s);
    go_back(s, s->base, to, &w);
    if (!s->carrying) return;
    hmmc_job *job = s->job;
    vec *counts = memset(s->next_carried, 0, job->n_carried * sizeof(vec));
    for (int64_t walk = 0; walk < s->n_walks; walk++) add_carried(s, walk, w.shares + walk * N_CELLS, counts);
    for (int64_t i = 0; i < job->n_carried; i++) job->counts[job->first_carried + i] += sum_lanes(counts[i]);
}

/* Return a column at which the walks from all live cells of column `to` have merged, leaving the
 * merged walks as the first set; or -1 if that would settle too little of the block. */
static int64_t find_merge(scan *s, int64_t to)
{
    walkers probes = fresh_walkers(s, 2 * s->n_walks);
    seed_probes(s, to, going_on(s, to), &probes);
    int64_t limit = s->base + (to - s->base) / 4 + 1;
    for (int64_t t = to; t > limit && !failed(s);) {
        int64_t stop = most(limit, t - most(16, (to - t) / 4));
        go_back(s, stop, t, &probes);
        if (!any(compare_probes(s))) {
            for (int64_t i = 0; i < s->n_walks * N_CELLS; i++) s->shares[i] *= s->record_weights;
            return stop;
        }
        t = stop;
    }
    return -1;
}

/* carried'[m] = counts in the block given m + sum over a of P(block began in a | m) * carried[a] */
static void fold_cell(scan *s, int64_t to, int64_t walk, int cell)
{
    mask live = going_on(s, to) & possible(column(s, to)[cell]);
    if (!cell_leaves[cell] || !any(live)) return;
    walkers w = fresh_walkers(s, 1);
    w.first_path = walk;
    w.joining = false;
    w.counts = &s->scratch;
    w.shares[cell] = only(live, splat(1));
    clear_tally(w.counts);
    go_back(s, s->base, to, &w);
    finish_statistics(s, w.counts);
    vec *counts = carried_by(s, s->next_carried, walk, cell);
    for (int64_t i = 0; i < s->job->n_carried; i++) counts[i] = tallied(s, w.counts, s->job->first_carried + i);
    add_carried(s, walk, w.shares, counts);
}

static void fold_block(scan *s, int64_t to)
{
    if (previous_end(s, s->base - 1, to + 1) >= s->base) {
        fresh_walkers(s, s->n_walks);
        settle(s, to); /* the pieces that end in this block */
    }
    for (int64_t walk = 0; walk < s->n_walks; walk++)
        for (int cell = 0; cell < N_CELLS && !failed(s); cell++) fold_cell(s, to, walk, cell);
    vec *spare = s->carried;
    s->carried = s->next_carried;
    s->next_carried = spare;
    s->carrying = true;
    s->job->folded = 1;
}

static void run_stream(scan *s)
{
    for (int64_t filled = 0; !failed(s);) {
        int64_t to = least(s->longest, s->base + s->job->block);
        go_forward(s, filled, to);
        filled = to;
        if (failed(s)) return;
        if (to == s->longest) {
            fresh_walkers(s, s->n_walks);
            settle(s, to);
            return;
        }
        int64_t merged = N_CHAINS ? -1 : find_merge(s, to); /* only the block's ends hold all of a chain */
        if (merged >= 0) {
            settle(s, merged);
            s->carrying = false;
            slide_block(s, merged, filled);
        } else if (s->job->schedule == HMMC_STREAM) {
            fold_block(s, to);
            slide_block(s, to, filled);
        } else {
            s->job->checkpointed = 1;
            run_checkpoints(s); /* one more pass costs less than a walk from every cell */
            return;
        }
    }
}
