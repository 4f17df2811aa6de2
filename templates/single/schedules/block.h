/* One block, forward and backward. Sweeps stop wherever a piece ends, so none needs to ask. */
#pragma once

#include "../steps/ends.h"
#include "../steps/live.h"

#if UNROLL_CELLS
WRITTEN_OUT void sweep_forward(const scan *s, int64_t first, int64_t last);
WRITTEN_OUT void sweep_paths(scan *s, int64_t first, int64_t last, const walkers *w);
#else
#define sweep_forward loop_forward
#define sweep_paths loop_paths
#endif
#if UNROLLED
WRITTEN_OUT void sweep_expectations(scan *s, int64_t first, int64_t last, const walkers *w, vec *shares);
#else
#define sweep_expectations loop_expectations
#endif

/* The first column in (from, to) at which a piece ends, or else `to`. */
INLINE int64_t next_end(const scan *s, int64_t from, int64_t to)
{
    for (int lane = 0; lane < s->n_lanes; lane++)
        if (s->pieces[lane].length > from) to = least(to, s->pieces[lane].length);
    return to;
}

/* The last column in (from, to) at which a piece ends, or else `from`. */
INLINE int64_t previous_end(const scan *s, int64_t from, int64_t to)
{
    for (int lane = 0; lane < s->n_lanes; lane++)
        if (s->pieces[lane].length < to) from = most(from, s->pieces[lane].length);
    return from;
}

/* Take in the factors up to column t and score the pieces that end there, unless done before. */
static void account(scan *s, int64_t t)
{
    if (t < s->scored || s->probing) return;
    int64_t from = most(s->scored - 1, 0);
    s->log_scale += log_factors(s, from, t);
    s->log_taken_out += log_taken_out(s, from, t);
    s->job->progress += (t - from) * (int64_t)sum_lanes(only(going_on(s, from), splat(1)));
    s->scored = t + 1;
    if (any(ending_at(s, t))) score_ends(s, t);
}

/* The first column in (from, to) between a live step and another, or else as far as a sweep may go. */
INLINE int64_t next_switch(const scan *s, int64_t from, int64_t to)
{
    if (N_CHAINS) return least(to, from + LONGEST_SWEEP);
    return LIVE ? from + end_of_run(is_live(s, from), 0, to - from) : to;
}

/* The same, going back. */
INLINE int64_t previous_switch(const scan *s, int64_t from, int64_t to)
{
    if (!LIVE) return N_CHAINS ? most(from, to - LONGEST_SWEEP) : from;
    bool kind = *is_live(s, to - 1);
    const uint64_t eight_alike = kind * 0x0101010101010101u;
    while (to - from >= 8 && !memcmp(is_live(s, to - 8), &eight_alike, 8)) to -= 8;
    while (to > from && *is_live(s, to - 1) == kind) to--;
    return to;
}

/* Take the steps [from, to), within which no piece ends, each by the sweep that suits it. */
static void sweep_steps_forward(scan *s, int64_t from, int64_t to)
{
    s->job->steps += to - from;
    for (int64_t stop; from < to; from = stop) {
        stop = from == 0 ? 1 : next_switch(s, from, to);
        bool live = LIVE && *is_live(s, from);
        s->job->live_steps += live * (stop - from);
        (from == 0 ? loop_forward : live ? live_forward : sweep_forward)(s, from, stop);
        check_dropped(s, from, stop);
    }
}

/* Read all that the steps [from, to) multiply by. */
OUTLINE void read_steps(scan *s, int64_t from, int64_t to)
{
    fill_emissions(s, from, to);
    if (s->prior_rows) fill_prior_steps(s, from, to);
}

/* Fill the columns after `from`, up to `to`. */
static void go_forward(scan *s, int64_t from, int64_t to)
{
    if (failed(s)) return;
    watch_range(FORWARD_FAULTS);
    read_steps(s, from, to);
    account(s, from);
    while (from < to) {
        int64_t stop = next_end(s, from, to);
        sweep_steps_forward(s, from, stop);
        account(s, from = stop);
    }
    if (left_range(FORWARD_FAULTS) && !s->status) s->status = HMMC_OUT_OF_RANGE;
}

static void sweep_back(scan *s, int64_t from, int64_t to, const walkers *w)
{
    bool live = LIVE && *is_live(s, from);
    if (live && w->counts) w->counts->has_live = true;
    if (s->job->n_paths) {
        (from == 0 || takes_detours(&s->job->detours) ? loop_paths : live ? live_paths : sweep_paths)(s, from, to, w);
        return;
    }
#if ALGEBRA != BEST
    for (int64_t walk = 0; walk < w->n_walks; walk++)
        (from == 0 ? loop_expectations : live ? live_expectations : sweep_expectations)(
            s, from, to, w, w->shares + walk * N_CELLS);
#endif
}

/* Take the walks from column `to` back to column `from`. */
static void go_back(scan *s, int64_t from, int64_t to, const walkers *w)
{
    if (failed(s)) return;
    watch_range(BACKWARD_FAULTS);
    for (int64_t t = to; t > from;) {
        if (w->joining && any(ending_at(s, t))) join_walks(s, t, w);
        int64_t stop = t == 1 ? 0 : previous_switch(s, previous_end(s, most(from, 1), t), t);
        sweep_back(s, stop, t, w);
        t = stop;
    }
    if (from == 0 && s->job->arrivals) export_arrivals(s, w);
    if (from == 0 && any(s->starts)) {
        if (w->joining && any(ending_at(s, 0))) join_walks(s, 0, w);
        if (N_CELLS > N_READING) finish_walks(s, w);
    }
    if (left_range(BACKWARD_FAULTS)) s->status = HMMC_OUT_OF_RANGE;
    if (w->counts) sum_steps(s, from, to, w->counts);
    if (w->traced && !failed(s)) write_trace(s, to);
}

/* Drop the columns before `base`, keeping those up to `filled`. */
static void slide_block(scan *s, int64_t base, int64_t filled)
{
    int64_t kept = filled - base;
    if (LIVE && kept) {
        widen_column(s, base);
        memmove(s->live_columns, live_column(s, base), (kept + 1) * N_LIVE * sizeof(num));
    }
    memmove(s->columns, column(s, base), (kept + 1) * N_CELLS * sizeof(num));
    slide_emissions(s, base, kept);
    if (s->prior_rows) memmove(s->prior_rows, s->prior_rows + (base - s->base), kept * sizeof(lane_rows));
    memmove(s->factors, factor_at(s, base), (factor_at(s, filled) - factor_at(s, base)) * sizeof(vec));
    s->base = base;
}

/* Go forward from the block's base until it is column `to`, keeping nothing else. */
static void advance(scan *s, int64_t to)
{
    do {
        int64_t stop = least(to, s->base + s->job->block);
        go_forward(s, s->base, stop);
        slide_block(s, stop, stop);
    } while (s->base < to && !failed(s));
}

/* Walks that have not begun, in the scan's own room. */
static walkers fresh_walkers(const scan *s, int64_t n_walks)
{
    memset(s->shares, 0, n_walks * N_CELLS * sizeof(vec));
    return (walkers){.shares = s->shares, .n_walks = n_walks, .joining = true};
}

/* The first set of walks as it stands, now leaving counts and trace for good. */
static walkers final_walkers(scan *s)
{
    return (walkers){.shares = s->shares, .n_walks = s->n_walks, .joining = true,
                     .counts = s->job->counts ? &s->total : NULL, .traced = s->job->trace_width > 0};
}

#define ROUNDING 1e-13

/* Scale the probes of seed_probes to sum to 1, and return the lanes in which they still differ. */
static mask compare_probes(const scan *s)
{
    mask differ = {0};
    for (int64_t walk = 0; walk < 2 * s->n_walks; walk++) {
        vec *shares = s->shares + walk * N_CELLS, total = {0};
        for (int cell = 0; cell < N_CELLS; cell++) total += shares[cell];
        total = blend((mask)(total > 0), total, splat(1));
        for (int cell = 0; cell < N_CELLS; cell++) shares[cell] /= total;
    }
    for (int64_t i = 0, n = s->n_walks * N_CELLS; i < n; i++) {
        vec a = s->shares[i], b = s->shares[n + i];
        differ |= (mask)(larger(a - b, b - a) > ROUNDING * a + 1e-290);
    }
    return differ;
}
