/* Leaving out the sites of a pair that provably do not matter.
 *
 * A pilot pass along a narrow corridor gives a score that the true one cannot be below. A path that
 * strays far from the corners' diagonals needs many gaps, so bounds.h can say how wide the
 * corridor must be for all paths that leave it to be worse than that, or negligible beside it.
 */
#pragma once

#include "bounds.h"
#include "forward.h"

#define EVERYWHERE ((range){INT64_MIN / 4, INT64_MAX / 4})
#define PILOT_SHARE 5 /* a pilot must cost less than one part in this many */

/* What is left out of a sum is below 2^-70 of it. A best path need only be ahead beyond rounding. */
#define LEAD (ALGEBRA == BEST ? 0.01 : 70 * LN2)

static void run_forward(scan *s) { advance(s, &s->nothing, 0, s->last_diagonal + 1, INT64_MAX); }

/* The values of i - j with |2 * (i - j) - (n - m)| <= radius, and at least those of the corners. */
INLINE range corridor_of(const hmmc_pair *pair, double radius)
{
    int64_t excess = pair->sequences[0].length - pair->sequences[1].length;
    int64_t whole = radius < letters_of(pair) ? most((int64_t)fmax(radius, 0) + 1, llabs(excess) + 2) : letters_of(pair) + 2;
    return (range){(excess - whole) >> 1, (excess + whole + 1) >> 1};
}

/* The bounds know only plain letters, and any other is a sum over at most all of those. */
static double allowance_for_codes(scan *s, const hmmc_pair *pair)
{
    int64_t n_codes = 0;
    for (int side = 0; side < 2 && s->job->first_key[LONGEST_WORD + 1]; side++) {
        hmmc_sequence sequence = pair->sequences[side];
        for (int64_t at = 0, n; (n = least(MARGIN, sequence.length - at)) > 0; at += n) {
            if (!read_store(s->job->letters, (sequence.start + at) * sizeof(code), s->codes, n * sizeof(code)))
                s->status = HMMC_IO_ERROR;
            for (int64_t k = 0; k < n; k++) n_codes += s->codes[k] >= N_LETTERS;
        }
    }
    return n_codes * log(N_LETTERS);
}

static double proven_radius(scan *s, const hmmc_pair *pair, double least_score)
{
    double radius = INFINITY, gap = allowance_for_codes(s, pair) - least_score * (1 + 1e-9) + LEAD;
    for (const bound *b = s->bounds; b < s->bounds + N_BOUNDS; b++)
        radius = fmin(radius, (b->base + b->per_letter * letters_of(pair) + gap) / b->slope);
    return radius;
}

static void find_corridor(scan *s)
{
    s->corridor = EVERYWHERE;
    if (!HAS_BOUNDS || !s->job->narrows) return;
    range pilot = NO_SITES, proven = NO_SITES;
    for (const hmmc_pair *pair = s->pairs; pair < s->pairs + s->n_pairs; pair++) {
        double drift = 4 + sqrt(letters_of(pair)) / 2; /* by chance, from short gaps */
        pilot = hull(pilot, corridor_of(pair, llabs(pair->sequences[0].length - pair->sequences[1].length) + drift));
    }
    box middle = allowed(s, s->last_diagonal / 2);
    if (PILOT_SHARE * n_sites(pilot) > width_of(&middle)) return;
    if (!s->bounds->slope) {
        double cost = (double)width_of(&middle) * s->last_diagonal * s->job->n_pairs * N_EDGES;
        if (cost < 4 * PILOT_SHARE * BOUNDS_COST) return;
        find_bounds(s);
    }
    int64_t progress = s->job->progress;
    s->corridor = pilot;
    run_forward(s);
    s->job->progress = progress;
    for (const hmmc_pair *pair = s->pairs; pair < s->pairs + s->n_pairs; pair++)
        proven = hull(proven, corridor_of(pair, proven_radius(s, pair, s->job->scores[pair - s->job->pairs])));
    s->corridor = proven;
}
