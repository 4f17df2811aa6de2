/* The state of one scan over up to LANES pieces.
 *
 * Column t holds, for each cell, the probability of reading t letters and then being in that cell.
 * Step t reads letter t and leads from column t to column t + 1.
 *
 * A walk goes backward. At column t it holds each cell's probability of being the last that the
 * path visits in that column: a distribution for Baum-Welch, a single 1 for a path.
 */
#pragma once

#include "../common/kernel.h"
#include "api.h"
#include "emissions/types.h"

#define N_PLACES ((N_CELLS + 7) / 8 * 8)   /* cells, padded for blocks of 8 */
#define RESCALE_EVERY 8
#define DENSE (DENSE_EDGES && ALGEBRA != WIDE)

/* The cells that every column holds: all but those of chains. */
#define EACH_HELD(cell) for (int cell = 0; cell < N_CELLS; cell = N_CHAINS && cell + 1 == N_OPEN ? N_READING : cell + 1)

/* Counts as they are gathered. */
typedef struct {
    vec *edges; /* N_CONSTANTS */
    statistics emitted;
    bool has_live;
    vec *dense; /* see dense.h; NULL where counts must stay apart by lane */
} tally;

/* Walks that go back together, and what they leave behind. */
typedef struct {
    vec *shares; /* n_walks x N_CELLS */
    int64_t n_walks, first_path;
    tally *counts; /* NULL to count nothing */
    bool traced;
    bool joining; /* whether a piece's walk joins in where the piece ends */
} walkers;

/* The part of a walk that is in one cell of one lane. */
typedef struct {
    int cell, lane;
    double share;
} visitor;

/* A forward pass from one cell in each lane; see joins.h. */
typedef struct {
    num column[N_CELLS];
    long double log_total[LANES];
    int source[LANES];
} run;

typedef struct {
    hmmc_job *job;
    const double *weights;
    const constant *trans; /* the first N_CONSTANTS of them */
    constant *wide_trans;
    emission_state emissions;
    hmmc_status status; /* the first failure; every loop gives up once it is set */
    int64_t n_walks;    /* per piece */

    const hmmc_piece *pieces; /* one per lane in use */
    int n_lanes;
    int64_t longest;
    vec lengths;  /* -1 in an unused lane */
    vec positions; /* of the pieces */
    vec record_weights; /* the share with which a lane's walks begin */
    mask starts;  /* lanes that begin at the start state */
    bool all_start;
    uvec *keys;   /* per path */
    bool probing; /* pieces end in the open, as windows around a cut do */

    int64_t base; /* the block holds columns from this one on */
    num *columns;
    vec *factors;   /* what each rescaling step multiplied its column by */
    int64_t scored; /* columns before this one have had their factor and their ends accounted for */
    vec log_scale;
    vec log_taken_out; /* of the emissions, likewise */

    lane_rows *prior_rows;   /* NULL without labels and priors */
    lane_rows *weighed_rows; /* those of class_weights */
    const double *prior_weights;
    num *class_weights;

    num *live_columns;
    vec *live_shares;

    num *chain_weights; /* see chains.h */
    vec *chain_shares, *chain_sums;

    vec *dense_forward, *dense_backward;
    vec *emit, *seen, *visits; /* scratch of the looped steps */
    num *beta, *into;
    double *running;
    visitor *visitors;

    vec *shares; /* room for two sets of walks */
    tally total, scratch;
    int64_t trace_width;
    const int32_t *cell_groups;
    vec *trace;
    void *parted_trace; /* the same, lane by lane */

    num *checkpoints;
    int64_t fan_out;
    vec *carried, *next_carried; /* walk x cell x n_carried */
    bool carrying;
    run *runs;
} scan;

INLINE num *column(const scan *s, int64_t t) { return s->columns + (t - s->base) * N_CELLS; }
INLINE num *live_column(const scan *s, int64_t t) { return s->live_columns + (t - s->base) * N_LIVE; }
INLINE bool rescales(int64_t t) { return ALGEBRA != WIDE && (uint64_t)t % RESCALE_EVERY == RESCALE_EVERY - 1; }

INLINE vec *factor_at(const scan *s, int64_t t)
{
    return s->factors + ((uint64_t)t / RESCALE_EVERY - (uint64_t)s->base / RESCALE_EVERY);
}

INLINE mask going_on(const scan *s, int64_t t) { return (mask)(s->lengths > (double)t); }
INLINE mask ending_at(const scan *s, int64_t t) { return (mask)(s->lengths == (double)t); }

/* How many of the steps [from, to) the lane takes. */
INLINE int64_t steps_of(const scan *s, int lane, int64_t from, int64_t to)
{
    return most(0, least(to, (int64_t)s->lengths[lane]) - from);
}

INLINE bool failed(scan *s)
{
    if (s->job->stop && !s->status) s->status = HMMC_STOPPED;
    return s->status != HMMC_OK;
}
