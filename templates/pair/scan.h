/* The state of one scan over a pair, or over LANES short pairs, and its place in the workspace.
 *
 * Site (i, j) stands for having read i letters of x and j of y, and lies on diagonal d = i + j.
 * The sites of a diagonal do not depend on each other, so a vector holds LANES neighbours; or,
 * `across` pairs, the same site of LANES pairs. A cell is a state, and its lag is what it reads.
 *
 * A site stores, for each reading cell, the total over the edges into that cell. The cell's value
 * one lag further on is that total times its emission.
 */
#pragma once

#include "../common/kernel.h"
#include "api.h"

#define EACH_READING(cell) UNROLL_IF_SMALL for (int cell = 0; cell < N_READING; cell++)
#define EACH_LAG(lag) UNROLL_IF_SMALL for (int lag = 0; lag < N_LAGS; lag++)

/* Sites far from the alignment are less likely than a double can say, yet one may hold the only
 * path. So a SCALED site has a scale of its own, an int32 in the plane after those of its cells.
 * Its unit is so coarse that most neighbours have the same. */
#define SCALE_BITS 256
#define NO_SCALE (INT32_MIN / 2) /* that of an impossible site */
#define PLANES_PER_CELL (ALGEBRA == WIDE ? 2 : 1)
#define N_PLANES (N_READING * PLANES_PER_CELL + (ALGEBRA == SCALED))

#define MARGIN 256 /* letters loaded beyond those that a diagonal needs */
#define N_KEPT (REACH + 1)

typedef struct {
    int64_t first, last; /* values of i */
} range;

/* Planes of values by site, padded at both ends with impossible sites. */
typedef struct diagonal {
    const struct diagonal *previous;
    range sites;
    double *planes; /* at the first site */
    int64_t pitch;  /* from one plane to the next */
} diagonal;

#if WORD_BITS == 16 /* loading words takes much of a small model's time */
typedef uint16_t word_place;
#else
typedef uint32_t word_place;
#endif

/* The letters of one sequence that nearby diagonals need. They are indexed by i for x and by -j
 * for y, so that both ascend along a diagonal. */
typedef struct {
    range held;
    word_place *words; /* per lag; the sum of both sides' numbers is a place in a table */
    double *priors;  /* per reading cell, if there are any */
} window;

/* For Baum-Welch: the probability that a path visits each reading cell at each site. */
typedef struct {
    int64_t origin; /* the site that stands first */
    range written, live;
    double *planes;
} shares;

/* A path being followed backward. It has yet to choose its edge into `cell`, at this site. */
typedef struct {
    int64_t d, i;
    int cell; /* -1 once it has reached the start */
} walker;

/* All that a run of sites along a diagonal reads. Each pointer is at the first of them. */
typedef struct {
    int64_t d, window_pitch;
    vec i;           /* of the first vector */
    vec first, last; /* what each lane's pair allows */
    const double *source[N_LAGS];
    const int32_t *scales[N_LAGS];
    int64_t pitch[N_LAGS], n_words[N_LAGS];
    const word_place *words[2];
    const double *priors[2];
    const double *weights;
    const int64_t *table_starts;
} sweep;

/* What is known of a vector of sites, beside the values of its cells. */
typedef struct {
    vec i;
    lane_ints scale;
    uvec word[N_LAGS];
    bool is_first; /* whether it is on diagonal 0 */
    num start;
} site;

typedef struct {
    hmmc_job *job;
    hmmc_status status; /* the first failure; every loop gives up once it is set */
    int64_t stride;     /* doubles from one site to the next */
    int64_t step;       /* sites in a vector */
    int64_t padding;    /* doubles at each end of a plane */
    int64_t n_planes;

    const hmmc_pair *pairs;
    int n_pairs;
    int64_t last_diagonal;
    int64_t most_i, most_j; /* no walk needs a site beyond these */

    window sides[2];
    int64_t window_pitch;
    code *codes;
    uint32_t *prior_rows;

    diagonal nothing;      /* what lies before diagonal 0 */
    diagonal ring[N_KEPT]; /* for diagonals that are not kept */
    arena stack;           /* for those that are */
    int64_t stack_size;

    num *cells, *totals, *beta; /* of the site at hand */
    vec *flows, *held;
    vec *edge_counts;
    vec record_weights; /* the share with which a lane's walks begin */
    shares shares[N_KEPT];
    int64_t shares_pitch;
    walker *walkers;
    int64_t path; /* the one that the stream schedule is carrying */
} scan;

INLINE bool failed(scan *s)
{
    if (s->job->stop && !s->status) s->status = HMMC_STOPPED;
    return s->status != HMMC_OK;
}

INLINE int64_t n_sites(range sites) { return most(sites.last - sites.first + 1, 0); }
INLINE range overlap(range a, range b) { return (range){most(a.first, b.first), least(a.last, b.last)}; }
INLINE range hull(range a, range b) { return (range){least(a.first, b.first), most(a.last, b.last)}; }
#define NO_SITES ((range){INT64_MAX / 2, INT64_MIN / 2})

INLINE int64_t pitch_for(const scan *s, int64_t sites) { return round_up(sites * s->stride, LANES) + 2 * s->padding; }

/* What a diagonal takes on the stack. */
INLINE int64_t size_for(const scan *s, int64_t sites)
{
    int64_t planes = s->n_planes * pitch_for(s, sites) * sizeof(double);
    return round_up(sizeof(diagonal), ALIGNMENT) + round_up(planes, ALIGNMENT);
}

/* Halving any number of diagonals, with a checkpoint each time, needs no more stack than this. */
static int64_t least_stack(const scan *s, int64_t n_diagonals, int64_t sites)
{
    int64_t levels = 1;
    while ((int64_t)1 << (levels - 1) < n_diagonals) levels++;
    return levels * (REACH * size_for(s, sites) + ALIGNMENT);
}

static void take_walks(scan *s, arena *space)
{
    const hmmc_job *job = s->job;
    int64_t n_diagonals = job->longest + 1, block = least(job->block, n_diagonals);
    int64_t least_size = least_stack(s, n_diagonals, job->widest);
    double ample = (double)(n_diagonals / block * REACH * 2 + block) * size_for(s, job->widest) + 2 * least_size;
    s->stack_size = most(least_size, ample < job->memory ? (int64_t)ample : job->memory);
    s->stack.base = TAKE(space, char, s->stack_size);
    s->walkers = TAKE(space, walker, LANES * job->n_paths);
    s->shares_pitch = pitch_for(s, job->widest);
    for (int slot = 0; !job->n_paths && slot < N_KEPT; slot++)
        s->shares[slot].planes = TAKE(space, double, N_READING * s->shares_pitch);
}

static void lay_out(scan *s, hmmc_job *job, arena *space)
{
    bool streams = job->schedule == HMMC_STREAM;
    *s = (scan){.job = job, .stride = job->across ? LANES : 1, .step = job->across ? 1 : LANES};
    s->padding = round_up((REACH + s->step - 1) * s->stride, LANES);
    s->n_planes = N_PLANES + (streams ? N_READING * job->n_carried : 0);

    int64_t letters = job->widest + 2 * (MARGIN + LANES);
    s->window_pitch = letters * s->stride;
    for (int side = 0; side < 2; side++) {
        s->sides[side].words = TAKE(space, word_place, N_LAGS * s->window_pitch);
        if (job->priors.n_stretches) s->sides[side].priors = TAKE(space, double, N_READING * s->window_pitch);
    }
    s->codes = TAKE(space, code, letters + REACH);
    s->prior_rows = TAKE(space, uint32_t, letters + REACH);

    s->nothing.planes = TAKE(space, double, s->n_planes * pitch_for(s, 0));
    for (int slot = 0; slot < N_KEPT; slot++)
        s->ring[slot].planes = TAKE(space, double, s->n_planes * pitch_for(s, job->widest));
    s->cells = TAKE(space, num, N_CELLS);
    s->totals = TAKE(space, num, N_READING);
    s->beta = TAKE(space, num, N_CELLS);
    s->held = TAKE(space, vec, N_CELLS);
    s->flows = TAKE(space, vec, N_EDGES);
    s->edge_counts = TAKE(space, vec, N_EDGES);
    if (job->block && !streams) take_walks(s, space);
}
