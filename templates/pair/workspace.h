/* A scan's place in the workspace. */
#pragma once

#include "crew.h"
#include "letters.h"

/* What a diagonal takes on the stack. */
INLINE int64_t size_for(const scan *s, const box *sites)
{
    int64_t planes = n_lines(sites) * s->n_planes * pitch_for(s, width_of(sites)) * sizeof(double);
    return round_up(sizeof(diagonal), ALIGNMENT) + round_up(planes, ALIGNMENT);
}

INLINE int64_t strip_size(const scan *s) { return N_PLANES * pitch_for(s, WIDEST_STRIP + LONGEST_LEAP); }

INLINE int64_t checkpoint_size(int64_t diagonal_size) { return REACH * diagonal_size + ALIGNMENT; }

#define MOST_PARTS 16

/* What it needs to take the last of n equal parts again and again, with a checkpoint each time.
 * More parts need less memory, and more time. */
static int64_t stack_for(int64_t n_parts, int64_t n_diagonals, int64_t diagonal_size)
{
    int64_t levels = 1;
    for (; n_diagonals > 1; n_diagonals = (n_diagonals + n_parts - 1) / n_parts) levels++;
    return levels * checkpoint_size(diagonal_size);
}

static void take_walks(scan *s, arena *space, const box *largest)
{
    const hmmc_job *job = s->job;
    int64_t n_diagonals = job->longest + 1, block = least(job->block, n_diagonals), size = size_for(s, largest);
    int64_t least_size = stack_for(MOST_PARTS, n_diagonals, size), pitch = pitch_for(s, width_of(largest));
    double ample = (double)(n_diagonals / block * REACH * 2 + block) * size + 4 * least_size;
    s->stack_size = most(least_size, ample < job->memory ? (int64_t)ample : job->memory);
    s->stack.base = TAKE(space, char, s->stack_size);
    s->walkers = TAKE(space, walker, LANES * job->n_paths);
    if (job->n_paths) return;
    for (int slot = 0; slot < N_KEPT; slot++) {
        double *planes = TAKE(space, double, n_lines(largest) * N_READING * pitch);
        s->shares[slot].stored = (diagonal){NULL, 0, *largest, planes, pitch, N_READING * pitch};
    }
    s->no_shares = TAKE(space, double, pitch);
}

static void take_sides(const scan *s, arena *space, window *sides)
{
    double *emitted = TAKE(space, double, UNROLLED ? N_READING * s->window_pitch : 0);
    EACH_SIDE(side) {
        sides[side].emitted = emitted; /* no cell has a row in two of them */
        sides[side].words = TAKE(space, word_place, N_LAGS * s->window_pitch);
        if (s->job->priors.n_stretches) sides[side].priors = TAKE(space, double, N_READING * s->window_pitch);
    }
}

static void take_windows(scan *s, arena *space, const box *largest)
{
    int64_t letters = 0;
    EACH_SIDE(side) letters = most(letters, n_sites(largest->of[side]) + 2 * (MARGIN + LANES) + LONGEST_LEAP);
    s->window_pitch = round_up(letters * (N_SIDES > 2 ? LANES : s->stride), LANES);
    take_sides(s, space, s->sides);
    if (counts_apart(s)) take_sides(s, space, s->set_aside);
    s->seen = TAKE(space, double, UNROLLED && s->job->block && !s->job->n_paths ? N_READING * s->window_pitch : 0);
    s->codes = TAKE(space, code, letters + REACH);
    s->prior_rows = TAKE(space, uint32_t, letters + REACH);
}

static void lay_out(scan *s, hmmc_job *job, arena *space)
{
    bool streams = job->schedule == HMMC_STREAM;
    *s = (scan){.job = job, .stride = job->across ? LANES : 1, .step = job->across ? 1 : LANES};
    s->padding = round_up((OVERHANG + s->step - 1) * s->stride, LANES);
    s->n_planes = N_PLANES + (streams ? N_READING * job->n_carried : 0);

    box largest;
    EACH_SIDE(side) largest.of[side] = (range){1, N_SIDES == 2 ? job->widest : job->extents[side]};
    take_windows(s, space, &largest);
    s->nothing.pitch = pitch_for(s, N_SIDES == 2 ? 0 : width_of(&largest));
    s->nothing.planes = TAKE(space, double, s->n_planes * s->nothing.pitch);
    for (int slot = 0; slot < RING_SIZE; slot++)
        s->ring[slot].planes = TAKE(space, double, size_for(s, &largest) / sizeof(double));

    s->crew = TAKE(space, member, most(job->threads, 1));
    for (int number = most(job->threads, 1) - 1; number >= 0; number--) {
        s->cells = TAKE(space, num, N_CELLS);
        s->totals = TAKE(space, num, N_READING);
        double *strips = TAKE(space, double, CAN_LEAP && job->threads > 1 && !job->across ? N_KEPT * strip_size(s) : 0);
        if (s->crew) s->crew[number] = (member){.pace = 1, .scan = s, .cells = s->cells, .totals = s->totals, .strips = strips};
    }
    s->beta = TAKE(space, num, N_CELLS);
    s->held = TAKE(space, vec, N_CELLS);
    s->flows = TAKE(space, vec, N_EDGES);
    s->edge_counts = TAKE(space, vec, N_EDGES);
    if (job->block && !streams) take_walks(s, space, &largest);
}
