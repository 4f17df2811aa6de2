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

#define N_PLACES ((N_CELLS + 7) / 8 * 8)   /* cells, padded for blocks of 8 */
#define N_LOOKED_UP ((ROW_SIZE + 7) / 8 * 8)
#define RESCALE_EVERY 8
#define DENSE (DENSE_EDGES && ALGEBRA != WIDE)
#define LIVE (N_LIVE && ALGEBRA != WIDE) /* see live.h */
#define N_LIVE_ROWS (N_LETTERS * N_LETTERS)
#define SPAN (LIVE ? 2 : WINDOW) /* letters that a step's row may depend on */

typedef uint32_t lane_rows __attribute__((vector_size(4 * LANES), may_alias));

/* Weights that are looked up at every step, by the step's row. */
typedef struct {
    const double *rows;
    vec *permutable; /* per table its first 8 rows, then per table the next 8; NULL unless those are all */
} weight_rows;

/* Their counts. */
typedef struct {
    double *rows;
    int64_t lane_stride; /* between the lanes' own copies of `rows`; 0 if they share one */
    int64_t size;        /* of all copies */
} row_counts;

/* Counts as they are gathered. */
typedef struct {
    vec *edges; /* N_CONSTANTS */
    row_counts emitted;
    row_counts live; /* all 0, unless `has_live` */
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
    weight_rows emissions;
    const double *wide_edges; /* for WIDE, the mantissa and exponent of each constant weight */
    hmmc_status status; /* the first failure; every loop gives up once it is set */
    int64_t n_walks;    /* per piece */

    const hmmc_piece *pieces; /* one per lane in use */
    int n_lanes;
    int64_t longest;
    vec lengths;  /* -1 in an unused lane */
    mask starts;  /* lanes that begin at the start state */
    bool all_start;
    uvec *keys;   /* per path */
    bool probing; /* pieces end in the open, as windows around a cut do */

    int64_t base; /* the block holds columns from this one on */
    num *columns;
    lane_rows *rows;
    vec *factors;   /* what each rescaling step multiplied its column by */
    int64_t scored; /* columns before this one have had their factor and their ends accounted for */
    vec log_scale;

    lane_rows *prior_rows;   /* NULL without labels and priors */
    lane_rows *weighed_rows; /* those of class_weights */
    const double *prior_weights;
    num *class_weights;

    bool uses_live;
    bool *live_steps; /* whether each step of the block is one */
    num *live_columns;
    double *live_weights;
    weight_rows live_moves;
    vec *live_shares;

    code *letters;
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
INLINE lane_rows *rows_at(const scan *s, int64_t t) { return s->rows + (t - s->base); }
INLINE bool *is_live(const scan *s, int64_t t) { return s->live_steps + (t - s->base); }
INLINE num *live_column(const scan *s, int64_t t) { return s->live_columns + (t - s->base) * N_LIVE; }
INLINE bool rescales(int64_t t) { return ALGEBRA != WIDE && (uint64_t)t % RESCALE_EVERY == RESCALE_EVERY - 1; }

INLINE vec *factor_at(const scan *s, int64_t t)
{
    return s->factors + ((uint64_t)t / RESCALE_EVERY - (uint64_t)s->base / RESCALE_EVERY);
}

INLINE mask going_on(const scan *s, int64_t t) { return (mask)(s->lengths > (double)t); }
INLINE mask ending_at(const scan *s, int64_t t) { return (mask)(s->lengths == (double)t); }

INLINE bool failed(scan *s)
{
    if (s->job->stop && !s->status) s->status = HMMC_STOPPED;
    return s->status != HMMC_OK;
}
