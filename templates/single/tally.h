/* The counts of edges and the statistics of emissions, as one list: hmmc_job's `counts`. */
#pragma once

#include "emissions/seam.h"

INLINE int64_t n_counts(const hmmc_job *job) { return N_CONSTANTS + n_statistics(job); }

static tally take_tally(const scan *s, arena *space, bool by_lane)
{
    tally counts = {.edges = TAKE(space, vec, N_CONSTANTS)};
    counts.emitted = take_statistics(s, space, by_lane);
    if (DENSE && ALGEBRA != BEST && !by_lane) counts.dense = TAKE(space, vec, N_PLACES * N_PLACES / LANES);
    return counts;
}

static void clear_tally(tally *counts)
{
    memset(counts->edges, 0, N_CONSTANTS * sizeof(vec));
    clear_statistics(counts->emitted);
    if (counts->dense) memset(counts->dense, 0, sizeof(double) * N_PLACES * N_PLACES);
}

/* One item of the list, in each lane. */
INLINE vec tallied(const scan *s, const tally *counts, int64_t i)
{
    return i < N_CONSTANTS ? counts->edges[i] : statistic(s, counts->emitted, i - N_CONSTANTS);
}
