/* The state of one scan over up to LANES pieces, and its place in the workspace.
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

typedef uint32_t lane_rows __attribute__((vector_size(4 * LANES), may_alias));

/* Counts as they are gathered. */
typedef struct {
    vec *edges;          /* N_CONSTANTS */
    double *rows;        /* like the rows of weights */
    int64_t lane_stride; /* between the lanes' own copies of `rows`; 0 if they share one */
    vec *dense;          /* see dense.h; NULL where counts must stay apart by lane */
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

typedef struct {
    hmmc_job *job;
    const double *weights;
    hmmc_status status; /* the first failure; every loop gives up once it is set */
    int64_t n_walks;    /* per piece */

    const hmmc_piece *pieces; /* one per lane in use */
    int n_lanes;
    int64_t longest;
    vec lengths;  /* -1 in an unused lane */
    mask starts;  /* lanes that begin at the start state */
    uvec *keys;   /* per path */
    bool probing; /* pieces end in the open, as windows around a cut do */

    int64_t base; /* the block holds columns from this one on */
    num *columns;
    lane_rows *rows, *prior_rows;
    vec *factors;   /* what each rescaling step multiplied its column by */
    int64_t scored; /* columns before this one have had their factor and their ends accounted for */
    vec log_scale;

    code *letters;
    vec *permutable; /* per table its first 8 rows, then per table the next 8; NULL unless those are all */
    vec *dense_forward, *dense_backward;
    vec *emit, *seen, *visits, *class_weights; /* scratch of the looped steps */
    num *beta, *into;
    double *running;
    visitor *visitors;

    vec *shares; /* room for two sets of walks */
    tally total, scratch;
    vec *trace;
    void *parted_trace; /* the same, lane by lane */

    num *checkpoints;
    int64_t fan_out;
    vec *carried, *next_carried; /* walk x cell x n_carried */
    bool carrying;
} scan;

INLINE num *column(const scan *s, int64_t t) { return s->columns + (t - s->base) * N_CELLS; }
INLINE lane_rows *rows_at(const scan *s, int64_t t) { return s->rows + (t - s->base); }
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

INLINE int64_t tally_size(const scan *s, const tally *counts)
{
    return s->job->n_rows * ROW_SIZE + (LANES - 1) * counts->lane_stride;
}

static tally take_tally(const scan *s, arena *space, bool by_lane)
{
    /* Lanes that add to one small table would wait for each other's stores. */
    int64_t size = s->job->n_rows * ROW_SIZE;
    tally counts = {.lane_stride = by_lane || size <= 512 ? size : 0};
    counts.edges = TAKE(space, vec, N_CONSTANTS);
    counts.rows = TAKE(space, double, tally_size(s, &counts));
    if (DENSE && !by_lane) counts.dense = TAKE(space, vec, N_PLACES * N_PLACES / LANES);
    return counts;
}

static void take_checkpoints(scan *s, arena *space)
{
    int64_t block = s->job->block, n_blocks = (s->job->longest + block - 1) / block, levels = 0;
    s->fan_out = least(n_blocks, most(block / 4, 8));
    for (int64_t span = 1; span < n_blocks; span *= s->fan_out) levels++;
    s->checkpoints = TAKE(space, num, levels * s->fan_out * N_CELLS);
}

static scan lay_out(hmmc_job *job, arena *space)
{
    scan s = {.job = job, .weights = job->weights, .n_walks = most(job->n_paths, 1)};
    int64_t block = job->block;
    s.keys = TAKE(space, uvec, s.n_walks);
    s.columns = TAKE(space, num, (block + 1) * N_CELLS + 8);
    s.rows = TAKE(space, lane_rows, block + 1);
    if (job->priors.n_stretches) s.prior_rows = TAKE(space, lane_rows, block + 1);
    s.factors = TAKE(space, vec, block / RESCALE_EVERY + 2);
    s.letters = TAKE(space, code, LANES * round_up(block + WINDOW, 8));
    if (AVX512 && job->n_common_rows <= 16) s.permutable = TAKE(space, vec, 2 * N_TABLES);
    if (DENSE) {
        s.dense_forward = TAKE(space, vec, N_PLACES * N_PLACES / LANES);
        s.dense_backward = TAKE(space, vec, N_PLACES * N_PLACES / LANES);
    }
    s.emit = TAKE(space, vec, N_LOOKED_UP);
    s.seen = TAKE(space, vec, N_LOOKED_UP);
    s.visits = TAKE(space, vec, N_CELLS);
    s.class_weights = TAKE(space, vec, N_CLASSES);
    s.beta = TAKE(space, num, N_PLACES);
    s.into = TAKE(space, num, N_PLACES);
    s.running = TAKE(space, double, N_CELLS + 1);
    s.visitors = TAKE(space, visitor, N_CELLS * LANES);
    s.shares = TAKE(space, vec, 2 * s.n_walks * N_CELLS);
    if (job->counts) s.total = take_tally(&s, space, false);
    if (job->trace_width) {
        int64_t size = round_up(block, LANES) * job->trace_width;
        s.trace = TAKE(space, vec, size);
        s.parted_trace = take(space, size * (job->n_paths ? LANES * sizeof(int32_t) : sizeof(double)));
    }
    if (job->schedule == HMMC_STREAM) {
        s.scratch = take_tally(&s, space, true);
        s.carried = TAKE(space, vec, s.n_walks * N_CELLS * job->n_carried);
        s.next_carried = TAKE(space, vec, s.n_walks * N_CELLS * job->n_carried);
    } else {
        take_checkpoints(&s, space);
    }
    return s;
}
