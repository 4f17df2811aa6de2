/* Cutting a long record into pieces that can run side by side.
 *
 * A cut needs the forward column there, and the walks that arrive there from the right. Both
 * come from a window around it, widened until its far edges no longer matter. The runtime later
 * checks each column against the one that the previous piece really reaches.
 */
#pragma once

#include "checkpoint.h"

#define NARROWEST_WINDOW 32
#define HOPELESS_CUTS 8 /* if so many fail before one holds, the rest of a job are not tried */

static void begin_windows(scan *s, const hmmc_piece *cuts, int n, int64_t shift, int64_t length, hmmc_piece *windows)
{
    for (int lane = 0; lane < n; lane++) {
        windows[lane] = cuts[lane];
        windows[lane].offset += shift;
        windows[lane].position += shift;
        windows[lane].length = length;
    }
    begin_pieces(s, windows, n);
}

/* A window begins from a made-up column, and has forgotten it once unlike ones lead to the same.
 * Sums forget gradually, so any two show that: an uneven one, mild enough not to underflow, and
 * a flat one. A maximum forgets all at once, and a mild column sooner than the real one may be,
 * so BEST takes a steep slope to either side and, unless just two cells can be live, the flat one. */
#define N_GUESSES (ALGEBRA == BEST && (N_LIVE ? N_LIVE : N_LEAVING) > 2 ? 3 : 2)

static double log_guess(int guess, int cell)
{
    if (ALGEBRA != BEST) return guess ? 0 : -64 * draw_at((uvec){0}, cell + 1, 0)[0];
    return guess == 2 ? 0 : -64.0 * (guess ? cell : N_CELLS - 1 - cell);
}

/* Go forward to the cuts from a guess, leaving the result in `entries`. */
static void approach(scan *s, const hmmc_piece *cuts, int n, int64_t width, int guess, hmmc_piece *windows)
{
    double *entries = s->job->entries;
    for (int lane = 0; lane < n; lane++)
        for (int cell = 0; cell < N_CELLS; cell++) entries[cuts[lane].entry * N_CELLS + cell] = log_guess(guess, cell);
    begin_windows(s, cuts, n, -width, width, windows);
    advance(s, width);
    for (int lane = 0; lane < n; lane++) export_column(s->columns, lane, entries + cuts[lane].entry * N_CELLS);
}

/* A logarithm far below 0 has fewer decimals. */
INLINE bool logs_agree(double a, double b) { return a == b || fabs(a - b) <= ROUNDING * (1 - fmax(a, b) / 64); }

/* The lanes whose column at the cut still depends on the column `width` letters earlier. */
static mask find_entries(scan *s, const hmmc_piece *cuts, int n, int64_t width, hmmc_piece *windows)
{
    const hmmc_job *job = s->job;
    mask differ = {0};
    for (int guess = 0; guess < N_GUESSES; guess++) {
        approach(s, cuts, n, width, guess, windows);
        for (int lane = 0; lane < n; lane++)
            for (int64_t i = cuts[lane].entry * N_CELLS; i < (cuts[lane].entry + 1) * N_CELLS; i++) {
                if (guess && !logs_agree(job->entries[i], job->reached[i])) differ[lane] = UINT64_MAX;
                job->reached[i] = job->entries[i];
            }
        if (any(differ) && width < job->longest) break; /* a wider window follows anyway */
    }
    return differ | (going_on(s, 0) & ~possible(column_total(s->columns)));
}

/* The lanes whose walks from `width` letters on have not merged by the cut. */
static mask find_exits(scan *s, const hmmc_piece *cuts, int n, int64_t width, hmmc_piece *windows)
{
    begin_windows(s, cuts, n, 0, width, windows);
    walkers probes = fresh_walkers(s, 2 * s->n_walks);
    walk_by_checkpoints(s, width, &probes, s->checkpoints);
    mask differ = compare_probes(s), arrived = {0};
    int64_t size = s->n_walks * N_CELLS;
    for (int64_t i = 0; i < size; i++) {
        arrived |= (mask)(s->shares[i] > 0);
        for (int lane = 0; lane < n; lane++) s->job->exits[cuts[lane].entry * size + i] = s->shares[i][lane];
    }
    return differ | (going_on(s, 0) & ~arrived);
}

typedef mask search(scan *, const hmmc_piece *, int, int64_t, hmmc_piece *);

/* Widen the windows until no lane that still matters fails, and return the lanes that do.
 * `width` is where to begin, and is then set for the next cuts, which will need about as much. */
static mask widen(scan *s, search *find, const hmmc_piece *cuts, int n, mask lost, int64_t *width)
{
    hmmc_piece windows[LANES];
    for (int64_t tried = most(*width, NARROWEST_WINDOW);; tried *= 2) {
        mask failures = find(s, cuts, n, least(tried, s->job->longest), windows);
        *width = tried * 3 / 4;
        if (!any(failures & ~lost) || tried >= s->job->longest || failed(s)) return lost | failures;
    }
}

/* Return whether any of them holds. `widths` are for the windows before a cut and after it. */
static bool find_cuts(scan *s, const hmmc_piece *cuts, int64_t n_cuts, int64_t widths[2])
{
    int n = least(n_cuts, LANES);
    s->probing = true;
    mask lost = widen(s, find_entries, cuts, n, (mask){0}, &widths[0]);
    if (s->job->exits && any(~lost & going_on(s, 0))) lost = widen(s, find_exits, cuts, n, lost, &widths[1]);
    if (N_VARYING && !s->job->exits) { /* a faint edge just after a cut may need a weight that was dropped before it */
        hmmc_piece windows[LANES];
        begin_windows(s, cuts, n, 0, 1, windows);
        advance(s, 1);
    }
    for (int lane = 0; lane < n; lane++) s->job->scores[cuts + lane - s->job->pieces] = lost[lane] ? -INFINITY : 0;
    return any(~lost & going_on(s, 0));
}
