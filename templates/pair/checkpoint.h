/* The `checkpoint` schedule: go forward keeping a few diagonals, then recompute the stretches
 * between them from last to first. Only sites before the walks' own are recomputed, a small
 * triangle for each stretch, so the whole costs little more than one pass. */
#pragma once

#include "expectations.h"
#include "paths.h"

/* Whether any walk goes on before diagonal `to`. */
static bool bound_walks(scan *s, int64_t to)
{
    EACH_SIDE(side) s->farthest.of[side] = -1;
    if (s->job->n_paths)
        bound_paths(s);
    else
        bound_expectations(s, to);
    return s->farthest.of[0] >= 0 && !failed(s);
}

static void walk_block(scan *s, const diagonal *before, int64_t from, int64_t to)
{
    const diagonal *filled = advance(s, before, from, to, from);
    exchange_windows(s);
    watch_range(BACKWARD_FAULTS);
    for (int64_t d = to - 1; d >= from && !failed(s); d--, filled = filled->previous) {
        if (s->job->n_paths)
            follow_paths(s, filled);
        else
            spread_expectations(s, filled);
    }
    exchange_windows(s);
    if (left_range(BACKWARD_FAULTS)) s->status = HMMC_OUT_OF_RANGE;
}

/* Take the walks back over diagonals [from, to); `before` leads to the REACH diagonals before. */
static void walk_by_checkpoints(scan *s, const diagonal *before, int64_t from, int64_t to)
{
    if (!bound_walks(s, to)) return;
    int64_t used = s->stack.used, room = s->stack_size - used, length = to - from, largest = 0, whole = 0;
    for (int64_t d = from; d < to; d++) {
        box sites = needed(s, d);
        largest = most(largest, size_for(s, &sites));
        whole += size_for(s, &sites);
    }
    int64_t spare = (room - stack_for(4, length, largest)) / checkpoint_size(largest);
    if (length <= s->job->block && whole <= room) {
        walk_block(s, before, from, to);
    } else if (spare <= 0) {
        /* One checkpoint is all that fits. It is given up before the walks go on. */
        int64_t n = 4;
        while (n < MOST_PARTS && stack_for(n, length, largest) > room) n++;
        int64_t cut = to - (length + n - 1) / n;
        walk_by_checkpoints(s, advance(s, before, from, cut, cut - REACH), cut, to);
        s->stack.used = used;
        walk_by_checkpoints(s, before, from, cut);
    } else {
        /* Take half of the spare room, and leave the rest for the levels below. */
        int64_t n = most(2, least(2 + spare / 2, (length + s->job->block - 1) / s->job->block));
        int64_t part = (length + n - 1) / n;
        n = (length + part - 1) / part;
        const diagonal **starts = TAKE(&s->stack, const diagonal *, n);
        starts[0] = before;
        for (int64_t k = 1; k < n; k++)
            starts[k] = advance(s, starts[k - 1], from + (k - 1) * part, from + k * part, from + k * part - REACH);
        for (int64_t k = n - 1; k >= 0; k--)
            walk_by_checkpoints(s, starts[k], from + k * part, least(to, from + (k + 1) * part));
    }
    s->stack.used = used;
}

static void run_checkpoints(scan *s)
{
    if (s->job->n_paths)
        begin_paths(s);
    else
        begin_expectations(s);
    walk_by_checkpoints(s, &s->nothing, 0, s->last_diagonal + 1);
    exchange_windows(s);
    EACH_SIDE(side) hand_over_seen(s, side);
    exchange_windows(s);
}
