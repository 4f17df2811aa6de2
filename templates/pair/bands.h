/* Which sites of a diagonal a path may use. From one diagonal to the next, each end of a box's
 * range moves on by 0 or 1: that is what lets a fixed padding cover every read beyond it. */
#pragma once

#include "scan.h"

INLINE int64_t floor_of(int64_t a, int64_t b) { return a / b - (a % b < 0); }

/* The values of i with |slope * i - centre| <= slack. */
INLINE range within(int64_t slope, int64_t centre, int64_t slack)
{
    if (slope < 0) slope = -slope, centre = -centre;
    if (!slope) return llabs(centre) <= slack ? (range){0, INT64_MAX / 4} : NO_SITES;
    return (range){-floor_of(slack - centre, slope), floor_of(centre + slack, slope)};
}

INLINE int64_t slack_for(int64_t band, int64_t n, int64_t m) { return least(band, least(n, m)) * most(n, m); }

/* The sites on the way to `end`. */
INLINE box before_end(point end, int64_t d)
{
    box sites;
    EACH_SIDE(side) sites.of[side] = (range){most(0, d - diagonal_of(end) + end.of[side]), least(d, end.of[side])};
    return sites;
}

/* For two sequences these are just the allowed sites; for more, see allowed_on_line. */
INLINE box allowed_in(const hmmc_job *job, const hmmc_pair *pair, int64_t d)
{
    point end = end_of(pair);
    box sites = before_end(end, d);
    if (d > diagonal_of(end)) return sites;
    UNROLL for (int side = 0; side < (N_SIDES == 2 ? 1 : N_SIDES); side++) {
        if (job->band < 0) break;
        int64_t slack = 0;
        EACH_SIDE(other) slack += other == side ? 0 : slack_for(job->band, end.of[side], end.of[other]);
        sites.of[side] = overlap(sites.of[side], within(diagonal_of(end), d * end.of[side], slack));
    }
    if (N_SIDES > 2) return sites;
    if (pair->tube >= 0)
        sites.of[0] = overlap(sites.of[0], (range){job->tubes[2 * (pair->tube + d)], job->tubes[2 * (pair->tube + d) + 1]});
    sites.of[1] = opposite(sites.of[0], d);
    return sites;
}

INLINE bool allows_end(const hmmc_job *job, const hmmc_pair *pair)
{
    box last = allowed_in(job, pair, letters_of(pair));
    return !is_empty(&last);
}

/* The values of i that a confined pair allows on a site's line. */
OUTLINE range allowed_on_line(const hmmc_job *job, const hmmc_pair *pair, point site)
{
    if (N_SIDES == 2) return allowed_in(job, pair, diagonal_of(site)).of[0];
    point end = end_of(pair), origin = along_line(site, -site.of[0]), step = along_line((point){{0}}, 1);
    range sites = {0, end.of[0]};
    EACH_SIDE(a) EACH_SIDE(b) {
        int64_t n = end.of[a], m = end.of[b];
        if (a >= b) continue;
        int64_t slope = step.of[a] * m - step.of[b] * n, centre = origin.of[b] * n - origin.of[a] * m;
        sites = overlap(sites, within(slope, centre, slack_for(job->band, n, m)));
    }
    return sites;
}

/* For any of the scan's pairs. */
INLINE box allowed(const scan *s, int64_t d)
{
    if (!s->is_confined) return before_end(s->corner, d);
    box sites = no_box();
    for (int pair = 0; pair < s->n_pairs; pair++) {
        box own = allowed_in(s->job, s->pairs + pair, d);
        EACH_SIDE(side) sites.of[side] = hull(sites.of[side], own.of[side]);
    }
    return sites;
}

/* Those of them that lie in the corridor, and that a walk can still reach. */
INLINE box needed(const scan *s, int64_t d)
{
    box sites = before_end(s->farthest, d);
    if (N_SIDES == 2) {
        sites.of[0] = overlap(sites.of[0], (range){(d + s->corridor.first + 1) >> 1, (d + s->corridor.last) >> 1});
        sites.of[1] = opposite(sites.of[0], d);
    }
    if (!s->is_confined) return sites;
    box own = allowed(s, d);
    EACH_SIDE(side) sites.of[side] = overlap(sites.of[side], own.of[side]);
    return sites;
}

/* Let `farthest` take in a site. */
INLINE void reach(scan *s, point site)
{
    EACH_SIDE(side) s->farthest.of[side] = most(s->farthest.of[side], site.of[side]);
}
