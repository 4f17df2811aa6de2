/* Which sites of a diagonal a path may use. From one diagonal to the next, each end of a range
 * moves on by 0 or 1: that is what lets a fixed padding cover every read beyond it. */
#pragma once

#include "scan.h"

INLINE int64_t floor_of(int64_t a, int64_t b) { return a / b - (a % b < 0); }

INLINE range allowed_in(const hmmc_job *job, const hmmc_pair *pair, int64_t d)
{
    int64_t n = pair->n, m = pair->m;
    range sites = {most(0, d - m), least(d, n)};
    if (d > n + m) return sites;
    if (job->band >= 0 && job->band < least(n, m)) {
        int64_t slack = job->band * most(n, m);
        sites = overlap(sites, (range){-floor_of(slack - d * n, n + m), floor_of(d * n + slack, n + m)});
    }
    if (pair->tube >= 0)
        sites = overlap(sites, (range){job->tubes[2 * (pair->tube + d)], job->tubes[2 * (pair->tube + d) + 1]});
    return sites;
}

/* For any of the scan's pairs. */
INLINE range allowed(const scan *s, int64_t d)
{
    range sites = allowed_in(s->job, s->pairs, d);
    for (int pair = 1; pair < s->n_pairs; pair++) sites = hull(sites, allowed_in(s->job, s->pairs + pair, d));
    return sites;
}

/* Those of them that a walk can still reach. */
INLINE range needed(const scan *s, int64_t d) { return overlap(allowed(s, d), (range){d - s->most_j, s->most_i}); }
